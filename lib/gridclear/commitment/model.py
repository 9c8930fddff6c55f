"""The day model: (1) to (24) of Sioshansi and Tignor."""

import cvxpy as cp
import numpy as np

from gridclear.cases.kinds.commitment_case import CommitmentCase
from gridclear.cases.tables.limits import within_limit
from gridclear.commitment.components.demand import Demand, DemandCurve
from gridclear.commitment.components.units import Fleet
from gridclear.commitment.reserves import RULES, total
from gridclear.errors import InputError, suggest


class CommitmentModel:
    """A case as a cvxpy model, open to change before it is cleared.

    Add a row to `constraints` under a name of your own, written in the variables of `fleet`,
    and `clear` will honour it and price it. `reserve_rule` is `paper`, `any_outage`, `fixed` or
    `none`; the default is `fixed` where the case has requirements, else `paper`. Load is shed
    only if there is a `shed_penalty`.
    """

    def __init__(
        self,
        case: CommitmentCase,
        *,
        reserve_rule: str | None = None,
        demand_curve: DemandCurve | None = None,
        shed_penalty: float | None = None,
    ):
        rule = reserve_rule or ("paper" if case.reserve is None else "fixed")
        if rule not in RULES:
            raise InputError(f"There is no reserve_rule {rule!r}. {suggest(rule, RULES)}")
        size = len(case.units) * len(case.periods)
        within_limit(f"This run of {case.name}", size, "units times periods in one model")
        self.case, self.reserve_rule = case, rule
        self.demand_curve, self.shed_penalty = demand_curve, shed_penalty
        self.fleet = Fleet(case, holds_reserve=rule != "none")
        self.demand = Demand(case.load.to_numpy(float).T, demand_curve, shed_penalty)
        self.reserves = RULES[rule](self.fleet, self.demand.least.sum(axis=0))
        self.exports = cp.Variable(self.demand.most.shape, name="exports")
        self.cost = cp.sum(self.fleet.cost) + case.period_hours * self.demand.cost
        self.constraints: dict[str, cp.Constraint] = {
            **balances(self),
            **self.fleet.constraints,
            **self.reserves.constraints,
            **self.demand.constraints,
        }

    def problem(self) -> cp.Problem:
        """The whole model as one cvxpy problem, with the limits of every line."""
        limited = np.isfinite(self.case.network.capacity)[:, None]
        watched = np.broadcast_to(limited, (len(limited), len(self.case.periods)))
        rows = [*self.constraints.values(), *line_limits(self, watched).values()]
        return cp.Problem(cp.Minimize(self.cost), rows)


def balances(model: CommitmentModel) -> dict[str, cp.Constraint]:
    """(2), (3): each bus exports what it does not use, and an island's exports cancel."""
    network, demand = model.case.network, model.demand
    generation = network.locate(model.case.units["bus"]) @ model.fleet.output
    return {
        "balance": generation + demand.forgone + demand.shed - model.exports == demand.most,
        "no_losses": network.islands @ model.exports == 0,
    }


def line_limits(model: CommitmentModel, watched: np.ndarray) -> dict[str, cp.Constraint]:
    """(21), for the lines and periods that are `watched`."""
    if not watched.any():
        return {}
    network, lines = model.case.network, watched.any(axis=1)
    flows = (network.shift_factors[lines] @ model.exports)[watched[lines]]
    limits = network.capacity[watched.nonzero()[0]]
    loop = network.loop_flows[watched.nonzero()[0]]
    return {"flow_forward": flows <= limits - loop, "flow_backward": flows >= -limits - loop}


def cuts(model: CommitmentModel) -> list[cp.Constraint]:
    """Rows that every feasible schedule meets, and from which a solver draws good cuts.

    They are left out when pricing, where they would take a share of the balance's dual.
    """
    fleet, demand = model.fleet, model.demand
    return [
        model.reserves.firm_capacity >= total(demand.served),
        total(cp.multiply(fleet.p_min, fleet.on)) <= demand.most.sum(axis=0),
        *model.reserves.cuts,
    ]
