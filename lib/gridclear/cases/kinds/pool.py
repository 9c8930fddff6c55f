"""Reading the participants of a pool: from its own tables, a commitment case or an order book."""

from dataclasses import field, replace
from typing import Any, Self

import numpy as np
import pandas as pd

from gridclear.cases.case import case_class, derive, same
from gridclear.cases.catalog import CaseLike, open_case
from gridclear.cases.edits import with_periods
from gridclear.cases.kinds.commitment_case import CommitmentCase
from gridclear.cases.kinds.consumers import (
    BIDS,
    BY_PERIOD,
    CONSUMERS,
    DEMAND,
    Consumers,
    consumer_tables,
    read_consumers,
    refuse_consumer_edits,
)
from gridclear.cases.kinds.plant import MARKET_TABLES, PlantCase, leave_out, read_plant, take_tables
from gridclear.cases.kinds.quota_curves import beyond_plain_orders
from gridclear.cases.kinds.units import UNITS
from gridclear.cases.kinds.zonal import ORDERS
from gridclear.cases.tables.notes import listing
from gridclear.cases.tables.schema import LOAD, Column, Schema
from gridclear.cases.tables.source import Origin, Source
from gridclear.cases.tables.table import from_frame
from gridclear.errors import InputError, require_number

LOAD_VALUE = Schema("load_value", (Column("value", "¤/MWh", required=True),))
USUAL_LOAD_VALUE = 1000.0  # per MWh
USUAL_HOURS = 24
FIRM_LOAD = "The load must be served whatever the price."


@case_class
class PoolCase(PlantCase):
    """The units in `plant` and the `consumers` who meet in a pool.

    A unit whose `owner` is a consumer is that consumer's self-production. Any `plant.load` must be
    served, and appears as one more consumer, to whom a MWh is worth `load_value`.

    Vary a case with `add`, `with_tables` or `dataclasses.replace`, or edit a table in place. It is
    checked again, and given its defaults, before it is solved.
    """

    consumers: Consumers
    load_value: float = USUAL_LOAD_VALUE
    _load_consumer: str = field(default="", kw_only=True)  # its name, if there is a load

    def __repr__(self) -> str:
        return (
            f"<{self.name} ({self.label}): {len(self.plant.units)} units, "
            f"{len(self.consumers.terms)} consumers, {len(self.plant.periods)} periods>"
        )

    @property
    def currency(self) -> str:
        return self.plant.currency

    @property
    def self_production(self) -> pd.Series:
        """Whether each unit belongs to a consumer."""
        return self.plant.units["owner"].isin(self.consumers.terms.index)

    def _own_consumers(self) -> Consumers:
        """The consumers, without the one that stands for the load."""
        consumers, name = self.consumers, self._load_consumer
        wide = {c: getattr(consumers, c).drop(columns=name, errors="ignore") for c in BY_PERIOD}
        return replace(consumers, terms=consumers.terms.drop(name, errors="ignore"), **wide)

    def _tables(self) -> dict[str, pd.DataFrame | None]:
        periods, consumers = self.plant.periods, self._own_consumers()
        demand_side = consumer_tables(consumers, periods)
        tables = self._plant_tables() | demand_side
        has_load = self._load_consumer or self.plant.load.to_numpy().any()
        tables[LOAD.name] = with_periods(self.plant.load) if has_load else None
        unusual = self.load_value != USUAL_LOAD_VALUE
        tables[LOAD_VALUE.name] = pd.DataFrame({"value": [self.load_value]}) if unusual else None
        if not has_load and len(consumers.terms):  # then only the consumers' rows name the periods
            rows = [demand_side[name].get("period", ()) for name in (DEMAND.name, BIDS.name)]
            unnamed = periods[~(periods.isin(rows[0]) | periods.isin(rows[1]))]
            if len(unnamed) and list(periods) != [1]:
                blanks = pd.DataFrame({"period": unnamed, "consumer": consumers.terms.index[0]})
                tables[DEMAND.name] = pd.concat([tables[DEMAND.name], blanks], ignore_index=True)
        return tables

    def _read_again(self, tables: dict[str, Any], origin: Origin) -> Self:
        terms, name = tables.get(CONSUMERS.name), self._load_consumer
        if isinstance(terms, pd.DataFrame) and name in terms.index:  # made from `consumers.terms`
            self._refuse_edits_of_load(replace(self.consumers, terms=terms))
            tables = tables | {CONSUMERS.name: terms.drop(name)}
        return super()._read_again(tables, origin)

    def _refuse_edits_of_load(self, consumers: Consumers) -> None:
        before, name = self._before, self._load_consumer
        if name and not _same_consumer(consumers, before.consumers, name):
            raise InputError(
                f"The edit of the consumer {name!r} cannot take effect, as it stands for the load. "
                "Edit case.plant.load or load_value instead."
            )

    def _read(self, source: Source) -> "PoolCase":
        before = self._before
        self._refuse_edits_of_load(self.consumers)
        case = _pool(source, None, None, self.plant)
        if case.load_value != before.load_value and not case._load_consumer:
            raise InputError(
                "The edit of load_value cannot take effect, as the case has no load. Edit the "
                "consumers' value or bids instead."
            )
        refuse_consumer_edits(before._own_consumers(), self.consumers, case._own_consumers())
        return case


def _same_consumer(first: Consumers, second: Consumers, name: str) -> bool:
    def described(consumers: Consumers) -> dict[str, pd.DataFrame]:
        terms = consumers.terms.reindex([name], columns=[c.name for c in CONSUMERS.columns[1:]])
        wide = {c: getattr(consumers, c).reindex(columns=[name]) for c in BY_PERIOD}
        return {key: table.astype(object) for key, table in (wide | {"terms": terms}).items()}

    return same(described(first), described(second))


def read_pool_case(
    case: CaseLike,
    *,
    load_value: float | None = None,
    start: Any = None,
    hours: float | None = None,
    simplify: bool = False,
) -> PoolCase:
    """Read and check the participants of a pool.

    Parameters
    ----------
    case
        A bundled name, a folder of CSV tables, a workbook, a dict of DataFrames, or a case. It
        needs `units`, with `consumers` or a `load`, or else the `orders` of an order book.
    load_value
        What a MWh of the load is worth: by default the case's own figure, or else 1,000.
    start, hours
        The first period, and how many hours to clear. Without `hours` a case runs to its end, but
        one of over a week runs for a day. Of an order book, the period `start` is cleared.
    simplify
        Leave out what these auctions cannot represent: lines, storage and reserve, and an order
        book's zones, blocks and minimum quantities. The notes list it.

    Returns
    -------
    PoolCase

    Raises
    ------
    InputError
        For bad cells, by file, row and column, and without `simplify` for what it would leave out.
        Also without `hours` for a long case whose periods a consumer's energy limit links.

    Examples
    --------
    >>> read_pool_case("pool_day")
    <pool_day (constructed): 6 units, 3 consumers, 24 periods>
    """
    if isinstance(case, PoolCase) and load_value is start is hours is None:
        return case.checked()
    if load_value is not None:
        require_number(load_value=load_value)
    source = open_case(case)
    if source.has_table(ORDERS) and not source.has_table(UNITS):
        source, start, hours = _from_order_book(source, start, simplify), None, None
    whole = _pool(source, load_value, simplify)
    if isinstance(case, PoolCase) and hours is None:
        hours = whole.plant.hours_from(start)
    return _window(whole, start, hours)


def _pool(
    source: Source,
    load_value: float | None,
    simplify: bool | None,
    edited: CommitmentCase | None = None,
) -> PoolCase:
    parts = take_tables(source, MARKET_TABLES)
    if (rule := source.settings.pop("reserve_rule", "none")) not in ("none", "fixed", "products"):
        parts.append(f"the reserve_rule {rule}")
    leave_out(source, parts, "These auctions clear units' energy alone, at one bus", simplify)
    stated = source.table(LOAD_VALUE, required=False)["value"]
    source.reject(LOAD_VALUE, stated.notna().cumsum() > 1, "value", "the load has only one value.")
    if load_value is None:
        load_value = float(next(iter(stated), USUAL_LOAD_VALUE))
    has_load, name = source.has_table(LOAD), ""
    if not has_load:
        _add_periods(source)
    plant = read_plant(source, edited)
    consumers = read_consumers(source, plant.periods, plant.period_hours)
    source.drop_notes(FIRM_LOAD)
    if has_load:
        consumers = _with_load(consumers, plant.load.sum(axis=1), load_value)
        name = consumers.terms.index[-1]
        source.note(
            f"{FIRM_LOAD} It is assumed to be worth {load_value:,g} per MWh, which adds the same "
            "amount to every design's welfare. Units are assumed to bid their true costs."
        )
    assert consumers is not None
    about = source.name, source.label, tuple(source.notes)
    return derive(PoolCase(*about, plant, consumers, load_value, _load_consumer=name))


def _window(whole: PoolCase, start: Any, hours: float | None) -> PoolCase:
    plant, terms = whole.plant.default_window(start, hours, USUAL_HOURS), whole.consumers.terms
    if len(plant.periods) == len(whole.plant.periods):
        return whole
    length = whole.plant.hours_from(start)
    limited = terms.index[(terms["min_energy"] > 0) | np.isfinite(terms["max_energy"])]
    if hours is None and plant.hours_from() < length and len(limited):
        raise InputError(
            f"{whole.name} has {length:,g} hours, which the energy limits of {listing(limited)} "
            f"link, so the prices of a window depend on where it ends. Give hours: {length:g} for "
            f"the whole case, or such as {USUAL_HOURS} for a window to which those limits apply."
        )
    note = (
        f"The auctions cover {plant.hours_from():g} of the case's {whole.plant.hours_from():g} "
        f"hours, from period {plant.periods[0]}. Any limits on energy apply to these hours."
    )
    consumers = whole.consumers.during(plant.periods)
    return derive(whole, plant=plant, consumers=consumers, notes=(note, *whole.notes))


def _add_periods(source: Source) -> None:
    """Without load.csv, the periods are those that the consumers' tables name."""
    if not source.has_table(CONSUMERS):
        source.table(UNITS)
        source.problems.append(f"{source.name} has no demand. Add consumers.csv or load.csv.")
    source.table(CONSUMERS, required=source.has_table(CONSUMERS))
    named = [table["period"].dropna() for table in source.optional(DEMAND, BIDS)]
    source.finish()
    given = next((periods for periods in named if len(periods)), pd.Series([1]))
    if all(len(periods) and periods.dtype.kind == given.dtype.kind for periods in named):
        given = pd.concat(named)
    load = pd.DataFrame({"period": given.drop_duplicates().sort_values(), "system": 0.0})
    source.tables[LOAD.name] = from_frame("the periods of demand.csv and bids.csv, in order", load)


def _with_load(others: Consumers | None, load: pd.Series, value: float) -> Consumers:
    """The consumers, and one more whose demand is the load."""
    name = "load"
    while others is not None and name in others.terms.index:
        name = f"firm {name}"
    terms = pd.DataFrame({"name": [name], "d_max": 0.0, "value": value})
    firm = read_consumers(Source.of(name, {CONSUMERS.name: terms}), load.index, 1.0)
    assert firm is not None
    fixed = load.to_frame(name).rename_axis(columns="consumer")
    firm = replace(firm, d_min=fixed, d_max=fixed)
    if others is None:
        return firm
    wide = {
        table: pd.concat([getattr(others, table), getattr(firm, table)], axis=1)
        for table in BY_PERIOD
    }
    return replace(others, terms=pd.concat([others.terms, firm.terms]), **wide)


def _from_order_book(book: Source, start: Any, simplify: bool) -> Source:
    """One period of an order book, with its offers as one unit and its bids as one consumer."""
    orders = book.table(ORDERS)
    book.finish()
    periods = orders["period"].fillna(1)
    if start is None and periods.nunique() > 1:
        raise InputError(
            f"{book.name} has {periods.nunique()} periods, and these auctions clear one period of "
            f"an order book. Choose it with start, from {periods.min()} to {periods.max()}."
        )
    chosen = periods.min() if start is None else start
    if periods.dtype.kind == "M":
        chosen = pd.to_datetime(chosen, errors="coerce", format="ISO8601")
        chosen = chosen if chosen.tz else chosen.tz_localize(periods.dt.tz)
    else:
        chosen = pd.to_numeric(chosen, errors="coerce")
    orders = orders[periods == chosen].sort_values("price", kind="stable")
    offers, bids = (orders[orders["side"] == side] for side in ("offer", "bid"))
    if offers.empty or bids.empty:
        raise InputError(f"{book.name} needs both offers and bids in period {start or chosen}.")
    scope = "These auctions clear divisible orders in one zone"
    leave_out(book, beyond_plain_orders(book, orders), scope, simplify)
    frames = {
        "units": pd.DataFrame({"name": ["sellers"], "p_max": offers["quantity"].sum()}),
        "offers": offers[["quantity", "price"]].assign(unit="sellers"),
        "consumers": pd.DataFrame({"name": ["buyers"]}),
        "bids": bids[["quantity", "price"]][::-1].assign(consumer="buyers"),
    }
    note = (
        f"This is period {chosen} of an order book, taken as one hour. All offers are one "
        "participant, and all bids another."
    )
    source = Source.of(book.name, frames, [*book.notes, note])
    source.label, source.currency = book.label, book.currency
    return source
