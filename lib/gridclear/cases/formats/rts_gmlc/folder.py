"""The files of a folder in RTS-GMLC's layout, and the day-ahead series that its pointers name."""

from collections.abc import Callable, Collection
from functools import cache
from pathlib import Path

import pandas as pd

from gridclear.cases.formats.translation import checked, files_in
from gridclear.cases.tables.schema import Column, Schema
from gridclear.cases.tables.source import Source
from gridclear.cases.tables.table import RawTable, plain_header
from gridclear.errors import InputError, nearest


def texts(*names: str) -> tuple[Column, ...]:
    return tuple(Column(name, "text", required=True) for name in names)


POINTERS = Schema(
    "timeseries_pointers",
    texts("simulation", "category", "object", "parameter", "data_file"),
    key=("simulation", "category", "parameter", "object"),
    foreign=True,
)
SIMULATION = Schema(
    "simulation_objects",
    (*texts("simulation_parameters"), Column("day_ahead", "text", default="")),
    key=("simulation_parameters",),
    foreign=True,
)
DATE = tuple(Column(name, "integer", required=True) for name in ("year", "month", "day"))
SERIES = Schema(
    "series", (*DATE, Column("period", "integer")), others=Column("object"), foreign=True
)
PARAMETERS = {
    "generator": ("pmax mw", "pmin mw", "natural_inflow"),
    "area": ("mw load",),
    "reserve": ("requirement",),
}
MISSPELT = 0.88
DAY = pd.Timedelta(days=1)


class Folder:
    """`settings` are the DAY_AHEAD values of simulation_objects.csv, by lower-case name."""

    def __init__(self, path: Path, read: Callable[[Path], RawTable]):
        self.path, self.read, self.files = path, cache(read), files_in(path)
        self.source = Source(str(path), {})
        self._file = cache(self._read_series)
        rows = self.table(SIMULATION, required=False)
        self.settings = dict(rows.set_index(rows.iloc[:, 0].str.lower())["day_ahead"])
        seconds = pd.to_numeric(self.settings.get("period_resolution", 3600), errors="coerce")
        if not seconds >= 1 or DAY.total_seconds() % seconds:
            file = self.source.file(SIMULATION)
            raise InputError(f"{file}: Period_Resolution must be seconds that divide a day.")
        self.step = pd.Timedelta(seconds=seconds)
        self.pointers = self._day_ahead_pointers()
        self.periods = self._periods()

    def headers(self, schema: Schema) -> set[str]:
        raw = self.read(self.files[f"{schema.name}.csv"]).under([c.name for c in schema.columns])
        return set(map(plain_header, raw.cells.columns))

    def table(self, schema: Schema, *, required: bool = True) -> pd.DataFrame:
        """Most columns are optional, so a header that is nearly one of them is refused."""
        source = Source(str(self.path), {})
        if file := self.files.get(f"{schema.name}.csv"):
            source.tables[schema.name] = self.source.tables[schema.name] = self.read(file)
            ours, written = {column.name for column in schema.columns}, self.headers(schema)
            for header in sorted(written - ours):
                if meant := nearest(header, ours - written, MISSPELT):
                    raise InputError(f"{file}, column {header}: did you mean {meant!r}?")
        table = source.table(schema, required=required)
        source.finish()
        return table

    def refuse(self, schema: Schema, bad: pd.Series, column: str, message: str) -> None:
        self.source.reject(schema, bad, column, message)
        self.source.finish()

    def refer(self, schema: Schema, names: pd.Series, known: Collection[str], what: str) -> None:
        self.source.refer(schema, names, known, what)
        self.source.finish()

    def pointing(self, parameter: str) -> pd.DataFrame:
        return self.pointers[self.pointers["parameter"] == parameter]

    def series(self, parameter: str, owners: dict[str, str]) -> pd.DataFrame:
        """A column for the owner of each object that has the series. A file may name either."""
        found = {}
        for name, pointer in self.pointing(parameter)[["object", "data_file"]].to_numpy():
            if name not in owners:
                continue
            table = self._file(pointer)
            column = next((each for each in (name, owners[name], "") if each in table), None)
            if column is None:
                raise InputError(f"{self.path / pointer}: the column {name} is missing.")
            found[owners[name]] = values = table[column].reindex(self.periods)
            for period in values.index[values.isna()][:1]:
                raise InputError(f"{self.path / pointer}: {name} has no value for {period}.")
        return pd.DataFrame(found, self.periods)

    def _day_ahead_pointers(self) -> pd.DataFrame:
        rows = self.table(POINTERS, required=False)
        rows = rows.assign(**{key: rows[key].str.lower() for key in POINTERS.key[:3]})
        self.refer(POINTERS, rows["simulation"], ("day_ahead", "real_time"), "simulation")
        rows = rows[rows["simulation"] == "day_ahead"]
        self.refer(POINTERS, rows["category"], PARAMETERS, "category")
        for category, group in rows.groupby("category"):
            self.refer(POINTERS, group["parameter"], PARAMETERS[category], f"{category} series")
        return rows

    def _periods(self) -> pd.DatetimeIndex:
        """Those of the load, less any beyond Date_From and Date_To that another series lacks."""
        first, end = (
            pd.to_datetime(self.settings.get(key, ""), errors="coerce")
            for key in ("date_from", "date_to")
        )
        files = [*self.pointing("mw load")["data_file"], *self.pointers["data_file"]]
        if not files:
            if not first < end:
                raise InputError(
                    f"{self.path} has no DAY_AHEAD series, so simulation_objects.csv needs "
                    "Date_From and a later Date_To."
                )
            return pd.date_range(first, end, freq=self.step, inclusive="left", name="period")
        periods = self._file(files[0]).index.sort_values()
        for file in set(files):
            beyond = (periods < first) | (periods >= end)
            periods = periods[~beyond | periods.isin(self._file(file).index)]
        return periods

    def _read_series(self, pointer: str) -> pd.DataFrame:
        """A file with a row for each period, or with a row for each day and one unnamed series."""
        path = self.path
        for part in Path(pointer.replace("\\", "/")).parts:  # the published ones differ in case
            alike = (each for each in path.glob("*") if each.name.lower() == part.lower())
            path = path / part if (path / part).exists() else next(alike, path / part)
        table = checked(self.read(path), SERIES)
        if table["period"].isna().all():
            dates = [column.name for column in DATE]
            table = table.drop(columns="period").melt(dates, None, "period", "", ignore_index=False)
        number, count = pd.to_numeric(table["period"], errors="coerce"), DAY // self.step
        days = pd.to_datetime(table.iloc[:, :3].reset_index(drop=True), errors="coerce")
        begins = pd.DatetimeIndex(days + self.step * (number.to_numpy() - 1), name="period")
        for row in table.index[begins.isna() | ~number.between(1, count)][:1]:
            raise InputError(
                f"{path}, row {row}: Year, Month, Day and Period (1 to {count}) give no time. "
                "Period_Resolution in simulation_objects.csv sets the length of a period."
            )
        for row in table.index[begins.duplicated()][:1]:
            raise InputError(f"{path}, row {row}: an earlier row has the same period.")
        return table.iloc[:, 4:].set_axis(begins)
