"""The market as a player sees it: bids in, a schedule and its payments out."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from gridclear.commitment import CommitmentModel
from gridclear.commitment.solution import verify
from gridclear.errors import InputError
from gridclear.pricing.compiled_model import CompiledModel, refuse_losses, refuse_responsive_demand
from gridclear.pricing.ties import dispatch_weights, energy_costs, merit_order
from gridclear.solve import Duals

RECOVERIES = ("bid", "cost", "none")


@dataclass(frozen=True)
class Accounts:
    """Each unit's totals, (25) to (31), and what load pays for energy at the bus prices."""

    output: np.ndarray
    revenue: np.ndarray
    as_bid: np.ndarray
    cost: np.ndarray
    additional_payment: np.ndarray
    energy_payment: float
    reserve_payment: float
    storage_cost: float = 0.0

    @property
    def profit(self) -> np.ndarray:
        return self.revenue + self.additional_payment - self.cost

    def of(self, units: list[int]) -> dict[str, float]:
        """The totals of some units together."""
        names = ("output", "revenue", "as_bid", "cost", "additional_payment", "profit")
        return {name: round(float(getattr(self, name)[units].sum()), 6) + 0.0 for name in names}


def recover(recovery: str, revenue: np.ndarray, as_bid: np.ndarray, cost: np.ndarray) -> np.ndarray:
    """(28): each day's loss is repaid, as bid, at true cost, or not at all."""
    covered = {"bid": as_bid, "cost": cost, "none": revenue}[recovery]
    return np.maximum(covered - revenue, 0)


class Operator:
    """Prices and settles commitments. `markups` are energy's and reserve's, by unit and period."""

    def __init__(self, model: CommitmentModel, recovery: str):
        refuse_responsive_demand(model)
        refuse_losses(model, "Best responses")
        if model.shed_penalty is not None or model.reserve_rule == "products":
            raise InputError(
                "The game needs load that is served in full, and one bid for reserve, so it cannot "
                "have a shed_penalty or reserve products. Edit the case, or its reserve_rule."
            )
        self.program = program = CompiledModel(model)
        self.recovery, case = recovery, model.case
        self.offered = np.stack([program.output, program.reserve])
        self._costs, self._order = energy_costs(case), merit_order(case)
        self._bus = case.load.columns.get_indexer(case.units["bus"])
        self._load = case.load.to_numpy().T
        if (shunts := model.components.get("shunts")) is not None:
            self._load = self._load - model.grid.locate(shunts.buses) @ shunts.most
        self._hours = case.weighted_hours
        self._days = pd.get_dummies(case.days).to_numpy(float)
        self._reserves = [
            (model.constraints[name], program.columns(held))
            for name, held in (
                ("reserve", model.fleet.reserve),
                ("ten_minute_reserve", model.reserves.ten_minute),
            )
            if name in model.constraints
        ]
        self._last: tuple[bytes, Duals] | None = None

    def cost(self, markups: np.ndarray) -> np.ndarray:
        """The objective (1) at these bids."""
        cost = self.program.matrices.cost.copy()
        cost[self.offered] += markups * self._hours
        return cost

    def dispatch(self, commitment: np.ndarray, markups: np.ndarray) -> tuple[np.ndarray, Duals]:
        """The dispatch and prices of a commitment, with the paper's tie-breaks."""
        program, cost = self.program, self.cost(markups)
        key = (commitment[program.matrices.integer] > 0.5).tobytes()
        if self._last and self._last[0] == key:
            self._last[1].solve_again(cost)
        else:
            self._last = key, program.fixed(commitment, cost)
        duals = self._last[1]
        weights = dispatch_weights(program, self._order, self._costs + markups[0])
        x = duals.preferred(weights)
        if program.overloaded(x) or program.lines.lacking(duals.given):
            self._last = None
            return self.dispatch(commitment, markups)
        return x, duals

    def settle(self, commitment: np.ndarray, markups: np.ndarray) -> Accounts:
        """(25) to (31), in arrays, as the game settles thousands of markets."""
        program, zones = self.program, self.program.model.zones
        x, duals = self.dispatch(commitment, markups)
        prices = duals[program.model.constraints["balance"]]
        none = np.zeros(program.on.shape)
        reserves = sum((zones.spread(duals[row]) * x[k] for row, k in self._reserves), none)
        accounts = self.accounts(x, markups, prices, reserves)
        if not (others := program.model.others):
            return accounts
        program.assign(x)  # storage bids its cost, and takes the prices
        stored = 0.0
        if zones.holders:
            stored = sum(duals[row] @ zones.held_by_others.value for row, _ in self._reserves)
        return replace(
            accounts,
            reserve_payment=float(accounts.reserve_payment + stored),
            storage_cost=float(sum(each.cost.value.sum() for each in others)),
        )

    def accounts(
        self, x: np.ndarray, markups: np.ndarray, prices: np.ndarray, reserves: np.ndarray
    ) -> Accounts:
        """The units' accounts, from `prices` by bus and period, and their pay for `reserves`."""
        hours, output, cost = self._hours, x[self.program.output], self.program.unit_costs(x)
        revenue = prices[self._bus] * output + reserves
        as_bid = cost + hours * (markups * x[self.offered]).sum(axis=0)
        repaid = recover(self.recovery, *(each @ self._days for each in (revenue, as_bid, cost)))
        totals = (each.sum(axis=1) for each in (hours * output, revenue, as_bid, cost, repaid))
        return Accounts(
            *totals,  # type: ignore[misc]
            energy_payment=float((prices * self._load).sum()),
            reserve_payment=float(reserves.sum()),
        )

    def checked(self, commitment: np.ndarray, markups: np.ndarray) -> Accounts:
        """The accounts of a round that is played, whose schedule must pass the checker."""
        x, duals = self.dispatch(commitment, markups)
        verify(self.program.model, *self.program.read(duals, x))
        return self.settle(commitment, markups)
