"""Reading an order book again after a change, and refusing edits that cannot take effect."""

from collections.abc import Iterator
from dataclasses import replace

import pandas as pd

from gridclear.cases.case import derive
from gridclear.cases.kinds.edits import misspelt
from gridclear.cases.kinds.zonal import zonal_case
from gridclear.cases.kinds.zonal_case import TABLES, ZonalCase
from gridclear.cases.kinds.zonal_names import LINK_NOTES
from gridclear.cases.tables.source import Source
from gridclear.errors import InputError


def read_again(case: ZonalCase, source: Source) -> ZonalCase:
    """What the changed tables give, with the user's own columns of `orders`."""
    before = case._as_checked or case
    source.notes[:] = [note for note in source.notes if not note.startswith(LINK_NOTES)]
    _leave_out_removed(source, "periods", "period", "orders", before.period_hours.index)
    _leave_out_removed(source, "published_blocks", "id", "blocks", before.blocks["id"])
    new = zonal_case(source, known_zones=before.zones)
    if faults := [*_misspelt_columns(new, source), *_without_effect(case, before, new)]:
        raise InputError("\n".join(faults))
    own = source.clean["orders"].drop(columns=[*new.orders, "granularity"], errors="ignore")
    return derive(new, orders=new.orders.join(own.reset_index(drop=True)))


def _cells(source: Source, table: str) -> pd.DataFrame:
    return source.tables[table].cells if table in source.tables else pd.DataFrame()


def _leave_out_removed(
    source: Source, table: str, column: str, owner: str, known: pd.Index | pd.Series
) -> None:
    """A period or a block that is gone takes with it the rows that only describe it."""
    if column in (cells := _cells(source, table)):
        left = pd.unique(_cells(source, owner).get(column, pd.Series()).astype(str))
        gone = cells[column].isin(known) & ~cells[column].astype(str).isin(left)
        source.tables[table] = replace(source.tables[table], cells=cells[~gone])


def _misspelt_columns(new: ZonalCase, source: Source) -> Iterator[str]:
    for table in (name for name in TABLES if name in source.clean):
        ours = list(getattr(new, table))
        yield from misspelt(table, source.clean[table].columns.difference(ours), ours)


def _without_effect(case: ZonalCase, before: ZonalCase, new: ZonalCase) -> Iterator[str]:
    if tuple(case.zones) not in (before.zones, new.zones):
        yield "zones follows from the names in orders, blocks and links. Edit those instead."
