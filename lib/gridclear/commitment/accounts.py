"""The accounts of a cleared day, as tables."""

from typing import Any

import pandas as pd

from gridclear.cases.kinds.commitment_case import CommitmentCase
from gridclear.checks.commitment import costs
from gridclear.commitment.settlement import Settlement
from gridclear.errors import InputError
from gridclear.results.prices import Prices
from gridclear.results.schedule import Schedule


def settle(
    case: Any,
    schedule: Schedule | None = None,
    prices: Prices | None = None,
    *,
    reserve_payment: str = "nested",
) -> pd.DataFrame:
    """Each unit's account by day: its revenue, its cost, and the make-whole payment for any loss.

    Parameters
    ----------
    case
        The result of `clear`, or a `Market`. Or a case, followed by a schedule and prices.
    schedule, prices
        In place of the result's own. `settle(day, prices=convex_hull(day))` uses another rule.
    reserve_payment
        `nested` pays ten-minute reserve the duals of both requirements. `printed` pays it only the
        first, as equation (25) of Sioshansi and Tignor (2012) does.

    Returns
    -------
    DataFrame
        By day and unit: `energy` in MWh, and in the case's currency `energy_revenue`,
        `reserve_revenue`, their sum `revenue`, `cost`, `make_whole`, and `surplus`, which includes
        make-whole. Where a user's constraint has a price, `revenue` also includes a column
        `requirement_revenue`, which is negative for a charge. Storage and users' components follow
        the units, net of what they draw. Storage is not made whole, so its `surplus` is negative on
        a day that it fills up.

    Examples
    --------
    >>> from gridclear.commitment import clear
    >>> accounts = settle(clear("three_units"))
    >>> list(accounts)
    ['energy', 'energy_revenue', 'reserve_revenue', 'revenue', 'cost', 'make_whole', 'surplus']
    >>> accounts["surplus"].tolist()
    [6000.0, 0.0, 0.0]
    """
    return _settlement("settle", case, schedule, prices, reserve_payment).accounts


def energy_account(
    case: Any, schedule: Schedule | None = None, prices: Prices | None = None
) -> pd.Series:
    """What load pays for energy, what sellers receive, and the congestion rent between the two.

    Parameters
    ----------
    case, schedule, prices
        As for `settle`.

    Returns
    -------
    Series
        `load_payment`, `energy_revenue` and `congestion_rent`, in the case's currency. The first is
        the sum of the others. Storage's net revenue counts with the units'. The rent includes what
        DC lines earn, and the rent of any limit that a user has put on flows. With losses there is
        also `loss_surplus`: load pays for marginal losses, which are about twice the real ones.

    Examples
    --------
    >>> from gridclear.commitment import clear
    >>> energy_account(clear("three_units")).to_dict()
    {'load_payment': 13800.0, 'energy_revenue': 13800.0, 'congestion_rent': 0.0}
    """
    return _settlement("energy_account", case, schedule, prices).energy_account()


def emissions(result: Any) -> pd.DataFrame:
    """Tonnes of CO₂ by period and unit, for the result of `clear` or a `Market`.

    A unit with a heat rate emits in proportion to its fuel, so no-load and start-up fuel count too.
    """
    return costs.emissions(result.case.unedited(), result.schedule)


def fuel_burnt(result: Any) -> pd.DataFrame:
    """Fuel by period and unit, in the measure of its `heat_rate`, such as MMBtu."""
    return costs.fuel_burnt(result.case.unedited(), result.schedule)


def _settlement(
    asker: str, case: Any, schedule: Any, prices: Any, reserve_payment: str = "nested"
) -> Settlement:
    if isinstance(getattr(case, "case", None), CommitmentCase) and hasattr(case, "schedule"):
        schedule = case.schedule if schedule is None else schedule
        prices = case.prices if prices is None else prices
        case = case.case.unedited()
    kinds = zip((case, schedule, prices), (CommitmentCase, Schedule, Prices), strict=True)
    if not all(isinstance(given, kind) for given, kind in kinds):
        raise InputError(
            f"{asker} needs the result of clear, as in {asker}(day) or {asker}(day, prices=other), "
            "or else a case, a schedule and prices."
        )
    return Settlement(case.checked(), schedule, prices, reserve_payment)
