"""Awards every period of a case under one rule, and the tables that result."""

import time
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import pandas as pd

from gridclear.auctions.beraldi.rule import clear_paper
from gridclear.auctions.order_book import TINY, Awards, OrderBook, books
from gridclear.auctions.pun import clear_gme
from gridclear.auctions.transfers import least_flows
from gridclear.auctions.zonal_rule import clear_zonal
from gridclear.cases.catalog import CaseLike
from gridclear.cases.kinds.zonal import read_one_period_case
from gridclear.cases.kinds.zonal_case import PURCHASE_ZONE, ZonalCase
from gridclear.errors import InputError, suggest
from gridclear.solve import Options

RULES = ("paper", "gme", "zonal")
METHODS = ("fast", "printed")
# An order this close to the price that it faces is at the money.
AT_THE_MONEY = 1e-6


@dataclass(frozen=True)
class Auction:
    """A cleared case. Quantities are in MW, prices per MWh, and sums of money per period.

    - `prices`: `period, zone, price, basis`, where `basis` says what set the price.
    - `purchase_price`: `period, price`.
    - `awards`: each order with `first_stage, accepted, critical, settlement_price, paradox`.
    - `flows`: each link with `flow, full, price_difference`.
    - `periods`: `period, volume, welfare, congestion_rent, objective, bound, gap, status`.
    """

    case: ZonalCase
    rule: str
    prices: pd.DataFrame
    purchase_price: pd.DataFrame
    awards: pd.DataFrame
    flows: pd.DataFrame
    periods: pd.DataFrame
    solve_seconds: float

    @property
    def objective(self) -> float:
        """The first stage's objective, summed over periods. For `gme` and `zonal` it is welfare."""
        return float(self.periods["objective"].sum())

    @property
    def welfare(self) -> float:
        return float(self.periods["welfare"].sum())

    @property
    def status(self) -> str:
        """`optimal` when every period is proven, else `time_limit` or `gap_reached`."""
        return max(self.periods["status"], key=["optimal", "gap_reached", "time_limit"].index)

    def beside_published(self) -> pd.DataFrame:
        """The case's published prices beside these: `period, zone, published, price, error`."""
        ours = pd.concat([self.prices, self.purchase_price.assign(zone=PURCHASE_ZONE)])
        ours = ours.drop_duplicates(["period", "zone"]).drop(columns="basis")
        table = self.case.published_prices.rename(columns={"price": "published"}).merge(ours)
        return table.assign(error=table["price"] - table["published"])

    def _repr_html_(self) -> str:
        return self.periods.round(2)._repr_html_()


def clear_auction(
    case: ZonalCase | CaseLike,
    *,
    rule: str | None = None,
    alpha: float = 0.01,
    method: str = "fast",
    options: Options | None = None,
    progress: Callable[[int, int], None] | None = None,
) -> Auction:
    """Clear each period of an order book under the rule `paper`, `gme` or `zonal`.

    `alpha`, the reward for each MWh traded, and `method` (`fast`, or the `printed` model on SCIP)
    belong to `paper`. The time limit of `options` is for each period, and its solver takes the
    linear integer programs. `progress(done, total)` is called after each period.

    `Auction` gives the columns. Raises `InputError` for a bad book, by file, row and column.

    >>> auction = clear_auction("italian_test_problem_1")
    >>> round(auction.objective, 2)
    199645.94
    """
    case = read_one_period_case(case)
    rule = case.auction_rule or "zonal" if rule is None else rule
    for name, value, known in (("rule", rule, RULES), ("method", method, METHODS)):
        if value not in known:
            raise InputError(f"There is no {name} {value!r}. {suggest(str(value), known)}")
    if method == "printed" and rule != "paper":
        raise InputError("Only the rule paper has a printed model.")
    check_alpha(alpha)
    began, options = time.perf_counter(), options or Options()
    parts, total = [], case.orders["period"].nunique()
    for period, book, links in books(case):
        if rule == "paper":
            cleared = clear_paper(book, alpha, method, options)
        else:
            cleared = clear_gme(book) if rule == "gme" else clear_zonal(book, options)
        parts.append(_tables(case, period, book, links, cleared))
        if progress:
            progress(len(parts), total)
    prices, purchase, awards, flows, periods = (pd.concat(t) for t in zip(*parts, strict=True))
    awards = _every_order(case, awards)
    prices, purchase, awards, flows, periods = (
        table.reset_index(drop=True) for table in (prices, purchase, awards, flows, periods)
    )
    seconds = time.perf_counter() - began
    return Auction(case, rule, prices, purchase, awards, flows, periods, seconds)


def check_alpha(alpha: float) -> None:
    if not 0 <= alpha < np.inf:
        raise InputError(f"alpha must be 0 or more, not {alpha}.")


def _tables(
    case: ZonalCase, period: object, book: OrderBook, links: pd.DataFrame, cleared: Awards
) -> tuple[pd.DataFrame, ...]:
    hours = case.period_hours[period]
    accepted, outcome, prices = cleared.accepted, cleared.outcome, cleared.prices
    faced = np.where(cleared.pays_purchase_price, cleared.purchase_price, prices[book.zone])
    gain = book.sign * (book.price - faced)
    paradoxes = {
        "accepted": (gain < -AT_THE_MONEY) & (accepted > 0),
        "rejected": (gain > AT_THE_MONEY) & (accepted < book.quantity),
    }
    awards = {
        "first_stage": cleared.first_stage / hours,
        "accepted": accepted / hours,
        "critical": cleared.critical,
        "settlement_price": faced,
        "paradox": np.select(list(paradoxes.values()), list(paradoxes), ""),
    }
    summary = {
        "period": period,
        "volume": accepted[book.bid].sum() / hours,
        "welfare": book.welfare(accepted),
        "congestion_rent": round(book.sign * faced @ accepted, 4) + 0.0,
        "objective": outcome.value,
        "bound": outcome.bound,
        "gap": outcome.gap,
        "status": outcome.status,
    }
    grid, listed = book.links, slice(len(links))  # a case without links lists no flows
    flow = least_flows(book, accepted)
    flows = links.assign(
        flow=flow[listed] / hours,
        full=_full(book, flow, prices)[listed],
        price_difference=(prices[grid.end] - prices[grid.start])[listed],
    )
    return (
        pd.DataFrame(
            {"period": period, "zone": case.zones, "price": prices, "basis": cleared.basis}
        ),
        pd.DataFrame({"period": [period], "price": cleared.purchase_price}),
        pd.DataFrame(awards, index=book.row),
        flows,
        pd.DataFrame([summary]),
    )


def _full(book: OrderBook, flow: np.ndarray, prices: np.ndarray) -> np.ndarray:
    """Links at their limit in the direction of flow or, when idle, towards the dearer zone."""
    grid = book.links
    direction = np.where(abs(flow) > TINY, flow, prices[grid.end] - prices[grid.start])
    limit = np.where(direction > 0, grid.forward, grid.backward)
    return (direction != 0) & (abs(flow) >= limit - 10 * TINY)


def _every_order(case: ZonalCase, awards: pd.DataFrame) -> pd.DataFrame:
    """The case's orders in their own order, those for no quantity included."""
    nothing = {"first_stage": 0.0, "accepted": 0.0, "critical": False, "paradox": ""}
    return case.orders.join(awards).fillna(nothing).astype({"critical": bool})
