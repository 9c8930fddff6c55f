"""A commitment case's AC lines, DC lines and shunts, and the periods in which a line is derated."""

from collections.abc import Iterable
from dataclasses import replace

import numpy as np
import pandas as pd

from gridclear.cases.kinds.grid import ENDS, idle_in_loops, named_lines
from gridclear.cases.kinds.hourly import check_overrides
from gridclear.cases.tables.notes import listing
from gridclear.cases.tables.periods import by_period
from gridclear.cases.tables.schema import LINES, WHEN, Column, Schema, alike
from gridclear.cases.tables.source import Source

MOST_GAIN = 10  # above any heat pump's, and below an efficiency typed in per cent
OVERLOAD_COST = Column(
    "overload_cost", "¤/MWh", positive=True, meaning="cost of overloading. Blank forbids it"
)
# Either limit may be below 0, which forces a flow the other way.
AC_LINES = Schema(
    LINES.name,
    (
        *(replace(c, minimum=None) if c.name == "capacity" else c for c in LINES.columns),
        Column("reverse_capacity", "MW", unlimited=True, meaning="blank is `capacity`"),
        Column("phase_shift", "degrees", default=0.0, minimum=-360, maximum=360),
        Column(
            "emergency_capacity",
            "MW",
            minimum=0,
            unlimited=True,
            meaning="limit in both directions after an outage. Blank keeps the usual limits",
        ),
        OVERLOAD_COST,
        replace(
            OVERLOAD_COST,
            name="emergency_overload_cost",
            meaning="separate cost of the worst overload after an outage",
        ),
        Column("resistance", meaning="per unit on 100 MVA, for `losses`"),
    ),
    key=LINES.key,
    extensible=True,
)
DC_LINES = Schema(
    "dc_lines",
    (
        Column("name", "text"),
        *alike("from_bus to_bus", "text", required=True),
        Column("capacity", "MW", required=True, meaning="at the sending end"),
        Column("reverse_capacity", "MW", minimum=0, meaning="blank is `capacity`"),
        Column("efficiency", default=1.0, positive=True, meaning="above 1 only if it runs one way"),
        Column("min_flow", "MW", default=0.0, minimum=0, meaning="minimum forward flow"),
        Column("energy_cost", "¤/MWh", default=0.0, meaning="cost of energy sent"),
        Column("fixed_loss", "MW", meaning="drawn at `to_bus` while the line is in service"),
        Column(
            "signed",
            "flag",
            meaning="flow is measured at `from_bus` both ways, and the loss and the cost change "
            "sign with it, as in MATPOWER",
        ),
    ),
    key=("name",),
    extensible=True,
)
SHUNTS = Schema("shunts", (Column("bus", "text"), Column("consumption", "MW", required=True)))
DC_ONLY = (
    Column("efficiency", positive=True),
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
    by="line",
)


def check_capacities(source: Source, schema: Schema, lines: pd.DataFrame) -> None:
    """Some flow must lie within both of a line's limits."""
    ahead, back = lines["capacity"], lines["reverse_capacity"]
    source.reject(schema, (ahead < 0) & back.isna(), "capacity", "'{value}' is below 0.", lines)
    message = "{value} forces a flow the other way that is above the limit in that direction."
    for column in ("capacity", "reverse_capacity"):
        source.reject(schema, (lines[column] < 0) & (ahead + back < 0), column, message, lines)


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
    reject = source.rules(DC_LINES, table)
    reject(table["from_bus"] == table["to_bus"], "to_bus", "the line's ends are one bus.")
    too_much = table["min_flow"] > table["capacity"].clip(lower=0)
    reject(too_much, "min_flow", "{value} is above the capacity.")
    reject(table["name"].isin(lines["name"]), "name", "{value} is also the name of an AC line.")
    check_capacities(source, DC_LINES, table)
    table = named_lines(table, taken=lines["name"])
    table["reverse_capacity"] = _reverse_capacities(source, table)
    _check_efficiency(source, DC_LINES, table, _may_gain(table))
    return table.set_index("name").rename_axis("line")


def _reverse_capacities(source: Source, table: pd.DataFrame) -> pd.Series:
    """A blank is the `capacity`, unless another row gives the opposite direction alone.

    Rows that are both blank stay so: they are the two directions of one link.
    """
    reverse = table["reverse_capacity"]
    opposite = pd.MultiIndex.from_frame(table[ENDS[::-1]])
    faces_blank, faces_one_way = (
        reverse.isna() & opposite.isin(list(table.loc[rows, ENDS].itertuples(index=False)))
        for rows in (reverse.isna(), reverse == 0)
    )
    if (directed := faces_blank | faces_one_way).any():
        names = listing(table["name"][directed])
        source.note(f"These DC lines run one way, as another row gives the way back: {names}.")
    return reverse.fillna(table["capacity"]).mask(faces_one_way, 0.0).mask(faces_blank)


def _may_gain(links: pd.DataFrame) -> pd.Series:
    """The links that could not make energy by sending it there and back, such as heat pumps."""
    return (links["reverse_capacity"] == 0) | links["signed"].eq(True)


def _check_efficiency(
    source: Source, schema: Schema, table: pd.DataFrame, may_gain: pd.Series
) -> None:
    too_high = table["efficiency"] > np.where(may_gain, MOST_GAIN, 1)
    source.reject(schema, too_high, "efficiency", "{value} is above 1.", table)


def check_line_availability(
    source: Source, table: pd.DataFrame, lines: pd.DataFrame, links: pd.DataFrame | None
) -> None:
    may_gain = pd.Series(dtype=bool) if links is None else _may_gain(links)
    check_overrides(source, LINE_AVAILABILITY, table, [*lines["name"], *may_gain.index], "line")
    for column in DC_ONLY:
        given = table[column.name].notna() & table["line"].isin(lines["name"])
        source.reject(LINE_AVAILABILITY, given, column.name, "only a DC line can have this.")
    gaining = table["line"].isin(may_gain.index[may_gain])
    _check_efficiency(source, LINE_AVAILABILITY, table, gaining)


def with_open_lines(
    source: Source, given: pd.DataFrame | None, lines: pd.DataFrame, load: pd.DataFrame
) -> pd.DataFrame | None:
    """Capacities by period, in which a line of no capacity is out unless a row puts it in."""
    if not (names := idle_in_loops(lines, load.columns)):
        return given
    source.note(f"Lines with a capacity of 0 are out of service: {listing(names)}.")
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
