"""N-1 security: after any one outage, each line keeps to its emergency rating.

The schedule is *preventive*: nothing is dispatched again, and the flow of a lost line moves to the
others by their line outage distribution factors (Wood, Wollenberg and Sheblé, chapter 7).
"""

from functools import cached_property

import numpy as np
import pandas as pd
import scipy.sparse as sp

from gridclear.cases.kinds.commitment_case import CommitmentCase
from gridclear.cases.kinds.security import security_of
from gridclear.cases.tables.limits import within_limit
from gridclear.errors import InputError
from gridclear.model.flow_limits import FlowLimits, Keys, threshold
from gridclear.model.grid import Grid
from gridclear.network import BLOCK, Network


class OutageFactors:
    """In one state of the network, the share of each `lost` line's flow that moves to each line.

    `factors` has a row for each `monitored` line. Its columns are the `lost` lines of each outage
    in turn, and `columns` picks an outage's. An outage that would split this state has none.
    """

    def __init__(self, network: Network, monitored: np.ndarray, outages: list[np.ndarray]):
        self.secured = np.array([not network.splits(lost) for lost in outages], bool)
        groups = [lost[: len(lost) * ok] for lost, ok in zip(outages, self.secured, strict=True)]
        self.lost, sizes = np.concatenate([np.arange(0), *groups]), [*map(len, groups)]
        places = np.arange(len(self.lost)), np.cumsum([0, *sizes])
        self.columns = sp.csr_array((np.ones(len(self.lost)), *places), (len(sizes), sum(sizes)))
        self.factors = network.factors_after(groups, monitored)

    def worst(
        self, flows: np.ndarray, own: np.ndarray, limits: np.ndarray, tighter: np.ndarray
    ) -> np.ndarray:
        """Rows of side, line, outage, period and flow, for each worst flow above `limits`.

        Those are by side, line and period, and `own` are the monitored lines' flows. An outage is
        worked out only if the most that its lines ever carry could use up a line's least room. One
        that moves nothing to a line counts only if that line's limit is `tighter` than when intact.
        """
        lost, signs, found = flows[self.lost], np.array([1, -1]), [np.zeros((0, 5))]
        most = abs(lost).max(axis=1, initial=0)
        room = (limits - signs[:, None, None] * own).min(axis=(0, 2))
        room = np.where(tighter, room, room.clip(0))
        for begin in range(0, len(own), BLOCK):
            shifted = abs(self.factors[begin : begin + BLOCK]) * most
            single = self.columns.shape[0] == len(self.lost) and self.secured.all()
            shifted = shifted if single else shifted @ self.columns.T
            risky = (shifted > room[begin : begin + BLOCK, None]) & self.secured
            for row in np.flatnonzero(risky.any(axis=1)):
                line, outages = begin + row, np.flatnonzero(risky[row])
                if single:
                    after = own[line] + self.factors[line, outages, None] * lost[outages]
                else:
                    after = own[line] + (self.columns[outages] * self.factors[line]) @ lost
                worst = np.stack([after.argmax(axis=0), after.argmin(axis=0)])
                carried = signs[:, None] * np.take_along_axis(after, worst, axis=0)
                side, period = full = np.nonzero(carried > limits[:, line])
                picked = side, 0 * side + line, outages[worst[full]], period, carried[full]
                found.append(np.column_stack(picked))
        return np.vstack(found)


class Outages(FlowLimits):
    """Each line's limits after each outage. A soft line pays once, for its worst overload."""

    def __init__(self, case: CommitmentCase, grid: Grid, intact: FlowLimits):
        emergency = case.lines[["emergency_capacity"]].to_numpy(float)
        with np.errstate(invalid="ignore", divide="ignore"):  # a derated line loses the same share
            derating = np.nan_to_num(grid.capacity / case.lines[["capacity"]].to_numpy(), nan=1)
        given = emergency * np.where(derating > 0, derating, 1).clip(max=1)
        ahead, back = np.where(np.isnan(emergency), intact.limits.clip(0), given)
        self.tighter = np.asarray((np.stack([ahead, back]) < intact.limits).any(axis=(0, 2)))
        super().__init__(intact.names, intact.weights, ahead, back, intact.overload)
        own = intact.overload.row[len(self.names) :]
        self.overload_row = np.where(own >= 0, own, intact.overload_row)
        self.grid, self.monitored = grid, np.flatnonzero(np.isfinite(self.limits).any(axis=(0, 2)))
        self.lost = lost_lines(case, grid)
        self.outages = pd.Index(list(self.lost), dtype=str)
        size = len(self.monitored) * sum(map(len, self.lost.values())) * len(grid.states)
        within_limit(case.name, size, "limited lines times lines that may fail")

    @cached_property
    def states(self) -> list[tuple[OutageFactors, np.ndarray]]:
        return [
            (OutageFactors(network, self.monitored, list(self.lost.values())), periods)
            for network, periods in self.grid.states
        ]

    def limit(self, keys: Keys) -> np.ndarray:
        limit = super().limit(keys)
        for state, periods in self.states:
            limit[np.isin(keys.period, periods) & ~state.secured[keys.outage]] = np.inf
        return limit

    def rows(self, keys: Keys) -> sp.csr_array:
        rows, line = super().rows(keys), np.searchsorted(self.monitored, keys.item)
        for state, periods in self.states:
            now = np.flatnonzero(np.isin(keys.period, periods))
            lost = state.columns[keys.outage[now]].tocoo()
            factors = state.factors[line[now[lost.row]], lost.col]
            rows = rows + sp.csr_array((factors, (now[lost.row], state.lost[lost.col])), rows.shape)
        return sp.csr_array(rows)

    def every(self) -> Keys:
        keys, count = super().every(), len(self.outages)
        within_limit("The model", len(keys.item) * count, "flow limits written out in one problem")
        outage = np.tile(np.arange(count), len(keys.item))
        return keys.pick(np.arange(len(keys.item)).repeat(count))._replace(outage=outage)

    def reached(self, flows: np.ndarray, loading: float) -> tuple[Keys, np.ndarray]:
        """Only the worst outage counts, for each line, direction and period."""
        found, tighter = [], self.tighter[self.monitored]
        for state, periods in self.states:
            now, limits = flows[:, periods], self.limits[:, self.monitored][..., periods]
            found.append(state.worst(now, now[self.monitored], threshold(limits, loading), tighter))
            found[-1][:, 3] = periods[found[-1][:, 3].astype(int)]
        *places, carried = np.vstack(found).T
        side, line, outage, period = np.array(places, int)
        keys = Keys(1 - 2 * side, self.monitored[line], outage, period)
        return keys, carried - self.limit(keys)


def lost_lines(case: CommitmentCase, grid: Grid) -> dict[str, np.ndarray]:
    """The positions of each outage's lines. `n-1` adds each single line to any that are listed."""
    listed = {}
    if case.contingencies is not None:
        lines = grid.lines.get_indexer(case.contingencies["line"])
        rows = case.contingencies.groupby("name", sort=False).indices
        listed = {name: lines[each] for name, each in rows.items()}
    for network, periods in grid.states:
        for name in (name for name, lost in listed.items() if network.splits(lost)):
            raise InputError(
                f"{case.name}, contingencies: with the lines that are out in period "
                f"{case.periods[periods[0]]}, the outage {name} would cut a part of the network "
                "off. Remove it. The security 'n-1' skips a line only where it would do that."
            )
    if security_of(case) == "listed":
        return listed
    alone = {int(lost[0]) for lost in listed.values() if len(lost) == 1}
    meshed = ~np.all([network.bridges for network, _ in grid.states], axis=0)
    single = {grid.lines[k]: np.array([k]) for k in np.flatnonzero(meshed) if k not in alone}
    return listed | {name + " (alone)" * (name in listed): lost for name, lost in single.items()}
