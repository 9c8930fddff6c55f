"""One way to run a case of either kind, and the figures by which runs are compared."""

from typing import Any

import pandas as pd

from gridclear.auctions.block_auction import clear_blocks
from gridclear.auctions.result import ClearedBook
from gridclear.auctions.zonal_auction import clear_auction
from gridclear.cases.kinds.commitment_case import WHOLE_UP_TO_HOURS, CommitmentCase
from gridclear.cases.kinds.zonal_case import ZonalCase, in_periods
from gridclear.cases.tables.periods import containing
from gridclear.commitment import default_gap
from gridclear.commitment.clearing import LARGE_CASE_GAP
from gridclear.commitment.rolling import window_of
from gridclear.errors import InputError
from gridclear.results.ledger import CONGESTION
from gridclear.studies.market_run import MarketRun


def usual_run(
    case: CommitmentCase, start: Any = None, days: int | None = None, gap: float | None = None
) -> dict[str, Any]:
    """The `start`, `days` and `gap` for `run_market`, with the reports' defaults for any blank.

    By default, every day with actuals runs, or every day if there are none. A case of over a week
    runs for one day. The MIP gap is `default_gap`, or that of a large case if there are reserve
    products.
    """
    rest = case.window(start)
    if days is None:
        held = rest.actual_periods
        covered = rest.days if held is None else rest.days[containing(rest.periods, held)]
        days = covered.nunique() if case.hours_from() <= WHOLE_UP_TO_HOURS else 1
    if gap is None:
        gap = (
            LARGE_CASE_GAP
            if case.reserve_products is not None
            else default_gap(window_of(rest, 0, 36))
        )
    return {"start": start, "days": days, "gap": gap}


def clear_book(
    book: ZonalCase, start: Any = None, days: int | None = None, **settings: Any
) -> ClearedBook:
    """Clear some days of an order book, by `clear_blocks` if needed, or else `clear_auction`."""
    if start is not None or days is not None:
        book = _on_days(book, start, days)
    return (clear_blocks if book.coupling_tables else clear_auction)(book, **settings)


def _on_days(book: ZonalCase, start: Any, days: int | None) -> ZonalCase:
    periods = book.period_hours.index
    if not isinstance(periods, pd.DatetimeIndex):
        if start is None and days == 1:
            return book
        raise InputError(f"{book.name} has numbered periods, so leave start and days blank.")
    dates = periods.tz_localize(None).normalize()
    first = (
        dates[0] if start is None else pd.to_datetime(str(start), format="ISO8601", errors="coerce")
    )
    wanted = dates[dates >= first].unique()[:days]
    if first not in wanted or len(wanted) < (days or 1):
        raise InputError(
            f"{book.name} has orders from {dates[0]:%Y-%m-%d} to {dates[-1]:%Y-%m-%d}, so a "
            f"start of {start} and {days or 'all'} days do not fit."
        )
    return in_periods(book, periods[dates.isin(wanted)], "these days to others, so run them too.")


def headline(result: MarketRun | ClearedBook) -> pd.Series:
    """A run's totals, in MWh, tonnes and the case's currency.

    `mean_price` is weighted by the energy bought. `objective` is the auctions' cost including their
    look-ahead hours, or an order book's objective. No other schedule could improve on it by more
    than `gap_amount`.
    """
    if isinstance(result, ClearedBook):
        return _of_auction(result)
    totals, received = result.totals, pd.concat(day.received for day in result.days)
    rent = received.query("party == @CONGESTION and product == 'energy'")["amount"].sum()
    figures = totals[["cost", "load_payment", "make_whole", "emissions", "shed"]].sum().to_dict()
    for market, rows in result.system.groupby("market"):
        energy = (rows["load"] - rows["shed"]) * rows["hours"]
        price = (energy @ rows["price"]) / energy.sum() if energy.sum() else rows["price"].mean()
        figures |= {
            "energy": energy.sum(),
            "mean_price" if market == "day_ahead" else "real_time_price": price,
        }
    objective = sum(day.outcome.value for day in result.days)
    figures |= {
        "congestion_rent": rent,
        "objective": objective,
        "gap_amount": totals["gap_amount"].sum(),
    }
    return pd.Series(figures, dtype=float) + 0.0


def _of_auction(auction: Any) -> pd.Series:
    ledger = auction.ledger.query("product == 'energy'")
    accounts = ledger["party"].isin([CONGESTION, "national_price"])
    bought = ledger[~accounts & (ledger["quantity"] < 0)]
    energy, paid = -bought["quantity"].sum(), -bought["amount"].sum()
    objective = getattr(auction, "objective", auction.welfare)
    figures = {
        "welfare": auction.welfare,
        "load_payment": paid,
        "energy": energy,
        "mean_price": paid / energy if energy else auction.prices["price"].mean(),
        "congestion_rent": ledger["amount"][ledger["party"] == CONGESTION].sum(),
        "objective": objective,
        "gap_amount": abs(auction.bound - objective),
    }
    return pd.Series(figures, dtype=float) + 0.0


def within_gaps(first: pd.Series, second: pd.Series) -> bool:
    """Whether MIP gaps could explain the difference between two runs' `headline` totals."""
    total = "welfare" if "welfare" in first else "cost"
    changes = abs(second - first)[[total, "objective"]]
    room = max(first["gap_amount"], second["gap_amount"])
    return bool(room > 0 and changes.min() <= room)
