"""An order book as the block auction takes it: on the day asked for, with its borders as orders."""

from dataclasses import replace
from datetime import date

import pandas as pd

from gridclear.cases.catalog import CaseLike, open_case
from gridclear.cases.kinds.borders import TREATMENTS, border_orders
from gridclear.cases.kinds.zonal import ZonalCase, read_book
from gridclear.errors import InputError, suggest


def auction_day(case: ZonalCase | CaseLike, day: str | date | None, borders: str) -> ZonalCase:
    if borders not in TREATMENTS:
        raise InputError(f"borders cannot be {borders!r}. {suggest(str(borders), TREATMENTS)}")
    if not isinstance(case, ZonalCase):
        case = read_book(open_case(case), conditional=True)
    for name in ("blocks", "borders"):
        if not getattr(case, name)["period"].isin(case.period_hours.index).all():
            raise InputError(f"{case.name} has {name} in periods that have no orders.")
    if day is not None:
        case = _on_day(case, day)
    if case.borders.empty:
        return case
    abroad = border_orders(case.borders, borders, case.price_limits)
    orders = pd.concat([case.orders, abroad], ignore_index=True)
    notes = (*case.notes, TREATMENTS[borders])
    return replace(case, orders=orders, borders=case.borders.head(0), notes=notes)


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
    names = ("orders", "links", "published_prices", "blocks", "borders")
    today = {name: getattr(case, name)["period"].isin(kept) for name in names}
    tables = {
        name: getattr(case, name)[rows].reset_index(drop=True) for name, rows in today.items()
    }
    for name, column in (
        ("orders", "condition"),
        ("blocks", "id"),
        ("blocks", "exclusive_group"),
        ("blocks", "family"),
    ):
        ties = _families(case.blocks) if column == "family" else getattr(case, name).get(column)
        if ties is not None and (both := {*ties[today[name]].dropna()} & {*ties[~today[name]]}):
            raise InputError(f"{min(both)!r} ties {wanted} to another day, so leave day blank.")
    conditions, decisions = case.conditions, case.published_blocks
    tables["conditions"] = conditions[conditions["id"].isin(tables["orders"].get("condition", []))]
    tables["published_blocks"] = decisions[decisions["id"].isin(tables["blocks"]["id"])]
    if tables["links"].empty and len(case.links):  # no links at all would mean no limits
        shut = case.links.head(1).assign(period=kept[0], capacity=0.0, reverse_capacity=0.0)
        tables["links"] = shut
    return replace(case, **tables)


def _families(blocks: pd.DataFrame) -> pd.Series:
    """Each row's furthest ancestor."""
    parents, root = blocks.drop_duplicates("id").set_index("id")["parent"], blocks["id"]
    while (above := root.map(parents)).notna().any():
        root = above.fillna(root)
    return root
