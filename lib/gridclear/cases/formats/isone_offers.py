"""ISO New England's Day-Ahead Energy Market Historical Offer Report."""

import re
from pathlib import Path

import numpy as np
import pandas as pd

from gridclear.cases.formats.isone import hours_ending
from gridclear.cases.formats.translation import translated
from gridclear.cases.tables.notes import listing
from gridclear.cases.tables.schema import Column, Schema
from gridclear.cases.tables.source import Source
from gridclear.cases.tables.table import RawTable, plain_header, read_table, tidy
from gridclear.errors import InputError

SEGMENTS = range(1, 11)
QUANTITIES, PRICES = ([f"segment_{k}_{part}" for k in SEGMENTS] for part in ("mw", "price"))
HOURLY = {
    "economic_minimum": "p_min",
    "economic_maximum": "p_max",
    "no_load_price": "no_load_cost",
    "cold_startup_price": "startup_cost",
}
REPORT = Schema(
    "report",
    (
        Column("day", "period", required=True),
        Column("trading_interval", "text", required=True),
        Column("masked_lead_participant_id", "text", required=True),
        Column("masked_asset_id", "text", required=True),
        Column("maximum_daily_energy_available", default=0.0, minimum=0),
        *(Column(name, default=0.0, minimum=0) for name in HOURLY),
        *(Column(name, minimum=0) for name in QUANTITIES),
        *(Column(name) for name in PRICES),
        Column(
            "unit_status",
            "text",
            default="economic",
            choices=("economic", "must_run", "unavailable"),
        ),
    ),
    key=("day", "trading_interval", "masked_asset_id"),
    foreign=True,
)
ASSUMPTIONS = (
    "The report has no locations, ramps or minimum times. So all units share one bus, and may "
    "change output, start and stop freely. It has no imports, demand bids or pumping either.",
    "It has no initial state. Units that must run in the first hour begin on, and the rest off.",
    "It does not say when a unit is hot or cold, so every start costs the cold start-up price.",
    "Segments are blocks stacked from zero. The last is cut or stretched to the economic maximum.",
    "A maximum daily energy of 0 is taken as no limit.",
    "Not used: the hot and intermediate start-up prices, Must Take Energy, Claim 10, Claim 30 "
    "and Max Daily Award Limit.",
)


def _files(path: Path) -> list[Path]:
    if path.is_dir():
        return [
            f
            for f in sorted(path.iterdir())
            if re.match(r"(?i)hbdayaheadenergyoffer.*\.csv$", f.name)
        ]
    if path.suffix.lower() != ".csv" or not path.is_file():
        return []
    with path.open("rb") as file:
        opening = file.read(4000).replace(b"\0", b"").lower()
    return [path] if re.search(rb"masked.asset.id", opening) else []


def is_isone_offers(path: Path) -> bool:
    return bool(_files(path)) and not (path / "units.csv").exists()


def _read_report(file: Path) -> pd.DataFrame:
    """The D rows, under the first H row. The T row counts them, which shows a file cut short."""
    raw = read_table(file).under([column.name for column in REPORT.columns])
    cells = raw.cells
    kinds = cells.iloc[:, 0].map(tidy).str.upper()
    if plain_header(cells.columns[0]) == "h":
        for row in kinds.index[~kinds.isin(("C", "H", "D", "T"))][:1]:
            raise InputError(f"{file}, row {row}, column 1: a row must begin with C, H, D or T.")
        counted = re.findall(r"\d+", " ".join(cells.loc[kinds == "T"].iloc[:, 1]))
        cells = cells[kinds == "D"]
        if sum(map(int, counted)) != len(cells):
            raise InputError(
                f"{file} has {len(cells)} D rows, but no T row that says so. It may be cut short. "
                f'If rows were removed on purpose, end it with "T","{len(cells)} lines".'
            )
    source = Source(str(file), {REPORT.name: RawTable(raw.file, cells, None, raw.delimiter)})
    source.day_first = False
    table = source.table(REPORT)
    for name in (*HOURLY, QUANTITIES[0], PRICES[0]):
        if not source.has_column(REPORT, name):
            source.problems.append(f"{file}: the column {name} is missing.")
    source.finish()
    for quantity, price in zip(QUANTITIES, PRICES, strict=True):
        unpriced = (table[quantity] > 0) & table[price].isna()
        source.reject(REPORT, unpriced, price, "a price is needed, as the segment has MW.")
    offered = table["unit_status"] != "unavailable"
    empty = offered & (table["economic_maximum"] > 0) & table[PRICES[0]].isna()
    source.reject(REPORT, empty, PRICES[0], "a price is needed, as the unit is available.")
    table["hour"], extra = hours_ending(source, REPORT, table, "day", "trading_interval")
    source.finish()
    table.loc[~offered, ["economic_minimum", "economic_maximum"]] = 0.0
    names = {"masked_asset_id": "unit", "masked_lead_participant_id": "owner", **HOURLY}
    return table.assign(must_run=table["unit_status"] == "must_run", extra=extra).rename(
        columns=names
    )


def read_isone_offers(path: Path) -> Source:
    """Units and their hourly offers, without load. One day's offers repeat on every day."""
    table = pd.concat(map(_read_report, _files(path)), ignore_index=True)
    notes = list(ASSUMPTIONS)
    if table["extra"].any():
        notes.append(
            "When clocks go back, the repeated hour takes the offers of its first showing."
        )
    table = table[~table["extra"]]
    days = table["day"].drop_duplicates().sort_values()
    if len(days) == 1:
        when = "hour"
        notes.insert(
            0, f"The offers of {days.iloc[0]:%Y-%m-%d} apply by hour to every day of the load."
        )
    else:
        when = "period"
        table["period"] = table["day"] + pd.to_timedelta(table["hour"] - 1, unit="h")
    if table.duplicated([when, "unit"]).any():
        raise InputError(f"{path} has the same asset and hour in more than one row or file.")
    table = _every_hour(path, table, when, notes)
    blocks = _blocks(table)
    first = table.drop_duplicates("unit").set_index("unit")
    columns = [*HOURLY.values(), "must_run"]
    units = first[["owner", *columns]].assign(
        p_min=table.groupby("unit")["p_min"].min(),
        p_max=table.groupby("unit")["p_max"].max(),
        initial_hours=np.where(first["must_run"], 1, np.nan),
        max_daily_energy=_daily_limits(table, notes),
    )
    changed = table[columns] != units.loc[table["unit"], columns].to_numpy()
    availability = table[[when, "unit"]].join(table[columns].astype(object).where(changed))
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
        "availability": availability[changed.any(axis=1)],
    }
    source = translated(path, tables, notes)
    source.label, source.awaits_load = "real", True
    return source


def _every_hour(path: Path, table: pd.DataFrame, when: str, notes: list[str]) -> pd.DataFrame:
    """A row for each unit and hour. A unit with no offer in an hour is unavailable in it."""
    times = table[when].drop_duplicates().sort_values()
    span = range(1, 25) if when == "hour" else pd.date_range(times.min(), times.max(), freq="h")
    skipped = pd.Index(span).difference(times)
    if len(skipped) > 1 + len(span) // 8760:  # more than the clock changes can explain
        raise InputError(f"{path} has no offers for the {when}s {listing(skipped, 3)}.")
    if len(skipped):
        notes.append(f"No unit offers in {when} {listing(skipped)}, so the hour before stands in.")
    full = pd.MultiIndex.from_product([table["unit"].unique(), times], names=["unit", when])
    table = table.set_index(["unit", when]).reindex(full)
    table["owner"] = table.groupby("unit")["owner"].transform("first")
    table = table.fillna(dict.fromkeys(HOURLY.values(), 0.0) | {"must_run": False})
    stand_in = times.to_numpy()[np.maximum(times.searchsorted(span, side="right") - 1, 0)]
    rows = pd.MultiIndex.from_product([full.unique("unit"), stand_in])
    wanted = pd.MultiIndex.from_product([full.unique("unit"), span], names=["unit", when])
    return table.loc[rows].set_axis(wanted).astype({"must_run": bool}).reset_index()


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


def _daily_limits(table: pd.DataFrame, notes: list[str]) -> pd.Series:
    """Each unit's limit on energy in a day, where it is less than the unit could produce."""
    days = table.assign(forced=table["p_min"] * table["must_run"]).groupby(["unit", "day"])
    stated = days["maximum_daily_energy_available"].max().replace(0, np.inf)
    forced, most = days["forced"].sum(), days["p_max"].sum()
    if (stated < forced).any():
        names = listing(stated.index[stated < forced].unique("unit"))
        notes.append(f"Daily energy limits are raised to what must-run hours need: {names}.")
    if (stated.groupby("unit").nunique() > 1).any():
        notes.append("A daily energy limit that changes from day to day is taken at its highest.")
    limits = stated.clip(lower=forced).groupby("unit").max()
    return limits.where(limits < most.groupby("unit").max()).round(6)
