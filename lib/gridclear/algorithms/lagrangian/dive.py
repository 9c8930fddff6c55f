"""From the master's mixture to a commitment: round the largest units, price again, and repeat.

Smaller units make up for each rounding, so the whole fleet's rounding costs about as much as that
of its smallest units.
"""

from contextlib import suppress

import numpy as np

from gridclear.algorithms.column_generation import Bound, Master, maximise
from gridclear.algorithms.lagrangian.subproblems import FleetSubproblems
from gridclear.errors import InfeasibleError
from gridclear.model.reserves import largest_contingencies
from gridclear.solve.deadline import Deadline
from gridclear.solve.outcome import infeasible

AT_ONCE = 4  # mixed units to round together
COSTLY = 0.15  # a rounding that takes more than this share of the gap is compared with others
HOPELESS = 2  # one that adds this many times all the mixture's costs has failed
WHOLE = 1e-6


def is_mixed(states: np.ndarray) -> np.ndarray:
    return abs(states - states.round()) > WHOLE


def dive(
    master: Master, subproblems: FleetSubproblems, root: Bound, gap: float, deadline: Deadline
) -> Bound:
    """The last mixture found. Its planned units are integer, unless the dive failed."""
    index, unit_solver = subproblems.index, subproblems.unit_solver
    on, order = index.on, subproblems.largest_first()
    node, held = root, np.full(len(root.mixture), np.nan)
    # Where no mixture is feasible the bound grows without end, at duals that stall the simplex.
    hopeless = root.value + HOPELESS * (1 + abs(master.pool.model.cost) @ abs(root.mixture))

    def priced(enough: float = np.inf) -> Bound:
        centre, enough = node.of(master.priced), min(enough, hopeless)
        found = maximise(master, centre, gap / 10, deadline, reach=0.03, enough=enough)
        if found.value >= hopeless:
            raise infeasible()
        return found

    if is_mixed(root.mixture[index.is_contingency]).any():  # that asks for too little reserve
        picked = largest_contingencies(
            index.model.zones, root.mixture[on].round(), root.mixture[index.output]
        )
        held[index.is_contingency] = picked[index.model.reserves.contingency_units]
        master.hold(held)
        node = priced()
    while len(places := np.flatnonzero(is_mixed(mixture := node.mixture[on])[order].any(axis=1))):
        best, cost = None, master.pool.net_cost(node.duals)
        # Round several to the nearest. If that is costly, round only the largest, up and then down.
        for count, threshold in ((AT_ONCE, 0.5), (1, WHOLE), (1, 1 - WHOLE)):
            deadline.remaining()
            values, rounded = held.copy(), np.sort(order[places[:count]])
            settled = order[: places[:count][-1] + 1]
            values[on[settled]] = mixture[settled].round()
            unit_solver.hold(held[on])
            values[on[rounded]] = unit_solver.nearest(mixture.round(6), threshold, rounded)
            unit_solver.hold(values[on])
            master.hold(values)
            master.add(unit_solver.best(cost, rounded), subproblems.part[on[rounded, 0]])
            with suppress(InfeasibleError):
                found = priced(enough := best[0].value if best else np.inf)
                best = (found, values) if found.value < enough else best
                if found.value - node.value <= COSTLY * gap * abs(root.value):
                    break
        if best is None:
            break
        node, held = best
    unit_solver.hold(np.full(on.shape, np.nan))
    return node
