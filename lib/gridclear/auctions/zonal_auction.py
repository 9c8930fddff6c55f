"""Clears each period of an order book on its own, under one of three rules."""

import time
from dataclasses import dataclass
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd

from gridclear.auctions.beraldi.rule import clear_paper
from gridclear.auctions.joint_periods import JointClearing, joint_periods
from gridclear.auctions.ledger import NATIONAL_PRICE, trades, zone_entries
from gridclear.auctions.links import sorted_links
from gridclear.auctions.order_book import TINY, Awards, OrderBook, books
from gridclear.auctions.pun import clear_gme
from gridclear.auctions.result import (
    ClearedBook,
    Progress,
    check_progress,
    prices_by_node,
    verified,
)
from gridclear.auctions.transfers import least_flows
from gridclear.auctions.zonal_rule import clear_zonal
from gridclear.cases.catalog import CaseLike
from gridclear.cases.kinds.zonal import read_one_period_case
from gridclear.cases.kinds.zonal_case import PURCHASE_ZONE, ZonalCase
from gridclear.errors import InputError, suggest
from gridclear.results.ledger import CONGESTION, ledger_of
from gridclear.solve import Options, Outcome
from gridclear.solve.outcome import options_from, weakest
from gridclear.solve.problems import check_solver

RULES = ("paper", "gme", "zonal")
METHODS = ("fast", "printed")
# An order this close to its settlement price, per MWh, is at the money.
AT_THE_MONEY = 1e-6


@dataclass(frozen=True, eq=False, repr=False)
class Auction(ClearedBook):
    """The result of a zonal auction: prices, awards, flows and payments.

    Quantities are in MW, prices are per MWh, and sums of money are per period. The result shows as
    its table of `periods`, and `plot()` draws its prices. If a MIP gap or a time limit stopped the
    search, `caveat` says so in a sentence.

    Attributes
    ----------
    prices : DataFrame
        `period, zone, price, basis`, where `basis` says what set the price.
    purchase_price : DataFrame
        `period, price`. Under `zonal` it is an index, which nobody pays.
    awards : DataFrame
        Each order, with the MW `accepted` and its `settlement_price`. `first_stage` is its award
        before the paper's second stage, and `critical` says whether it took part in that stage.
        `paradox` is `accepted` for an order that trades at a loss, and `rejected` for one that
        would gain from more. An order of several periods has one row, which
        `case.in_each_period(awards)` repeats for each period.
    flows : DataFrame
        Each link, with `flow, full, price_difference`. `full` is true if the link is congested.
        Where links form a loop, the flows with the least total are reported.
    periods : DataFrame
        `period, volume, welfare, congestion_rent, objective, bound, gap, status`.
    ledger : DataFrame
        `market, period, party, product, location, quantity, price, amount`, in MWh supplied and
        money received. Each period adds up to zero. The parties are the orders by id, and two
        accounts. `congestion` has each zone's net import at the zone's price. Under `gme`,
        `national_price` has each zone's PUN demand at the PUN less the zone's price. Under `paper`
        no money is left over, so there are no accounts. If an order has an account's name, the
        account is renamed, as in `congestion (account)`.
    """

    rule: str
    purchase_price: pd.DataFrame
    periods: pd.DataFrame

    @property
    def objective(self) -> float:
        """The first stage's objective in all periods: under `gme` and `zonal`, the welfare."""
        return float(self.periods["objective"].sum())

    @property
    def welfare(self) -> float:
        """The value of accepted bids, less the cost of accepted offers."""
        return float(self.periods["welfare"].sum())

    def _outcome(self) -> Outcome:
        bound = float(self.periods["bound"].sum())
        return Outcome(weakest(self.periods["status"]), self.objective, bound)

    def _summary(self) -> str:
        return f"cleared by the rule {self.rule}, has a welfare of {self._money(self.welfare)}"

    def _main_table(self) -> pd.DataFrame:
        table = self.periods.drop(columns=["objective", "bound", "gap"])
        table.insert(1, "purchase_price", self.purchase_price["price"])
        return table

    def _prices_to_compare(self) -> pd.DataFrame:
        ours = pd.concat([self.prices, self.purchase_price.assign(zone=PURCHASE_ZONE)])
        return ours.drop_duplicates(["period", "zone"])


def clear_auction(
    case: CaseLike,
    *,
    rule: str | None = None,
    alpha: float = 0.01,
    method: str = "fast",
    options: Options | None = None,
    progress: Progress | None = None,
    **settings: Any,
) -> Auction:
    """Clear each period of an order book, by market splitting unless the case names another rule.

    Parameters
    ----------
    case : str, Path, dict of DataFrames, or ZonalCase
        Anything that `read_zonal_case` takes. A case with blocks is for `clear_blocks`.
    rule : {"zonal", "gme", "paper"}, optional
        Under `zonal`, every order trades at its own zone's marginal price. Under `gme`, buyers pay
        the mean of those prices, Italy's PUN. `paper` is the model of Beraldi et al. (2004). The
        default is the case's `auction_rule`, or else `zonal`.
    alpha : float
        Under `paper`, the reward for each MWh traded.
    method : {"fast", "printed"}
        Under `paper`, whether to use our exact search or to give SCIP the model as printed.
    options : Options, optional
        Its `time_limit` is for each period, and its `solver` takes the linear integer programs.
        At the time limit, the best awards found come with their `bound` and `gap`.
    progress : callable, optional
        Called as `progress(done, total)` after each period.
    **settings
        Fields of `Options`, such as `time_limit=60`. By default the search proves optimality.

    Returns
    -------
    Auction
        Its `prices` are per MWh, its `awards` and `flows` in MW, and its `ledger` lists every
        payment. It has passed `check_auction`.

    Raises
    ------
    InputError
        For a bad argument, and for a bad book, by file, row and column. Blocks, conditions,
        borders and a flow-based domain are refused, as they need `clear_blocks`. Neither auction
        takes a table `ptdf` or `storage`, or a column `loop` in `orders`.
    InfeasibleError
        If a limit below 0 forces a flow that the orders cannot supply or take.

    Notes
    -----
    **Market splitting.** `zonal` serves each bid from the cheapest offer that can reach it, which
    maximises welfare and then volume. If that violates a minimum quantity, an integer program
    chooses the orders that trade, and prices are marginal with that choice fixed. Two solvers may
    then choose different sets of equal welfare. Tied orders share pro rata across zones, as far as
    links allow. A minimum cannot be shared, so priority and then file order decide which tied
    orders with minimums trade. Only their quantities above the minimums are shared. Periods with a
    longer order or a forced flow are cleared by the linear program of `clear_blocks`, and priced by
    its rules.

    **Italy's rule.** `gme` accepts the bids that pay the PUN strictly in national merit order,
    whatever their zones. Of the points at which the PUN agrees with the accepted bids, it keeps the
    one of greatest welfare. A bid that no more energy can reach is rationed, and its zone's price
    is at least that bid. Each withdrawal of orders for their minimums clears the period again,
    whatever the `time_limit`, and the bound is then that of market splitting.

    **The paper's model.** `paper` branches on the price threshold between accepted offers and
    accepted bids. Market splitting bounds each branch, its duals fix most orders, and SCIP solves
    for the rest. Prices are rescaled, so a book may be in any currency, and `optimal` means proven
    to about a millionth of a price. A second stage shares each price level's energy by priority
    among the *critical* orders. Those are marginal in their own zones, and could pass energy to
    each other over uncongested links.

    **When no order sets the price.** Under `zonal` and `gme`, the price is the lowest that supports
    the awards or, if there is no lowest, the highest. A zone with no orders takes its neighbours'
    price or, if it is cut off, the mean of the other zones'. Under `paper`, a zone that sells
    nothing takes the purchase price. If the curves never cross, the price is the best bid, or the
    best offer if there are no bids. `zonal` and `gme` apply that within each area that links join.
    If no order has any quantity, it is 0.

    **Orders.** A book of one zone needs no `zone`, and a book without `period` has one period. An
    `id` is unique within its period, and a blank one is made from the row's number. A blank
    `priority` ranks last. A column `granularity`, with values such as `PT60M`, can replace
    `minutes`. Your own columns of a case's `orders` come back in `awards`.

    **Periods.** Their length comes from the orders' times or `minutes`, or from `periods.csv`. A
    book may skip periods, or change from hours to quarter hours. Where clocks go back, times need
    their UTC offsets. Shorter rows of links, borders or blocks divide the periods, so that each
    order lasts several. Shorter published prices are averaged.

    **Links.** A blank `period` means every period. If there are links, every period needs one, and
    a zone that no link reaches trades alone. Two rows in opposite directions with no
    `reverse_capacity` are the two limits of one link. Other rows for one pair of zones are parallel
    links, but two that mirror each other's limits are refused. A case that has been read has a row
    for each period with both limits filled in. So editing `capacity` changes one direction only,
    and a new period needs its own links. Adding a link in the opposite direction sets the reverse
    limit, as in a file. The case's `zones` follow from its tables, and cannot be edited.

    **Zone names.** Energy may pass through a zone that has links but no orders. Three kinds of name
    are refused as likely misspellings. The first differs from another only in case or spacing. The
    second has no link, while it resembles a linked zone or some linked zone has no orders. The
    third is a dead end with no orders, and resembles a zone other than its neighbour. `NO3` is
    never taken for `NO4`, nor `Zone A` for `Zone B`. To keep a refused name, give it an order of 0
    MW or a link of 0 MW.

    Examples
    --------
    >>> import pandas as pd
    >>> orders = pd.DataFrame(
    ...     {"side": ["offer", "offer", "bid"], "price": [20, 90, 60], "quantity": [100, 100, 150]}
    ... )
    >>> clear_auction({"orders": orders.assign(zone="A")}).prices
       period zone  price           basis
    0       1    A   60.0  marginal order
    >>> round(clear_auction("italian_test_problem_1").objective, 2)
    199645.94
    """
    options = options_from(options, settings, ["rule", "alpha", "method", "options", "progress"])
    check_solver(options.solver)
    check_alpha(alpha)
    check_progress(progress)
    case = read_one_period_case(case)
    rule = (case.auction_rule or "zonal") if rule is None else rule
    for name, value, known in (("rule", rule, RULES), ("method", method, METHODS)):
        if not isinstance(value, str) or value not in known:
            raise InputError(f"There is no {name} {value!r}. {suggest(str(value), known)}")
    if method == "printed" and rule != "paper":
        raise InputError("Only the rule paper has a printed model. Give rule='paper'.")
    began, periods = time.perf_counter(), []
    joint = joint_periods(case, rule)
    together = JointClearing(case, joint, options) if len(joint) else None
    for book, (period, hours) in zip(books(case), case.period_hours.items(), strict=True):
        if together and period in joint:
            cleared = together.awards(book, period)
        elif rule == "paper":
            cleared = clear_paper(book, alpha, method, options)
        else:
            cleared = clear_gme(book) if rule == "gme" else clear_zonal(book, options)
        periods.append(_columns(book, hours, cleared))
        if progress:
            progress(len(periods), len(case.period_hours))
    columns = {name: np.hstack([period[name] for period in periods]) for name in periods[0]}
    tables = _tables(case, rule, columns)
    return verified(Auction(case, **tables, rule=rule, solve_seconds=time.perf_counter() - began))


def check_alpha(alpha: float) -> None:
    if not isinstance(alpha, Real) or not 0 <= alpha < np.inf:
        raise InputError(f"alpha must be a number, 0 or more, not {alpha!r}.")


def _columns(book: OrderBook, hours: float, cleared: Awards) -> dict[str, Any]:
    """One period's part of each column of the result."""
    accepted, outcome, prices, links = cleared.accepted, cleared.outcome, cleared.prices, book.links
    faced = np.where(cleared.pays_purchase_price, cleared.purchase_price, prices[book.zone])
    flow, difference = least_flows(book, accepted), prices[links.end] - prices[links.start]
    # A link is congested at a limit in the direction of its flow, or towards the higher price.
    full_ahead = (flow >= links.forward - 10 * TINY) & ((flow > TINY) | (difference > 0))
    full_back = (-flow >= links.backward - 10 * TINY) & ((flow < -TINY) | (difference < 0))
    return {
        # by order
        "row": book.row,
        "energy": accepted,
        "hours": np.full(len(book), hours),
        "first_stage": cleared.first_stage / hours,
        "accepted": accepted / hours,
        "critical": cleared.critical,
        "settlement_price": faced,
        "can_rise": accepted < book.quantity,
        # by link
        "flow": flow / hours,
        "full": full_ahead | full_back,
        "price_difference": difference,
        # by zone
        "price": prices,
        "basis": cleared.basis,
        "imports": -(links.exports @ flow),
        "national_demand": book.by_zone(accepted * cleared.pays_purchase_price),
        # by period
        "purchase_price": cleared.purchase_price,
        "volume": accepted[book.bid].sum() / hours,
        "welfare": book.welfare(accepted),
        "congestion_rent": round(float((book.sign * faced * accepted).sum()), 4) + 0.0,
        "objective": outcome.value,
        "bound": outcome.bound,
        "gap": outcome.gap,
        "status": outcome.status,
    }


def _awards(case: ZonalCase, columns: dict[str, np.ndarray]) -> pd.DataFrame:
    """The case's orders with their awards. A longer order is settled at its periods' mean price."""
    orders, row = case.orders, columns["row"]

    def by_order(name: str) -> np.ndarray:
        """An order with a quantity of 0 is in no book, and gets 0."""
        values = np.zeros(len(orders), columns[name].dtype)
        values[row] = columns[name]
        return values

    weight = columns["hours"] / np.bincount(row, columns["hours"])[row]
    price = np.bincount(row, weight * columns["settlement_price"], len(orders))
    price = np.where(by_order("hours") > 0, price, np.nan)
    gain = np.where(orders["side"] == "bid", 1, -1) * (orders["price"].to_numpy() - price)
    paradoxes = {
        "accepted": (gain < -AT_THE_MONEY) & (by_order("accepted") > 0),
        "rejected": (gain > AT_THE_MONEY) & by_order("can_rise"),
    }
    return orders.assign(
        **{name: by_order(name) for name in ("first_stage", "accepted", "critical")},
        settlement_price=price,
        paradox=np.select(list(paradoxes.values()), list(paradoxes), ""),
    )


def _tables(case: ZonalCase, rule: str, columns: dict[str, np.ndarray]) -> dict[str, pd.DataFrame]:
    links, periods = sorted_links(case), {"period": case.period_hours.index}
    # A case without links lists no flows.
    flows = {name: columns[name][: len(links)] for name in ("flow", "full", "price_difference")}
    summary = ("volume", "welfare", "congestion_rent", "objective", "bound", "gap", "status")
    by_row = np.argsort(columns["row"], kind="stable")
    rows = case.in_each_period(case.orders.iloc[np.unique(columns["row"])])
    payments = [trades(rows, columns["energy"][by_row], columns["settlement_price"][by_row])]
    if rule != "paper":  # whose buyers pay just what its sellers receive, by its (16)
        payments += _accounts(case, rule, columns)
    return {
        "prices": prices_by_node(case, price=columns["price"], basis=columns["basis"]),
        "purchase_price": pd.DataFrame(periods | {"price": columns["purchase_price"]}),
        "awards": _awards(case, columns),
        "flows": links.assign(**flows),
        "periods": pd.DataFrame(periods | {name: columns[name] for name in summary}),
        "ledger": ledger_of(payments),
    }


def _accounts(case: ZonalCase, rule: str, columns: dict[str, np.ndarray]) -> list[pd.DataFrame]:
    """The congestion rent, and what each zone's buyers pay at the PUN beyond their zonal price."""
    prices = columns["price"]
    accounts = [zone_entries(case, CONGESTION, "energy", columns["imports"], prices)]
    if rule == "gme":
        excess = columns["purchase_price"].repeat(len(case.zones)) - prices
        demand = columns["national_demand"]
        accounts.append(zone_entries(case, NATIONAL_PRICE, "price_difference", demand, excess))
    return accounts
