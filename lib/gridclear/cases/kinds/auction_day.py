"""An order book as the block auction takes it: on the day asked for, with its borders as orders."""

from datetime import date

import pandas as pd

from gridclear.cases.case import derive
from gridclear.cases.catalog import CaseLike
from gridclear.cases.kinds.borders import TREATMENTS, with_borders_as_orders
from gridclear.cases.kinds.zonal import read_zonal_case
from gridclear.cases.kinds.zonal_case import ZonalCase, in_periods
from gridclear.errors import InputError, suggest


def auction_day(given: CaseLike, day: str | date | None, borders: str) -> ZonalCase:
    if not isinstance(borders, str) or borders not in TREATMENTS:
        raise InputError(f"borders cannot be {borders!r}. {suggest(str(borders), TREATMENTS)}")
    case = read_zonal_case(given)
    if day is not None:
        case = _on_day(case, day)
    if case.auction_rule in ("paper", "gme"):
        note = (
            f"The case names the rule {case.auction_rule}, with one purchase price. In the block "
            "auction every bid pays its own zone's price instead."
        )
        case = derive(case, notes=tuple(dict.fromkeys([*case.notes, note])))
    return with_borders_as_orders(case, borders) if len(case.borders) else case


def _on_day(case: ZonalCase, day: str | date) -> ZonalCase:
    try:
        wanted = date.fromisoformat(str(day).removesuffix(" 00:00:00"))
    except ValueError:
        raise InputError(f"day must be a date such as 2025-04-05, not {day!r}.") from None
    periods = case.period_hours.index
    if not isinstance(periods, pd.DatetimeIndex):
        raise InputError(f"{case.name} has numbered periods and no dates, so leave day blank.")
    if not len(kept := periods[periods.date == wanted]):
        first, last = periods.date[[0, -1]]
        raise InputError(f"{case.name} has no orders on {wanted}. It runs from {first} to {last}.")
    return in_periods(case, kept, f"{wanted} to another day, so leave day blank.")
