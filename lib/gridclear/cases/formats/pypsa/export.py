"""The tables of an exported network. Absent attributes take the defaults of PyPSA 1.4."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np
import pandas as pd

from gridclear.cases.tables.clock import HOUR
from gridclear.cases.tables.limits import within_limit
from gridclear.cases.tables.notes import listing
from gridclear.cases.tables.schema import Column, Schema
from gridclear.cases.tables.source import Source
from gridclear.cases.tables.table import RawTable
from gridclear.cases.tables.times import is_time
from gridclear.errors import InputError

Files = dict[str, Callable[[], RawTable]]  # by the name of a CSV file, without its ending
# In our tables a limit of 0 is an outage. PyPSA's leaves a unit on, or a line closed.
NEARLY_ZERO = 1e-9
LONGEST_SNAPSHOT = 87_840  # hours
_UNLIMITED = ("_nom", "_nom_opt", "v_ang_max", "e_sum_min", "e_sum_max", "max_hours")


def component(name: str, buses: str, flags: str = "", **defaults: float | str | None) -> Schema:
    columns = (
        Column("name", "text", required=True),
        Column("active", "flag", default=True),
        *(Column(bus, "text", required=True) for bus in buses.split()),
        *(Column(flag, "flag", default=False) for flag in flags.split()),
        *(
            Column(key, "text", default=value)
            if isinstance(value, str)
            else Column(key, default=value, unlimited=key.endswith(_UNLIMITED))
            for key, value in defaults.items()
        ),
    )
    return Schema(name, columns, key=("name",), foreign=True)


def sized(
    name: str, buses: str, size: str, flags: str = "", **defaults: float | str | None
) -> Schema:
    """A component whose capacity, `size`, PyPSA may have chosen."""
    sizes = dict.fromkeys((size, f"{size}_opt", f"{size}_min"), 0.0)
    return component(name, buses, f"{flags} {size}_extendable", **sizes, **defaults)


BUSES = component("buses", "", v_nom=1.0, carrier="AC")
WEIGHTS = (
    Column("objective", default=1.0, minimum=0, maximum=LONGEST_SNAPSHOT),
    Column("stores", minimum=0),
)


class Export:
    """A network's tables, read as they are asked for.

    Each of the `periods` lasts `hours`. `weight` is what a period's costs count for beside that,
    and `store_hours` how long it is for the level of a store.
    """

    def __init__(self, name: str, files: Files):
        self.source, self.files = Source(name, {}), files
        self.tables: dict[str, pd.DataFrame] = {}
        self._read_snapshots()
        self.buses = self.component(BUSES).set_index("name")

    def table(self, schema: Schema, *, required: bool = False) -> pd.DataFrame:
        if schema.name in self.files:
            self.source.tables[schema.name] = self.files[schema.name]()
        # Apart, so that a table that is absent is not taken for a misspelling of another.
        reader = self.source if schema.name in self.files else Source(self.source.name, {})
        known = len(reader.problems)
        table = reader.table(schema, required=required)
        if len(reader.problems) > known:
            reader.finish()
        return table

    def component(self, schema: Schema) -> pd.DataFrame:
        """Its active rows, each at buses that exist."""
        table = self.table(schema, required=schema.name in ("buses", "generators", "loads"))
        known = len(self.source.problems)
        for column in (c.name for c in schema.columns if c.required and c.name != "name"):
            self.source.refer(schema, table[column], self.buses.index, "bus")
        if len(self.source.problems) > known:
            self.source.finish()
        within_limit(
            self.source.name, len(table) * len(self.periods), "units times periods in a case"
        )
        if not table["active"].all():
            self.source.note(
                f"Inactive {schema.name}, left out: {listing(table['name'][~table['active']])}."
            )
        self.tables[schema.name] = table[table["active"]]
        return self.tables[schema.name]

    def series(self, schema: Schema, attribute: str) -> pd.DataFrame:
        """An attribute by period and component: its series where it has one, else its value."""
        table, name, source = self.tables[schema.name], f"{schema.name}-{attribute}", self.source
        steady = np.tile(table[attribute].to_numpy(float), (len(self.periods), 1))
        values = pd.DataFrame(
            steady, self.periods, pd.Index(table["name"], dtype=object, name=None)
        )
        if name not in self.files or schema.name not in source.clean:
            return values
        raw, known = self.files[name]().from_the_top(), len(source.problems)
        source.tables[name] = replace(raw, cells=raw.cells.iloc[:, 1:], grid=None)
        needed = next(c for c in schema.columns if c.name == attribute).default is not None
        given = source.table(
            Schema(name, (), others=Column("component", required=needed), foreign=True)
        )
        if len(given) != len(values):
            source.problems.append(f"{raw.file} has {len(given)} rows for {len(values)} snapshots.")
        for stranger in given.columns.difference(source.clean[schema.name]["name"]):
            source.problems.append(f"{raw.file}, column {stranger}: not in {schema.name}.csv.")
        if len(source.problems) > known:
            source.finish()
        special = given.set_axis(self.periods).reindex(columns=values.columns).to_numpy(float)
        return values.mask(np.tile(values.columns.isin(given.columns), (len(values), 1)), special)

    def reject(
        self, schema: Schema, bad: pd.DataFrame | pd.Series, column: str, message: str
    ) -> None:
        """Record a problem for each component that is `bad`, in any period."""
        table = self.tables[schema.name]
        rows = bad.any() if isinstance(bad, pd.DataFrame) else bad
        for row, name in table.loc[rows.to_numpy(bool), "name"].head(5).items():
            self.source.reject(schema, pd.Series(True, [row]), column, f"for {name!r}, {message}")

    def constant(self, schema: Schema, attribute: str) -> pd.Series:
        """An attribute that gridclear has one value for, by row."""
        values = self.series(schema, attribute)
        same = np.isclose(values, values.iloc[0], rtol=0, atol=0, equal_nan=True)
        message = "gridclear needs one value for all snapshots."
        self.reject(schema, pd.Series(~same.all(axis=0)), attribute, message)
        return values.iloc[0].set_axis(self.tables[schema.name].index)

    def refuse(self, schema: Schema, attributes: str, costs: str = "") -> None:
        """Refuse `attributes` that are not at their defaults, and piecewise curves for `costs`."""
        for column in (c for c in schema.columns if c.name in attributes.split()):
            values = self.series(schema, column.name)
            changed = values.notna() if column.default is None else values != column.default
            self.reject(schema, changed, column.name, "gridclear cannot represent this attribute.")
        for name in (f"{schema.name}-{attribute}-pw" for attribute in costs.split()):
            if name in self.files:
                message = "gridclear has piecewise curves for generators' costs alone."
                self.source.problems.append(f"{self.files[name]().file}: {message}")

    def capacity(self, schema: Schema, key: str) -> np.ndarray:
        """Capacity, which for an extendable component is the one that PyPSA chose."""
        table = self.tables[schema.name]
        extendable, chosen = table[f"{key}_extendable"], table[f"{key}_opt"]
        if not extendable.any():
            return table[key].to_numpy(float)
        unchosen = extendable & ((chosen < table[f"{key}_min"] - 1e-3) | (not self._optimised()))
        message = (
            "the capacity was never optimised, and gridclear does not choose capacities. "
            "Optimise the network before it is exported, or make this false."
        )
        self.reject(schema, unchosen, f"{key}_extendable", message)
        self.source.note(
            f"Extendable {schema.name} are fixed at {key}_opt, and their capital costs are left "
            f"out: {listing(table['name'][extendable])}."
        )
        return chosen.clip(lower=0).where(extendable, table[key]).to_numpy(float)

    def _optimised(self) -> bool:
        """PyPSA leaves out a column of chosen capacities if all are 0, so any one is proof."""
        names = ("generators", "lines", "links", "transformers", "storage_units", "stores")
        tables = (self.files[name]().cells for name in names if name in self.files)
        return any(header.endswith("_nom_opt") for cells in tables for header in cells.columns)

    def _read_snapshots(self) -> None:
        source = self.source
        table = pd.DataFrame({"snapshot": [1], "objective": 1.0, "stores": 1.0})
        if "snapshots" in self.files:
            table = self._snapshot_table()
        stamps, weights = table["snapshot"], table["objective"].to_numpy()
        steps = stamps.diff().iloc[1:] / (HOUR if stamps.dtype.kind == "M" else 1)
        even = steps.nunique() == 1 and steps.iloc[0] > 0
        spacing = steps.iloc[0] if even and stamps.dtype.kind == "M" else 1.0
        has_stores = {"storage_units", "stores"} & set(self.files)
        if spacing != 1 and (weights == 1).all() and not has_stores:
            source.guess(
                f"Each snapshot is costed as {spacing:g} hours, where PyPSA weights it as 1."
            )
            weights = weights * spacing
        usual = pd.Series(weights[weights > 0]).mode()
        self.hours = max(round(3600 * usual.iloc[0]), 1) / 3600 if len(usual) else 1.0
        if len(table) == 1 and self.hours != 1:
            self.hours = 1.0  # one period has no spacing to say its length
        self.weight = np.where(np.isclose(weights, self.hours, rtol=1e-9), 1, weights / self.hours)
        self.store_hours = table["stores"].fillna(table["objective"]).to_numpy()
        if (self.weight != 1).any():
            source.guess(
                f"Every period lasts {self.hours:g} h here, so snapshot weights scale its costs. "
                "The total cost is PyPSA's, but each price is PyPSA's times the snapshot's weight "
                f"over {self.hours:g}, and sums of energy are not weighted."
            )
        numbers = np.arange(len(table))
        if (
            (even or len(table) == 1)
            and np.isclose(spacing, self.hours)
            and (stamps.dtype.kind == "M" or (steps == 1).all())
        ):
            if stamps.dtype.kind != "M" and stamps.iloc[0] == 0:
                stamps = stamps + 1
                source.note("Snapshots are numbered from 1 here, where PyPSA's began at 0.")
        elif self.hours == 1:
            stamps = numbers + 1
            source.note("The snapshots are not an hour apart, so they are numbered from 1 here.")
        else:
            first = stamps.iloc[0] if stamps.dtype.kind == "M" else pd.Timestamp("2000-01-01")
            if first.year + len(table) * self.hours / 8760 > 9000:
                raise InputError(f"{source.name}: the snapshots' weights add up to millennia.")
            stamps = first + pd.to_timedelta(numbers * round(3600 * self.hours), unit="s")
            source.note(
                f"Each snapshot weighs {self.hours:g} hours, so periods are timed that far apart "
                f"from {first}."
            )
        self.periods = pd.Index(stamps, name="period")

    def _snapshot_table(self) -> pd.DataFrame:
        raw = self.files["snapshots"]().from_the_top()
        if "timestep" in raw.cells.columns:
            raise InputError(
                f"{raw.file}: gridclear has no investment periods. Export one of them."
            )
        cells = raw.cells.rename(columns={"name": "snapshot", "weightings": "objective"})
        if list(cells).count("snapshot") == 1:
            labels = cells["snapshot"]
            if not (labels.map(is_time) | labels.astype(str).str.match(r"\s*\d")).any():
                cells = cells.assign(snapshot=range(1, len(cells) + 1))  # such as "now"
        columns = (Column("snapshot", "period", required=True), *WEIGHTS)
        schema = Schema("snapshots", columns, key=("snapshot",), foreign=True)
        self.source.tables[schema.name] = replace(raw, cells=cells, grid=None)
        table = self.source.table(schema)
        self.source.finish()
        if "weightings" not in raw.cells.columns:  # older files have one weight for everything
            table["stores"] = table["stores"].fillna(1.0)
        return table


def scaled(shares: pd.DataFrame, size: np.ndarray) -> pd.DataFrame:
    """Shares of a capacity, in MW. None of an infinite capacity is nothing."""
    return (shares * size).where(shares != 0, 0.0)
