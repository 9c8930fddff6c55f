"""PyPSA's lines, transformers and links.

The two tables of standard types beside this file hold the figures of PyPSA 1.4.0 (MIT licence).
"""

from collections.abc import Collection
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from gridclear.cases.formats.pypsa.export import NEARLY_ZERO, Export, scaled, sized
from gridclear.cases.formats.translation import apart_from, limited, static_and_varying
from gridclear.cases.kinds.grid import ENDS, in_loops
from gridclear.cases.tables.schema import Column, Schema
from gridclear.cases.tables.table import tidy
from gridclear.network import BASE_MVA, Network

_BRANCH: dict[str, Any] = {
    "type": "",
    "x": 0.0,
    "r": 0.0,
    "s_max_pu": 1.0,
    "num_parallel": 1.0,
    "v_ang_max": np.inf,
}
_TAPS: dict[str, Any] = {"tap_ratio": 1.0, "tap_position": 0.0}
_TAPS |= dict.fromkeys(("phase_shift", "phase_shift_min", "phase_shift_max"), 0.0)
LINES = sized("lines", "bus0 bus1", "s_nom", **_BRANCH, length=0.0)
TRANSFORMERS = sized("transformers", "bus0 bus1", "s_nom", **_BRANCH, **_TAPS)
_RAMPS = "ramp_limit_up ramp_limit_down"
LINKS = sized(
    "links",
    "bus0 bus1",
    "p_nom",
    "committable maintainable",
    **dict.fromkeys(("p_min_pu", "marginal_cost", "marginal_cost_quadratic", "delay"), 0.0),
    **dict.fromkeys(("p_max_pu", "efficiency"), 1.0),
    **dict.fromkeys(("p_set", *_RAMPS.split())),
)


def read_branches(export: Export) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The tables lines and line_availability, with reactances per unit on 100 MVA."""
    lines, transformers = _lines(export), _transformers(export)
    transformers["name"] = apart_from(transformers["name"], lines["name"], "transformer")
    both = pd.concat([lines, transformers], keys=[LINES.name, TRANSFORMERS.name])
    both = both.rename(columns={"bus0": "from_bus", "bus1": "to_bus"})
    # Flows divide by resistance, unless the first bus of the connected grid carries AC.
    grid = Network(export.buses.index, both[ENDS].assign(reactance=1.0))
    carrier = export.buses["carrier"].groupby(grid.island).transform("first")
    is_ac = both["from_bus"].map(carrier) == "AC"
    reactance = both["x"].where(is_ac, both["r"]).astype(float) * BASE_MVA
    if (unknown := (reactance == 0) | ~np.isfinite(reactance)).any():
        needed = unknown & in_loops(both, export.buses.index)
        reactance = reactance.mask(unknown, 1.0)  # outside any loop, it changes no flow
        for schema in (LINES, TRANSFORMERS):
            own = both.index.get_level_values(0) == schema.name
            export.reject(schema, (needed & is_ac)[own], "x", "a reactance is needed.")
            export.reject(
                schema, (needed & ~is_ac)[own], "r", "a resistance is needed, as it is DC."
            )
    shares = pd.concat([export.series(each, "s_max_pu") for each in (LINES, TRANSFORMERS)], axis=1)
    rating = scaled(shares.set_axis(both["name"], axis=1), both["size"].to_numpy(float))
    by_angle = (np.radians(both["v_ang_max"].astype(float)) * BASE_MVA / reactance.abs()).where(
        is_ac & ~unknown, np.inf
    )
    rating = np.minimum(rating, by_angle.to_numpy(float)).replace(0, NEARLY_ZERO)
    ever_limited = np.isfinite(rating).any()
    rating.loc[:, ever_limited] = limited(rating.loc[:, ever_limited], export.source)
    static, varying = static_and_varying({"capacity": rating}, "line")
    table = both[["name", *ENDS]].assign(
        reactance=reactance,
        capacity=static["capacity"].replace(np.inf, np.nan).to_numpy(),
        phase_shift=both["phase_shift"].fillna(0.0),
    )
    return table.reset_index(drop=True), varying


def _types(export: Export, schema: Schema) -> pd.DataFrame:
    """The figures of each row's standard type, or of the network's own. Blank if it has none."""
    name, table = f"{schema.name[:-1]}_types", export.tables[schema.name]
    standard = pd.read_csv(Path(__file__).with_name(f"{name}.csv"))
    columns = (Column(key, default=0.0) for key in standard.columns[1:])
    own = export.table(
        Schema(name, (Column("name", "text", required=True), *columns), foreign=True)
    )
    types = pd.concat([standard, own]).drop_duplicates("name", keep="last").set_index("name")
    export.source.refer(schema, table["type"].replace("", np.nan), types.index, "type")
    return types.reindex(table["type"]).set_axis(table.index).astype(float)


def _lines(export: Export) -> pd.DataFrame:
    """A line's impedance is in ohms. That of its type, if it has one, replaces its own."""
    table = export.component(LINES)
    types, squared = (
        _types(export, LINES),
        table["bus0"].map(export.buses["v_nom"]).astype(float) ** 2,
    )
    ohms = {
        key: (types[f"{key}_per_length"] * table["length"] / table["num_parallel"]).fillna(
            table[key]
        )
        for key in "xr"
    }
    return table.assign(
        x=ohms["x"] / squared, r=ohms["r"] / squared, size=export.capacity(LINES, "s_nom")
    )


def _transformers(export: Export) -> pd.DataFrame:
    """A transformer's impedance is per unit of its own rating, and its tap multiplies it."""
    table = export.component(TRANSFORMERS)
    types = _types(export, TRANSFORMERS)
    shift = types["phase_shift"].fillna(export.constant(TRANSFORMERS, "phase_shift"))
    for bad, column, what in (
        (
            table["phase_shift_min"] < table["phase_shift_max"],
            "phase_shift_max",
            "choose a phase shift",
        ),
        (np.isfinite(table["v_ang_max"]) & (shift != 0), "v_ang_max", "limit a shifted angle"),
    ):
        export.reject(TRANSFORMERS, bad, column, f"gridclear cannot {what}.")
    typed = {
        "x": (types["vsc"] ** 2 - types["vscr"] ** 2) ** 0.5 / 100 / table["num_parallel"],
        "r": types["vscr"] / 100 / table["num_parallel"],
        "tap_ratio": 1 + (table["tap_position"] - types["tap_neutral"]) * types["tap_step"] / 100,
        "s_nom": types["s_nom"],
    }
    table = table.assign(**{key: values.fillna(table[key]) for key, values in typed.items()})
    export.tables[TRANSFORMERS.name] = table
    per_unit = table["tap_ratio"] / table["s_nom"]
    size = export.capacity(TRANSFORMERS, "s_nom")
    return table.assign(
        x=table["x"] * per_unit, r=table["r"] * per_unit, size=size, phase_shift=shift
    )


def read_links(
    export: Export, lines: Collection[str]
) -> tuple[pd.DataFrame, dict[str, pd.DataFrame]]:
    """The links' ends, and their terms by period, as `dc_lines` takes them."""
    table = export.component(LINKS)
    refused = f"committable maintainable marginal_cost_quadratic delay {_RAMPS}"
    export.refuse(LINKS, refused, costs="marginal_cost efficiency")
    written = export.source.clean.get(LINKS.name, table).loc[table.index]
    for column, cells in written.filter(regex=r"^bus([2-9]|\d\d)$").items():
        more = cells.notna() & (cells.map(tidy) != "")
        export.reject(LINKS, more, column, "gridclear's links join two buses, and no more.")
    size, fixed = export.capacity(LINKS, "p_nom"), export.series(LINKS, "p_set")
    low, high = (scaled(export.series(LINKS, key), size) for key in ("p_min_pu", "p_max_pu"))
    low, high = np.fmax(low, fixed), np.fmin(high, fixed)
    export.reject(LINKS, low > high + 1e-9, "p_max_pu", "its least flow is above its most.")
    efficiency = export.series(LINKS, "efficiency")
    export.reject(LINKS, efficiency <= 0, "efficiency", "this must be above 0.")
    names = apart_from(table["name"], lines, "link")
    terms = {
        "low": limited(np.minimum(low, high), export.source),
        "high": limited(high, export.source),
        "efficiency": efficiency,
        "cost": export.series(LINKS, "marginal_cost").mul(export.weight, axis=0),
    }
    ends = table[["bus0", "bus1"]].set_axis(ENDS, axis=1).set_axis(names)
    return ends, {key: values.set_axis(names, axis=1) for key, values in terms.items()}
