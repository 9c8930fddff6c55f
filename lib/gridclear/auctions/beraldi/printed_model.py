"""The printed model of one period, open for a reader to vary and to extend."""

from typing import Any

import pandas as pd

from gridclear.auctions.beraldi.formulation import Formulation, precision
from gridclear.auctions.joint_periods import joint_periods
from gridclear.auctions.order_book import books
from gridclear.auctions.zonal_auction import check_alpha
from gridclear.cases.catalog import CaseLike
from gridclear.cases.kinds.zonal import read_one_period_case
from gridclear.errors import InputError
from gridclear.solve import Options, Outcome
from gridclear.solve.outcome import options_from


class PrintedModel:
    """The paper's first stage for one period, as a SCIP model that can take more constraints.

    The defaults give the full model of Beraldi et al. (2004), their (10) to (24). Unlike
    `clear_auction`, it does not rescale prices. It can stall or fail if they are a thousand times
    larger or smaller than usual prices in €/MWh.

    Parameters
    ----------
    case : str, Path, dict of DataFrames, or ZonalCase
        An order book of one period. `case.in_period` chooses one.
    alpha, lowest_price, fill_in_order : float, bool, bool
        The three improvements of their Section 2.3: a reward for each MWh traded, the purchase
        price in the objective, and (17) and (18). With 0, False and False it is the basic model,
        (1) to (9).

    Attributes
    ----------
    scip : pyscipopt.Model
        Its variables are `accepted` (by order id, in MWh), `zonal_price` (by zone, per MWh),
        `purchase_price` and `volume`, which are attributes too.

    Raises
    ------
    InputError
        For a bad book, and for one with several periods or with blocks.

    Examples
    --------
    >>> outcome, accepted = PrintedModel("italian_test_problem_1").solve()
    >>> round(outcome.value, 2)
    199645.94
    """

    def __init__(
        self,
        case: CaseLike,
        *,
        alpha: float = 0.01,
        lowest_price: bool = True,
        fill_in_order: bool = True,
    ):
        check_alpha(alpha)
        case = read_one_period_case(case)
        if case.orders["period"].nunique() > 1:
            raise InputError("The printed model takes one period. Choose it with case.in_period.")
        joint_periods(case, "paper")
        book = next(books(case))
        model = Formulation(
            book, alpha=alpha, lowest_price=lowest_price, fill_in_order=fill_in_order
        )
        self._model, self.scip = model, model.scip
        self.accepted = dict(zip(case.orders.loc[book.row, "id"], model.amount, strict=True))
        self.zonal_price = dict(zip(case.zones, model.zonal_price, strict=True))
        self.purchase_price, self.volume = model.purchase_price, model.volume

    def solve(self, options: Options | None = None, **settings: Any) -> tuple[Outcome, pd.Series]:
        """The outcome and each order's accepted MWh, after which more constraints can be added."""
        outcome, accepted = self._model.solve(options_from(options, settings))
        self.scip.freeTransform()
        return outcome, pd.Series(accepted, pd.Index(self.accepted, name="id"), name="accepted")

    def range_at_optimum(
        self, variable: Any, options: Options | None = None, **settings: Any
    ) -> tuple[float, float]:
        """The least and the greatest value of a variable, over all optimal solutions."""
        objective, options = self._model.objective, options_from(options, settings)
        best = self.solve(options)[0].value
        optimal = self.scip.addCons(objective >= best - precision(self._model.book))
        ends = []
        for sense in ("minimize", "maximize"):
            self.scip.setObjective(variable, sense)
            ends.append(self.solve(options)[0].value)
        self.scip.delCons(optimal)
        self.scip.setObjective(objective, "maximize")
        return ends[0], ends[1]
