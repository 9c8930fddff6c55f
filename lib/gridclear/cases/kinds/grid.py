"""Load, lines and periods: the checks that commitment and survivable cases share."""

from collections import Counter, defaultdict
from collections.abc import Iterable
from itertools import product

import numpy as np
import pandas as pd

from gridclear.cases.kinds.load import load_by_bus, summed
from gridclear.cases.kinds.slips import misspelling_of, mistyped, spelling
from gridclear.cases.tables.limits import within_limit
from gridclear.cases.tables.notes import listing
from gridclear.cases.tables.schema import LINES, LOAD, OFFERS, Schema
from gridclear.cases.tables.source import ROWS_SHOWN, Origin, Source
from gridclear.errors import InputError, suggest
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
    """Offer steps must belong to known units, and rise in price as they are stacked."""
    source.refer(OFFERS, offers["unit"], names, "unit")
    stacks = [column for column in ("unit", "period", "hour") if column in offers]
    falling = offers.groupby(stacks, dropna=False)["price"].diff() < 0
    message = "{value} is below the unit's previous offer step. Prices must not fall."
    source.reject(OFFERS, falling, "price", message, offers)


def join_grid(
    source: Source,
    load: pd.DataFrame,
    lines: pd.DataFrame,
    schema: Schema,
    plants: pd.DataFrame,
    dc_lines: pd.DataFrame | None = None,
    other_buses: Iterable[str] = (),
) -> tuple[pd.DataFrame, pd.DataFrame, pd.Series]:
    """Load by period and bus, named lines, and the bus of each row of `plants`.

    With no lines of either kind there is one bus: the load's only column, or `system` for the sum
    of several. `other_buses` are those at which anything else stands, such as a store.
    """
    load = load.set_index("period")
    if load.columns.empty:
        source.refuse(LOAD, "add a column of load in MW, such as system.")
        raise InputError("\n".join(source.problems))
    tables = {LINES: lines} | ({} if dc_lines is None else {Schema("dc_lines", ()): dc_lines})
    ends = pd.concat([table[ENDS] for table in tables.values()])
    if ends.empty:
        name = load.columns[0] if len(load.columns) == 1 else "system"
        load = summed(source, load, plants["bus"].dropna()).to_frame(name)
        return load.rename_axis(columns="bus"), lines, pd.Series(load.columns[0], plants.index)
    message = "a line needs a reactance other than zero. Merge its buses, or give a small one."
    source.reject(LINES, lines["reactance"] == 0, "reactance", message)
    looped = lines["from_bus"] == lines["to_bus"]
    source.reject(LINES, looped, "to_bus", "the line's ends are one bus.")
    source.reject(schema, plants["bus"].isna(), "bus", "a bus is needed, as the case has lines.")
    joined = pd.Index(ends.to_numpy().ravel()).dropna().unique()
    load = load_by_bus(source, load, [*joined, *plants["bus"]])
    buses = load.columns.append(joined).unique()
    source.refer(schema, plants["bus"], buses, "bus")
    within_limit(source.name, len(buses), "buses")
    within_limit(source.name, len(buses) * len(load), "buses times periods in a case")
    occupied = {bus for bus in (*plants["bus"], *other_buses) if pd.notna(bus)}
    alone = load.columns.difference(joined)
    strays = [bus for bus in alone.difference(list(occupied)) if load[bus].any()]
    if strays and not (source.origin.by_program or source.origin.is_a_case):
        for bus in strays[:ROWS_SHOWN]:
            source.refuse(LOAD, f"no line or unit is at this bus. {suggest(bus, joined)}", bus)
    elif source.origin is not Origin.TRANSLATED:
        _check_ends(source, tables, load.columns, occupied)
    if len(alone):
        source.note(f"No line reaches these buses, so each is an island: {listing(alone)}.")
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
    limits = lines.filter(["capacity", "reverse_capacity"]).fillna({"reverse_capacity": 0})
    idle = (limits == 0).all(axis=1)
    return list(lines.loc[idle & in_loops(lines, buses), "name"]) if idle.any() else []


def _check_ends(
    source: Source, tables: dict[Schema, pd.DataFrame], loaded: pd.Index, occupied: set[str]
) -> None:
    """A line may end at a bus that nothing else names, unless the name looks misspelt."""
    ends = pd.concat([table[ENDS] for table in tables.values()]).dropna().to_numpy()
    neighbours = pd.Series(ends[:, ::-1].ravel()).groupby(ends.ravel(), sort=False).agg(set)
    # Of two spellings, the load's is the right one, then a unit's, then the one with more lines.
    busiest = neighbours.map(len).sort_values(ascending=False, kind="stable").index
    names = list(dict.fromkeys([*loaded, *sorted(occupied), *busiest]))
    spelt = {spelling(name): name for name in reversed(names)}
    unreached = [name for name in names if name not in neighbours]
    earlier: dict[str, set[str]] = defaultdict(set)
    for bus in names:
        meant: str | None = spelt[spelling(bus)]
        if meant == bus and bus not in occupied and bus not in loaded:
            meant = misspelling_of(bus, unreached)
            if meant is None and len(neighbours[bus]) == 1:
                alike = set().union(*(earlier[letters] for letters in _letters(bus)))
                meant = mistyped(bus, sorted(alike - neighbours[bus]))
        for letters in _letters(bus):
            earlier[letters].add(bus)
        if meant in (None, bus) or bus in loaded:
            continue
        message = (
            f"{bus!r} would be a new bus. Did you mean {meant!r}? If it is a bus of its own, give "
            "it a column in the load."
        )
        for (schema, table), end in product(tables.items(), ENDS):
            source.reject(schema, table[end] == bus, end, message)


def _letters(name: str) -> set[str]:
    """A name's letters in order, whole and less any one. Names a typo apart share one of these."""
    letters = "".join(sorted(name.casefold()))
    return {letters[:k] + letters[k + 1 :] for k in range(len(letters) + 1)}
