"""The limits of lines and interfaces, with every outage replayed by a power flow in angles."""

from collections.abc import Iterator

import numpy as np
import pandas as pd
import scipy.sparse as sp
from scipy.sparse.csgraph import connected_components

from gridclear.cases.kinds.commitment_case import CommitmentCase
from gridclear.checks.commitment.network import angle_solver, line_limits, topologies
from gridclear.checks.commitment.tables import Breach, column, counted_hours, values
from gridclear.results.schedule import Schedule

AT_ONCE = 256  # outages whose power flows are solved together


def limit_rules(case: CommitmentCase, schedule: Schedule) -> Iterator[Breach]:
    """Only hard limits can be broken. Soft ones are paid for."""
    names, hard = case.network.lines, case.lines["overload_cost"].isna().to_numpy()
    yield "line limit", _overloads(case, schedule)[:, hard], names[hard]
    hard = hard & case.lines["emergency_overload_cost"].isna().to_numpy()
    for outage, lines, excess in _after_outages(case, schedule, hard):
        yield f"line limit after the outage {outage}", excess, names[lines]
    excess, prices = _interface_overloads(case, schedule)
    yield "interface limit", excess[:, prices.isna()], prices.index[prices.isna()]


def overload_cost(case: CommitmentCase, schedule: Schedule) -> float:
    """In each period a soft line pays for its worst overload, intact or after an outage."""
    usual, apart = (column(case.lines, f"{kind}overload_cost") for kind in ("", "emergency_"))
    intact, worst = _overloads(case, schedule).clip(0), np.zeros(schedule.flows.shape)
    for _, lines, excess in _after_outages(case, schedule, (usual > 0) | (apart > 0)):
        worst[:, lines] = np.maximum(worst[:, lines], excess)
    hourly = np.where(apart > 0, intact, np.maximum(intact, worst)) @ np.nan_to_num(usual)
    excess, interfaces = _interface_overloads(case, schedule)
    hourly += worst @ np.nan_to_num(apart) + excess.clip(0) @ interfaces.fillna(0).to_numpy()
    return float(counted_hours(case, case.periods)[:, 0] @ hourly)


def _overloads(case: CommitmentCase, schedule: Schedule) -> np.ndarray:
    flows = values(schedule.flows, case.network.lines)
    ahead, back = line_limits(case, case.lines, case.network.lines)
    return np.maximum(flows - ahead, -flows - back)


def _interface_overloads(case: CommitmentCase, schedule: Schedule) -> tuple[np.ndarray, pd.Series]:
    """MW by period and interface, and each one's overload_cost."""
    if (table := case.interfaces) is None:
        return np.zeros((len(case.periods), 0)), pd.Series(dtype=float)
    links = [] if case.dc_lines is None else [schedule.components["dc_lines"]["flow"]]
    parts = pd.concat([schedule.flows, *links], axis=1)[table["line"]] * table["weight"].to_numpy()
    terms = table.groupby("name").first()
    flows = values(parts.T.groupby(table["name"].to_numpy()).sum().T, terms.index)
    back = terms["reverse_capacity"].fillna(terms["capacity"]).to_numpy()
    return np.maximum(flows - column(terms, "capacity"), -flows - back), terms["overload_cost"]


def _outages(case: CommitmentCase) -> list[tuple[str, list[int]]]:
    names, listed = case.network.lines, case.contingencies
    if case.security == "none":
        return []
    outages = [(name, [k]) for k, name in enumerate(names)] if case.security == "n-1" else []
    if listed is not None:
        lines = pd.Series(names.get_indexer(listed["line"]))
        outages[:0] = lines.groupby(listed["name"].to_numpy(), sort=False).agg(list).items()
    return outages


def _after_outages(
    case: CommitmentCase, schedule: Schedule, wanted: np.ndarray
) -> Iterator[tuple[str, np.ndarray, np.ndarray]]:
    """Each outage, those of the `wanted` lines that it may overload, and by how much by period.

    By the compensation theorem, to lose lines is to inject at their ends what they would carry.
    """
    names, susceptance = case.network.lines, 1 / column(case.lines, "reactance")
    flows, (ahead, back) = values(schedule.flows, names), line_limits(case, case.lines, names)
    usual, emergency = (column(case.lines, name) for name in ("capacity", "emergency_capacity"))
    derated = (ahead < usual) & (ahead > 0) & (usual < np.inf)
    emergency = emergency * np.divide(ahead, usual, out=np.ones(ahead.shape), where=derated)
    ahead, back = (np.where(np.isnan(emergency), each.clip(0), emergency) for each in (ahead, back))
    outages = _outages(case) if wanted.any() else []
    for periods, leaving, islands in topologies(case) if outages else ():
        angles_of, now = angle_solver(leaving, susceptance, islands), flows[periods]
        working = wanted & (abs(leaving).sum(axis=1) > 0)
        room = np.minimum(ahead[periods] - now, back[periods] + now).min(axis=0)
        for begin in range(0, len(outages), AT_ONCE):
            some = outages[begin : begin + AT_ONCE]
            angles = angles_of(leaving[[k for _, lost in some for k in lost]].T.toarray())
            per_mw = iter((susceptance[:, None] * (leaving @ angles)).T.copy())
            for name, lost in some:
                shifted = np.array([next(per_mw) for _ in lost])
                around = np.eye(len(lost)) - shifted[:, lost]
                if abs(np.linalg.det(around)) < 1e-6 and _splits(leaving, lost, islands):
                    continue
                injected = now[:, lost] @ np.linalg.inv(around)
                at_risk = working & (abs(injected).max(axis=0) @ abs(shifted) > room)
                at_risk[lost] = False
                if len(lines := np.flatnonzero(at_risk)):
                    after = np.zeros((len(flows), len(lines)))
                    after[periods] = now[:, lines] + injected @ shifted[:, lines]
                    excess = np.maximum(after - ahead[:, lines], -after - back[:, lines])
                    yield name, lines, np.where(periods[:, None], excess, 0)


def _splits(leaving: sp.csr_array, lost: list[int], islands: np.ndarray) -> bool:
    left = abs(leaving[np.delete(np.arange(leaving.shape[0]), lost)])
    return bool(connected_components(left.T @ left, directed=False)[0] > islands.max() + 1)
