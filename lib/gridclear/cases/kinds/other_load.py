"""Running a case on a load other than its own."""

from dataclasses import replace
from pathlib import Path

import pandas as pd

from gridclear.cases.catalog import case_path, open_table
from gridclear.cases.formats.isone import is_isone_load, read_isone_load
from gridclear.cases.kinds.actuals import drop_actuals
from gridclear.cases.kinds.lines import DC_LINES
from gridclear.cases.kinds.load import load_by_bus
from gridclear.cases.tables.periods import period_hours
from gridclear.cases.tables.schema import LINES, LOAD, RESERVE
from gridclear.cases.tables.source import Origin, Source
from gridclear.cases.tables.table import from_frame
from gridclear.errors import InputError, suggest


def replace_load(source: Source, load: str | Path | pd.DataFrame) -> None:
    """Put another load table in a source. It is scaled only if the case says `scale_load`."""
    trial = source.scratch()
    lines = pd.concat(trial.optional(LINES, DC_LINES))
    buses = {*lines["from_bus"].dropna(), *lines["to_bus"].dropna()}
    own = None
    if LOAD.name in source.tables:
        trial = source.scratch()
        own = trial.named(LOAD, trial.table(LOAD), buses).set_index("period")
        trial.finish()
        # The case's other tables still follow its own load.
        source.clock = replace(trial.clock, timezone=source.clock.timezone, lengths={})
        buses |= set(own.columns)
    new, is_isone = _open_load(load)
    source.unreadable.pop(LOAD.name, None)
    drop_actuals(source)
    new.settings.setdefault("ignore", source.settings.get("ignore", []))
    table = _checked(new, buses)
    if "days_offered" in source.settings and isinstance(table.index, pd.DatetimeIndex):
        table = _on_days(source, table, source.settings["days_offered"])
    zones = new.settings.get("load_zones", [])
    if new.origin.by_program or "all" in zones or any(map(new.has_table, (LINES, DC_LINES))):
        zones = table.columns
    known = [*zones, *(own.columns if own is not None else ())]
    source.settings["load_zones"] = source.settings.get("load_zones", []) + known
    source.label += f", with load that is {new.label}"
    source.notes += [f"The load comes from {Path(new.name).name}.", *new.notes]
    source.tables[LOAD.name] = from_frame(new.file(LOAD), table)
    if len(table) == 1:
        source.settings["period_hours"] = new.clock.period_hours
    if source.origin is Origin.TRANSLATED and not new.origin.by_program:
        source.origin = Origin.SAVED  # as the user's own load may have a spreadsheet's habits
    _renew_reserve(source, table.index, 0 if own is None else len(own))
    if own is None:
        return
    fitted = table
    if is_isone and source.settings.get("scale_load"):
        factor = own.sum(axis=1).max() / table.sum(axis=1).max()
        fitted = table * factor
        source.notes.append(f"The load is scaled by {factor:.4g}, to the case's own peak.")
    strangers = [name for name in table.columns if name not in buses]
    absent = [name for name in own.columns[own.any()] if name not in table.columns]
    if strangers and len(lines):
        if not is_isone and len(table.columns) > 1:
            raise InputError(
                f"{new.file(LOAD)}, column {strangers[0]}: the case has no such bus. "
                f"{suggest(strangers[0], sorted(buses))}"
            )
        shares = own.sum() / own.sum().sum()
        fitted = fitted.sum(axis=1).to_frame().dot(shares.to_frame().T)
        source.notes.append("The total load is spread over the buses in the case's own shares.")
    elif len(lines) and absent:
        source.note(f"The load has no column for {', '.join(absent)}, so their load is 0.")
    if fitted is not table:
        source.tables[LOAD.name] = from_frame(new.file(LOAD), fitted)


def _on_days(source: Source, load: pd.DataFrame, days: pd.Series) -> pd.DataFrame:
    """Offers that have dates say nothing of other days."""
    offered = load.index.tz_localize(None).normalize().isin(days)
    span = f"{days.min():%Y-%m-%d} to {days.max():%Y-%m-%d}"
    if not offered.any():
        raise InputError(
            f"{source.name} has offers for {span}, and the load has none of those days."
        )
    if not offered.all():
        source.note(f"Only the load of the days with offers is used, {span}.")
    return load[offered]


def _open_load(load: str | Path | pd.DataFrame) -> tuple[Source, bool]:
    """A source with a load table, which may be any case's, and whether it is ISO New England's."""
    if not isinstance(load, str | Path):
        return Source.of("load", {LOAD.name: load}), False
    if is_isone_load(path := case_path(load)):
        return read_isone_load(path), True
    return open_table(load, LOAD.name), False


def _renew_reserve(source: Source, periods: pd.Index, own_periods: int) -> None:
    """A requirement of 0, or that of a case of one period, holds in all of the new periods."""
    trial = source.scratch()
    requirement = trial.table(RESERVE, required=False)["requirement"]
    timeless = len(requirement) == own_periods == 1 and not trial.problems
    if len(requirement) and (timeless or (requirement == 0).all()):
        steady = pd.DataFrame({"requirement": requirement.iloc[0]}, periods)
        source.tables[RESERVE.name] = from_frame(source.file(RESERVE), steady)


def _checked(source: Source, buses: set[str]) -> pd.DataFrame:
    table = source.table(LOAD)
    source.finish()
    period_hours(source, LOAD, table["period"])
    load = load_by_bus(source, table.set_index("period"), buses)
    source.finish()
    return load
