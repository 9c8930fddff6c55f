"""Best responses to prices: by dynamic program where that is exact, else by integer program."""

import numpy as np

from gridclear.commitment.search.layout import Layout
from gridclear.commitment.search.planner import Planner
from gridclear.solve.deadline import Deadline
from gridclear.solve.parts import Parts


class Responses(Parts):
    """The `groups` of columns, numbered from 0, as parts. The rest have -1.

    A part that is one unit under only its usual rows goes to the `planner`, if that may `plan`.
    A unit with only its outputs to choose, such as a wind farm, is no part but a few plain columns.
    """

    def __init__(
        self, layout: Layout, groups: np.ndarray, deadline: Deadline, *, plan: bool = True
    ):
        fleet, self.layout = layout.model.fleet, layout
        plain = (fleet.must_be_on == fleet.may_be_on) & (fleet.reserve_max == 0) & layout.intact
        plain &= np.minimum(fleet.ramping.up, fleet.ramping.down) >= fleet.p_max
        special = ~np.append(plain.all(axis=1), False)[layout.unit] | layout.extra
        kept = np.unique(groups[special & (groups >= 0)])
        part = np.where(np.isin(groups, kept), np.searchsorted(kept, groups), -1)
        super().__init__(layout.matrices, part, layout.shared)

        own, added = part[layout.on[:, 0]], np.flatnonzero(self.limited & ~layout.usual)
        in_added = abs(self.rows[added]).sum(axis=0) > 0
        unusual = [
            self.owner[added],
            part[(layout.unit < 0) | (layout.extra & (in_added | (self.model.cost < 0)))],
            np.flatnonzero(np.bincount(own[own >= 0], minlength=1) > 1),
        ]
        planned = (own >= 0) & ~np.isin(own, np.concatenate(unusual)) & layout.intact & plan
        self.searched = np.setdiff1d(self.searched, own[planned])
        self.planner = Planner(layout, np.flatnonzero(planned), deadline)

    def best(self, cost: np.ndarray) -> np.ndarray:
        return super().best(cost) + self.planner.best(cost)
