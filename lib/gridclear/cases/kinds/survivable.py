"""A survivable case: suppliers in two markets, load, lines and step bids."""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from gridclear.cases.case import Case, case_class, derive
from gridclear.cases.catalog import CaseLike, open_case
from gridclear.cases.edits import (
    changed,
    hours_setting,
    refuse_edit,
    refuse_edited_hours,
    with_periods,
)
from gridclear.cases.kinds.grid import check_offers, check_sizes, idle_in_loops, join_grid
from gridclear.cases.kinds.plant import leave_out, take_tables
from gridclear.cases.tables.cells import as_text
from gridclear.cases.tables.notes import listing
from gridclear.cases.tables.periods import period_hours
from gridclear.cases.tables.schema import LINES, LOAD, NAME, OFFERS, REQUIREMENT, Column, Schema
from gridclear.cases.tables.source import Source

MARKETS = ("day_ahead", "reserve")
SUPPLIERS = Schema(
    "suppliers",
    (
        NAME,
        Column("market", "text", required=True, choices=MARKETS),
        Column("capacity", "MW", required=True, minimum=0),
        Column("reservation_price", "¤/MWh"),
        Column("bus", "text"),
        Column("energy_price", "¤/MWh"),
        Column("min_load", "MW", default=0.0, minimum=0, at_most="capacity"),
        Column("contract_quantity", "MW", default=0.0, minimum=0),
        Column("contract_price", "¤/MWh"),
        Column("inflexible", "flag", default=False),
        Column("headroom", "MW", default=np.inf, minimum=0),
        Column("reserve_type", "text"),
    ),
    extensible=True,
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
    (Column("type", "text", required=True), REQUIREMENT),
    key=("type",),
)


@case_class
class SurvivableCase(Case):
    """The checked tables of a survivable case. `load` is periods by buses, in MW.

    Vary a case with `add`, `with_tables` or `dataclasses.replace`, or edit a table in place. It is
    checked again, and given its defaults, before it is solved.
    """

    notes: tuple[str, ...]
    suppliers: pd.DataFrame
    load: pd.DataFrame
    lines: pd.DataFrame
    offers: pd.DataFrame
    reservation_offers: pd.DataFrame
    reserve_types: pd.DataFrame
    period_hours: float
    currency: str = ""

    def __repr__(self) -> str:
        return (
            f"<{self.name} ({self.label}): {len(self.suppliers)} suppliers, {self.load.shape[1]} "
            f"buses, {len(self.lines)} lines, {len(self.load)} periods>"
        )

    def peak(self) -> "SurvivableCase":
        """The same case with only its period of highest load."""
        case = self.checked()
        return derive(case, load=case.load.iloc[[int(case.load.sum(axis=1).argmax())]])

    def bidders(self) -> tuple[np.ndarray, np.ndarray]:
        """The position in `suppliers` of the bidder of each offer, and each reservation offer."""
        sells = (self.suppliers["market"] == "day_ahead").to_numpy()
        energy = _matches(self.offers, self.suppliers) & sells
        reservations = _matches(self.reservation_offers, self.suppliers)
        return energy.argmax(axis=1), reservations.argmax(axis=1)

    def _tables(self) -> dict[str, pd.DataFrame | None]:
        names = "suppliers", "lines", "offers", "reservation_offers", "reserve_types"
        return {name: getattr(self, name) for name in names} | {"load": with_periods(self.load)}

    def _settings(self) -> dict[str, Any]:
        return super()._settings() | hours_setting(self)

    def _read(self, source: Source) -> "SurvivableCase":
        case = _survivable(source)
        if self._as_checked is not None:
            _refuse_idle_edits(self._as_checked, case)
        refuse_edited_hours(self, case)
        return case


def _refuse_idle_edits(before: SurvivableCase, case: SurvivableCase) -> None:
    def keyed(suppliers: pd.DataFrame) -> pd.DataFrame:
        return suppliers.fillna({"reserve_type": ""}).set_index(["name", "market", "reserve_type"])

    was, now, rows = keyed(before.suppliers), keyed(case.suppliers), np.arange(len(case.suppliers))
    energy, reservation = case.bidders()
    stepped, in_reserve = np.isin(rows, reservation), (case.suppliers["market"] == "reserve").array
    quantities = case.reservation_offers["quantity"].to_numpy(float)
    offered = np.bincount(reservation, quantities, len(rows))
    beyond = now["capacity"] > np.maximum(offered, was["capacity"].reindex(now.index))

    def refuse(column: str, idle: Any, reason: str) -> None:
        edited = changed(was[column], now[column]) & (now[column].fillna(0) != 0) & idle
        refuse_edit(SUPPLIERS.name, column, case.suppliers["name"][edited.to_numpy()], reason)

    reason = "its offers replace it. Edit the column price of offers"
    refuse("energy_price", np.isin(rows, energy), reason)
    refuse("energy_price", in_reserve, "the reserve market buys no energy. Edit reservation_price")
    reason = "its steps replace it. Edit the column price of reservation_offers"
    refuse("reservation_price", stepped, reason)
    reason = "it reserves only what it offers. Edit the column quantity of reservation_offers too"
    refuse("capacity", stepped & beyond, reason)


def read_survivable_case(case: CaseLike) -> SurvivableCase:
    """Read and check a survivable case.

    Parameters
    ----------
    case
        A bundled name, a folder of CSV tables, a workbook, a dict of DataFrames, or a case. It
        needs `suppliers`, with `name`, `market`, `capacity` (MW) and `reservation_price` (per MW
        for an hour), and `load`, with `period` and a column of MW for each bus. The manual's page
        on the survivable market has the optional tables and columns.

    Returns
    -------
    SurvivableCase

    Raises
    ------
    InputError
        For bad cells, by file, row and column, and for tables that the model cannot represent.

    Examples
    --------
    >>> read_survivable_case("three_buses")
    <three_buses (constructed): 4 suppliers, 3 buses, 3 lines, 1 periods>
    """
    return case.checked() if isinstance(case, SurvivableCase) else _survivable(open_case(case))


def _survivable(source: Source) -> SurvivableCase:
    check_sizes(source, SUPPLIERS)
    suppliers, load = source.table(SUPPLIERS), source.table(LOAD)
    lines = source.table(SECURED_LINES, required=False)
    offers, steps, types = source.optional(OFFERS, RESERVATION_OFFERS, RESERVE_TYPES)
    source.finish()
    _refuse_other_tables(source)

    hours = period_hours(source, LOAD, load["period"])
    suppliers["bus"] = suppliers["bus"].fillna(suppliers.groupby("name")["bus"].transform("first"))
    load, lines, buses = join_grid(source, load, lines, SUPPLIERS, suppliers)
    suppliers["bus"] = buses
    _check_plants(source, suppliers)
    _check_markets(source, suppliers, types)
    _check_energy_offers(source, offers, suppliers)
    _check_reservation_offers(source, steps, suppliers)
    suppliers = _fill_prices(source, suppliers, offers, steps)
    source.finish()
    if idle := idle_in_loops(lines, load.columns):
        source.note(f"Lines with a capacity of 0 are out, and left out: {listing(idle)}.")
        lines = lines[~lines["name"].isin(idle)].reset_index(drop=True)
    case = SurvivableCase(
        **source.about,
        suppliers=suppliers.reset_index(drop=True),
        load=load.astype(float),
        lines=lines,
        offers=offers.reset_index(drop=True),
        reservation_offers=steps.reset_index(drop=True),
        reserve_types=types.reset_index(drop=True),
        period_hours=hours,
    )
    return derive(case)


def _refuse_other_tables(source: Source) -> None:
    """Beside a table of units, availability and storage belong to that commitment case."""
    of_suppliers = (
        () if "units" in source.tables else ("availability", "storage", "shunts", "weights")
    )
    parts = take_tables(source, ("dc_lines", "line_availability", *of_suppliers))
    lines = source.clean.get(LINES.name, pd.DataFrame())
    if pd.to_numeric(lines.get("phase_shift", pd.Series()), errors="coerce").fillna(0).any():
        parts.append("the lines' phase_shift")
    if as_text(lines.get("reverse_capacity", pd.Series())).notna().any():
        parts.append("the lines' reverse_capacity")
    leave_out(source, parts, "The survivable market has only suppliers and plain AC lines", None)


def _note(source: Source, suppliers: pd.DataFrame, which: pd.Series, message: str) -> None:
    names = suppliers.loc[which, "name"].unique()
    source.drop_notes(message)
    if len(names):
        source.note(f"{message}: {listing(names, 5)}.")


def _check_plants(source: Source, suppliers: pd.DataFrame) -> None:
    """Rows with one name are one plant: one bus, and one row per market and reserve type."""
    plants = suppliers.groupby("name")
    source.refuse_repeats(SUPPLIERS, suppliers, "market", "reserve_type", "name")
    moved = suppliers["bus"].notna() & (suppliers["bus"] != plants["bus"].transform("first"))
    message = "{value} is not the bus of the earlier row with this name, which is the same plant."
    source.reject(SUPPLIERS, moved, "bus", message, suppliers)
    uneven = suppliers["capacity"] < plants["capacity"].transform("max")
    _note(source, suppliers, uneven, "A plant's reservations share the largest of its capacities")
    broken = suppliers["capacity"].round(6) % 1 > 0
    _note(source, suppliers, broken, "Reservations are whole MW, so capacities are rounded down")


def _check_markets(source: Source, suppliers: pd.DataFrame, types: pd.DataFrame) -> None:
    """Some columns belong to one market only."""
    reserve = suppliers["market"] == "reserve"
    if reserve.all():
        source.refuse(SUPPLIERS, "no row is day_ahead.", "market")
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


def _matches(steps: pd.DataFrame, suppliers: pd.DataFrame) -> np.ndarray:
    """Steps by suppliers: whether the name fits, and the market and reserve type where given."""
    fits = steps[["unit"]].to_numpy() == suppliers["name"].to_numpy()
    for column in steps.columns.intersection(["market", "reserve_type"]):
        given = steps[[column]]
        fits &= (given.to_numpy() == suppliers[column].to_numpy()) | given.isna().to_numpy()
    return fits


def _check_energy_offers(source: Source, offers: pd.DataFrame, suppliers: pd.DataFrame) -> None:
    sellers = suppliers.loc[suppliers["market"] == "day_ahead", "name"]
    idle = offers["unit"].isin(suppliers["name"]) & ~offers["unit"].isin(sellers)
    source.reject(OFFERS, idle, "unit", "{value} has no day_ahead row to sell energy.", offers)
    check_offers(source, offers, suppliers["name"])


def _check_reservation_offers(source: Source, steps: pd.DataFrame, suppliers: pd.DataFrame) -> None:
    """A plant with several rows must say which of them each step is for."""
    schema, fits = RESERVATION_OFFERS, _matches(steps, suppliers)
    source.refer(schema, steps["unit"], suppliers["name"], "supplier")
    count = pd.Series(fits.sum(axis=1), steps.index)
    message = "this supplier has no row with this market and reserve type."
    source.reject(schema, steps["unit"].isin(suppliers["name"]) & (count == 0), "market", message)
    message = "this supplier has several rows. Give the market, and the reserve type if needed."
    source.reject(schema, count > 1, "market", message)
    steps = steps.assign(bidder=fits.argmax(axis=1))[count == 1]
    message = "{value} is below the supplier's previous step. Prices must not fall."
    source.reject(schema, steps.groupby("bidder")["price"].diff() < 0, "price", message, steps)


def _fill_prices(
    source: Source, suppliers: pd.DataFrame, offers: pd.DataFrame, steps: pd.DataFrame
) -> pd.DataFrame:
    """A blank price stays blank where steps replace it, so that it is not 0 once they are gone."""
    blank = suppliers[["reservation_price", "energy_price", "contract_price"]].isna()
    unpriced = blank["reservation_price"] & ~_matches(steps, suppliers).any(axis=0)
    message = "a value is needed here, unless reservation_offers has this supplier's steps."
    source.reject(SUPPLIERS, unpriced, "reservation_price", message)
    sells = suppliers["market"] == "day_ahead"
    offered = sells & suppliers["name"].isin(offers["unit"])
    free = blank["energy_price"] & sells & ~offered
    _note(source, suppliers, free, "A blank energy price is read as zero")
    free = blank["contract_price"] & (suppliers["contract_quantity"] > 0)
    _note(source, suppliers, free, "A blank contract price is read as zero")
    energy_price = suppliers["energy_price"].mask(blank["energy_price"] & ~offered, 0.0)
    return suppliers.assign(energy_price=energy_price).fillna({"contract_price": 0.0})
