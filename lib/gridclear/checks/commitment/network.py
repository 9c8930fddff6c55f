"""Demand, DC lines, losses, and Kirchhoff's laws on the reported flows, with no shift factors."""

from collections.abc import Callable, Iterator

import numpy as np
import pandas as pd
import scipy.sparse as sp
from scipy.sparse.csgraph import connected_components
from scipy.sparse.linalg import splu

from gridclear.cases.demand_curve import DemandCurve
from gridclear.cases.kinds.commitment_case import CommitmentCase
from gridclear.checks.commitment.tables import Breach, column, overridden, values, varied
from gridclear.results.schedule import Schedule


def demand_rules(
    case: CommitmentCase, schedule: Schedule, curve: DemandCurve | None, *, may_shed: bool
) -> Iterator[Breach]:
    least, most = (1, 1) if curve is None else curve.edges[[0, -1]]
    buses, load = case.load.columns, case.load.to_numpy(float)
    served, shed = values(schedule.served, buses), values(schedule.shed, buses)
    yield "demand unmet", np.where(load < 0, load, load * least) - served - shed, buses
    yield "demand exceeded", served + shed - np.where(load < 0, load, load * most), buses
    yield "negative shedding", -shed, buses
    yield "negative demand", load.clip(max=0) - served, buses
    if not may_shed:
        yield "load shed with no shed_penalty", shed, buses


def dc_line_rules(case: CommitmentCase, schedule: Schedule) -> Iterator[Breach]:
    if (lines := case.dc_lines) is None:
        return
    done, names = schedule.components["dc_lines"], lines.index
    flow, directed = values(done["flow"], names), lines["reverse_capacity"].isna()
    ahead, back = line_limits(case, lines.fillna({"reverse_capacity": 0}), names)
    yield "DC line limit", np.maximum(flow - ahead, -flow - back), names
    least = np.minimum(varied(case, "dc_lines", "min_flow"), ahead)
    yield "DC line's minimum flow", (least > 0) * (least - flow), names
    starts, ends = (lines[end].to_numpy() for end in ("from_bus", "to_bus"))
    for k in np.flatnonzero(directed):
        against = flow[:, directed & (starts == ends[k]) & (ends == starts[k])].sum(axis=1)
        yield "DC flow both ways", np.minimum(flow[:, k], against)[:, None], names[[k]]
    efficiency = varied(case, "dc_lines", "efficiency")
    working = overridden(np.ones(len(names)), case.line_capacity, case.periods, names) > 0
    forward = (flow > 0) | (column(lines, "signed") > 0)
    at_start = np.where(forward, -flow, -flow * efficiency)
    at_end = np.where(forward, flow * efficiency, flow)
    at_end -= working * np.nan_to_num(column(lines, "fixed_loss"))
    for buses, due in ((starts, at_start), (ends, at_end)):
        injected = values(done.injection, pd.MultiIndex.from_arrays([names, buses]))
        yield "DC line losses", abs(np.nan_to_num(injected, nan=np.inf) - due), names


def shunt_rules(case: CommitmentCase, schedule: Schedule) -> Iterator[Breach]:
    if (shunts := case.shunts) is not None:
        done = schedule.components["shunts"]
        drawn = -at_buses(case, done.injection.to_numpy(), done.buses)
        due = shunts.groupby("bus")["consumption"].sum().reindex(case.load.columns, fill_value=0)
        yield "shunts' consumption", abs(drawn - due.to_numpy()), case.load.columns


def line_limits(
    case: CommitmentCase, lines: pd.DataFrame, names: pd.Index
) -> tuple[np.ndarray, np.ndarray]:
    """The most that each line may carry in each period, ahead and back."""
    usual, reverse = (column(lines, name) for name in ("capacity", "reverse_capacity"))
    given = overridden(np.full(len(names), np.nan), case.line_capacity, case.periods, names)
    ahead = np.where(np.isnan(given), usual, given)
    back = np.where((usual == reverse) | np.isnan(reverse), ahead, np.fmin(reverse, given))
    return ahead, np.where(given == 0, 0, back)


def at_buses(case: CommitmentCase, table: np.ndarray, buses: pd.Index) -> np.ndarray:
    """A table of periods by items, added up at the items' buses."""
    totals = np.zeros(case.load.shape[::-1])
    np.add.at(totals, case.load.columns.get_indexer(buses), table.T)
    return totals.T


def topologies(case: CommitmentCase) -> Iterator[tuple[np.ndarray, sp.csr_array, np.ndarray]]:
    """Each set of periods with the same lines in: the buses that these leave, and the islands."""
    buses, lines = case.load.columns, case.lines
    ends = np.concatenate([buses.get_indexer(lines[end]) for end in ("from_bus", "to_bus")])
    places = np.tile(np.arange(len(lines)), 2), ends
    working = overridden(np.ones(len(lines)), case.line_capacity, case.periods, case.network.lines)
    for pattern in {row.tobytes(): row for row in working > 0}.values():
        leaving = sp.csr_array((np.r_[pattern, -1.0 * pattern], places), (len(lines), len(buses)))
        leaving.eliminate_zeros()
        islands = connected_components(abs(leaving.T) @ abs(leaving), directed=False)[1]
        yield ((working > 0) == pattern).all(axis=1), leaving, islands


def network_rules(case: CommitmentCase, schedule: Schedule) -> Iterator[Breach]:
    buses, lines, names = case.load.columns, case.lines, case.network.lines
    flows = values(schedule.flows, names)
    surplus = at_buses(case, values(schedule.output, case.units.index), case.units["bus"])
    surplus -= values(schedule.served, buses)
    for done in schedule.components.values():
        surplus += at_buses(case, done.injection.to_numpy(), done.buses)
    susceptance, around = 1 / column(lines, "reactance"), np.zeros(flows.shape)
    shifts = 100 * np.radians(np.nan_to_num(column(lines, "phase_shift")))  # on 100 MVA
    lost = np.zeros(flows.shape) if schedule.losses is None else values(schedule.losses, names)
    for end in ("from_bus", "to_bus"):
        surplus -= at_buses(case, lost / 2, lines[end])
    for periods, leaving, islands in topologies(case):
        surplus[periods] -= flows[periods] @ leaving
        if leaving.nnz:  # fit angles to the flows
            by_angles = (flows[periods] + susceptance * shifts) * (abs(leaving).sum(axis=1) > 0)
            angles = angle_solver(leaving, susceptance, islands)(leaving.T @ by_angles.T)
            around[periods] = by_angles - susceptance * (leaving @ angles).T
    resistance = np.nan_to_num(column(lines, "resistance")) * bool(case.losses)
    yield "balance", abs(surplus), buses
    yield "flow around a loop", abs(around), names
    yield "losses", abs(lost - resistance * flows**2 / 100), names


def angle_solver(
    leaving: sp.csr_array, susceptance: np.ndarray, islands: np.ndarray
) -> Callable[[np.ndarray], np.ndarray]:
    """What gives the angles for injections, with one bus of each island held at zero."""
    grounded = sp.diags_array(1.0 * ~pd.Index(islands).duplicated())
    return splu(sp.csc_array(leaving.T @ sp.diags_array(susceptance) @ leaving + grounded)).solve
