"""What the results of both auctions share."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import TypeVar

import pandas as pd

from gridclear.cases.kinds.zonal_case import ZonalCase
from gridclear.checks.auctions import check_auction
from gridclear.checks.ledger import raise_faults
from gridclear.errors import InputError
from gridclear.results.display import Result
from gridclear.solve import Outcome
from gridclear.solve.outcome import caveat

Progress = Callable[[int, int], None]


@dataclass(frozen=True, eq=False, repr=False)
class ClearedBook(Result):
    case: ZonalCase
    prices: pd.DataFrame
    awards: pd.DataFrame
    flows: pd.DataFrame
    ledger: pd.DataFrame
    solve_seconds: float

    _chart = "zonal.price_chart"

    def _outcome(self) -> Outcome:
        raise NotImplementedError

    def _summary(self) -> str:
        raise NotImplementedError

    @property
    def status(self) -> str:
        """`optimal` if every period is proven optimal, or else `gap_reached` or `time_limit`."""
        return self._outcome().status

    @property
    def bound(self) -> float:
        """An upper bound on the objective of any outcome that satisfies the rules."""
        return self._outcome().bound

    @property
    def gap(self) -> float:
        """The MIP gap: the distance from the objective to its `bound`, over the smaller of them."""
        return self._outcome().gap

    @property
    def caveat(self) -> str:
        """A sentence on any remaining MIP gap or time limit, or "" after a proof of optimality."""
        return caveat(self.status, self.gap)

    def beside_published(self) -> pd.DataFrame:
        """The case's published prices beside these: `period, zone, published, price, error`."""
        published = self.case.published_prices.rename(columns={"price": "published"})
        table = published.merge(self._prices_to_compare()[["period", "zone", "price"]])
        return table.assign(error=table["price"] - table["published"])

    def _prices_to_compare(self) -> pd.DataFrame:
        return self.prices

    def __repr__(self) -> str:
        return f"<{self.case.name}, {self._summary()}. {self.caveat or 'It is proven optimal.'}>"

    def _money(self, amount: float) -> str:
        return f"{amount:,.2f} {self.case.currency}".strip()


Cleared = TypeVar("Cleared", bound=ClearedBook)


def verified(auction: Cleared) -> Cleared:
    """The auction, if the independent checker passes its awards, prices and ledger."""
    raise_faults(check_auction(auction))
    return auction


def check_progress(progress: object) -> None:
    if progress is not None and not callable(progress):
        raise InputError(f"progress must be a function of (done, total), not {progress!r}.")


def prices_by_node(case: ZonalCase, **columns: object) -> pd.DataFrame:
    """A table with a row for each period and zone."""
    periods = case.period_hours.index
    nodes = {"period": periods.repeat(len(case.zones)), "zone": list(case.zones) * len(periods)}
    return pd.DataFrame(nodes | columns)
