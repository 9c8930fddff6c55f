"""A commitment case's DC lines, and the periods in which any line is out or derated."""

from collections.abc import Iterable

import numpy as np
import pandas as pd

from gridclear.cases.kinds.commitment_case import by_period
from gridclear.cases.kinds.grid import ENDS, named_lines
from gridclear.cases.kinds.hourly import WHEN, check_when
from gridclear.cases.tables.schema import Column, Schema
from gridclear.cases.tables.source import Source

DC_LINES = Schema(
    "dc_lines",
    (
        Column("name", "text"),
        Column("from_bus", "text", required=True),
        Column("to_bus", "text", required=True),
        Column("capacity", required=True, minimum=0),
        Column("reverse_capacity", minimum=0),
        Column("efficiency", default=1.0, minimum=0, maximum=1),
    ),
    key=("name",),
)
LINE_AVAILABILITY = Schema(
    "line_availability",
    (
        *WHEN,
        Column("line", "text", required=True),
        Column("capacity", minimum=0),
        Column("in_service", "flag", default=True),
    ),
    key=("period", "line"),
)


def checked_dc_lines(
    source: Source, table: pd.DataFrame, lines: pd.DataFrame, occupied: Iterable[str]
) -> pd.DataFrame | None:
    """The table by name. Each end is an `occupied` bus, on an AC line, or a hub of DC lines."""
    if table.empty:
        return None
    ends = table[ENDS].to_numpy()
    neighbours = pd.Series(ends[:, ::-1].ravel()).groupby(ends.ravel()).nunique()
    known = {*occupied, *lines[ENDS].to_numpy().ravel(), *neighbours.index[neighbours > 1]}
    for end in ENDS:
        source.refer(DC_LINES, table[end], sorted(filter(pd.notna, known)), "bus")
    for bad, column, message in (
        (table["from_bus"] == table["to_bus"], "to_bus", "the line's ends are one bus."),
        (table["efficiency"] == 0, "efficiency", "an efficiency must be above 0."),
        (table["name"].isin(lines["name"]), "name", "{value} is also the name of an AC line."),
    ):
        source.reject(DC_LINES, bad, column, message, table)
    table = table.assign(reverse_capacity=table["reverse_capacity"].fillna(table["capacity"]))
    return named_lines(table, taken=lines["name"]).set_index("name").rename_axis("line")


def check_line_availability(source: Source, table: pd.DataFrame, names: Iterable[str]) -> None:
    source.refer(LINE_AVAILABILITY, table["line"], names, "line")
    check_when(source, LINE_AVAILABILITY, table, "line")


def line_capacities(table: pd.DataFrame, periods: pd.Index) -> pd.DataFrame | None:
    """Periods by lines: 0 where a line is out, and blank where it is as usual."""
    capacity = np.where(table["in_service"], table["capacity"], 0.0).astype(float)
    # A row for a period replaces the row for its hour, even if it only says that all is as usual.
    table = table.assign(capacity=np.nan_to_num(capacity, nan=-1))
    if table.empty:
        return None
    given = by_period(table, "capacity", ["line"], periods)
    return given.where(given >= 0)
