"""Best responses to prices: by dynamic program where that is exact, else by integer program."""

import numpy as np

from gridclear.algorithms.lagrangian.unit_subproblem import UnitSubproblems
from gridclear.algorithms.lagrangian.variable_index import VariableIndex
from gridclear.algorithms.subproblems import Subproblems
from gridclear.errors import InputError
from gridclear.solve.deadline import Deadline
from gridclear.solve.outcome import UnboundedError


class FleetSubproblems(Subproblems):
    """The `groups` of columns, numbered from 0, as parts. The rest have -1.

    A part that is one unit under only its usual constraints goes to the `unit_solver`, if that may
    `plan`. A unit with only its outputs to choose, such as a wind farm, is not a part but a few
    plain columns.
    """

    def __init__(
        self, index: VariableIndex, groups: np.ndarray, deadline: Deadline, *, plan: bool = True
    ):
        fleet, self.index = index.model.fleet, index
        plain = (fleet.must_be_on == fleet.may_be_on) & (fleet.reserve_max == 0) & index.intact
        plain &= np.minimum(fleet.ramping.up, fleet.ramping.down) >= fleet.p_max
        special = ~np.append(plain.all(axis=1), False)[index.unit] | index.extra
        kept = np.unique(groups[special & (groups >= 0)])
        part = np.where(np.isin(groups, kept), np.searchsorted(kept, groups), -1)
        super().__init__(index.matrices, part, index.shared)

        own, added = part[index.on[:, 0]], np.flatnonzero(self.limited & ~index.usual)
        in_added = abs(self.rows[added]).sum(axis=0) > 0
        unusual = [
            self.owner[added],
            part[(index.unit < 0) | (index.extra & (in_added | (self.model.cost < 0)))],
            np.flatnonzero(np.bincount(own[own >= 0], minlength=1) > 1),
        ]
        planned = (own >= 0) & ~np.isin(own, np.concatenate(unusual)) & index.intact & plan
        planned &= ~fleet.draws  # the dynamic program knows no output below 0
        self.searched = np.setdiff1d(self.searched, own[planned])
        self.unit_solver = UnitSubproblems(index, np.flatnonzero(planned), deadline)

    def largest_first(self) -> np.ndarray:
        """The planned units, in the order in which a dive rounds them."""
        units = self.unit_solver.units
        return units[np.argsort(-self.index.model.fleet.p_max.max(axis=1)[units], kind="stable")]

    def best(self, cost: np.ndarray) -> np.ndarray:
        try:
            return super().best(cost) + self.unit_solver.best(cost)
        except UnboundedError:
            raise InputError(
                "At some prices, a variable of your own could earn without limit, so no best "
                "response to them exists. Give your variables finite bounds."
            ) from None
