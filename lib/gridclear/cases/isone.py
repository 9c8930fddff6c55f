"""ISO New England's hourly zonal files, such as 2005_smd_hourly_CT.csv."""

import re
from pathlib import Path

import pandas as pd

from gridclear.cases.grid import period_hours
from gridclear.cases.schema import Column, Schema
from gridclear.cases.source import Source
from gridclear.cases.table import read_table

_FILE = re.compile(r".*smd_hourly_(\w+)\.csv", re.IGNORECASE)
_CLOCK = "America/New_York"


def _files(path: Path) -> list[tuple[str, Path]]:
    paths = sorted(path.iterdir()) if path.is_dir() else [path]
    return [(match[1].upper(), file) for file in paths if (match := _FILE.fullmatch(file.name))]


def is_isone_load(path: Path) -> bool:
    return bool(_files(path))


def read_isone_column(file: Path, column: str) -> pd.Series:
    """One column, such as `demand` or `da_lmp`, by the clock time at which each hour begins."""
    schema = Schema(
        "hours",
        (
            Column("date", "period", required=True),
            Column("hour", "integer", required=True, minimum=1, maximum=24),
            Column(column, required=True),
        ),
        key=("date", "hour"),
        others=Column("other", "text"),
    )
    source = Source(str(file), {schema.name: read_table(file)})
    table = source.table(schema)
    source.finish()
    if table["date"].dtype.kind != "M":
        source.reject(schema, table["date"].head(1).notna(), "date", "{value} is no date.", table)
        source.finish()
    begins = (table["date"] + pd.to_timedelta(table["hour"] - 1, unit="h")).rename("period")
    period_hours(source, schema, begins)
    source.finish()
    return table[column].set_axis(begins)


def read_isone_load(path: Path) -> Source:
    """The `DEMAND` of each zone, with 24 hours in every day."""
    zones: dict[str, list[pd.Series]] = {}
    for zone, file in _files(path):
        zones.setdefault(zone, []).append(read_isone_column(file, "demand"))
    load = pd.concat({zone: pd.concat(years) for zone, years in zones.items()}, axis=1, sort=True)
    notes = _mend_clock_changes(load)
    source = Source.of(str(path), {"load": load}, notes)
    source.label = "real"
    return source


def _mend_clock_changes(load: pd.DataFrame) -> list[str]:
    """The files show hour 2 as zero when clocks go forward, and as two hours when they go back."""
    dates = load.index.normalize().unique()
    next_day = (dates + pd.Timedelta(days=1)).tz_localize(_CLOCK)
    lengths = (next_day - dates.tz_localize(_CLOCK)) / pd.Timedelta(hours=1)
    notes = []
    for date, length in zip(dates, lengths, strict=True):
        before, hour, after = (date + pd.Timedelta(hours=k) for k in range(3))
        if length == 24 or not {before, hour, after} <= set(load.index):
            continue
        between = (load.loc[before] + load.loc[after]) / 2
        if length == 23 and (load.loc[hour] == 0).all():
            load.loc[hour] = between
            notes.append(
                f"Clocks went forward on {date:%Y-%m-%d}, and hour 2 has no load. It is filled "
                "with the mean of its neighbours, so that the day has 24 hours."
            )
        elif length == 25 and load.loc[hour].sum() > 1.5 * between.sum():
            load.loc[hour] /= 2
            notes.append(
                f"Clocks went back on {date:%Y-%m-%d}, and hour 2 holds two hours of load. It is "
                "halved, so that the day has 24 hours."
            )
    return notes
