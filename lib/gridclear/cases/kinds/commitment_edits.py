"""Reading a commitment case again after a change, and refusing edits that cannot take effect."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from gridclear.cases.case import derive, same
from gridclear.cases.kinds.commitment import commitment_case
from gridclear.cases.kinds.commitment_case import CommitmentCase
from gridclear.cases.kinds.commitment_tables import overrides_of
from gridclear.cases.kinds.edits import drop_notes, misspelt
from gridclear.cases.kinds.hourly import HELD, SLACK, mean_offers
from gridclear.cases.tables.notes import listing
from gridclear.cases.tables.source import Source
from gridclear.errors import InputError

# The table whose rows override each table's columns by period, and the case's field for it.
OVERRIDING = {
    "units": ("availability", "availability"),
    "lines": ("line_availability", "line_capacity"),
    "dc_lines": ("line_availability", "line_capacity or case.varying"),
    "storage": ("storage_availability", "varying"),
}


def read_again(case: CommitmentCase, source: Source) -> CommitmentCase:
    """What the changed tables give, with the user's own columns and a rolling run's state."""
    before = case._as_checked
    rule_kept = before is not None and source.settings.get("reserve_rule") == before.reserve_rule
    if rule_kept and before.reserve is None and "reserve" in source.tables:
        source.settings.pop("reserve_rule", None)  # a new table of requirements takes its place
    drop_notes(source, HELD)
    new = commitment_case(source)
    added = {
        name: own for name in OVERRIDING if len((own := _own_columns(new, source, name)).columns)
    }
    faults = [
        f for name, own in added.items() for f in misspelt(name, own, list(getattr(new, name)))
    ]
    if before is not None:
        faults += [*_replaced_by_offers(before, new, source), *_overridden(before, new)]
        if case.period_hours not in (before.period_hours, new.period_hours):
            faults.append("period_hours follows from the times in load. Edit those instead.")
    if faults:
        raise InputError("\n".join(faults))
    tables = {
        name: getattr(new, name).assign(**{key: values.array for key, values in own.items()})
        for name, own in added.items()
    }
    origins = new.origins | {k: row for k, row in case.origins.items() if k in new.origins}
    kept = {name: getattr(case, name) for name in ("day_turn", "carried", "windows_stand_alone")}
    return derive(new, **tables, **kept, origins=origins)


def _own_columns(new: CommitmentCase, source: Source, table: str) -> pd.DataFrame:
    if table not in source.clean or getattr(new, table) is None:
        return pd.DataFrame()
    return source.clean[table].drop(columns=["name", *getattr(new, table)], errors="ignore")


def _replaced_by_offers(
    before: CommitmentCase, new: CommitmentCase, source: Source
) -> Iterator[str]:
    given = source.clean["units"].set_index("name").reindex(columns=["energy_cost", "p_max"])
    given, was = given.astype(float), before.units.reindex(given.index)
    old_mean, new_mean = (
        mean_offers(each.offers, each.timed_offers).reindex(given.index) for each in (before, new)
    )
    edited = given["energy_cost"].notna() & ~np.isclose(given["energy_cost"], was["energy_cost"])
    if (idle := edited & np.isclose(old_mean, new_mean)).any():
        yield (
            "units, column energy_cost: the edit cannot take effect for "
            f"{listing(given.index[idle])}, as a unit's offers replace its energy_cost. Edit the "
            "column price of offers instead."
        )
    written = before._held_to_offers.get("units", {}).get("written", was["p_max"])
    raised = (given["p_max"] > was["p_max"] + SLACK) & (
        given["p_max"] != written.reindex(given.index)
    )
    standing = given.index.isin(new.offers["unit"])
    if (idle := raised & standing & (new.units["p_max"].to_numpy() < given["p_max"] - SLACK)).any():
        yield (
            f"units, column p_max: the edit cannot take effect for {listing(given.index[idle])}, "
            "as a unit produces no more than it offers. Edit the column quantity of offers too."
        )


def _overridden(before: CommitmentCase, new: CommitmentCase) -> Iterator[str]:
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
            if (idle := edited & (old == values).all() & ~on_outage).any():
                other, field = OVERRIDING[table]
                yield (
                    f"{table}, column {column}: the edit cannot take effect for "
                    f"{listing(names[idle])}, as {other} overrides it in every period. Edit that "
                    f"table, or case.{field}."
                )


def _by_name(table: pd.DataFrame | None) -> pd.DataFrame:
    if table is None:
        return pd.DataFrame()
    return table.set_index("name") if "name" in table else table
