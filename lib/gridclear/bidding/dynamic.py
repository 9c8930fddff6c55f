"""The least-cost commitment of a small fleet, by dynamic programming over its on/off states.

In the paper's market only starts, stops and minimum times tie one period to the next. So each
state is dispatched in merit order, and the cheapest path through the states is a lower bound.
Branching on any minimum time that the path violates makes it exact.
"""

import heapq
from itertools import count, product

import numpy as np

from gridclear.pricing.compiled_model import CompiledModel

MOST_UNITS, MOST_PERIODS, MOST_NODES = 10, 48, 200
KNOWN_CONSTRAINTS = {
    *("balance", "no_losses", "reserve", "reserve_limit", "minimum_output", "maximum_output"),
    *("transition", "minimum_down_time", "minimum_up_time", "must_run", "must_rest"),
}


def is_small_and_simple(program: CompiledModel) -> bool:
    """Whether the market has few units, one bus, and no constraint that the paper's lacks."""
    model, (units, periods) = program.model, program.on.shape
    return (
        units <= MOST_UNITS
        and periods <= MOST_PERIODS
        and len(program.case.load.columns) == 1
        and set(model.constraints) <= KNOWN_CONSTRAINTS
        and not (model.others or model.fleet.draws.any() or model.fleet.out.any())
    )


class DynamicProgram:
    """Clears a market that `is_small_and_simple`. A state says which units are on.

    Each method takes the `cost` of the program's columns, and needs `suits(cost)`.
    """

    def __init__(self, program: CompiledModel):
        self.program, fleet, case = program, program.model.fleet, program.case
        self.was_on, self.p_min = fleet.was_on[:, 0].astype(float), fleet.p_min
        self.least_periods = [fleet.in_periods(fleet.column(k)) for k in ("min_down", "min_up")]
        self.start, self.stop = program.matrices.cost[program.changes]
        self.room = np.maximum(fleet.p_max - fleet.p_min, 0)
        self.reserve = np.minimum(fleet.reserve_max, self.room)
        self.load = case.load.to_numpy()[:, 0]
        has_reserve = "reserve" in program.model.constraints
        self.required = np.asarray(case.reserve) if has_reserve else 0 * self.load
        choices = [(1.0,) if always else (0.0, 1.0) for always in fleet.must_be_on.min(axis=1)]
        self.states = states = np.array(list(product(*choices)))
        above = self.load - states @ self.p_min
        margins = (
            above,
            states @ self.reserve - self.required,
            states @ self.room - above - self.required,
        )
        forbidden = (1 - states) @ fleet.must_be_on + states @ (1 - fleet.may_be_on)
        self.feasible = np.nonzero((np.min(margins, axis=0) > -1e-7) & (forbidden == 0))
        # To switch a third of the units at a time takes far fewer sums than all at once.
        self._switching = []
        for units in np.array_split(range(len(choices)), 3):
            own = np.array(list(product(*(choices[unit] for unit in units))))
            change = own[:, None] - own
            costs = (change > 0) @ self.start[units] + (change < 0) @ self.stop[units]
            self._switching.append(costs.T[..., None].copy())  # by period, old state and new

    def suits(self, cost: np.ndarray) -> bool:
        """As in the paper, reserve is offered at no cost and energy at no less."""
        return not cost[self.program.reserve].any() and cost[self.program.output].min() >= 0

    def commit(self, cost: np.ndarray) -> np.ndarray | None:
        """The least-cost schedule, or None if there is none or it takes too many branches."""
        order, open_nodes = count(), list[tuple[float, int, np.ndarray, np.ndarray]]()
        children = [self._period_costs(cost)]
        for _ in range(MOST_NODES):
            for costs in children:
                value, on = self._cheapest_path(costs)
                heapq.heappush(open_nodes, (value, next(order), on, costs))
            value, _, on, costs = heapq.heappop(open_nodes)
            if value == np.inf:
                return None
            if not (children := self._branches(on, costs)):
                return self.dispatch(on, cost)[0]
        return None

    def dispatch(
        self, on: np.ndarray, cost: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """A commitment's schedule, with all its reserve held, and the least prices that support it.

        Energy is priced at the highest bid above a minimum output. Reserve is priced at the most
        that a unit gives up by holding it.
        """
        program, bids = self.program, cost[self.program.output]
        above = self._above_minimum(on, np.arange(on.shape[1]), bids)
        held = np.minimum(on * self.room - above, self.reserve)
        change, x = np.diff(on, prepend=self.was_on[:, None]), np.zeros(len(cost))
        x[program.on], x[program.changes] = on, (change > 0, change < 0)
        x[program.output], x[program.reserve] = on * self.p_min + above, held
        energy = (bids * (above > 1e-6)).max(axis=0)
        return x, energy, ((energy - bids) * (held > 1e-6)).max(axis=0, initial=0)

    def _above_minimum(self, on: np.ndarray, periods: np.ndarray, bids: np.ndarray) -> np.ndarray:
        """The merit order, by unit and column of `on`. A unit's top MW run if reserve is spare."""
        order, columns = bids.argsort(axis=0)[:, periods], np.arange(len(periods))
        on = on[order, columns]
        room, top, low = (
            on * each[order, periods] for each in (self.room, self.reserve, self.p_min)
        )
        usable = room - top + _fill(top, top.sum(axis=0) - self.required[periods])
        above = np.empty(on.shape)
        above[order, columns] = _fill(usable, self.load[periods] - low.sum(axis=0))
        return above

    def _period_costs(self, cost: np.ndarray) -> np.ndarray:
        """The cost by period and state, without start-up and shut-down costs."""
        (state, period), bids = self.feasible, cost[self.program.output]
        above = self._above_minimum(self.states[state].T, period, bids)
        at_minimum = self.states @ (cost[self.program.on] + bids * self.p_min)
        costs = np.full(at_minimum.T.shape, np.inf)
        costs[period, state] = at_minimum[state, period] + (bids[:, period] * above).sum(axis=0)
        return costs

    def _cheapest_path(self, costs: np.ndarray) -> tuple[float, np.ndarray]:
        """The least cost with no minimum times, and its states by unit and period."""
        change = self.states - self.was_on
        values = [costs[0] + (change > 0) @ self.start[:, 0] + (change < 0) @ self.stop[:, 0]]
        for period in range(1, len(costs)):
            value = values[-1]
            for switching in self._switching:  # each leaves the next third on the first axis
                value = (switching[period] + value.reshape(switching.shape[1], 1, -1)).min(axis=0).T
            values.append(value.ravel() + costs[period])
        path = [self.states[values[-1].argmin()]]
        for period in range(len(costs) - 1, 0, -1):
            if_on = np.where(path[-1], -self.start[:, period], self.stop[:, period])
            path.append(self.states[(values[period - 1] + self.states @ if_on).argmin()])
        return float(values[-1].min()), np.array(path[::-1]).T

    def _branches(self, on: np.ndarray, costs: np.ndarray) -> list[np.ndarray]:
        """The ways to satisfy the first minimum time that `on` violates, if there is one.

        A unit whose state is the same at two times too close for a run between them keeps it
        throughout, or else must give it up at one of them. Times far apart make few branches.
        """
        history = np.column_stack([self.was_on, on])  # time 0 is before the first period
        for unit, time in np.argwhere(np.diff(history)):
            old = int(history[unit, time])
            least = self.least_periods[1 - old][unit, 0]
            times = np.flatnonzero(history[unit] == old)
            if not len(back := times[(time < times) & (times <= time + least)]):
                continue
            first = times[times >= back[0] - least][0]
            last = times[times <= first + least][-1]
            is_old = self.states[:, unit] == old
            keeps, ends_new, begins_new = costs.copy(), costs.copy(), costs.copy()
            keeps[max(first - 1, 0) : last, ~is_old] = ends_new[last - 1, is_old] = np.inf
            if first == 0:
                return [keeps, ends_new]
            ends_new[first - 1, ~is_old] = begins_new[first - 1, is_old] = np.inf
            return [keeps, ends_new, begins_new]
        return []


def _fill(sizes: np.ndarray, total: np.ndarray) -> np.ndarray:
    """Share each column's total among its rows, the first rows first."""
    return np.clip(total - sizes.cumsum(axis=0) + sizes, 0, sizes)
