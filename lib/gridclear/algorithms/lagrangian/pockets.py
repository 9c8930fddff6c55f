"""Units behind a line that cannot carry all that they could produce.

A relaxation would run such a unit at full output for part of the time, and so save its fixed costs.
Its own subproblem is told of the limit instead, as a steep rise in cost above some output.
"""

import numpy as np
import pandas as pd

from gridclear.model.commitment import CommitmentModel
from gridclear.model.flow_limits import FlowLimits, Keys

LEAST_SHARE = 0.05  # of a unit's output that a line must carry


def pockets(model: CommitmentModel, low: np.ndarray, high: np.ndarray) -> pd.DataFrame:
    """For each `unit` and `period`, the output `level` above which some limit must be exceeded.

    `low` and `high` bound the buses' exports. Each MW above the level adds a `share` to the
    overload in the `row` of that `kind`, which is -1 if it is hard. All of one overload's units
    are behind the same limit, so their shares add up.
    """
    fleet, load = model.fleet, model.demand.wanted.clip(0) + 1e-9
    flat_out = model.grid.locate(fleet.buses) @ fleet.most - model.demand.wanted
    islands, buses = model.grid.islands, np.arange(len(load))
    flat_out -= load * (islands.total(flat_out, buses) / islands.total(load, buses))[islands.number]
    flows = np.zeros((len(model.grid.all_lines), load.shape[1]))
    flows[: len(model.grid.lines)] = model.grid.flows(flat_out)
    kinds = {name: kind for name, kind in model.flow_limits.items() if name != "interfaces"}
    found = pd.concat(
        _behind(model, kind, kind.reached(flows, 1.0)[0], low, high).assign(kind=name)
        for name, kind in kinds.items()
    )
    found = found.sort_values("level", kind="stable").drop_duplicates(["unit", "period"])
    limit = ["kind", "sign", "outage"]
    first = found.groupby(["item", "period"])[limit].transform("first")
    return found[(found[limit] == first).all(axis=1)].reset_index(drop=True)


def _behind(
    model: CommitmentModel, kind: FlowLimits, keys: Keys, low: np.ndarray, high: np.ndarray
) -> pd.DataFrame:
    grid, fleet, tables = model.grid, model.fleet, []
    for network, periods in grid.states:
        now = keys.pick(np.isin(keys.period, periods))
        _, first, same = np.unique(now[:3], axis=1, return_index=True, return_inverse=True)
        weights = kind.rows(now.pick(first))[:, : len(grid.lines)]
        factors = now.sign[first, None] * network.factors(weights)
        # Exports add up to zero, so any level can be taken out: here that of most of the buses.
        factors -= np.quantile(factors, 0.5, axis=1, keepdims=True, method="lower")
        least = factors.clip(min=0) @ low + factors.clip(max=0) @ high
        least += now.sign[first, None] * (weights @ grid.loop_flows)
        room, shares = kind.limit(now) - least[same, now.period], factors[:, fleet.at]
        tight = np.flatnonzero(
            (room >= 0) & (room < (shares * fleet.most.max(axis=1)).max(axis=1)[same])
        )
        shares, most = shares[same[tight]], fleet.most[:, now.period[tight]].T
        place, unit = np.nonzero(
            (shares > LEAST_SHARE) & (shares * most > room[tight, None]) & ~fleet.draws
        )
        share, own = shares[place, unit], now.pick(tight[place])
        table = {"unit": unit, "level": room[tight[place]] / share, "share": share}
        tables.append(pd.DataFrame(own._asdict() | table | {"row": kind.overload_row[own.item]}))
    return pd.concat(tables)
