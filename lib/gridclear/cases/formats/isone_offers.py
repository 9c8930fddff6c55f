"""ISO New England's Day-Ahead Energy Market Historical Offer Report.

Each asset keeps its hourly segments, economic limits, no-load price, status and must-take energy.
The last segment is cut or stretched to the economic maximum. Each day keeps the lower of its two
energy limits, unless must-run hours need more, and 0 is no limit. Units that must run in the first
hour begin on. With several days of offers, only the load of those days is used.
"""

import re
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd

from gridclear.cases.formats.isone import CLOCK, hours_ending
from gridclear.cases.formats.reading import checked, files_in, folded, hours_in, opens_with, refuse
from gridclear.cases.formats.translation import translated
from gridclear.cases.tables.notes import listing
from gridclear.cases.tables.schema import Column, Schema, alike
from gridclear.cases.tables.source import Source
from gridclear.cases.tables.table import RawTable, read_table
from gridclear.errors import InputError

SEGMENTS = range(1, 11)
QUANTITIES, PRICES = ([f"segment_{k}_{part}" for k in SEGMENTS] for part in ("mw", "price"))
HOURLY = {
    "economic_minimum": "p_min",
    "economic_maximum": "p_max",
    "no_load_price": "no_load_cost",
    "cold_startup_price": "startup_cost",
}
DAILY_LIMITS = ["maximum_daily_energy_available", "max_daily_award_limit"]
WARMER_STARTS = ["intermediate_startup_price", "hot_startup_price"]
ROUNDING = 0.5  # MW, as Must Take Energy is a whole number
AMOUNTS = (*HOURLY, *DAILY_LIMITS, *WARMER_STARTS, "must_take_energy")
STATUSES = ("economic", "must_run", "unavailable")
REPORT = Schema(
    "report",
    (
        Column("day", "period", required=True),
        *alike(
            "trading_interval masked_lead_participant_id masked_asset_id", "text", required=True
        ),
        *(Column(name, default=0.0, minimum=0) for name in AMOUNTS),
        *(Column(name, minimum=0) for name in QUANTITIES),
        *map(Column, PRICES),
        Column("unit_status", "text", default="economic", choices=STATUSES),
    ),
    key=("day", "trading_interval", "masked_asset_id"),
)
ASSUMPTIONS = (
    "The report has no locations, ramps or minimum times. So all units share one bus, and may "
    "change output, start and stop freely. It has no imports, demand bids or pumping either.",
    "It has no initial state. Units that must run in the first hour begin on, and the rest off.",
    "It does not say how soon a unit cools, so a start costs its highest start-up price.",
    "Segments are stacked from zero. The last is cut or stretched to the economic maximum.",
    "A day's energy is within both Maximum Daily Energy Available and Max Daily Award Limit. "
    "A limit of 0 is no limit.",
)


def _files(path: Path) -> list[Path]:
    if path.is_dir():
        return list(files_in(path, r"hbdayaheadenergyoffer.*\.csv").values())
    return [path] if opens_with(path, rb"masked.?asset.?id") else []


def is_isone_offers(path: Path) -> bool:
    return bool(_files(path)) and "units.csv" not in files_in(path)


def _data_rows(file: Path) -> RawTable:
    """The D rows, under the first H row. The T row counts them, which shows a file cut short."""
    raw = read_table(file).under([folded(column.name) for column in REPORT.columns], folded)
    cells, headers = raw.cells, list(map(folded, raw.cells.columns))
    for name in (*HOURLY, QUANTITIES[0], PRICES[0]):
        if folded(name) not in headers:
            raise InputError(f"{file}: the column {name} is missing.")
    if "h" not in headers:
        return raw
    kinds = cells.iloc[:, headers.index("h")].map(folded)
    refuse(file, ~kinds.isin(("c", "h", "d", "t")), "H", "a row must be marked C, H, D or T.")
    counted = re.findall(r"\d+", " ".join(cells[kinds == "t"].to_numpy().ravel()))
    cells = cells[kinds == "d"]
    if sum(map(int, counted)) != len(cells):
        raise InputError(
            f"{file} has {len(cells)} D rows, but no T row that says so. It may be cut short. "
            f'If rows were removed on purpose, end it with "T","{len(cells)} lines".'
        )
    return replace(raw, cells=cells, grid=None)


def _read_report(file: Path) -> pd.DataFrame:
    table = checked(_data_rows(file), REPORT, day_first=False)
    for quantity, price in zip(QUANTITIES, PRICES, strict=True):
        unpriced = (table[quantity] > 0) & table[price].isna()
        refuse(file, unpriced, price, "a price is needed, as the segment has MW.")
    offered = table["unit_status"] != "unavailable"
    empty = offered & (table["economic_maximum"] > 0) & table[PRICES[0]].isna()
    refuse(file, empty, PRICES[0], "a price is needed, as the unit is available.")
    table["hour"], extra = hours_ending(file, table, "trading_interval")
    taken = table["must_take_energy"].where(offered, 0.0)
    message = "{value} is above the economic maximum."
    too_much = taken > table["economic_maximum"] + ROUNDING
    refuse(file, too_much, "must_take_energy", message, table)
    for name in DAILY_LIMITS:
        first = table[offered].groupby(["masked_asset_id", "day"])[name].transform("first")
        message = "{value} differs from the limit in the asset's first hour of that day."
        refuse(file, table.loc[offered, name] != first, name, message, table)
    repeats = table.drop(columns="trading_interval").duplicated(keep=False)
    message = "the repeated hour can only have the offer of hour 2. Remove this row to use that."
    refuse(file, extra & ~repeats, "trading_interval", message)
    table.loc[~offered, ["economic_minimum", "economic_maximum"]] = 0.0
    names = {"masked_asset_id": "unit", "masked_lead_participant_id": "owner", **HOURLY}
    table = table.rename(columns=names)
    limits = table[DAILY_LIMITS]
    return table.assign(
        must_run=(table["unit_status"] == "must_run") | (taken > 0),
        p_min=table["p_min"].mask(taken > table["p_min"] + ROUNDING, taken.clip(0, table["p_max"])),
        startup_cost=table[["startup_cost", *WARMER_STARTS]].max(axis=1),
        daily_limit=limits[limits > 0].min(axis=1).where(offered),
    )[~extra]


def read_isone_offers(path: Path) -> Source:
    """Units and their hourly offers, without load. One day's offers repeat on every day."""
    table = pd.concat(map(_read_report, _files(path)), ignore_index=True)
    table["period"] = table["day"] + pd.to_timedelta(table["hour"] - 1, unit="h")
    days, notes = table["day"].drop_duplicates().sort_values(), list(ASSUMPTIONS)
    when = "hour" if len(days) == 1 else "period"
    if table.duplicated(["period", "unit"]).any():
        raise InputError(f"{path} has the same asset and hour in more than one row or file.")
    table = _every_hour(path, table, whole_day=when == "hour")
    usual_limit, lower_limit = _daily_limits(table, notes)
    blocks = _blocks(table)
    first = table.drop_duplicates("unit").set_index("unit")
    columns = [*HOURLY.values(), "must_run"]
    units = first[["owner", *columns]].assign(
        p_min=table.groupby("unit")["p_min"].min(),
        p_max=table.groupby("unit")["p_max"].max(),
        initial_hours=np.where(first["must_run"], 1, np.nan),
        max_daily_energy=usual_limit,
    )
    changed = table[columns] != units.loc[table["unit"], columns].to_numpy()
    availability = table[[when, "unit"]].join(table[columns].astype(object).where(changed))
    availability["max_daily_energy"] = lower_limit
    # The curve of a unit's largest hour stands for it. Hours with another curve carry their own.
    standing = table.groupby("unit")["p_max"].idxmax()
    reference = standing[table["unit"]].to_numpy()
    curves = table[[*QUANTITIES, *PRICES]].fillna(-1)
    special = table.index[
        (curves != curves.loc[reference].to_numpy()).any(axis=1) & (table["p_max"] > 0)
    ]
    offers = pd.concat(
        [blocks[blocks.index.isin(standing)], blocks[blocks.index.isin(special)].join(table[when])]
    )
    tables = {
        "units": units.reset_index(names="name"),
        "offers": offers,
        "availability": availability[changed.any(axis=1) | lower_limit.notna()],
    }
    source = translated(path, tables, notes)
    source.label, source.awaits_load = "real", True
    if when == "period":
        source.settings["days_offered"] = days
    else:
        note = f"The offers of {days.iloc[0]:%Y-%m-%d} apply by hour to every day of the load."
        source.notes.insert(0, note)
    return source


def _every_hour(path: Path, table: pd.DataFrame, *, whole_day: bool) -> pd.DataFrame:
    """A row for each unit and hour. A unit with no offer in an hour is unavailable in it."""
    times, units = pd.DatetimeIndex(table["period"].unique()).sort_values(), table["unit"].unique()
    span = pd.date_range(times[0], times[-1], freq="h")
    if whole_day:
        span = pd.date_range(times[0].normalize(), periods=24, freq="h")
    # When clocks go forward, hour 2 or 3 has no rows. A load that has it takes the hour before.
    forward = (hours_in(span.normalize().to_series(), CLOCK) == 23) & span.hour.isin((1, 2))
    if len(skipped := span[~forward].difference(times)):
        which = listing(skipped.hour + 1 if whole_day else skipped, 3)
        raise InputError(f"{path} has no offers for the hours {which}.")
    rows = pd.MultiIndex.from_product([units, times[times.get_indexer(span, "ffill")]])
    table = table.set_index(["unit", "period"]).reindex(rows)
    table = table.set_axis(pd.MultiIndex.from_product([units, span], names=["unit", "period"]))
    table = table.fillna(dict.fromkeys(HOURLY.values(), 0.0) | {"must_run": False}).reset_index()
    owner = table.groupby("unit")["owner"].transform("first")
    return table.astype({"must_run": bool}).assign(
        owner=owner, hour=table["period"].dt.hour.astype(int) + 1
    )


def _blocks(table: pd.DataFrame) -> pd.DataFrame:
    """Each row's segments, ending at its economic maximum, under the row's own index."""
    prices = table[PRICES].to_numpy(copy=True)
    prices[:, 0] = np.nan_to_num(prices[:, 0])
    top = table[["p_max"]].to_numpy()
    ends = np.minimum(table[QUANTITIES].fillna(0).to_numpy().cumsum(axis=1), top)
    last = len(SEGMENTS) - 1 - np.argmax(~np.isnan(prices[:, ::-1]), axis=1)
    ends = np.where(np.arange(len(SEGMENTS)) >= last[:, None], top, ends)
    blocks = pd.DataFrame(
        {
            "unit": table["unit"].repeat(len(SEGMENTS)),
            "quantity": np.diff(ends, prepend=0).round(6).ravel(),
            "price": prices.ravel(),
        }
    )
    return blocks[
        (blocks["quantity"] > 0) | (~blocks.index.duplicated() & (top == 0).repeat(len(SEGMENTS)))
    ]


def _daily_limits(table: pd.DataFrame, notes: list[str]) -> tuple[pd.Series, pd.Series]:
    """Each unit's highest limit on a day's energy, and by row that of a day on which it is lower.

    A limit is blank where the unit could not reach it.
    """
    days = table.assign(forced=table["p_min"] * table["must_run"]).groupby(["unit", "day"])
    forced, most = (days[key].transform("sum") for key in ("forced", "p_max"))
    stated = days["daily_limit"].transform("min").fillna(np.inf).where(most > 0, 0.0)
    if (short := stated < forced - 1e-6).any():
        names = listing(table.loc[short, "unit"].unique())
        notes.append(f"Must-run hours need more than the day's energy limit, and get it: {names}.")
    limit, by_unit = stated.clip(lower=forced).round(6), table["unit"]
    highest = limit.groupby(by_unit).max()
    lower = limit.where((limit < by_unit.map(highest)) & (limit < most - 1e-6))
    return highest.where(highest < most.groupby(by_unit).max()), lower
