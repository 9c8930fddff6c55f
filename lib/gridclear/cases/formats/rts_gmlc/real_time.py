"""The REAL_TIME series of load and availability, as actuals. Long ones are read when needed."""

from copy import copy
from functools import cached_property
from typing import Any

import pandas as pd

from gridclear.cases.formats.rts_gmlc.folder import POINTERS, Folder
from gridclear.cases.formats.rts_gmlc.load import BUS, bus_load
from gridclear.cases.formats.rts_gmlc.storage import STORAGE
from gridclear.cases.formats.rts_gmlc.units import read_generators, unit_limits
from gridclear.cases.formats.translation import translated
from gridclear.cases.kinds.actuals import UNREAD
from gridclear.cases.tables.notes import listing
from gridclear.cases.tables.source import Source
from gridclear.errors import InputError

READ_AT_ONCE = 2_000_000  # bytes of series


class RealTimeSeries:
    """Gives the tables of actuals between two times, for some units and the buses of an `area`."""

    def __init__(self, forecasts: Folder, area: str | None):
        self.path, self.read, self.area = forecasts.path, forecasts.read, area
        self.forecast_areas = set(forecasts.pointing("mw load")["object"])

    def __getstate__(self) -> dict[str, Any]:
        return {name: value for name, value in vars(self).items() if name != "_folder"}

    @cached_property
    def _folder(self) -> Folder:
        folder = Folder(self.path, self.read, "real_time")
        folder.pointers = _of_load_and_units(folder.pointers)
        return folder

    def __call__(self, first: Any, end: Any, units: pd.Index) -> dict[str, pd.DataFrame]:
        periods, folder = self._folder.periods, copy(self._folder)
        folder.periods = periods[(first <= periods) & (periods < end)]
        if folder.periods.empty:
            raise InputError(f"{self.path} has no REAL_TIME series for {first}.")
        buses, generators = folder.table(BUS), read_generators(folder)
        buses = buses if self.area is None else buses[buses["area"] == self.area]
        areas = set(folder.pointing("mw load")["object"])
        if areas and (lacking := (self.forecast_areas - areas) & set(buses["area"])):
            message = f"these areas have no REAL_TIME series of MW Load: {listing(lacking)}."
            raise InputError(f"{folder.file(POINTERS)}: {message}")
        plants = generators[generators["gen_uid"].isin(units)]
        reservoirs = folder.table(STORAGE, required=False).set_index("storage")["gen_uid"]
        owners = dict(zip(units, units, strict=True)) | dict(reservoirs[reservoirs.isin(units)])
        limits = unit_limits(folder, plants, folder.series("natural_inflow", owners))
        tables = {"actual_load": bus_load(folder, buses).reset_index()} if areas else {}
        if limits.size:
            tables["actual_availability"] = limits.stack("unit").reset_index()
        return tables


def add_actuals(source: Source, folder: Folder, area: str | None = None) -> None:
    """Series that are absent or faulty stop only a real-time market, and not the day ahead."""
    pointers = _of_load_and_units(folder.pointers_of("real_time"))
    files = [folder.pointed_at(each) for each in pointers["data_file"].unique()]
    sizes = [file.stat().st_size for file in files if file.is_file()]
    if not sizes:
        return
    series = source.settings[UNREAD] = RealTimeSeries(folder, area)
    if sum(sizes) > READ_AT_ONCE:
        return
    units = pd.Index(source.tables["units"].cells["name"])
    try:
        tables = series(folder.periods[0], folder.periods[-1] + folder.step, units)
    except InputError as error:
        source.note(f"The real-time series cannot be used. {error}")
        return
    source.tables |= translated(folder.path, tables, ()).tables
    del source.settings[UNREAD]


def _of_load_and_units(pointers: pd.DataFrame) -> pd.DataFrame:
    """Real time keeps the day-ahead requirements for reserve."""
    return pointers[pointers["category"] != "reserve"]
