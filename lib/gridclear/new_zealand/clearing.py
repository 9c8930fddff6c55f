"""Clearing a New Zealand case: its intervals in turn, each from the outputs of the one before."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import pandas as pd

from gridclear.cases.case import derive
from gridclear.cases.catalog import CaseLike
from gridclear.cases.kinds.new_zealand import NewZealandCase, read_new_zealand_case
from gridclear.checks.ledger import check_ledger, raise_faults
from gridclear.checks.new_zealand import check_interval
from gridclear.errors import InputError
from gridclear.new_zealand.interval import Market
from gridclear.new_zealand.loads import Loads
from gridclear.new_zealand.solution import Solution
from gridclear.results.display import Result
from gridclear.solve import Options
from gridclear.solve.deadline import Deadline
from gridclear.solve.outcome import caveat, weakest

CENT = 0.01
MOST_BURNING = 30  # lines in an interval, each of which takes a dozen binaries
DROPPED = 0.5  # MW
MOST_RANGES = 20  # in an interval. Ties alone would not explain more mismatches than this


@dataclass(frozen=True, eq=False, repr=False)
class NewZealandDispatch(Result):
    """The dispatch, prices and payments of New Zealand's market, as tables by `period`.

    Amounts are in MW, and prices are per MWh or per MW held for an hour.

    Attributes
    ----------
    prices
        `node, price`. A dead node has a row only if it takes another's price.
    reserve_prices, reserves
        By `island` and `product`: the `price`, and the MW `held`, `borrowed` and `lent`.
    risks
        Each risk in each class: the reserve `needed` for it, any `shortfall`, and its shadow
        `price`. Those with a price set their island's reserve.
    awards
        The case's offers and bids, with the MW `cleared` of each.
    loads, flows, binding
        Each live node's `load` and what is `unserved` of it, each line's `flow` at the sending end
        and its `loss`, and the limits on flows that have a shadow price.
    violations
        `kind, name, amount`: each limit that could not be met, and was violated at its penalty.
    ledger
        Every payment, as in `Clearing.ledger`. `congestion` keeps the surplus on losses too. The
        account `reserve` buys reserve, and charges each risk's shadow price on what is at risk.
    comparison
        Each of the case's published prices: its `product`, `location`, `published` and `price`.
        With `ranges`, a node that is over a cent off has the `low` and `high` ends of its duals.
    costs
        By period: the cost of offers less the value of bids, plus scarcity and penalty costs.
    dropped_load
        By period: the load that SPD's rules for dead nodes and shortfalls took away. It is not in
        `loads`, so it sets no scarcity price.
    """

    case: NewZealandCase
    caveat: str
    costs: pd.Series
    dropped_load: pd.Series
    prices: pd.DataFrame
    reserve_prices: pd.DataFrame
    reserves: pd.DataFrame
    risks: pd.DataFrame
    awards: pd.DataFrame
    loads: pd.DataFrame
    flows: pd.DataFrame
    binding: pd.DataFrame
    violations: pd.DataFrame
    ledger: pd.DataFrame
    comparison: pd.DataFrame
    _chart = "new_zealand.node_prices_chart"

    def case_with_fixed_loads(self) -> NewZealandCase:
        """The case with each load fixed as it was cleared, so that real time does not scale it."""
        nodes = self.case.pricing_nodes.drop(columns="load")
        nodes = nodes.merge(self.loads.drop(columns="unserved"), "left")
        islands = self.case.islands.assign(supply=None)
        return self.case.with_tables(islands=islands, pricing_nodes=nodes)

    def _main_table(self) -> pd.DataFrame:
        prices = self.prices.merge(self.case.pricing_nodes).groupby(["period", "island"])["price"]
        reserves = self.reserve_prices.pivot_table("price", ["period", "island"], "product")
        return prices.agg(lowest="min", median="median", highest="max").join(reserves)

    def __repr__(self) -> str:
        summary = f"{self.case.name}: prices at {self.prices['node'].nunique()} nodes"
        broken = f", with {len(self.violations)} limits violated" * bool(len(self.violations))
        return f"<{summary} in {len(self.costs)} intervals{broken}>"


def clear_new_zealand(
    case: CaseLike,
    *,
    ranges: bool = False,
    time_limit: float | None = None,
    progress: Callable[[int, int], None] | None = None,
) -> NewZealandDispatch:
    """Co-optimise and price energy and reserve, as New Zealand's market engine SPD does.

    Parameters
    ----------
    case
        A `NewZealandCase`, or anything that `read_new_zealand_case` reads.
    ranges
        Whether to find the range of optimal duals for each nodal price that is over a cent from
        the published one, for up to 20 nodes in an interval.
    time_limit
        Seconds for each solve.
    progress
        Called with the number of intervals done, and their total.

    Returns
    -------
    NewZealandDispatch
        Each interval is a `CommitmentModel` of one period, with `Tranches` and added constraints.
        So it passes the library's checks, and also an independent check of the rules below.

    Raises
    ------
    InputError
        For a ZIP file that is damaged, lacks a file or a table, or would unpack to over 500 MB.
        For a case with the DC link as a secondary risk, secondary offers, mixed constraints, round
        power for energy, or an unknown option or type of offer. For negative prices along more
        than 30 lossy lines in an interval. Even a few such lines can take a minute.

    Notes
    -----
    **Inputs.** A schedule's first interval starts from measured outputs, and each later one from
    our own result. From SPD's solution file, only the constraints made by the operator's
    contingency analysis are an input, and a note counts them. Without that file, a schedule uses
    the constraints in its input files, so its prices may differ from SPD's. The tables of published
    prices serve only for comparison, and may be blank or absent. No file of ours has a difference
    bid, a risk group by number, or scarcity tranches by node, so the reading of those is untested
    against SPD.

    **Nodes and losses.** A dead node may take the price of the next live node along `transfer_to`.
    Each direction of a line has its own loss segments. At a negative price, binary variables keep a
    line from burning power in artificial losses.

    **Offers and bids.** Ramp rates are per hour, and the traders at a node share them. In a
    schedule, a `bid` replaces its node's load, and a `difference_bid` adds to it. A
    price-responsive schedule clears every bid, and other schedules clear only the dispatchable
    bids.

    **Reserve.** `partly_loaded` reserve is limited to a share of output, and `tail_water` reserve
    is not. Both share `p_max` with output. `interruptible` load is limited by the trader's bid at
    that node, if it has one.

    **Risks.** For each island, event and product, reserve covers each risk less the free reserve. A
    `unit` or `group` loses its output and its own reserve, a `line` its flow, and the `link` what
    it delivers. A `minimum` is its `size` alone.

    **Sharing.** An island can lend the reserve that it holds, and some free fast reserve from its
    load. In the direction of the energy flow, the link's spare capacity limits this. In the other
    direction, the link must keep its `least_flow`, unless its poles can run against each other
    (*round power*). Borrowed reserve has losses, counts by its `effectiveness`, and never covers
    the loss of the link.

    **Load in real time.** Conforming loads are scaled until each island's loads add up to its
    `supply` and `change`, less its losses. The first solve uses an estimate of the losses, and the
    second uses those of the first.

    **Shortfalls.** Unserved load at a node that is dead or `in_doubt` moves along `transfer_to`,
    and the interval is solved again. In real time, any other node that is short returns to its
    metered load, and the rest take up the difference. Load that no node takes over is in
    `dropped_load`, and the result's `caveat` says so.

    **Prices.** The integer variables that are fixed for pricing include the link's direction and
    loss segment, and the all-or-nothing bids. Where a dual is not unique, the least is taken.
    Limits can be violated at SPD's penalties, which range from 100,000 to 850,000 per MWh. Tiny
    costs on losses, on lending reserve and, in real time, on moving a unit break ties. They move a
    price by under a tenth of a cent.

    Examples
    --------
    >>> dispatch = clear_new_zealand("two_islands")
    >>> dispatch.risks.query("price > 0")["name"].unique().tolist()
    ['gas']
    """
    case, options = read_new_zealand_case(case), Options(time_limit=time_limit)
    tables: list[dict[str, pd.DataFrame]] = []
    outcomes, output = [], pd.Series(dtype=float)
    for period in case.periods:
        now = case.during([period])
        if tables:
            last = now.generators["node"].map(output).fillna(0.0)
            now = derive(now, generators=now.generators.fillna({"initial_output": last}))
        own = (solved := _solve(now, loads := Loads(now), options)).tables()
        raise_faults(check_interval(now, own) + check_ledger(own["ledger"]))
        own["comparison"] = _comparison(solved, own, ranges=ranges)
        tables.append({name: _timed(table, period) for name, table in own.items()})
        day = solved.priced
        outcomes.append((day.cost, day.status, day.gap, loads.dropped))
        output = own["awards"].query("kind == 'energy'").groupby("node")["cleared"].sum()
        if progress:
            progress(len(outcomes), len(case.periods))
    costs, statuses, gaps, dropped = zip(*outcomes, strict=True)
    joined = {
        name: pd.concat([each[name] for each in tables], ignore_index=True) for name in tables[0]
    }
    words = caveat(weakest(statuses), max(gaps))
    if max(dropped) > DROPPED:
        words += (
            f" SPD's rules for dead nodes and shortfalls took up to {max(dropped):,.0f} MW off the "
            "load, which the prices do not reflect."
        )
    totals = pd.DataFrame({"cost": costs, "dropped": np.round(dropped, 6) + 0.0}, case.periods)
    return NewZealandDispatch(case, words.strip(), totals["cost"], totals["dropped"], **joined)


def _solve(case: NewZealandCase, loads: Loads, options: Options) -> Solution:
    """Solve until no line has artificial losses, and the loads need no revising."""
    market, ordered = Market(case), pd.Index([])
    while True:
        solved = Solution(market, loads.load[loads.alive], ordered, Deadline(options))
        if len(burning := solved.burning().difference(ordered)):
            if len(ordered := ordered.union(burning)) > MOST_BURNING:
                raise InputError(
                    f"{case.name}, {case.periods[0]}: prices are negative along {len(ordered)} "
                    f"lossy lines, and at most {MOST_BURNING} can be kept from burning power "
                    "in artificial losses. "
                    "Raise the negative offers, or set those lines' segments to 0."
                )
        elif not loads.revise(solved.unserved(), solved.losses()):
            return solved


def _timed(table: pd.DataFrame, period: pd.Timestamp) -> pd.DataFrame:
    numbers = table.select_dtypes(float).round(9) + 0.0
    table = table.assign(**numbers)
    return table if "period" in table else table.assign(period=period)[["period", *table]]


def _comparison(solved: Solution, ours: dict[str, pd.DataFrame], *, ranges: bool) -> pd.DataFrame:
    case = solved.case
    nodes, islands = (
        theirs.rename(columns={"price": "published"}).merge(own).rename(columns={at: "location"})
        for theirs, own, at in (
            (case.published_prices, ours["prices"], "node"),
            (case.published_reserve_prices, ours["reserve_prices"], "island"),
        )
    )
    table = pd.concat([nodes.assign(product="energy"), islands], ignore_index=True)
    table = table.reindex(columns=["product", "location", "published", "price", "low", "high"])
    missed = nodes[
        (abs(nodes["price"] - nodes["published"]) > CENT)
        & nodes["location"].isin(solved.load.index)
    ]
    for row, node in missed["location"].head(MOST_RANGES * ranges).items():
        table.loc[row, ["low", "high"]] = solved.priced.price_interval(case.periods[0], node)
    return table
