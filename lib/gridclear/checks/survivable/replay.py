"""An independent check of a schedule: take out each line and each plant, and see what happens.

This shares no code with the model. It solves for voltage angles in each damaged network,
where the model uses shift factors, outage factors and Benders cuts.
"""

import numpy as np
import pandas as pd
import scipy.sparse as sp
from scipy.sparse.csgraph import connected_components
from scipy.sparse.linalg import splu

from gridclear.cases.kinds.survivable import SurvivableCase
from gridclear.errors import InfeasibleError
from gridclear.solve.linear import LinearProgram
from gridclear.solve.matrix import Matrices

# MW of error that the check forgives.
SLACK = 1e-4
COLUMNS = ["snapshot", "kind", "lost", "line", "loading", "shortfall"]


class Replay:
    """Replays snapshots: matrices with a row each, of load by bus or of MW by supplier's row."""

    def __init__(self, case: SurvivableCase):
        buses, lines = case.load.columns, case.lines
        self.case, self.count = case, len(buses)
        self.start, self.end = (buses.get_indexer(lines[end]) for end in ("from_bus", "to_bus"))
        self.bus = buses.get_indexer(case.suppliers["bus"])
        self.admittance = 1 / lines["reactance"].to_numpy(float)
        self.limit = lines["capacity"].to_numpy(float)
        self.line_names = np.append(lines["name"].to_numpy(object), "")
        self.plant = case.suppliers["name"].to_numpy()
        self.sells = (case.suppliers["market"] == "day_ahead").to_numpy()

    def injections(self, load: np.ndarray, output: np.ndarray) -> np.ndarray:
        net = -load.T.copy()
        np.add.at(net, self.bus, output.T)
        return net

    def power_flow(self, net: np.ndarray, lost: int | None) -> tuple[np.ndarray, np.ndarray, int]:
        """Flows by line and snapshot, the MW out of balance, and the number of islands."""
        kept = np.arange(len(self.start)) != lost
        a, b, y = self.start[kept], self.end[kept], self.admittance[kept]
        shape = (self.count, self.count)
        islands, label = connected_components(sp.csr_array((y * y, (a, b)), shape), directed=False)
        grounded = np.unique(label, return_index=True)[1]
        rows, columns = (
            np.concatenate([a, b, a, b, grounded]),
            np.concatenate([a, b, b, a, grounded]),
        )
        entries = np.concatenate([y, y, -y, -y, np.ones(islands)])
        surplus = np.zeros((islands, net.shape[1]))
        np.add.at(surplus, label, net)
        balanced = net.copy()
        balanced[grounded] -= surplus
        angle = splu(sp.csc_array((entries, (rows, columns)), shape)).solve(balanced)
        flow = (kept * self.admittance)[:, None] * (angle[self.start] - angle[self.end])
        unbalanced = np.maximum(surplus.clip(0).sum(axis=0), (-surplus).clip(0).sum(axis=0))
        return flow, unbalanced, islands

    def outages(
        self, load: np.ndarray, output: np.ndarray, reserved: np.ndarray, *, skip_bridges: bool
    ) -> pd.DataFrame:
        """For each snapshot and outage: the most loaded line, its loading, and the MW short.

        After a line outage, `shortfall` is the greatest overload or the MW stranded. After a
        supplier outage it is the load that no redispatch can serve.
        """
        net, found = self.injections(load, output), []
        intact = self.power_flow(net, None)
        skipped = self.case.lines["skip_outage"].to_numpy(bool)
        for lost in [None, *np.flatnonzero(~skipped)]:
            flow, unbalanced, islands = intact if lost is None else self.power_flow(net, lost)
            if skip_bridges and islands > intact[2]:
                continue
            over = (abs(flow) - self.limit[:, None]).max(axis=0, initial=0)
            outage = ("none", "") if lost is None else ("line", self.line_names[lost])
            for k, short in enumerate(np.maximum(over, unbalanced)):
                found.append((k, *outage, *self._most_loaded(flow[:, k]), short))
        redispatch = _Redispatch(self)
        for k in range(len(load)):
            for plant in self.plant[self.sells]:
                flow, short = redispatch(load[k], reserved[k] * (self.plant != plant))
                found.append((k, "supplier", plant, *self._most_loaded(flow), short))
        table = pd.DataFrame(found, columns=COLUMNS).sort_values("snapshot", kind="stable")
        table["shortfall"] = table["shortfall"].where(table["shortfall"] > SLACK, 0.0)
        return table.reset_index(drop=True)

    def _most_loaded(self, flow: np.ndarray) -> tuple[str, float]:
        loading = np.where(abs(flow) > SLACK, abs(flow) / np.maximum(self.limit, SLACK), 0.0)
        if not loading.any():
            return "", 0.0
        return self.line_names[loading.round(9).argmax()], float(loading.max())

    def broken_rules(
        self,
        demand: float,
        output: np.ndarray,
        reserved: np.ndarray,
        margin: float,
        shield: float | str,
    ) -> list[str]:
        """The rules other than the network's that one snapshot breaks."""
        suppliers, types = self.case.suppliers, self.case.reserve_types
        capacity, least, headroom, inflexible, kind = (
            suppliers[column].to_numpy()
            for column in ("capacity", "min_load", "headroom", "inflexible", "reserve_type")
        )
        same = self.plant[:, None] == self.plant
        held, total = same @ reserved, reserved.sum()
        wanted = demand - reserved[~self.sells].sum() if isinstance(shield, str) else shield
        by_type = np.array([reserved[kind == name].sum() for name in types["type"]])
        excess = {
            "whole reservations": abs(reserved - reserved.round()),
            "no negative amounts": -np.minimum(output, reserved),
            "output within its reservation": output - reserved * self.sells,
            "capacity": np.maximum(reserved - capacity, held - (same * capacity).max(axis=1)),
            "margin": (1 + margin) * demand - total,
            "shield": wanted - (demand - output.max()),
            "cover": demand - (total - held[self.sells]),
            "minimum load": [(least - mw) * (mw > SLACK) for mw in (output, reserved)],
            "headroom": reserved - output - headroom,
            "inflexibility": (reserved - np.ceil(output.round(5))) * inflexible,
            "reserve types": (types["requirement"].to_numpy(float) - by_type).cumsum(),
        }
        return [rule for rule, mw in excess.items() if (np.asarray(mw) > SLACK).any()]


class _Redispatch:
    """The redispatch that minimises the highest line loading, or else sheds the least load.

    Columns are the suppliers' output, the load shed and the angle at each bus, and the loading.
    """

    def __init__(self, replay: Replay):
        buses, count, lines = replay.count, len(replay.bus), len(replay.start)
        ends = np.zeros((lines, buses))
        ends[np.arange(lines), replay.start], ends[np.arange(lines), replay.end] = 1, -1
        scale = np.median(abs(replay.admittance)) if lines else 1.0
        self.flow = sp.csr_array(ends * replay.admittance[:, None] / scale)
        rated = np.flatnonzero(np.isfinite(replay.limit))
        limit = sp.coo_array(-replay.limit[rated, None])
        supply = sp.coo_array((np.ones(count), (replay.bus, np.arange(count))), (buses, count))
        rows = sp.block_array(
            [
                [supply, sp.eye_array(buses), -sp.csr_array(ends.T) @ self.flow, None],
                [None, None, self.flow[rated], limit],
                [None, None, -self.flow[rated], limit],
            ],
            format="csc",
        )
        height, width = rows.shape
        zero, far = np.zeros(width), np.full(width, np.inf)
        limits = np.full(height, -np.inf), np.full(height, SLACK / 2)
        model = Matrices.linear(zero, rows, limits, (-far, far))
        self.solver = LinearProgram(model, presolve=False)
        self.shed, self.angle = count + np.arange(buses), count + buses + np.arange(buses)
        self.grounded = self.angle[
            np.unique(connected_components(abs(ends.T) @ abs(ends))[1], return_index=True)[1]
        ]
        self.load = np.full(buses, np.nan)

    def __call__(self, load: np.ndarray, available: np.ndarray) -> tuple[np.ndarray, float]:
        changed = np.flatnonzero(load != self.load)
        self.solver.set_limits(load[changed], load[changed], changed)
        self.load = load
        lower, upper, cost = np.zeros((3, self.solver.shape[1]))
        lower[self.angle], upper[self.angle] = -np.inf, np.inf
        lower[self.grounded] = upper[self.grounded] = 0
        upper[: len(available)], upper[-1], cost[-1] = available.clip(0), 1, 1
        point = self._solve(cost, lower, upper)
        if point is None:
            lower[self.shed], upper[self.shed] = np.minimum(load, 0), np.maximum(load, 0)
            cost[self.shed], cost[-1] = np.sign(load), 0
            point = self._solve(cost, lower, upper)
        if point is None:
            return np.zeros(self.flow.shape[0]), np.inf
        return self.flow @ point[self.angle], float(abs(point[self.shed]).sum())

    def _solve(self, cost: np.ndarray, lower: np.ndarray, upper: np.ndarray) -> np.ndarray | None:
        self.solver.set_cost(cost)
        self.solver.set_bounds(lower, upper)
        try:
            return self.solver.solve().x
        except InfeasibleError:
            return None
