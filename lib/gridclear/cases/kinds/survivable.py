"""A survivable case: suppliers in two markets, load, lines and step bids."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from gridclear.cases.catalog import CaseLike, open_case
from gridclear.cases.kinds.grid import check_offers, check_sizes, idle_in_loops, join_grid
from gridclear.cases.tables.notes import listing
from gridclear.cases.tables.periods import period_hours
from gridclear.cases.tables.schema import LINES, LOAD, OFFERS, Column, Schema
from gridclear.cases.tables.source import Source

MARKETS = ("day_ahead", "reserve")
SUPPLIERS = Schema(
    "suppliers",
    (
        Column("name", "text", required=True),
        Column("market", "text", required=True, choices=MARKETS),
        Column("capacity", required=True, minimum=0),
        Column("reservation_price"),
        Column("bus", "text"),
        Column("energy_price"),
        Column("min_load", default=0.0, minimum=0),
        Column("contract_quantity", default=0.0, minimum=0),
        Column("contract_price"),
        Column("inflexible", "flag", default=False),
        Column("headroom", default=np.inf, minimum=0),
        Column("reserve_type", "text"),
    ),
)
SECURED_LINES = replace(
    LINES, columns=(*LINES.columns, Column("skip_outage", "flag", default=False))
)
RESERVATION_OFFERS = Schema(
    "reservation_offers",
    (*OFFERS.columns, Column("market", "text", choices=MARKETS), Column("reserve_type", "text")),
)
RESERVE_TYPES = Schema(
    "reserve_types",
    (Column("type", "text", required=True), Column("requirement", required=True, minimum=0)),
    key=("type",),
)


@dataclass(frozen=True, eq=False)
class SurvivableCase:
    """The checked tables of a survivable case. `load` is periods by buses, in MW.

    In both tables of offers, `row` is the bidder's position in `suppliers`.
    """

    name: str
    label: str
    notes: tuple[str, ...]
    suppliers: pd.DataFrame
    load: pd.DataFrame
    lines: pd.DataFrame
    offers: pd.DataFrame
    reservation_offers: pd.DataFrame
    reserve_types: pd.DataFrame
    period_hours: float
    currency: str = ""

    def peak(self) -> "SurvivableCase":
        """The same case with only its period of highest load."""
        return replace(self, load=self.load.iloc[[int(self.load.sum(axis=1).argmax())]])


def read_survivable_case(case: CaseLike | SurvivableCase) -> SurvivableCase:
    """Read and check a survivable case: a bundled name, a folder, or a dict of DataFrames."""
    if isinstance(case, SurvivableCase):
        return case
    source = open_case(case)
    check_sizes(source, SUPPLIERS)
    suppliers, load = source.table(SUPPLIERS), source.table(LOAD)
    lines, offers, steps, types = (
        source.table(schema, required=False)
        for schema in (SECURED_LINES, OFFERS, RESERVATION_OFFERS, RESERVE_TYPES)
    )
    source.finish()

    hours = period_hours(source, LOAD, load["period"])
    suppliers["bus"] = suppliers["bus"].fillna(suppliers.groupby("name")["bus"].transform("first"))
    load, lines, buses = join_grid(source, load, lines, SUPPLIERS, suppliers)
    suppliers["bus"] = buses
    _check_plants(source, suppliers)
    _check_markets(source, suppliers, types)
    offers = _energy_offers(source, offers, suppliers)
    steps = _reservation_offers(source, steps, suppliers)
    suppliers = _fill_prices(source, suppliers, offers, steps)
    source.finish()
    if idle := idle_in_loops(lines, load.columns):
        source.guess(
            f"Lines with a capacity of 0 are taken to be out, and left out: {listing(idle)}."
        )
        lines = lines[~lines["name"].isin(idle)].reset_index(drop=True)
    return SurvivableCase(
        name=source.name,
        label=source.label,
        currency=source.currency,
        notes=tuple(source.notes),
        suppliers=suppliers.reset_index(drop=True),
        load=load.astype(float),
        lines=lines,
        offers=offers.reset_index(drop=True),
        reservation_offers=steps.reset_index(drop=True),
        reserve_types=types.reset_index(drop=True),
        period_hours=hours,
    )


def _note(source: Source, suppliers: pd.DataFrame, which: pd.Series, message: str) -> None:
    names = suppliers.loc[which, "name"].unique()
    if len(names):
        source.note(f"{message}: {listing(names, 5)}.")


def _check_plants(source: Source, suppliers: pd.DataFrame) -> None:
    """Rows with one name are one plant: one bus, and one row per market and reserve type."""
    plants = suppliers.groupby("name")
    repeated = suppliers.duplicated(["name", "market", "reserve_type"])
    message = "{value} is repeated: an earlier row has the same name, market and reserve type."
    source.reject(SUPPLIERS, repeated, "name", message, suppliers)
    moved = suppliers["bus"].notna() & (suppliers["bus"] != plants["bus"].transform("first"))
    message = "{value} is not the bus of the earlier row with this name, which is the same plant."
    source.reject(SUPPLIERS, moved, "bus", message, suppliers)
    above = suppliers["min_load"] > suppliers["capacity"]
    source.reject(SUPPLIERS, above, "min_load", "{value} is above the capacity.", suppliers)
    uneven = suppliers["capacity"] < plants["capacity"].transform("max")
    _note(source, suppliers, uneven, "A plant's reservations share the largest of its capacities")
    broken = suppliers["capacity"].round(6) % 1 > 0
    _note(source, suppliers, broken, "Reservations are whole MW, so capacities are rounded down")


def _check_markets(source: Source, suppliers: pd.DataFrame, types: pd.DataFrame) -> None:
    """Some columns belong to one market only."""
    reserve = suppliers["market"] == "reserve"
    if reserve.all():
        source.problems.append(f"{source.file(SUPPLIERS)}, column market: no row is day_ahead.")
    for column, given in (
        ("contract_quantity", suppliers["contract_quantity"] > 0),
        ("inflexible", suppliers["inflexible"].astype(bool)),
        ("headroom", suppliers["headroom"] < np.inf),
    ):
        source.reject(SUPPLIERS, reserve & given, column, "only a day_ahead row can have this.")
    typed = suppliers["reserve_type"].notna()
    source.reject(SUPPLIERS, typed & ~reserve, "reserve_type", "only a reserve row has a type.")
    if len(types):
        source.refer(SUPPLIERS, suppliers["reserve_type"], types["type"], "reserve type")
    elif typed.any():
        source.notes.append("There is no reserve_types table, so no type has a requirement.")
    priced = reserve & (suppliers["energy_price"].fillna(0) != 0)
    _note(source, suppliers, priced, "The reserve market buys no energy, so its price is not used")


def _energy_offers(source: Source, offers: pd.DataFrame, suppliers: pd.DataFrame) -> pd.DataFrame:
    rows = np.flatnonzero(suppliers["market"] == "day_ahead")
    names = suppliers["name"].iloc[rows]
    idle = offers["unit"].isin(suppliers["name"]) & ~offers["unit"].isin(names)
    source.reject(OFFERS, idle, "unit", "{value} has no day_ahead row to sell energy.", offers)
    check_offers(source, offers, suppliers["name"])
    return offers.assign(row=offers["unit"].map(dict(zip(names, rows, strict=True))))


def _reservation_offers(
    source: Source, steps: pd.DataFrame, suppliers: pd.DataFrame
) -> pd.DataFrame:
    """Each step with its supplier's row. A plant with several rows must say which it means."""
    schema = RESERVATION_OFFERS
    if steps.empty:
        return steps.assign(row=0)
    source.refer(schema, steps["unit"], suppliers["name"], "supplier")
    fits = steps[["unit"]].to_numpy() == suppliers["name"].to_numpy()
    known = fits.any(axis=1)
    for column in ("market", "reserve_type"):
        same = steps[[column]].to_numpy() == suppliers[column].to_numpy()
        fits &= same | steps[[column]].isna().to_numpy()
    count = pd.Series(fits.sum(axis=1), steps.index)
    message = "this supplier has no row with this market and reserve type."
    source.reject(schema, known & (count == 0), "market", message)
    message = "this supplier has several rows. Give the market, and the reserve type if needed."
    source.reject(schema, count > 1, "market", message)
    steps = steps.assign(row=fits.argmax(axis=1))[count == 1]
    message = "{value} is below the supplier's previous block. Prices must not fall."
    source.reject(schema, steps.groupby("row")["price"].diff() < 0, "price", message, steps)
    return steps


def _fill_prices(
    source: Source, suppliers: pd.DataFrame, offers: pd.DataFrame, steps: pd.DataFrame
) -> pd.DataFrame:
    rows = pd.Series(np.arange(len(suppliers)), suppliers.index)
    blank = suppliers[["reservation_price", "energy_price", "contract_price"]].isna()
    unpriced = blank["reservation_price"] & ~rows.isin(steps["row"])
    message = "a value is needed here, unless reservation_offers has this supplier's steps."
    source.reject(SUPPLIERS, unpriced, "reservation_price", message)
    free = blank["energy_price"] & (suppliers["market"] == "day_ahead") & ~rows.isin(offers["row"])
    _note(source, suppliers, free, "A blank energy price is read as zero")
    free = blank["contract_price"] & (suppliers["contract_quantity"] > 0)
    _note(source, suppliers, free, "A blank contract price is read as zero")
    return suppliers.fillna(dict.fromkeys(blank.columns, 0.0))
