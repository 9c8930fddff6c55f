"""Tranches: any amounts that have a price and a limit, such as bids or a line's loss segments."""

from collections.abc import Iterator

import cvxpy as cp
import numpy as np
import pandas as pd
import scipy.sparse as sp

from gridclear.cases.kinds.commitment_case import CommitmentCase
from gridclear.model.component import Component
from gridclear.results.schedule import Activity

DEFAULTS = {"low": 0.0, "high": np.inf, "price": 0.0, "injects": 0.0}
TOLERANCE = 1e-3


class Tranches(Component):
    """A component from a table, with a row for each tranche. `taken` is MW by tranche and period.

    A row has a `name`, its `low` and `high` limits in MW, its `price` per MWh, and the MW that it
    `injects` at its `bus` for each MW taken. So a bid injects -1, and has a negative price, as it
    lowers the cost. With `whole=True`, each tranche is all or nothing.

    Examples
    --------
    >>> from gridclear.commitment import clear
    >>> bids = pd.DataFrame({"name": ["mill"], "high": 10, "price": -30, "injects": -1})
    >>> day = clear("three_units", components=[lambda case: Tranches(case, "bids", bids)])
    >>> day.schedule.components["bids"]["taken"]["mill"].tolist()
    [10.0, 0.0, 10.0]
    """

    def __init__(
        self,
        case: CommitmentCase,
        name: str,
        table: pd.DataFrame,
        *,
        account: str = "energy_revenue",
        whole: bool = False,
    ):
        self.name, self.account, self.whole = name, account, whole
        self.terms_by_row = terms = table.reindex(columns=list(DEFAULTS)).fillna(DEFAULTS)
        nowhere = not terms["injects"].any()
        buses = case.load.columns[0] if nowhere else table.get("bus")
        super().__init__(case, table["name"], buses)
        low, high, price, injects = terms.to_numpy(float).T[:, :, None]
        if whole:
            self.taken = cp.multiply(high, self.variable("chosen", boolean=True))
            self.quantities["taken"] = self.taken
        else:
            self.taken = self.variable("taken", low, high)
        self.injection = 0.0 if nowhere else sp.diags_array(injects[:, 0]) @ self.taken
        self.most = np.where(injects == 0, 0, np.where(injects > 0, high, low)) * injects
        if price.any() or nowhere:
            self.cost = cp.multiply(price * case.weighted_hours, self.taken)

    def check(self, done: Activity) -> Iterator[str]:
        taken, (low, high, price, injects) = (
            done["taken"].to_numpy(),
            self.terms_by_row.to_numpy().T,
        )
        hours = self.case.weighted_hours[: len(taken), None]
        faults = {
            "is outside its limits": np.maximum(low - taken, taken - high),
            "is taken in part": np.minimum(abs(taken), abs(high - taken)) * self.whole,
            "injects another amount": abs(done.injection.to_numpy() - injects * taken),
            "has another cost": abs(done.cost.to_numpy() - hours * price * taken)
            / (1 + abs(price)),
        }
        for fault, excess in faults.items():
            yield from (f"{n} {fault}." for n in self.names[(excess > TOLERANCE).any(axis=0)][:1])
