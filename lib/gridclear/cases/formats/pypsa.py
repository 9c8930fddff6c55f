"""A PyPSA network, as `export_to_csv_folder` writes it. Absent attributes take PyPSA's defaults."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd

from gridclear.cases.formats.translation import listing, translated
from gridclear.cases.tables.periods import period_hours
from gridclear.cases.tables.schema import Column, Schema
from gridclear.cases.tables.source import Source
from gridclear.cases.tables.table import read_table
from gridclear.errors import InputError
from gridclear.network import BASE_MVA

COSTS = {
    "marginal_cost": "energy_cost",
    "stand_by_cost": "no_load_cost",
    "start_up_cost": "startup_cost",
    "shut_down_cost": "shutdown_cost",
}
RAMPS = ("ramp_limit_up", "ramp_limit_down", "ramp_limit_start_up", "ramp_limit_shut_down")


def _component(name: str, buses: str, flags: str = "", **defaults: float | None) -> Schema:
    columns = (
        Column("name", "text", required=True),
        Column("active", "flag", default=True),
        *(Column(bus, "text", required=True) for bus in buses.split()),
        *(Column(flag, "flag", default=False) for flag in flags.split()),
        *(Column(key, default=value) for key, value in defaults.items()),
    )
    return Schema(name, columns, key=("name",), foreign=True)


BUSES = _component("buses", "", v_nom=1.0)
LOADS = _component("loads", "bus", p_set=0.0, sign=-1.0)
GENERATORS = _component(
    "generators",
    "bus",
    "committable p_nom_extendable",
    **dict.fromkeys(("p_nom", "p_min_pu", "marginal_cost_quadratic", *COSTS), 0.0),
    **dict.fromkeys(("min_up_time", "min_down_time", "down_time_before"), 0.0),
    **dict.fromkeys(("p_max_pu", "sign", "up_time_before"), 1.0),
    **dict.fromkeys(("p_nom_opt", "p_init", *RAMPS)),
)
_BRANCH = {"x": 0.0, "s_nom": 0.0, "s_nom_opt": None, "s_max_pu": 1.0}
LINES = _component("lines", "bus0 bus1", "s_nom_extendable", **_BRANCH)
TRANSFORMERS = _component(
    "transformers", "bus0 bus1", "s_nom_extendable", **_BRANCH, tap_ratio=1.0, phase_shift=0.0
)
SNAPSHOTS = Schema(
    "snapshots",
    (Column("snapshot", "period", required=True), Column("objective", default=1.0)),
    key=("snapshot",),
    foreign=True,
)
# Files and columns that hold results, or only describe, and so cannot change the dispatch.
_INERT = """network carriers sub_networks shapes line_types transformer_types carrier control type
    generator sub_network x y r g b length num_parallel model p q p0 p1 q0 q1 q_set status start_up
    shut_down v_ang v_mag_pu marginal_price x_pu r_pu g_pu b_pu x_pu_eff r_pu_eff v_nom efficiency
    capital_cost unit location"""
INERT = set(_INERT.split())


def is_pypsa(path: Path) -> bool:
    return (path / "buses.csv").is_file() and (path / "generators.csv").is_file()


def read_pypsa(folder: Path) -> Source:
    export = _Export(folder)
    buses, generators, loads, lines, transformers = map(
        export.component, (BUSES, GENERATORS, LOADS, LINES, TRANSFORMERS)
    )
    source = export.source
    source.finish()
    for schema, table in zip(
        (GENERATORS, LOADS, LINES, TRANSFORMERS),
        (generators, loads, lines, transformers),
        strict=True,
    ):
        for column in table.filter(regex=r"^bus\d?$"):
            source.refer(schema, table[column], buses["name"], "bus")
    source.finish()
    units, availability = _units(export, generators)
    demand = export.series(LOADS, loads, "p_set") * -loads["sign"].to_numpy()
    load = demand.T.groupby(loads["bus"].to_numpy()).sum().T
    branches = _branches(source, lines, transformers, buses.set_index("name")["v_nom"])
    occupied = {*generators["bus"], *loads["bus"]}
    if branches.empty and len(occupied) > 1:
        source.problems.append(
            f"{folder}: no line or transformer joins its buses, and gridclear has no links. "
            "Put everything at one bus, or join the buses with lines."
        )
    source.finish()
    used = buses["name"][
        buses["name"].isin({*occupied, *branches["from_bus"], *branches["to_bus"]})
    ]
    tables = {
        "units": units,
        "availability": availability,
        "load": load.reindex(columns=list(used), fill_value=0.0),
        "lines": branches,
        "reserve": pd.DataFrame({"requirement": 0.0}, export.periods),
    }
    notes = [
        "PyPSA has no reserves, so none is required. Generators that are not committable stay on."
    ]
    return translated(folder, tables, notes + source.notes + export.left_out())


class _Export:
    """The folder's files, which are read as they are asked for."""

    def __init__(self, folder: Path):
        self.source = Source(str(folder), {})
        self.files = {path.stem: path for path in sorted(folder.glob("*.csv"))}
        self.unused_columns: list[str] = []
        self.periods, self.hours = self._snapshots()

    def component(self, schema: Schema) -> pd.DataFrame:
        if schema.name in self.files:
            raw = self.source.tables[schema.name] = read_table(self.files[schema.name])
            unused = set(raw.cells.columns) - {column.name for column in schema.columns} - INERT
            self.unused_columns += [f"{schema.name}.{name}" for name in sorted(unused)]
        table = self.source.table(schema, required=schema in (BUSES, GENERATORS, LOADS))
        active = table["active"].fillna(True).astype(bool)
        if not active.all():
            self.source.note(
                f"Inactive {schema.name}, left out: {listing(table['name'][~active])}."
            )
        return table[active]

    def _snapshots(self) -> tuple[pd.Index, float]:
        """The periods and their length. A period is costed by its length, so weights must agree."""
        source, single = self.source, (pd.Index([1], name="period"), 1.0)
        if "snapshots" not in self.files:
            return single
        raw = read_table(self.files["snapshots"]).from_the_top()
        if "timestep" in raw.cells.columns:
            raise InputError(
                f"{raw.file}: gridclear has no investment periods. Export one of them."
            )
        cells = raw.cells.rename(columns={"name": "snapshot", "weightings": "objective"})
        if list(cells.get("snapshot", [])) == ["now"]:
            cells = cells.assign(snapshot="1")
        source.tables[SNAPSHOTS.name] = replace(raw, cells=cells, grid=None)
        table = source.table(SNAPSHOTS)
        source.finish()
        periods = table["snapshot"]
        hours = period_hours(source, SNAPSHOTS, periods, column="snapshot")
        if periods.dtype.kind != "M" and periods.iloc[0] == 0:
            periods = periods + 1
            source.note("Snapshots are numbered from 1 here, where PyPSA's began at 0.")
        if hours != 1 and (table["objective"] == 1).all():
            source.note(f"Each snapshot is costed as {hours:g} hours, where PyPSA weights it as 1.")
        else:
            message = f"{{value}} is not the snapshot's length, {hours:g} hours, as it must be."
            source.reject(
                SNAPSHOTS, (table["objective"] - hours).abs() > 1e-6, "objective", message, table
            )
        source.finish()
        return pd.Index(periods, name="period"), hours

    def series(self, schema: Schema, table: pd.DataFrame, attribute: str) -> pd.DataFrame:
        """An attribute by period and component: its series where it has one, else its value."""
        steady = np.tile(table[attribute].to_numpy(float), (len(self.periods), 1))
        values = pd.DataFrame(steady, self.periods, list(table["name"]))
        name = f"{schema.name}-{attribute}"
        if name not in self.files:
            return values
        raw = read_table(self.files[name]).from_the_top()
        self.source.tables[name] = replace(raw, cells=raw.cells.iloc[:, 1:], grid=None)
        given = self.source.table(Schema(name, (), others=Column("component", required=True)))
        if len(given) != len(values):
            self.source.problems.append(
                f"{raw.file} has {len(given)} rows for {len(values)} snapshots."
            )
        for stranger in given.columns.difference(self.source.clean[schema.name]["name"]):
            self.source.problems.append(f"{raw.file}, column {stranger}: not in {schema.name}.csv.")
        self.source.finish()
        values.update(given.set_axis(self.periods))
        return values

    def left_out(self) -> list[str]:
        files = [
            path.name
            for name, path in self.files.items()
            if name not in self.source.tables and not _is_inert(name)
        ]
        return [
            f"Left out, as gridclear cannot represent {words}: {listing(names, 20)}."
            for words, names in (("these files", files), ("these columns", self.unused_columns))
            if names
        ]


def _is_inert(name: str) -> bool:
    return name.rpartition("-")[2] in INERT or "-mu_" in name


def _nominal(source: Source, table: pd.DataFrame, key: str) -> pd.Series:
    """Capacity, which for an extendable component is the one that PyPSA chose, if it has run."""
    extendable = table[f"{key}_extendable"].astype(bool)
    if extendable.any():
        source.note(
            f"Capacities are not optimised, but fixed at {key}_opt, or {key} if there is none: "
            f"{listing(table['name'][extendable])}."
        )
    return table[f"{key}_opt"].where(extendable).fillna(table[key]).astype(float)


def _units(export: _Export, table: pd.DataFrame) -> tuple[pd.DataFrame, pd.DataFrame]:
    """PyPSA counts times and ramps in snapshots, and limits as shares of `p_nom`."""
    source, hours = export.source, export.hours
    size, committable = _nominal(source, table, "p_nom"), table["committable"]
    hourly = {
        ours: export.series(GENERATORS, table, theirs) * scale
        for theirs, ours, scale in (
            ("p_min_pu", "p_min", size.to_numpy()),
            ("p_max_pu", "p_max", size.to_numpy()),
            *(
                (key, COSTS[key], committable.to_numpy() | (key == "marginal_cost"))
                for key in COSTS
            ),
        )
    }
    drawing = pd.Series((hourly["p_min"] < 0).any().to_numpy(), table.index)
    source.reject(GENERATORS, drawing, "p_min_pu", "a unit cannot draw power. Make that a load.")
    source.reject(GENERATORS, table["sign"] != 1, "sign", "{value} is not 1, as it must be.", table)
    up, down, start, stop = (table[key] * size for key in RAMPS)
    was_on = ~committable | ((table["up_time_before"] > 0) & (table["down_time_before"] == 0))
    off_for = table["down_time_before"].replace(0, np.nan)
    units = pd.DataFrame(
        {
            "name": table["name"],
            "bus": table["bus"],
            **{
                key: (values.min() if key == "p_min" else values.max()).to_numpy()
                for key, values in hourly.items()
            },
            "quadratic_cost": table["marginal_cost_quadratic"],
            "min_up": table["min_up_time"] * hours * committable,
            "min_down": table["min_down_time"] * hours * committable,
            "ramp_up": up / hours,
            "ramp_down": down / hours,
            "startup_ramp": start.fillna(size.where(up.notna())).where(committable),
            "shutdown_ramp": stop.fillna(size.where(down.notna())).where(committable),
            "must_run": ~committable,
            "initial_hours": table["up_time_before"].clip(lower=1).where(was_on, -off_for) * hours,
            "initial_output": table["p_init"].where(was_on, 0.0),
        }
    )
    if (
        (units["startup_ramp"] - up > units["p_min"])
        | (units["shutdown_ramp"] - down > units["p_min"])
    ).any():
        source.note(
            "Start-up and shut-down ramps only cap output here. PyPSA's rows also hold it up where "
            "those ramps far exceed the ordinary ones, so its cost can be higher."
        )
    varying = {key: values.loc[:, values.nunique() > 1].stack() for key, values in hourly.items()}
    varying = {key: values for key, values in varying.items() if len(values)}
    availability = (
        pd.DataFrame(varying).rename_axis(["period", "unit"]) if varying else pd.DataFrame()
    )
    return units.dropna(axis=1, how="all"), availability


def _branches(
    source: Source, lines: pd.DataFrame, transformers: pd.DataFrame, voltage: pd.Series
) -> pd.DataFrame:
    """A line's reactance is in ohms, and a transformer's is per unit of its own rating."""
    parts = []
    for schema, table, per_unit in (
        (LINES, lines, 1 / lines["bus0"].map(voltage).astype(float) ** 2),
        (TRANSFORMERS, transformers, transformers["tap_ratio"] / transformers["s_nom"]),
    ):
        message = (
            "a reactance is needed. For a standard type, call calculate_dependent_values() first."
        )
        source.reject(schema, table["x"] == 0, "x", message)
        clash = (schema is TRANSFORMERS) & table["name"].isin(lines["name"])
        columns = {
            "name": table["name"].mask(clash, table["name"] + " (transformer)"),
            "from_bus": table["bus0"],
            "to_bus": table["bus1"],
            "reactance": table["x"] * per_unit * BASE_MVA,
            "capacity": _nominal(source, table, "s_nom") * table["s_max_pu"],
            "phase_shift": table.get("phase_shift", 0.0),
        }
        parts.append(pd.DataFrame(columns))
    return pd.concat(parts, ignore_index=True)
