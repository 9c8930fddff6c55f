"""Running a case on a load other than its own."""

from pathlib import Path

import pandas as pd

from gridclear.cases.isone import is_isone_load, read_isone_load
from gridclear.cases.schema import LINES, LOAD
from gridclear.cases.source import Source
from gridclear.cases.table import from_frame, read_table
from gridclear.errors import InputError, suggest


def replace_load(source: Source, load: str | Path | pd.DataFrame) -> None:
    """Put another load table in a source. ISO New England's is scaled to the case's own peak."""
    own = _checked(source) if LOAD.name in source.tables else None
    if isinstance(load, pd.DataFrame):
        new, scaled = Source.of("load", {LOAD.name: load}), False
    elif scaled := is_isone_load(Path(load).expanduser()):
        new = read_isone_load(Path(load).expanduser())
    else:
        path = Path(load).expanduser()
        new = Source(
            str(load), {LOAD.name: read_table(path / "load.csv" if path.is_dir() else path)}
        )
    table = _checked(new)
    source.label += f", with load that is {new.label}"
    source.notes += [f"The load comes from {Path(new.name).name}.", *new.notes]
    source.tables[LOAD.name] = new.tables[LOAD.name]
    if own is None:
        return
    fitted = table
    if scaled:
        factor = own.sum(axis=1).max() / table.sum(axis=1).max()
        fitted = table * factor
        source.notes.append(f"The load is scaled by {factor:.4g}, to the case's own peak.")
    lines = source.table(LINES, required=False)
    buses = {*own.columns, *lines["from_bus"], *lines["to_bus"]}
    strangers = [name for name in table.columns if name not in buses]
    if strangers and len(lines):
        if not scaled and len(table.columns) > 1:
            raise InputError(
                f"{new.file(LOAD)}, column {strangers[0]}: the case has no such bus. "
                f"{suggest(strangers[0], sorted(buses))}"
            )
        shares = own.sum() / own.sum().sum()
        fitted = fitted.sum(axis=1).to_frame().dot(shares.to_frame().T)
        source.notes.append("The total load is spread over the buses in the case's own shares.")
    if fitted is not table:
        source.tables[LOAD.name] = from_frame(new.file(LOAD), fitted)


def _checked(source: Source) -> pd.DataFrame:
    table = source.table(LOAD)
    source.finish()
    return table.set_index("period")
