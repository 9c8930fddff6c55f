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

    `samples` has each one's `cost`, its `excess` over number 0, the share of the tolerance `used`,
    the change in mean MW `online`, and the way it was `found_by`. `on` has its binaries. By rule,
    `surplus` is by unit and `prices` by period, weighted by load over the buses.

    `transfers` compares each with number 0, by rule. `moved` adds up all units' gains and losses.
    The smaller of those two sums passes `between_generators`, and their difference goes
    `to_generators`. `from_consumers` is the rise in what load pays.

    No commitment costs less than `bound`. If `ends_proven`, none within the tolerance has more
    capacity online than these, or less. It is `late` if time ran out.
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
