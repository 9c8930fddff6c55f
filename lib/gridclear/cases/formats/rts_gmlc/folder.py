"""The files of a folder in RTS-GMLC's layout, and the series that its pointers name."""

from collections.abc import Callable, Collection
from functools import cache, cached_property
from pathlib import Path

import pandas as pd

from gridclear.cases.formats.reading import checked, files_in, refer, refuse
from gridclear.cases.tables.schema import Column, Schema, alike
from gridclear.cases.tables.source import Source
from gridclear.cases.tables.table import RawTable
from gridclear.errors import InputError

POINTERS = Schema(
    "timeseries_pointers",
    alike("simulation category object parameter data_file", "text", required=True),
    key=("simulation", "category", "parameter", "object"),
)
SIMULATION = Schema(
    "simulation_objects",
    (
        Column("simulation_parameters", "text", required=True),
        *alike("day_ahead real_time", "text", default=""),
    ),
    key=("simulation_parameters",),
)
DATE = alike("year month day", "integer", required=True)
SERIES = Schema("series", (*DATE, Column("period", "integer")), others=Column("object"))
PARAMETERS = {
    "generator": ("pmax mw", "pmin mw", "natural_inflow"),
    "area": ("mw load",),
    "reserve": ("requirement",),
}
# Prescient's manual has both spellings.
HEADERS = {f"start_heat_{key}_mbtu": f"startheat{key}mmbtu" for key in ("hot", "warm", "cold")}
DAY = pd.Timedelta(days=1)


class Folder:
    """The files of one `market`. Its `settings` are in simulation_objects.csv, in lower case."""

    def __init__(self, path: Path, read: Callable[[Path], RawTable], market: str = "day_ahead"):
        self.path, self.read, self.files = path, read, files_in(path)
        self._series_in = cache(self._read_series)
        rows = self.table(SIMULATION, required=False)
        self.settings = dict(rows.set_index(rows.iloc[:, 0].str.lower())[market])
        seconds = pd.to_numeric(self.settings.get("period_resolution", 3600), errors="coerce")
        if not seconds >= 1 or DAY.total_seconds() % seconds:
            message = "Period_Resolution must be seconds that divide a day."
            raise InputError(f"{self.file(SIMULATION)}: {message}")
        self.step = pd.Timedelta(seconds=seconds)
        self.pointers = rows = self.pointers_of(market)
        self.refer(POINTERS, rows["category"], PARAMETERS, "category")
        for category, group in rows.groupby("category"):
            self.refer(POINTERS, group["parameter"], PARAMETERS[category], f"{category} series")

    def file(self, schema: Schema) -> Path | None:
        return self.files.get(f"{schema.name}.csv")

    def table(self, schema: Schema, *, required: bool = True) -> pd.DataFrame:
        """A table that is absent has no rows."""
        if file := self.file(schema):
            return checked(self.read(file), schema, HEADERS, required=required)
        return Source(str(self.path), {}).table(schema, required=False)

    def refuse(self, schema: Schema, bad: pd.Series, column: str, message: str) -> None:
        refuse(self.file(schema), bad, column, message)

    def refer(self, schema: Schema, names: pd.Series, known: Collection[str], what: str) -> None:
        refer(self.file(schema), names, known, what)

    def pointing(self, parameter: str) -> pd.DataFrame:
        return self.pointers[self.pointers["parameter"] == parameter]

    def series(self, parameter: str, owners: dict[str, str]) -> pd.DataFrame:
        """A column for the owner of each object that has the series. A file may name either."""
        found = {}
        for name, pointer in self.pointing(parameter)[["object", "data_file"]].to_numpy():
            if name not in owners:
                continue
            table = self._series_in(pointer)
            column = next((each for each in (name, owners[name], "") if each in table), None)
            if column is None:
                raise InputError(f"{self.path / pointer}: the column {name} is missing.")
            found[owners[name]] = values = table[column].reindex(self.periods)
            for period in values.index[values.isna()][:1]:
                raise InputError(f"{self.path / pointer}: {name} has no value for {period}.")
        return pd.DataFrame(found, self.periods)

    def pointers_of(self, market: str) -> pd.DataFrame:
        rows = self.table(POINTERS, required=False)
        rows = rows.assign(**{key: rows[key].str.lower() for key in POINTERS.key[:3]})
        self.refer(POINTERS, rows["simulation"], ("day_ahead", "real_time"), "simulation")
        return rows[rows["simulation"] == market]

    @cached_property
    def periods(self) -> pd.DatetimeIndex:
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
        periods = self._series_in(files[0]).index.sort_values()
        for file in set(files):
            beyond = (periods < first) | (periods >= end)
            periods = periods[~beyond | periods.isin(self._series_in(file).index)]
        return periods

    def pointed_at(self, pointer: str) -> Path:
        path = self.path
        for part in Path(pointer.replace("\\", "/")).parts:  # the published ones differ in case
            alike = (each for each in path.glob("*") if each.name.lower() == part.lower())
            path = path / part if (path / part).exists() else next(alike, path / part)
        return path

    def _read_series(self, pointer: str) -> pd.DataFrame:
        """A file with a row for each period, or with a row for each day and one unnamed series."""
        path = self.pointed_at(pointer)
        table = checked(self.read(path), SERIES)
        if table["period"].isna().all():
            dates = [column.name for column in DATE]
            table = table.drop(columns="period").melt(dates, None, "period", "", ignore_index=False)
        number, count = pd.to_numeric(table["period"], errors="coerce"), DAY // self.step
        days = pd.to_datetime(table.iloc[:, :3].reset_index(drop=True), errors="coerce")
        begins = pd.DatetimeIndex(days + self.step * (number.to_numpy() - 1), name="period")
        message = (
            f"Year, Month, Day and Period (1 to {count}) give no time. Period_Resolution in "
            "simulation_objects.csv sets the length of a period."
        )
        refuse(path, begins.isna() | ~number.between(1, count), "period", message)
        repeated = pd.Series(begins.duplicated(), table.index)
        refuse(path, repeated, "period", "an earlier row has the same period.")
        return table.iloc[:, 4:].set_axis(begins)
