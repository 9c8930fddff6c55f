"""The settings of a commitment case that keywords override: security, losses and carbon's price."""

from numbers import Real
from typing import Any

import numpy as np

from gridclear.cases.case import derive
from gridclear.cases.kinds.commitment_case import CommitmentCase
from gridclear.cases.kinds.security import security_of
from gridclear.cases.tables.notes import listing
from gridclear.errors import InputError, suggest

SECURITY = ("none", "listed", "n-1")


def check_settings(case: CommitmentCase) -> None:
    """Refuse a setting for which the case lacks the data."""
    security, resistance = security_of(case), case.lines["resistance"]
    if not isinstance(security, str) or security not in SECURITY:
        raise InputError(f"There is no security {security!r}. {suggest(str(security), SECURITY)}")
    if security == "listed" and case.contingencies is None:
        raise InputError(f"security 'listed' needs contingencies.csv, which {case.name} lacks.")
    if not isinstance(case.losses, bool | np.bool_ | None):
        raise InputError(f"losses must be true or false, not {case.losses!r}.")
    if case.losses and not (resistance > 0).any():
        raise InputError(f"losses needs a resistance in lines.csv, which {case.name} lacks.")
    if case.losses and (resistance < 0).any():
        names = listing(case.lines["name"][resistance < 0])
        raise InputError(
            f"{case.name}, lines, column resistance: with losses, it cannot be below 0, as it is "
            f"for {names}. Make it 0."
        )
    carbon = 0 if case.carbon_price is None else case.carbon_price
    if not (isinstance(carbon, Real) and 0 <= carbon < np.inf):
        raise InputError(f"carbon_price must be a price per tonne, 0 or more, not {carbon!r}.")
    if carbon:
        _require_emission_rates(case)


def _require_emission_rates(case: CommitmentCase) -> None:
    fuel, rate = case.units["fuel"], case.units["emission_rate"]
    if not rate.any():
        raise InputError(
            f"carbon_price needs an emission_rate in units.csv, which {case.name} lacks."
        )
    if len(blank := rate.index[rate.isna() & fuel.isin(fuel[rate > 0].dropna())]):
        raise InputError(
            f"{case.name}, units, column emission_rate: it is blank for {listing(blank)}, "
            "though other units of the same fuel pay for carbon. Give it, or write 0."
        )


def with_settings(case: CommitmentCase, **settings: Any) -> CommitmentCase:
    """The case with any settings that were asked for in place of its own."""
    if changes := {name: value for name, value in settings.items() if value is not None}:
        check_settings(case := derive(case, **changes))
    return case
