"""Reading a commitment case again after a change, and refusing edits that cannot take effect."""

import numpy as np
import pandas as pd

from gridclear.cases.case import derive, same
from gridclear.cases.edits import refuse_edit, refuse_edited_hours
from gridclear.cases.kinds.commitment import commitment_case
from gridclear.cases.kinds.commitment_case import CommitmentCase
from gridclear.cases.kinds.commitment_tables import overrides_of
from gridclear.cases.kinds.hourly import HELD, SLACK, mean_offers
from gridclear.cases.tables.source import Source
from gridclear.errors import InputError

# The table whose rows override each table's columns by period, and the case's field for it.
OVERRIDDEN_BY = {
    "units": ("availability", "availability"),
    "lines": ("line_availability", "line_capacity"),
    "dc_lines": ("line_availability", "line_capacity or case.varying"),
    "storage": ("storage_availability", "varying"),
}


def read_again(case: CommitmentCase, source: Source) -> CommitmentCase:
    """What the changed tables give, with a rolling run's state."""
    before = case._as_checked
    rule_kept = before is not None and source.settings.get("reserve_rule") == before.reserve_rule
    for name in ("reserve", "reserve_products"):
        if rule_kept and getattr(before, name) is None and name in source.tables:
            source.settings.pop("reserve_rule", None)  # a new table of requirements takes its place
    source.drop_notes(HELD)
    new = commitment_case(source)
    if before is not None:
        _refuse_replaced_by_offers(before, new, source)
        _refuse_overridden(before, new)
        refuse_edited_hours(case, new)
    origins = new.origins | {k: row for k, row in case.origins.items() if k in new.origins}
    kept = {name: getattr(case, name) for name in ("day_turn", "carried", "windows_stand_alone")}
    return _with_unread_actuals(case, derive(new, **kept, origins=origins))


def _with_unread_actuals(case: CommitmentCase, new: CommitmentCase) -> CommitmentCase:
    """A format's real-time series belong to its own forecasts, and to no others."""
    if case.actual_source is None or new.has_actuals:
        return new
    before = case._before
    pairs = [(before.load, new.load)]
    pairs += [(before.availability.get(k), new.availability.get(k)) for k in ("p_min", "p_max")]
    for old, now in pairs:
        if old is not None and (now is None or not _agree(old, now)):
            return derive(new, actual_source=_refuse_stale_actuals)
    return derive(new, actual_source=case.actual_source)


def _refuse_stale_actuals(*_: object) -> None:
    raise InputError(
        "The forecasts were changed, so the case's real-time series no longer fit them. Call "
        "with_actuals first and change both, or set real_time to False."
    )


def _agree(old: pd.DataFrame, now: pd.DataFrame) -> bool:
    names = old.columns.intersection(now.columns)
    return bool(np.allclose(old[names].reindex(now.index), now[names], equal_nan=True))


def _refuse_replaced_by_offers(before: CommitmentCase, new: CommitmentCase, source: Source) -> None:
    given = source.clean["units"].set_index("name").reindex(columns=["energy_cost", "p_max"])
    given, was = given.astype(float), before.units.reindex(given.index)
    old_mean, new_mean = (
        mean_offers(each.offers, each.timed_offers).reindex(given.index) for each in (before, new)
    )
    edited = given["energy_cost"].notna() & ~np.isclose(given["energy_cost"], was["energy_cost"])
    reason = "a unit's offers replace its energy_cost. Edit the column price of offers instead"
    idle = edited & np.isclose(old_mean, new_mean)
    refuse_edit("units", "energy_cost", given.index[idle], reason)
    asked, written = given["p_max"], before._held_to_offers.get("units", {}).get("written")
    raised = asked > was["p_max"] + SLACK
    if written is not None:
        raised &= asked != written.reindex(given.index)
    held = given.index.isin(new.offers["unit"]) & (new.units["p_max"].to_numpy() < asked - SLACK)
    reason = "a unit produces no more than it offers. Edit the column quantity of offers too"
    refuse_edit("units", "p_max", given.index[raised & held], reason)


def _refuse_overridden(before: CommitmentCase, new: CommitmentCase) -> None:
    """A value was edited, but not the values by period that replace it in every period."""
    old_overrides = overrides_of(before)
    for table, overrides in overrides_of(new).items():
        was, now = (_by_name(getattr(each, table)) for each in (before, new))
        if same(was, now):
            continue
        for column in overrides.keys() & old_overrides[table].keys() & set(was) & set(now):
            names = now.index.intersection(was.index)
            usual = was.loc[names, column].astype(float)
            old, values = (
                each[column].reindex(new.periods, columns=names).astype(float)
                for each in (old_overrides[table], overrides)
            )
            on_outage = (values == 0).all() & (usual != 0)
            edited = ~np.isclose(usual, now.loc[names, column].astype(float))
            other, field = OVERRIDDEN_BY[table]
            reason = f"{other} overrides it in every period. Edit that table, or case.{field}"
            refuse_edit(table, column, names[edited & (old == values).all() & ~on_outage], reason)


def _by_name(table: pd.DataFrame | None) -> pd.DataFrame:
    if table is None:
        return pd.DataFrame()
    return table.set_index("name") if "name" in table else table
