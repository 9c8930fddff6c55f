"""A commitment case's DC lines, and the periods in which any line is out or derated."""

from collections.abc import Iterable

import numpy as np
import pandas as pd

from gridclear.cases.kinds.commitment_case import by_period
from gridclear.cases.kinds.grid import ENDS, idle_in_loops, named_lines
from gridclear.cases.kinds.hourly import WHEN, check_when
from gridclear.cases.tables.notes import listing
from gridclear.cases.tables.schema import Column, Schema
from gridclear.cases.tables.source import Source

MOST_GAIN = 10  # above any heat pump's, and below an efficiency typed in per cent
DC_LINES = Schema(
    "dc_lines",
    (
        Column("name", "text"),
        Column("from_bus", "text", required=True),
        Column("to_bus", "text", required=True),
        Column("capacity", "MW", required=True, minimum=0),
        Column("reverse_capacity", "MW", minimum=0),
        Column("efficiency", default=1.0, minimum=0),
        Column("min_flow", "MW", default=0.0, minimum=0),
        Column("energy_cost", "¤/MWh", default=0.0),
    ),
    key=("name",),
)
DC_ONLY = (
    Column("efficiency", minimum=0),
    Column("min_flow", "MW", minimum=0),
    Column("energy_cost", "¤/MWh"),
)
LINE_AVAILABILITY = Schema(
    "line_availability",
    (
        *WHEN,
        Column("line", "text", required=True),
        Column("capacity", "MW", minimum=0),
        Column("in_service", "flag", default=True),
        *DC_ONLY,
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
        (table["min_flow"] > table["capacity"], "min_flow", "{value} is above the capacity."),
        (table["name"].isin(lines["name"]), "name", "{value} is also the name of an AC line."),
    ):
        source.reject(DC_LINES, bad, column, message, table)
    table = table.assign(reverse_capacity=table["reverse_capacity"].fillna(table["capacity"]))
    _check_efficiency(source, DC_LINES, table, table["reverse_capacity"] == 0)
    return named_lines(table, taken=lines["name"]).set_index("name").rename_axis("line")


def _check_efficiency(
    source: Source, schema: Schema, table: pd.DataFrame, one_way: pd.Series
) -> None:
    """Only a link that runs one way, such as a heat pump, may give more than it takes."""
    efficiency = table["efficiency"]
    source.reject(schema, efficiency == 0, "efficiency", "an efficiency must be above 0.")
    too_high = efficiency > np.where(one_way, MOST_GAIN, 1)
    source.reject(schema, too_high, "efficiency", "{value} is above 1.", table)
    if (efficiency > 1).any() and not source.foreign:
        source.guess(f"An efficiency in {schema.name} is above 1, so its line creates energy.")


def check_line_availability(
    source: Source, table: pd.DataFrame, lines: pd.DataFrame, links: pd.DataFrame | None
) -> None:
    reverse = pd.Series() if links is None else links["reverse_capacity"]
    source.refer(LINE_AVAILABILITY, table["line"], [*lines["name"], *reverse.index], "line")
    check_when(source, LINE_AVAILABILITY, table, "line")
    for column in DC_ONLY:
        given = table[column.name].notna() & table["line"].isin(lines["name"])
        source.reject(LINE_AVAILABILITY, given, column.name, "only a DC line can have this.")
    one_way = table["line"].isin(reverse.index[reverse == 0])
    _check_efficiency(source, LINE_AVAILABILITY, table, one_way)


def with_open_lines(
    source: Source, given: pd.DataFrame | None, lines: pd.DataFrame, load: pd.DataFrame
) -> pd.DataFrame | None:
    """Capacities by period, in which a line of no capacity is out unless a row puts it in."""
    if not (names := idle_in_loops(lines, load.columns)):
        return given
    source.guess(
        f"Lines with a capacity of 0 are taken to be out of service: {listing(names)}. For no "
        "limit, leave the capacity blank."
    )
    out = pd.DataFrame(0.0, load.index, names)
    return out if given is None else given.combine_first(out)


def line_capacities(table: pd.DataFrame, periods: pd.Index) -> pd.DataFrame | None:
    """Periods by lines: 0 where a line is out, and blank where it is as usual."""
    capacity = np.where(table["in_service"], table["capacity"], 0.0).astype(float)
    # A row for a period replaces the row for its hour, even if it only says that all is as usual.
    table = table.assign(capacity=np.nan_to_num(capacity, nan=-1))
    if (table["capacity"] < 0).all():
        return None
    given = by_period(table, "capacity", ["line"], periods)
    return given.where(given >= 0)
