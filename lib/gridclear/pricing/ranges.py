"""The range of each unit's surplus over commitments of almost least cost."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd

from gridclear.errors import InputError
from gridclear.pricing.comparison import checked
from gridclear.pricing.market import MarketLike, as_market
from gridclear.pricing.near_optimal import SolutionPool, states, surpluses
from gridclear.pricing.rules import Rule
from gridclear.results.display import Result


@dataclass(frozen=True, eq=False, repr=False)
class SurplusRanges(Result):
    """Each unit's `low` and `high` surplus by rule, over the commitments that were found.

    The `ranges` are an inner estimate unless `complete`: then there is proven to be no other
    commitment within the tolerance. `commitments` has each one's `cost`, its `excess` over the
    least, and the search that it was `found_by`, `on` its binaries, and `surpluses` its surplus by
    rule and unit.
    """

    ranges: pd.DataFrame
    commitments: pd.DataFrame
    on: pd.DataFrame
    surpluses: pd.DataFrame
    complete: bool
    currency: str = ""
    _chart = "pricing.surplus_spreads"

    def _main_table(self) -> pd.DataFrame:
        return self.ranges

    def __repr__(self) -> str:
        return f"<Ranges of surplus over {len(self.commitments)} near-optimal commitments>"


def surplus_ranges(
    market: MarketLike,
    tolerance: float = 1e-3,
    *,
    rules: Mapping[str, Rule] | None = None,
    limit: int | None = None,
    seconds: float | None = None,
    progress: Callable[[int, int], None] | None = None,
) -> SurplusRanges:
    """The range of each unit's surplus over commitments of almost least cost.

    Commitments come from SCIP's solution pool, from keeping each unit on for as many and as few
    periods as possible, and from exclusion (no-good) cuts. Each is dispatched at least cost, and
    priced by every rule. A unit that loses nothing by being on is always on, and so adds none.

    Parameters
    ----------
    market
        A `Market`, the result of `clear`, or anything that `clear` takes.
    tolerance
        How much more a commitment may cost, as a fraction of the least cost found.
    rules
        As for `compare_rules`.
    limit
        The most commitments to gather: by default 15 for a large case, up to 500 for a small one.
    seconds
        The time for gathering, and as much again for pricing.
    progress
        Is called with the number of commitments priced, and their total.

    Returns
    -------
    SurplusRanges
        `ranges` has the `low` and `high` surplus by rule and unit, in the case's currency.

    Examples
    --------
    >>> surplus_ranges("three_units", 0.002).commitments["cost"].tolist()
    [7800.0, 7810.0]
    """
    market, rules = as_market(market), checked(rules)
    gathering = SolutionPool(market, tolerance, seconds)
    if limit is None:
        limit = int(np.clip(3600 // market.schedule.on.size, 15, 500))
    if limit < 1:
        raise InputError(f"At least one commitment is needed, not {limit}.")
    ways = {
        "pool": gathering.pool,
        "push": gathering.extreme_commitments,
        "exclusion": gathering.exclusions,
    }
    gathering.gather({name: way() for name, way in ways.items()}, limit)
    finds, least = gathering.priced(rules, progress)
    table = surpluses(finds, "commitment")
    commitments = pd.DataFrame(
        [(find.market.cost, find.market.cost - least, find.way) for find in finds],
        columns=["cost", "excess", "found_by"],
    )
    return SurplusRanges(
        ranges=table.groupby(["rule", "unit"], sort=False).agg(low="min", high="max"),
        commitments=commitments.rename_axis("commitment").round(4),
        on=states(finds, "commitment"),
        surpluses=table.to_frame(),
        complete=gathering.complete and not gathering.late,
        currency=market.case.currency,
    )
