"""The linear (DC) network: islands, shift factors and outage factors."""

from collections.abc import Sequence
from functools import cached_property

import numpy as np
import pandas as pd
import scipy.sparse as sp
from scipy.sparse.csgraph import breadth_first_order, connected_components
from scipy.sparse.linalg import splu

from gridclear.errors import InputError, suggest

__all__ = ["Network"]

BASE_MVA = 100.0


class Network:
    """Buses, and lines with `from_bus`, `to_bus`, `reactance` and optionally `name`, `capacity`.

    A flow is positive from `from_bus` to `to_bus`. Each island balances by itself, and its
    first bus is its reference. Where a line has a `phase_shift`, in degrees, reactances must be
    per unit on 100 MVA; otherwise only their ratios matter. An infinite reactance is a line that
    is out.
    """

    def __init__(self, buses: Sequence[str], lines: pd.DataFrame):
        self.buses = pd.Index(buses, name="bus")
        self.lines = pd.Index(lines.get("name", range(1, len(lines) + 1)), name="line")
        limits = lines.reindex(columns=["capacity"])["capacity"].astype(float)
        self.capacity: np.ndarray = limits.fillna(np.inf).to_numpy()
        self.reactance: np.ndarray = lines["reactance"].to_numpy(float)
        if (self.reactance == 0).any():
            name = self.lines[self.reactance == 0][0]
            raise InputError(f"Line {name} has zero reactance. Merge its buses, or give it one.")
        shifts = lines.reindex(columns=["phase_shift"])["phase_shift"].astype(float).fillna(0)
        self._pushed: np.ndarray = -BASE_MVA * np.radians(shifts.to_numpy()) / self.reactance
        self.incidence = (self.locate(lines["from_bus"]) - self.locate(lines["to_bus"])).T.tocsr()
        links = abs(self.incidence)[np.isfinite(self.reactance)]
        self.island: np.ndarray = connected_components(links.T @ links, directed=False)[1]

    def locate(self, buses: Sequence[str]) -> sp.csr_array:
        """The buses-by-items matrix that adds up items, such as units, at their buses."""
        rows = self.buses.get_indexer(buses)
        if (rows < 0).any():
            name = str(np.asarray(buses)[rows < 0][0])
            raise InputError(f"There is no bus {name!r}. {suggest(name, self.buses)}")
        entries = (np.ones(len(rows)), (rows, np.arange(len(rows))))
        return sp.csr_array(entries, shape=(len(self.buses), len(rows)))

    @cached_property
    def islands(self) -> np.ndarray:
        """Islands by buses: 1 where the bus is in the island."""
        return (np.unique(self.island)[:, None] == self.island).astype(float)

    @cached_property
    def shift_factors(self) -> np.ndarray:
        """Lines by buses: the flow from 1 MW put in at a bus and taken out at its reference."""
        free = np.ones(len(self.buses), dtype=bool)
        free[self.islands.argmax(axis=1)] = False
        factors = np.zeros((len(self.lines), len(self.buses)))
        if free.any():
            weighted = sp.diags_array(1 / self.reactance) @ self.incidence[:, free]
            try:
                susceptance = splu(sp.csc_array(self.incidence[:, free].T @ weighted))
            except RuntimeError:
                raise InputError(
                    "The reactances around a loop of lines cancel, so its flows are not defined."
                ) from None
            factors[:, free] = susceptance.solve(weighted.T.toarray()).T
        return np.where(abs(factors) < 1e-10, 0.0, factors)

    @cached_property
    def loop_flows(self) -> np.ndarray:
        """The flow that phase shifts drive on each line. It adds to that from `shift_factors`."""
        if not self._pushed.any():
            return self._pushed + 0.0
        return self._pushed - self.shift_factors @ (self.incidence.T @ self._pushed)

    @cached_property
    def loops(self) -> sp.csr_array:
        """Independent loops by lines: 1 for a line that runs with the loop, and -1 against it."""
        working = np.flatnonzero(np.isfinite(self.reactance))
        ends = np.column_stack([self.incidence.argmax(axis=1), self.incidence.argmin(axis=1)])
        line_between = {frozenset(ends[line]): int(line) for line in working}
        links = abs(self.incidence)[working]
        # The lines from each bus to its island's reference, along a tree of shortest paths.
        path: dict[int, dict[int, int]] = {}
        for root in self.islands.argmax(axis=1):
            order, parent = breadth_first_order(links.T @ links, root, directed=False)
            path[root] = {}
            for bus in order[1:]:
                line = line_between[frozenset((bus, parent[bus]))]
                path[bus] = path[parent[bus]] | {line: 1 if ends[line, 0] == bus else -1}
        loops = sp.dok_array((len(self.lines), len(self.lines)))
        for line in map(int, working):
            start, end = (path[bus] for bus in ends[line])
            if line not in start and line not in end:
                loops[line, line] = 1
                for other in start.keys() ^ end.keys():
                    loops[line, other] = end[other] if other in end else -start[other]
        found = loops.tocsr()
        return found[np.diff(found.indptr) > 0]

    @cached_property
    def _transfers(self) -> np.ndarray:
        """Lines by lines: the flow on a row's line from 1 MW sent between a column's ends."""
        return self.shift_factors @ self.incidence.T

    @cached_property
    def bridges(self) -> np.ndarray:
        """True for each line whose loss would split its island."""
        return abs(1 - self._transfers.diagonal()) < 1e-8

    @cached_property
    def outage_factors(self) -> np.ndarray:
        """Lines by lost lines: the share of a lost line's flow that moves to each line.

        A bridge's column is NaN, as its flow has nowhere to go.
        """
        factors = self._transfers / np.where(self.bridges, np.nan, 1 - self._transfers.diagonal())
        np.fill_diagonal(factors, np.where(self.bridges, np.nan, -1.0))
        return factors
