"""The linear (DC) network: islands, shift factors and outage factors."""

from collections.abc import Sequence
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
import scipy.sparse as sp
from scipy.sparse.csgraph import breadth_first_order, connected_components, depth_first_order
from scipy.sparse.linalg import splu

from gridclear.errors import InputError, suggest

__all__ = ["Network"]

BASE_MVA = 100.0
NEGLIGIBLE = 1e-10  # a smaller shift factor is the rounding error of a zero
BLOCK = 256  # lines whose factors are worked on at once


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

    def __getstate__(self) -> dict[str, Any]:
        return {name: value for name, value in vars(self).items() if name != "_angles"}

    @cached_property
    def islands(self) -> np.ndarray:
        """Islands by buses: 1 where the bus is in the island."""
        return (np.unique(self.island)[:, None] == self.island).astype(float)

    @cached_property
    def _references(self) -> np.ndarray:
        return np.unique(self.island, return_index=True)[1]

    @cached_property
    def _angles(self) -> tuple[np.ndarray, sp.csr_array, Any]:
        """The buses whose angles are free, the flows per angle, and the factorised susceptances."""
        free = np.setdiff1d(np.arange(len(self.buses)), self._references)
        per_angle = sp.diags_array(1 / self.reactance) @ self.incidence[:, free]
        try:
            return free, per_angle, splu(sp.csc_array(self.incidence[:, free].T @ per_angle))
        except RuntimeError:
            raise InputError(
                "The reactances around a loop of lines cancel, so its flows are not defined."
            ) from None

    def flows(self, exports: np.ndarray) -> np.ndarray:
        """`shift_factors @ exports`, by one sparse solve for each column of `exports`."""
        free, per_angle, susceptance = self._angles
        return per_angle @ susceptance.solve(np.asarray(exports, float)[free])

    def factors(self, weights: sp.sparray) -> np.ndarray:
        """`weights @ shift_factors`, by one sparse solve for each row of `weights`."""
        free, per_angle, susceptance = self._angles
        factors = np.zeros((weights.shape[0], len(self.buses)))
        factors[:, free] = susceptance.solve((weights @ per_angle).T.toarray()).T
        factors[abs(factors) < NEGLIGIBLE] = 0
        return factors

    @cached_property
    def shift_factors(self) -> np.ndarray:
        """Lines by buses: the flow from 1 MW put in at a bus and taken out at its reference."""
        return self.factors(sp.eye_array(len(self.lines), format="csr"))

    @cached_property
    def loop_flows(self) -> np.ndarray:
        """The flow that phase shifts drive on each line. It adds to that from `shift_factors`."""
        if not self._pushed.any():
            return self._pushed + 0.0
        return self._pushed - self.flows(self.incidence.T @ self._pushed)

    @cached_property
    def _graph(self) -> tuple[np.ndarray, np.ndarray, np.ndarray, sp.csr_array]:
        """The working lines, their ends, and a graph that joins the references to a root."""
        working, root = np.flatnonzero(np.isfinite(self.reactance)), self.incidence.shape[1]
        start, end = ((self.incidence[working] * sign > 0).indices for sign in (1, -1))
        tails, heads = np.r_[start, self._references], np.r_[end, 0 * self._references + root]
        graph = sp.csr_array((np.ones(len(tails)), (tails, heads)), (root + 1,) * 2)
        return working, start, end, graph

    @cached_property
    def loops(self) -> sp.csr_array:
        """Independent loops by lines: 1 for a line that runs with the loop, and -1 against it."""
        (working, start, end, graph), (count, buses) = self._graph, self.incidence.shape
        if not len(working):
            return sp.csr_array((0, count))
        parent = breadth_first_order(graph, buses, directed=False)[1]  # for short loops
        up, down = parent[start] == end, parent[end] == start
        child, first = np.unique(np.where(up, start, end)[up | down], return_index=True)
        tree = np.flatnonzero(up | down)[first]
        paths = sp.csr_array((np.where(up[tree], 1.0, -1), (child, working[tree])), (buses, count))
        above = sp.csr_array((np.ones(len(child)), (child, parent[child])), (buses, buses))
        while above.nnz:  # each round doubles how far up the paths reach
            paths, above = paths + above @ paths, above @ above
        chords = np.setdiff1d(working, working[tree])
        loops = sp.eye_array(count, format="csr")[chords] - self.incidence[chords] @ paths
        loops.eliminate_zeros()
        return sp.csr_array(loops)

    @cached_property
    def bridges(self) -> np.ndarray:
        """True for each line whose loss would split its island, as it is part of no loop.

        Each line joins a bus of a depth-first tree to one above it. A bridge is the only line out
        of all that lies below its lower end (Tarjan).
        """
        working, start, end, graph = self._graph
        order, parent = depth_first_order(graph, graph.shape[0] - 1, directed=False)
        rank = order.argsort()
        falls = rank[start] < rank[end]
        lower, upper = np.where(falls, end, start), np.where(falls, start, end)
        leaving = np.bincount(lower, minlength=len(order)) - np.bincount(upper, None, len(order))
        for bus in order[:0:-1]:
            leaving[parent[bus]] += leaving[bus]
        bridges = np.zeros(len(self.reactance), bool)
        bridges[working] = (leaving[lower] == 1) & (parent[lower] == upper)
        return bridges

    def splits(self, lost: np.ndarray) -> bool:
        """Whether losing the lines at these positions together would split an island."""
        if len(lost) == 1:
            return bool(self.bridges[lost[0]])
        left = np.setdiff1d(np.flatnonzero(np.isfinite(self.reactance)), lost)
        links = abs(self.incidence[left])
        return bool(
            connected_components(links.T @ links, directed=False)[0] > self.island.max() + 1
        )

    @cached_property
    def outage_factors(self) -> np.ndarray:
        """Lines by lost lines: the share of a lost line's flow that moves to each line.

        A bridge's column is NaN, as its flow has nowhere to go.
        """
        every = np.arange(len(self.lines))
        factors = np.full((len(every),) * 2, np.nan)
        factors[:, ~self.bridges] = self.factors_after(list(every[~self.bridges, None]), every)
        return factors

    def factors_after(self, outages: list[np.ndarray], monitored: np.ndarray) -> np.ndarray:
        """Outage factors, with a row for each `monitored` line and a column for each lost line.

        An outage holds the positions of lines that are lost together, and must not split an island.
        """
        every = np.concatenate([np.arange(0), *outages])
        outage = np.repeat(np.arange(len(outages)), [*map(len, outages)])
        factors = np.empty((len(monitored), len(every)))
        for begin in range(0, len(every), BLOCK):
            first, last = outage[[begin, min(begin + BLOCK, len(outage)) - 1]]
            block = np.flatnonzero((first <= outage) & (outage <= last))
            lost, together = every[block], outage[block, None] == outage[block]
            transfers = self.flows(self.incidence[lost].T.toarray())
            # A transfer between their ends, carried wholly by the lost lines, acts as their loss.
            moved = transfers[monitored] @ sp.csr_array(
                np.linalg.inv(np.eye(len(lost)) - together * transfers[lost])
            )
            itself = monitored[:, None] == lost
            factors[:, block] = np.where(itself @ sp.csr_array(together), -1.0 * itself, moved)
        factors[abs(factors) < NEGLIGIBLE] = 0
        return factors
