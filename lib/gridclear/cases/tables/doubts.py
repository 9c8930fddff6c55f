"""What a sheet's layout leaves in doubt: merged cells, titles that name a unit, and blanks."""

import re
from collections.abc import Iterator
from pathlib import Path

from gridclear.cases.tables.cells import as_text
from gridclear.cases.tables.notes import Guess, listing
from gridclear.cases.tables.schema import Schema
from gridclear.cases.tables.table import RawTable, tidy

_OTHER_UNIT = re.compile(r"(?<![^\W_])([kKGT]Wh?|p\.u\.|[Tt]housands?|[Mm]illions?|k[€$£])(?!\w)")


def doubts(
    raw: RawTable, schema: Schema, found: dict[str, int], merged: dict[str, str]
) -> Iterator[Guess]:
    """Guesses about the columns that are `found`. `merged` gives a merged range by header."""
    file = Path(raw.file).name
    used = {tidy(raw.cells.columns[position]): position for position in found.values()}
    if ranges := dict.fromkeys(where for header, where in merged.items() if header in used):
        yield Guess(
            f"In {file}, merged cells such as {listing(ranges)} are read as if each held the whole "
            "value. Unmerge and fill them to be sure."
        )
    if raw.grid is not None and raw.titles and not schema.foreign:
        titles = " ".join(map(tidy, raw.grid.head(raw.titles).to_numpy().ravel()))
        if unit := _OTHER_UNIT.search(titles):
            yield Guess(
                f"In {file}, a row above the header says {unit[0]}, but no number is converted: "
                "power is read in MW, and prices per MWh."
            )
    if raw.hides and any(as_text(raw.cells.iloc[:, k]).isna().any() for k in used.values()):
        yield Guess(
            f"In {file}, blank cells are taken as empty, but in this format {raw.hides} look the "
            "same. Save it as .xlsx to be sure."
        )
