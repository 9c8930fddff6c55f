"""ISO New England's hourly zonal data: 2005_smd_hourly_CT.csv, or a year's workbook.

The load is `DEMAND`, which later years call `RT_Demand`. Files with days of 23 and 25 rows keep
them. In the others, the two repairs of hour 2 are listed in the case's notes.
"""

import re
from pathlib import Path

import pandas as pd

from gridclear.cases.formats.reading import checked, files_in, hours_in, opens_with, refuse
from gridclear.cases.formats.translation import real
from gridclear.cases.tables.schema import Column, Schema, alike
from gridclear.cases.tables.source import Origin, Source
from gridclear.cases.tables.table import RawTable, read_table
from gridclear.cases.tables.workbook import is_workbook, read_workbook
from gridclear.errors import InputError

CLOCK = "America/New_York"
HOUR = pd.Timedelta(hours=1)
FILE = r".*smd_hourly(?:_(\w+).*\.csv|.*\.xlsx?)"
WHEN = (Column("date", "period", required=True), Column("hour", "text", required=True))
# Later years name some columns and zones differently.
HEADERS = {"hour": "hrend", "demand": "rtdemand"}
ZONES = {"NEMA": "NEMASSBOST", "SEMA": "SEMASS", "WCMA": "WCMASS"}
WHOLE_SYSTEM = ("ISONE_CA", "ISO_NE_CA", "ISONE")


def _files(path: Path) -> list[Path]:
    if path.is_dir():
        return list(files_in(path, FILE).values())
    named = re.fullmatch(FILE, path.name.lower())
    return [path] if named or opens_with(path, rb"da.dem(an)?d\W.*da.lmp") else []


def is_isone_load(path: Path) -> bool:
    return bool(_files(path)) and not files_in(path, r"(units|load)\.csv")


def read_isone_prices(path: Path) -> pd.DataFrame:
    """The `DA_LMP` of each zone, as the files have it."""
    return _by_zone(path, "da_lmp")["da_lmp"]


def read_isone_load(path: Path) -> Source:
    """The `DEMAND` of each zone."""
    load = _by_zone(path, "demand")["demand"]
    notes = _repair_clock_changes(load, "load")
    return real(path, {"load": load}, notes, Origin.TRANSLATED)


def read_isone_hours(path: Path) -> Source:
    """The load of each zone, and as `prices` the zones' mean day-ahead price, weighted by load."""
    table = _by_zone(path, "demand da_lmp")
    load, prices = table["demand"], table["da_lmp"]
    notes = _repair_clock_changes(load, "load") + _repair_clock_changes(prices, "price")
    notes.append("Prices are DA_LMP, as a mean over the zones weighted by their load.")
    mean = ((prices * load).sum(axis=1) / load.sum(axis=1)).fillna(prices.mean(axis=1))
    tables = {"load": load, "prices": mean.round(4).to_frame("price")}
    return real(path, tables, notes, Origin.TRANSLATED)


def hours_ending(file: object, table: pd.DataFrame, column: str) -> tuple[pd.Series, pd.Series]:
    """Hours from 1 to 24, and which rows are `02X`, the extra hour when clocks go back."""
    extra = table[column].str.fullmatch(r"(?i)0?2x")
    hours = pd.to_numeric(table[column].mask(extra, "2"), errors="coerce")
    refuse(file, ~hours.isin(range(1, 25)), column, "{value} is not an hour from 1 to 24.", table)
    return hours.astype(int), extra


def _zones(path: Path) -> list[tuple[str, RawTable]]:
    """Each zone's tables. The whole system's is left out where its zones are there too."""
    found = []
    for file in _files(path):
        if is_workbook(file):
            sheets = read_workbook(file, blanks_refused=True)
            found += [(name, raw) for name, raw in sheets.items() if name != "notes"]
        else:
            match = re.fullmatch(FILE, file.name.lower())
            found.append((match[1] if match else file.stem, read_table(file)))
    if not found:
        raise InputError(f"{path} has no sheet of hourly data.")
    found = [(ZONES.get(name.upper(), name.upper()), raw) for name, raw in found]
    return [(zone, raw) for zone, raw in found if zone not in WHOLE_SYSTEM] or found


def _hourly(raw: RawTable, columns: str) -> pd.DataFrame:
    """Most years have 24 rows in every day. Some have the true 23 and 25, and keep their clock."""
    table = checked(raw, Schema("hours", WHEN + alike(columns, required=True)), HEADERS)
    hours, extra = hours_ending(raw.file, table, "hour")
    table = table.assign(hour=hours, extra=extra).sort_values(["date", "hour", "extra"])
    dates, days = table["date"], table.groupby("date")["date"]
    length = hours_in(dates, CLOCK)
    true_days = (length != 24) & (days.transform("size") == length)
    midnight = dates.dt.tz_localize(CLOCK) if true_days.any() else dates
    begins = midnight + HOUR * days.cumcount().where(true_days, table["hour"] - 1)
    message = "this hour is repeated, or the one before it is missing."
    refuse(raw.file, begins.diff().dropna() != HOUR, "hour", message)
    return table[columns.split()].set_axis(begins.rename("period"))


def _by_zone(path: Path, columns: str) -> pd.DataFrame:
    """A row for each hour, and under each of the `columns` one for each zone."""
    years: dict[str, list[pd.DataFrame]] = {}
    for zone, raw in _zones(path):
        years.setdefault(zone, []).append(_hourly(raw, columns))
    if len({part.index.tz is None for parts in years.values() for part in parts}) > 1:
        raise InputError(
            f"{path} mixes files whose days all have 24 hours with files of 23 and 25."
        )
    joined = {zone: pd.concat(parts).sort_index() for zone, parts in years.items()}
    hours = next(iter(joined.values())).index
    for zone, values in joined.items():
        if not (values.index.is_unique and values.index.equals(hours)):
            raise InputError(f"{path}: {zone} must have the same hours as the others, each once.")
    return pd.concat(joined, axis=1).swaplevel(axis=1)


def _repair_clock_changes(table: pd.DataFrame, what: str) -> list[str]:
    """Days of 24 rows show hour 2 as 0 when clocks go forward, and as two when they go back."""
    if table.index.tz:
        return []
    dates, notes = table.index.normalize().unique().to_series(), []
    for date, length in hours_in(dates, CLOCK).items():
        before, hour, after = (date + k * HOUR for k in range(3))
        if length == 24 or before not in table.index or after not in table.index:
            continue
        between = (table.loc[before] + table.loc[after]) / 2
        if length == 23 and (table.loc[hour] == 0).all():
            table.loc[hour] = between
            notes.append(
                f"Clocks went forward on {date:%Y-%m-%d}, and hour 2 has no {what}. It is filled "
                "with the mean of its neighbours, so that the day has 24 hours."
            )
        elif length == 25 and what == "load" and table.loc[hour].sum() > 1.5 * between.sum():
            table.loc[hour] /= 2
            notes.append(
                f"Clocks went back on {date:%Y-%m-%d}, and hour 2 holds two hours of load. It is "
                "halved, so that the day has 24 hours."
            )
    return notes
