"""A random sample of the commitments of almost least cost, and the money that moves among them."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd

from gridclear.commitment.settlement import capacity_online
from gridclear.errors import InputError
from gridclear.pricing.comparison import checked
from gridclear.pricing.market import MarketLike, as_market
from gridclear.pricing.near_optimal import ENDS, Priced, Progress, SolutionPool, states, surpluses
from gridclear.pricing.rules import Rule, convex_hull, ip
from gridclear.results.display import Result


@dataclass(frozen=True, eq=False, repr=False)
class Sample(Result):
    """Distinct commitments of almost least cost. Number 0 is the cheapest known.

    Attributes
    ----------
    samples
        Each commitment's `cost`, its `excess` over number 0, the share of the tolerance `used`, the
        change in mean MW `online`, and the search that it was `found_by`.
    on
        Which units are on, by commitment and period.
    surplus, prices
        By commitment and rule: each unit's surplus, and each period's load-weighted price.
    transfers
        Each commitment against number 0, by rule. `moved` is the sum of all units' gains and
        losses. The smaller of those two totals passes `between_generators`, and their difference
        goes `to_generators`. `from_consumers` is the rise in what load pays.
    bound
        A proven lower bound on the cost of any commitment.
    ends_proven
        Whether it is proven that no commitment within the tolerance has more capacity online than
        all of these, or less.
    late
        Whether time ran out.
    """

    samples: pd.DataFrame
    on: pd.DataFrame
    surplus: pd.DataFrame
    prices: pd.DataFrame
    transfers: pd.DataFrame
    bound: float
    ends_proven: bool
    late: bool
    currency: str = ""
    _chart = "pricing.money_moved"

    def _main_table(self) -> pd.DataFrame:
        return self.samples

    def __repr__(self) -> str:
        return f"<Sample of {len(self.samples)} near-optimal commitments>"


def sample_near_optimal(
    market: MarketLike,
    tolerance: float = 1e-3,
    *,
    samples: int = 20,
    seed: int = 0,
    rules: Mapping[str, Rule] | None = None,
    seconds: float | None = None,
    progress: Progress = None,
) -> Sample:
    """Draw random commitments of almost least cost, and price each.

    Random prices on being online lead to the draws. Two more searches add the commitments with the
    most and the least capacity online.

    Parameters
    ----------
    market
        A `Market`, the result of `clear`, or anything that `clear` takes.
    tolerance
        How much more a commitment may cost, as a fraction of the least cost found.
    samples, seed
        The most draws, and the seed of their random prices.
    rules
        As for `compare_rules`. By default `ip` and `convex_hull`.
    seconds
        The time for drawing, and as much again for pricing.
    progress
        Is called with the number of commitments done, and their total.

    Returns
    -------
    Sample
        Each commitment's cost, prices and surpluses, in the case's currency.

    Notes
    -----
    1. Each unit gets a random price per MW online in each period. It is normal with mean zero, and
    half of its variance is common to all the unit's periods.
    2. The model is committed at those prices, to a MIP gap of a tenth of the tolerance. A large
    fleet starts from the cheapest schedule, and stops once it has rounded the Lagrangian solution,
    with no proof. Its MIP gap is at least 5e-5, or half the tolerance if that is less.
    3. A commitment is kept if its true cost uses between half of the tolerance and all of it. Each
    search corrects the scale of the prices for the next. After six misses, the most expensive
    commitment within the tolerance is taken. Such draws stay in the minority, so the median draw
    uses at least half of the tolerance, unless none does. On a small fleet, once a draw adds
    nothing, the rest use prices ten times as large under a limit on cost. Drawing ends early if
    twelve draws in a row add nothing.
    4. Two more searches subsidise and tax every MW online, aiming at nine tenths of the tolerance.
    With at most 200 on/off decisions, an integer program with a limit on cost then looks for the
    true extremes.

    A draw that is cheaper than the first schedule becomes number 0, and the tolerance is then
    measured from it.

    Examples
    --------
    >>> sample_near_optimal("three_units", 0.002, samples=1).samples["excess"].tolist()
    [0.0, 10.0]
    """
    market = as_market(market)
    rules = checked({"ip": ip, "convex_hull": convex_hull} if rules is None else rules)
    if samples < 1:
        raise InputError(f"samples must be 1 or more, not {samples}.")
    if seed < 0:
        raise InputError(f"seed must be 0 or more, not {seed}.")
    gathering = SolutionPool(market, tolerance, seconds)
    if market._program.model.fleet.choices:
        ways = {"draw": gathering.draws(samples, np.random.default_rng(seed))}
        ways |= {way: gathering.end(sign) for way, sign in ENDS.items()}
        gathering.gather(ways, 1 + samples + len(ENDS), progress)
    finds, _ = gathering.priced(rules, progress)
    finds.insert(0, finds.pop(int(np.argmin([round(find.market.cost, 4) for find in finds]))))
    table = pd.DataFrame(
        [(f.market.cost, capacity_online(market.case, f.market.schedule), f.way) for f in finds],
        columns=["cost", "online", "found_by"],
    ).rename_axis("sample")
    excess = table["cost"] - table["cost"][0]
    table.insert(1, "excess", excess)
    table.insert(2, "used", excess / max(tolerance * abs(table["cost"][0]), 1e-6))
    table["online"] -= table["online"][0]
    table["found_by"] = table["found_by"].replace("least cost", "search")
    prices = {(n, r): p.slack for n, find in enumerate(finds) for r, p in find.prices.items()}
    settled = gathering.ends_proven == len(ENDS) or not market._program.model.fleet.choices
    return Sample(
        samples=table.round(4),
        on=states(finds, "sample"),
        surplus=surpluses(finds, "sample").to_frame(),
        prices=pd.concat(prices, names=["sample", "rule"]).to_frame("price"),
        transfers=_transfers(finds),
        bound=min(market.clearing.bound, table["cost"][0]),
        ends_proven=settled and finds[0].market is market and not gathering.late,
        late=gathering.late,
        currency=market.case.currency,
    )


def _transfers(finds: list[Priced]) -> pd.DataFrame:
    rows = {}
    for number, find in enumerate(finds):
        for rule, paid in find.load_payments.items():
            change = find.accounts[rule]["surplus"] - finds[0].accounts[rule]["surplus"]
            gains, losses = change.clip(lower=0).sum(), -change.clip(upper=0).sum()
            rows[number, rule] = gains + losses, min(gains, losses), gains - losses, paid
    columns = ["moved", "between_generators", "to_generators", "from_consumers"]
    index = pd.MultiIndex.from_tuples(rows, names=["sample", "rule"])
    table = pd.DataFrame(list(rows.values()), index, columns)
    table["from_consumers"] -= np.tile(table.loc[0, "from_consumers"], len(finds))
    return table.round(4) + 0.0
