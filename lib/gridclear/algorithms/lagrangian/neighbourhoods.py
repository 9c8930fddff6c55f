"""The whole model with narrower bounds, around the mixture and the prices of a Lagrangian bound."""

import numpy as np

from gridclear.algorithms.column_generation import Bound, Master
from gridclear.algorithms.lagrangian.dive import is_mixed
from gridclear.algorithms.lagrangian.subproblems import FleetSubproblems
from gridclear.solve.matrix import Matrices

BAND = 0.03  # how far prices may move the output of the units that stay closed
STEPS = 3  # and how many steps elastic demand may move, either way
MOST_SHED = 3000  # columns of shedding that one set of prices opens


class Neighbourhoods:
    """A unit's state in a period is *open* if a search may choose it, and NaN stands for that."""

    def __init__(self, master: Master, subproblems: FleetSubproblems):
        self.master, self.pool, self.subproblems = master, master.pool, subproblems
        self.index, self.unit_solver = subproblems.index, subproblems.unit_solver
        self._shed = np.zeros(0, int)

    def in_doubt(self, near: Bound, change: float) -> np.ndarray:
        """The states that are mixed, or that prices within this share of the bound's would turn."""
        mixture, cost = near.mixture[self.index.on], self.pool.net_cost(near.duals)
        units, doubt = self.unit_solver.units, is_mixed(mixture)
        for share in (-change, change):
            states = self.unit_solver.plans(self._moved(cost, share), units)[0]
            doubt[units] |= (states != mixture.round())[units]
        return doubt

    def allow_shedding(self, duals: np.ndarray) -> None:
        """From now on, let load be shed where these prices pay most for it."""
        closed = np.setdiff1d(self.index.shed, self._shed)
        loss = self.pool.net_cost(duals)[closed]
        loss[self.pool.model.upper[closed] == 0] = 0
        paying = closed[loss.argsort(kind="stable")[: min(MOST_SHED, (loss < 0).sum())]]
        self._shed = np.union1d(self._shed, paying)

    def holding(self, states: np.ndarray, *, shedding: bool = False) -> Matrices:
        """Without `shedding`, load is shed only where some prices have paid for that."""
        x = np.full(len(self.pool.model.cost), np.nan)
        x[self.index.on] = states
        model = self.pool.model.fixing(x)
        if not shedding:
            unpaid = np.setdiff1d(self.index.shed, self._shed)
            model.upper[np.intersect1d(self.master.idle, unpaid)] = 0
        return model

    def around(self, near: Bound, opened: np.ndarray) -> Matrices:
        """The model with a mixture's other states, and with little room for units that keep all.

        Each of those can reach only the outputs that it would choose at nearby prices. Elastic
        demand stays near the mixture's too.
        """
        index, unit_solver = self.index, self.unit_solver
        states = np.where(opened, np.nan, near.mixture[index.on].round())
        model, cost = self.holding(states), self.pool.net_cost(near.duals)
        closed = unit_solver.units[~opened[unit_solver.units].any(axis=1)]
        output = index.output[closed]
        reached = [near.mixture[output]]
        unit_solver.hold(states)
        for share in (-BAND, BAND):
            reached.append(unit_solver.plans(self._moved(cost, share), closed)[1, closed])
        unit_solver.hold(np.full(states.shape, np.nan))
        model.lower[output], model.upper[output] = np.min(reached, axis=0), np.max(reached, axis=0)
        edge = (near.mixture[index.steps] > 1e-9).sum(axis=1, keepdims=True)
        far = index.steps[abs(np.arange(index.steps.shape[1]) + 0.5 - edge) > STEPS]
        model.lower[far] = model.upper[far] = near.mixture[far]
        return model

    def _moved(self, cost: np.ndarray, share: float) -> np.ndarray:
        """Net costs, had all prices of energy been lower by this share."""
        output, moved = self.index.output, cost.copy()
        price = abs(cost - self.pool.model.cost)[output]
        moved[output] += share * np.maximum(price, price.mean())
        return moved
