"""Every participant's own constraints and objective, side by side, before any market joins them."""

from dataclasses import replace

import cvxpy as cp
import numpy as np

from gridclear.cases.case import derive
from gridclear.cases.kinds.pool import PoolCase
from gridclear.commitment import Fleet
from gridclear.participants.loads import Loads
from gridclear.participants.plant import one_period, without_binaries


def is_convex(case: PoolCase) -> bool:
    """Whether no unit has a choice between on and off that matters."""
    fleet = Fleet(case.plant)
    return bool((fleet.must_be_on == fleet.may_be_on).all())


def period_alone(case: PoolCase, position: int) -> PoolCase:
    """One period, without any of the constraints or costs that join it to the others."""
    plant = one_period(case.plant, position)
    terms = case.consumers.terms.assign(min_energy=np.nan, max_energy=np.inf)
    return derive(
        case, plant=plant, consumers=replace(case.consumers.during(plant.periods), terms=terms)
    )


class Participants:
    """The units' `output` and `cost`, and the consumers' demand `served` and `utility`.

    A `convex` case is a quadratic program. Any other is linear, with tangents for its squares.
    """

    def __init__(self, case: PoolCase, convex: bool):
        self.case, self.convex, self.hours = case, convex, case.plant.period_hours
        self.fleet = Fleet(case.plant, linear=not convex)
        self.loads = Loads(case.consumers, self.hours, linear=not convex)
        self.offer_blocks = case.plant.hourly_blocks
        self.output, self.served = self.fleet.output, self.loads.served
        self.cost, self.utility = cp.sum(self.fleet.cost, axis=1), self.loads.utility
        self.constraints = list(self.fleet.constraints.values())
        if convex:
            self.cost, self.constraints = without_binaries(self.cost, self.constraints)
        self.constraints += [*self.loads.constraints.values(), *self_production(self)]
        self.welfare = cp.sum(self.utility) - cp.sum(self.cost)
        self.surplus_power = cp.sum(self.output, axis=0) - cp.sum(self.served, axis=0)


def self_production(participants: Participants) -> list[cp.Constraint]:
    """(3.2), (4.2): a buyer's own units can lower its purchases, but it sells nothing."""
    case = participants.case
    owns = case.consumers.terms.index.to_numpy()[:, None] == case.plant.units["owner"].to_numpy()
    if not (some := owns.any(axis=1)).any():
        return []
    return [owns[some] @ participants.output <= participants.served[some]]
