"""Load, lines and periods: the checks that commitment and survivable cases share."""

import re
from collections import Counter
from collections.abc import Iterable

import numpy as np
import pandas as pd

from gridclear.cases.kinds.load import load_by_bus, summed
from gridclear.cases.tables.limits import within_limit
from gridclear.cases.tables.schema import LINES, LOAD, OFFERS, Schema
from gridclear.cases.tables.source import Source
from gridclear.errors import InputError, nearest
from gridclear.network import Network

ENDS = ["from_bus", "to_bus"]


def check_sizes(source: Source, plants: Schema) -> None:
    """The limits that span tables, before any cell is read."""
    (periods, columns), units = source.size(LOAD), source.size(plants)[0]
    within_limit(source.file(plants), units, "units")
    within_limit(source.name, units * periods, "units times periods in a case")
    if source.size(LINES)[0] or "dc_lines" in source.tables:
        within_limit(source.file(LOAD), columns - 1, "buses")


def check_offers(source: Source, offers: pd.DataFrame, names: pd.Series) -> None:
    """Blocks must belong to known units, and rise in price as they are stacked."""
    source.refer(OFFERS, offers["unit"], names, "unit")
    stacks = [column for column in ("unit", "period", "hour") if column in offers]
    falling = offers.groupby(stacks, dropna=False)["price"].diff() < 0
    message = "{value} is below the unit's previous block. Prices must not fall."
    source.reject(OFFERS, falling, "price", message, offers)


def join_grid(
    source: Source,
    load: pd.DataFrame,
    lines: pd.DataFrame,
    schema: Schema,
    plants: pd.DataFrame,
    dc_lines: pd.DataFrame | None = None,
) -> tuple[pd.DataFrame, pd.DataFrame, pd.Series]:
    """Load by period and bus, named lines, and the bus of each row of `plants`.

    With no lines of either kind there is one bus: the load's only column, or `system` for the sum
    of several.
    """
    load = load.set_index("period")
    if load.columns.empty:
        source.problems.append(f"{source.file(LOAD)}: add a column of load in MW, such as system.")
        raise InputError("\n".join(source.problems))
    ends = pd.concat([table[ENDS] for table in (lines, dc_lines) if table is not None])
    if ends.empty:
        name = load.columns[0] if len(load.columns) == 1 else "system"
        load = summed(source, load, plants["bus"].dropna()).to_frame(name)
        return load.rename_axis(columns="bus"), lines, pd.Series(load.columns[0], plants.index)
    message = "a line needs a reactance other than zero. Merge its buses, or give a small one."
    source.reject(LINES, lines["reactance"] == 0, "reactance", message)
    source.reject(
        LINES, lines["from_bus"] == lines["to_bus"], "to_bus", "the line's ends are one bus."
    )
    source.reject(schema, plants["bus"].isna(), "bus", "a bus is needed, as the case has lines.")
    joined = pd.Index(ends.to_numpy().ravel()).dropna().unique()
    load = load_by_bus(source, load, [*joined, *plants["bus"]])
    buses = load.columns.append(joined).unique()
    source.refer(schema, plants["bus"], buses, "bus")
    within_limit(source.name, len(buses), "buses")
    within_limit(source.name, len(buses) * len(load), "buses times periods in a case")
    _check_islands(source, load, lines, plants, joined)
    load = load.reindex(columns=buses, fill_value=0.0).rename_axis(columns="bus")
    return load, named_lines(lines).reset_index(drop=True), plants["bus"]


def named_lines(lines: pd.DataFrame, taken: Iterable[str] = ()) -> pd.DataFrame:
    """A line with no name takes that of its ends, with a number if that is in use."""
    ends = lines["from_bus"] + "-" + lines["to_bus"]
    used = Counter(str(name).partition("#")[0] for name in taken)
    copy = ends.groupby(ends).cumcount() + 1 + np.array([used[name] for name in ends], dtype=int)
    numbered = ends.where(copy == 1, ends + "#" + copy.astype(str))
    return lines.assign(name=lines["name"].fillna(numbered))


def in_loops(lines: pd.DataFrame, buses: Iterable[str]) -> np.ndarray:
    """Whether there is another path between each line's ends."""
    return ~Network(list(buses), lines[ENDS].assign(reactance=1.0)).bridges


def idle_in_loops(lines: pd.DataFrame, buses: Iterable[str]) -> list[str]:
    """Lines of no capacity that would, if closed, tie their ends' angles and block other lines."""
    idle = lines["capacity"] == 0
    return list(lines.loc[idle & in_loops(lines, buses), "name"]) if idle.any() else []


def lookalike(name: str, others: Iterable[str], cutoff: float) -> str | None:
    """The name that this one most resembles, among those with the same numbers in them."""
    numbers = re.compile(r"[1-9]\d*").findall
    return nearest(name, (other for other in others if numbers(other) == numbers(name)), cutoff)


def _check_islands(
    source: Source, load: pd.DataFrame, lines: pd.DataFrame, plants: pd.DataFrame, joined: pd.Index
) -> None:
    """A bus that no line reaches is an island, unless it looks like another spelling of a bus."""
    spare = joined.difference(load.columns)
    for bus in load.columns.difference(joined):
        twin = None if source.foreign else lookalike(bus, spare, 0.75)
        if twin is None:
            say = source.note if source.foreign or bus in set(plants["bus"]) else source.guess
            say(f"No line reaches the bus {bus!r}, so it is an island.")
        elif bus in set(plants["bus"]) and twin not in set(plants["bus"]):
            for end in ENDS:
                message = (
                    f"nothing is at {twin!r}, and no line reaches {bus!r}. Did you mean {bus!r}?"
                )
                source.reject(LINES, lines[end] == twin, end, message)
        elif bus in set(plants["bus"]):
            source.note(f"No line reaches the bus {bus!r}, so it is an island.")
        else:
            source.problems.append(
                f"{source.file(LOAD)}, column {bus}: no line or unit is at this bus. "
                f"Did you mean {twin!r}?"
            )
