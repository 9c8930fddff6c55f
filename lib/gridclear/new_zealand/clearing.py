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
MOST_RANGES = 20  # in an interval. More misses than this are no matter of ties


@dataclass(frozen=True, eq=False, repr=False)
class NewZealandDispatch(Result):
    """A checked dispatch with its prices, as long tables that begin with `period`.

    Amounts are in MW, and prices per MWh or per MW held for an hour.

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
        `kind, name, amount`: each limit that could not be kept, and was broken at its penalty.
    ledger
        Every payment, as in `Clearing.ledger`. `congestion` keeps the surplus on losses too. The
        account `reserve` buys reserve, and charges each risk's shadow price on what is at risk.
    comparison
        Each of the case's published prices: its `product`, `location`, `published` and `price`.
        With `ranges`, a node that is over a cent off has the `low` and `high` ends of its duals.
    costs
        By period: offers less bids, with scarcity and penalties.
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
        """The case with each load as it was cleared, which real time no longer scales."""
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
        broken = f", with {len(self.violations)} limits broken" * bool(len(self.violations))
        return f"<{summary} in {len(self.costs)} intervals{broken}>"


def clear_new_zealand(
    case: CaseLike,
    *,
    ranges: bool = False,
    time_limit: float | None = None,
    progress: Callable[[int, int], None] | None = None,
) -> NewZealandDispatch:
    """Dispatch energy and reserve together, as SPD does, and price them with the integers fixed.

    Parameters
    ----------
    case
        A `NewZealandCase`, or anything that `read_new_zealand_case` reads.
    ranges
        Whether to find the range of each nodal price that misses the published one, for up to 20
        nodes an interval.
    time_limit
        Seconds for each solve.
    progress
        Called with the number of intervals done, and their total.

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
    """Solve until no line burns power, and the loads need no revising."""
    market, ordered = Market(case), pd.Index([])
    while True:
        solved = Solution(market, loads.load[loads.alive], ordered, Deadline(options))
        if len(burning := solved.burning().difference(ordered)):
            if len(ordered := ordered.union(burning)) > MOST_BURNING:
                raise InputError(
                    f"{case.name}, {case.periods[0]}: prices are negative along {len(ordered)} "
                    f"lossy lines, and at most {MOST_BURNING} can be kept from burning power. "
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
