"""Telling which kind a case is, and listing every problem in it without solving."""

from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

import pandas as pd

from gridclear.cases.catalog import CaseLike, open_case
from gridclear.cases.commitment import commitment_case
from gridclear.cases.grid import period_hours
from gridclear.cases.other_load import replace_load
from gridclear.cases.schema import LOAD, PRICES, Schema
from gridclear.cases.source import Source
from gridclear.cases.survivable import read_survivable_case
from gridclear.cases.zonal import read_zonal_case
from gridclear.errors import InputError, suggest


@dataclass(frozen=True)
class CheckedCase:
    """A sound case: the `kinds` it can serve as, its `tables` as read, and its reader's `notes`."""

    name: str
    label: str
    kinds: tuple[str, ...]
    tables: dict[str, pd.DataFrame]
    notes: tuple[str, ...]


def _commitment(source: Source) -> None:
    if source.awaits_load and not source.has_table(LOAD):
        source.note("There is no load. Name one with `-p load FILE`, or convert and add load.csv.")
        source.clean |= {name: raw.cells for name, raw in source.tables.items()}
    else:
        commitment_case(source, needs_load=not source.has_table(PRICES))


def _series(schema: Schema) -> Callable[[Source], object]:
    return lambda source: period_hours(source, schema, source.table(schema)["period"])


# The table that marks each kind of case, the kind's name, and its reader.
KINDS: dict[str, tuple[str, Callable[[Source], object]]] = {
    "units": ("commitment case", _commitment),
    "orders": ("zonal case", read_zonal_case),
    "suppliers": ("survivable case", read_survivable_case),
}
# Tables that are of use by themselves.
SERIES = {"load": ("load", _series(LOAD)), "prices": ("price history", _series(PRICES))}


def check_case(case: CaseLike, *, load: str | Path | pd.DataFrame | None = None) -> CheckedCase:
    """Read a case of any kind without solving it. One `InputError` lists all of its problems."""
    source = open_case(case)
    if load is not None:
        replace_load(source, load)
    present = [*source.tables, *source.unreadable]
    found = [KINDS[name] for name in KINDS if name in present]
    found = found or [SERIES[name] for name in SERIES if name in present]
    if not found:
        hints = [suggest(name, [*KINDS, *SERIES]) for name in present]
        hint = next((f" {words}" for words in hints if words.startswith("Did")), "")
        raise InputError(
            f"{source.name} has {', '.join(present) or 'no tables'}, but a case needs one of these "
            f"tables: {', '.join([*KINDS, *SERIES])}.{hint}"
        )
    with source.every_problem():
        for _, read in found:
            read(source)
    kinds = tuple(kind for kind, _ in found)
    return CheckedCase(source.name, source.label, kinds, source.clean, tuple(source.notes))
