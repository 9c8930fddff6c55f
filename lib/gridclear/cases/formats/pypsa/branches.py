"""PyPSA's lines, transformers and links."""

from collections.abc import Collection

import numpy as np
import pandas as pd

from gridclear.cases.formats.pypsa.components import NEARLY_ZERO, Components, Export
from gridclear.cases.formats.translation import apart_from, limited, static_and_varying
from gridclear.cases.kinds.grid import ENDS, in_loops
from gridclear.cases.tables.notes import listing
from gridclear.network import BASE_MVA, Network

NO_IMPEDANCE = (
    "an impedance of 0 or infinity leaves the flows around its loop undefined. Give it another, "
    "or set active to false."
)


def read_branches(export: Export) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The tables lines and line_availability, with reactances per unit on 100 MVA."""
    lines, transformers = (Components(export, kind) for kind in ("lines", "transformers"))
    shift = transformers.constant("phase_shift")
    chooses = transformers["phase_shift_min"] < transformers["phase_shift_max"]
    transformers.reject(chooses, "phase_shift_max", "gridclear cannot choose a phase shift.")
    limits = np.isfinite(transformers["v_ang_max"]) & (shift != 0)
    transformers.reject(limits, "v_ang_max", "gridclear cannot limit a shifted angle.")
    names = pd.concat([lines.names, apart_from(transformers.names, lines.names, "transformer")])
    parts = lines.table.assign(phase_shift=0.0), transformers.table.assign(phase_shift=shift)
    both = pd.concat(parts).set_axis(names).rename(columns={"bus0": "from_bus", "bus1": "to_bus"})
    is_line = np.arange(len(both)) < len(lines.names)
    rating = [each.shares("s_max_pu", each.capacity()) for each in (lines, transformers)]
    rating = pd.concat(rating, axis=1).set_axis(names, axis=1)
    by_angle = abs(np.radians(both["v_ang_max"]) / both["x_pu_eff"])
    by_angle = by_angle.where((both["carrier"] == "AC") | ~is_line).fillna(np.inf)
    rating = rating.clip(upper=by_angle, axis=1)

    # Flows divide by resistance, unless the first bus of the connected grid carries AC.
    grid = Network(export.buses.index, both[ENDS].assign(reactance=1.0))
    carrier = export.buses["carrier"].groupby(grid.island).transform("first")
    is_ac = both["from_bus"].map(carrier) == "AC"
    reactance = both["x_pu_eff"].where(is_ac, both["r_pu_eff"]).astype(float) * BASE_MVA
    infinite = ~np.isfinite(reactance)
    kept = ~(infinite & (rating == 0).all())
    if (odd := kept & (infinite | (reactance == 0))).any():
        looped = odd & pd.Series(in_loops(both[kept], export.buses.index), both.index[kept])
        for table, own in ((lines, is_line), (transformers, ~is_line)):
            for column, way in (("x", is_ac), ("r", ~is_ac)):
                table.reject((looped & way).reindex(names)[own], column, NO_IMPEDANCE)
        reactance = reactance.mask(odd, 1.0)  # outside any loop, it changes no flow
    if not kept.all():
        export.source.note(
            f"Branches of infinite impedance are open, and left out: {listing(both.index[~kept])}."
        )
    rating = rating.loc[:, kept].replace(0, NEARLY_ZERO)  # such a branch still ties its angles
    ever_limited = np.isfinite(rating).any()
    rating.loc[:, ever_limited] = limited(rating.loc[:, ever_limited], export.source)
    static, varying = static_and_varying({"capacity": rating}, "line")
    static = static.replace({"capacity": {np.inf: np.nan}})
    return static.join(both[[*ENDS, "phase_shift"]].assign(reactance=reactance), "name"), varying


def read_links(export: Export, lines: Collection[str]) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The tables dc_lines and line_availability. Loss and cost change sign with a link's flow."""
    table = Components(export, "links")
    table.refuse(
        "committable maintainable marginal_cost_quadratic delay ramp_limit_up ramp_limit_down",
        curves="marginal_cost efficiency",
    )
    for column, buses in table.table.filter(regex=r"^bus([2-9]|\d\d)$").items():
        table.reject(buses != "", column, "gridclear's links join two buses, and no more.")
    size, fixed, efficiency = table.capacity(), table.series("p_set"), table.series("efficiency")
    low, high = (table.shares(key, size) for key in ("p_min_pu", "p_max_pu"))
    low, high = np.fmax(low, fixed), np.fmin(high, fixed)
    table.reject(low > high + 1e-9, "p_max_pu", "its minimum flow is above its maximum.")
    table.reject(efficiency <= 0, "efficiency", "this must be above 0.")
    low, high = (limited(flow, export.source) for flow in (np.minimum(low, high), high))
    cost = table.series("marginal_cost")
    # A DC line has one reverse capacity. Where that varies, the way back is a line of its own.
    steady = (low.min() == low.max()) & (high.min() == high.max())
    apart = ~steady & (low < 0).any()
    ways = {
        "capacity": (high.mask((high < 0) & ~steady, 0.0), (0 - low).clip(lower=0) * efficiency),
        "min_flow": (low.clip(lower=0), (0 - high).clip(lower=0) * efficiency),
        "efficiency": (efficiency, 1 / efficiency),
        "energy_cost": (cost, 0 - cost / efficiency),
    }
    names = apart_from(table.names, lines, "link")
    names = pd.concat([names, names[apart] + " (reverse)"])
    hourly = {
        key: pd.concat([ahead, back.loc[:, apart]], axis=1).set_axis(names, axis=1)
        for key, (ahead, back) in ways.items()
    }
    usual = {key: each.min() if key == "min_flow" else each.max() for key, each in hourly.items()}
    static, varying = static_and_varying(hourly, "line", usual)
    links = static.assign(
        from_bus=[*table["bus0"], *table["bus1"][apart]],
        to_bus=[*table["bus1"], *table["bus0"][apart]],
        reverse_capacity=[*(0 - low.min()).clip(lower=0) * steady, *[0.0] * apart.sum()],
        signed=True,
    )
    return links, varying
