"""From the master's mixture to a commitment: settle the largest units, price again, and repeat.

Smaller units make up for each rounding, so the whole fleet's rounding costs about as much as that
of its smallest units.
"""

from contextlib import suppress

import numpy as np

from gridclear.commitment.reserves import marks_at
from gridclear.commitment.search.responses import Responses
from gridclear.errors import InfeasibleError
from gridclear.solve.columns import Bound, Master, maximise
from gridclear.solve.deadline import Deadline

AT_ONCE = 4  # mixed units to round together
DEAR = 0.15  # a rounding that takes more than this share of the gap is compared with others
WHOLE = 1e-6


def is_mixed(states: np.ndarray) -> np.ndarray:
    return abs(states - states.round()) > WHOLE


def dive(
    master: Master, responses: Responses, root: Bound, gap: float, deadline: Deadline
) -> Bound:
    """The last mixture that could be found. Its planned units are whole, unless the dive failed."""
    layout, planner = responses.layout, responses.planner
    on, sizes = layout.on, layout.model.fleet.p_max.max(axis=1)
    order = planner.units[np.argsort(-sizes[planner.units], kind="stable")]
    node, held = root, np.full(len(root.mixture), np.nan)

    def priced(enough: float = np.inf) -> Bound:
        centre = node.duals[master.priced]
        return maximise(master, centre, gap / 10, deadline, reach=0.03, enough=enough)

    if is_mixed(root.mixture[layout.marked]).any():  # mixed marks ask for too little reserve
        marks = marks_at(layout.model.zones, root.mixture[on].round(), root.mixture[layout.output])
        held[layout.marked] = marks[layout.model.reserves.markable]
        master.hold(held)
        node = priced()
    while len(places := np.flatnonzero(is_mixed(mixture := node.mixture[on])[order].any(axis=1))):
        best, cost = None, responses.net_cost(node.duals)
        # Round several to the nearest. If that is dear, round only the largest, up and then down.
        for count, threshold in ((AT_ONCE, 0.5), (1, WHOLE), (1, 1 - WHOLE)):
            deadline.remaining()
            values, rounded = held.copy(), np.sort(order[places[:count]])
            settled = order[: places[:count][-1] + 1]
            values[on[settled]] = mixture[settled].round()
            planner.hold(held[on])
            values[on[rounded]] = planner.nearest(mixture.round(6), threshold, rounded)
            planner.hold(values[on])
            master.hold(values)
            master.add(planner.best(cost, rounded), responses.part[on[rounded, 0]])
            with suppress(InfeasibleError):
                found = priced(enough := best[0].value if best else np.inf)
                best = (found, values) if found.value < enough else best
                if found.value - node.value <= DEAR * gap * abs(root.value):
                    break
        if best is None:
            break
        node, held = best
    planner.hold(np.full(on.shape, np.nan))
    return node
