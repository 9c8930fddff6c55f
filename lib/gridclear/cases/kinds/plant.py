"""The generating units of a pool, a participant or a hydro producer, and what they cannot use."""

from collections.abc import Iterable
from typing import Any, Self

import pandas as pd

from gridclear.cases.case import Case, case_class
from gridclear.cases.edits import with_names
from gridclear.cases.kinds.commitment import commitment_case
from gridclear.cases.kinds.commitment_case import CommitmentCase
from gridclear.cases.kinds.units import UNITS
from gridclear.cases.tables.schema import LOAD, PRICES
from gridclear.cases.tables.source import Origin, Source
from gridclear.cases.tables.table import from_frame
from gridclear.errors import InputError

# A participant without units gets this one, which spares every model a special case.
NO_UNITS = pd.DataFrame({"name": ["no units"], "p_max": 0.0, "energy_cost": 0.0})
UNIT_TABLES = ("units", "offers", "availability", "startup_costs", "fuels")
# The tables of a commitment case that only the operator of a whole market can use.
GRID_TABLES = ("lines", "dc_lines", "line_availability", "shunts", "contingencies", "interfaces")
RESERVE_TABLES = ("reserve", "reserve_products", "reserve_demand", "reserve_offers")
MARKET_TABLES = (*GRID_TABLES, "storage", "storage_availability", *RESERVE_TABLES, "weights")


@case_class
class PlantCase(Case):
    """A case whose generating units and periods are held in a commitment case, `plant`."""

    notes: tuple[str, ...]
    plant: CommitmentCase

    def _plant_tables(self) -> dict[str, pd.DataFrame | None]:
        """The units' tables, and any of a market's that an edit added, for the reader to refuse."""
        tables = self.plant._tables()
        units = tables["units"]
        if units is not None and "p_max" in units:
            tables["units"] = units[~(units["name"].isin(NO_UNITS["name"]) & (units["p_max"] == 0))]
        added = [n for n in MARKET_TABLES if (table := tables.get(n)) is not None and len(table)]
        return {name: tables[name] for name in (*UNIT_TABLES, *added)}

    def _settings(self) -> dict[str, Any]:
        return self.plant._settings()

    def _read_again(self, tables: dict[str, Any], origin: Origin) -> Self:
        for name, table in tables.items():  # the case's own frames have their names in the index
            if isinstance(table, pd.DataFrame) and f"{table.index.name}s" == name:
                tables = tables | {name: with_names(table)}
        return super()._read_again(tables, origin)


def read_plant(source: Source, edited: CommitmentCase | None) -> CommitmentCase:
    """The units over the periods of the load or else of the prices.

    Where the tables come from an `edited` plant, edits that cannot take effect are refused.
    """
    if edited is None:
        plant = commitment_case(source, needs_load=False)
    else:
        if not source.has_table(LOAD):
            periods = source.table(PRICES)[["period"]]
            source.finish()
            source.tables[LOAD.name] = from_frame(source.file(PRICES), periods.assign(system=0.0))
        plant = edited._read(source)
    for name in plant.units.index[plant.units["p_min"] < 0]:
        raise InputError(
            f"{source.file(UNITS)}, column p_min: {name} draws power, which only a unit of a "
            "commitment case can do. Give it a p_min of 0 or more."
        )
    return plant


def allow_no_units(source: Source) -> None:
    """Stand in for a missing units table, unless it is there but misspelt or unreadable."""
    if source.table(UNITS, required=False).empty:
        source.tables[UNITS.name] = from_frame(UNITS.name, NO_UNITS)
        source.clean.pop(UNITS.name, None)
        source.table(UNITS)
    source.finish()


def take_tables(source: Source, names: Iterable[str]) -> list[str]:
    """Remove these tables from a source, and name those that had rows or could not be read."""
    found = []
    for name in names:
        raw, unreadable = source.tables.pop(name, None), source.unreadable.pop(name, None)
        if unreadable or (raw is not None and len(raw.cells)):
            found.append(f"{name}.csv")
    return found


def leave_out(source: Source, parts: list[str], scope: str, simplify: bool | None) -> None:
    """Refuse the `parts` of a case that are beyond a model's `scope`, unless asked to `simplify`.

    `simplify` is None where the reader has no such option.
    """
    if not parts:
        return
    if not simplify:
        option = (
            ", or simplify the case: simplify=True for the reader, or -p simplify true for a report"
        )
        raise InputError(
            f"{scope}, so {source.name} cannot be solved with {', '.join(parts)}. Remove "
            f"{'them' if len(parts) > 1 else 'it'}{'' if simplify is None else option}."
        )
    source.note(f"{scope}. Left out, as asked: {', '.join(parts)}.")
