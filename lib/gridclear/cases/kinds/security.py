"""The outages that a schedule must survive, and the interfaces between areas."""

import pandas as pd

from gridclear.cases.kinds.commitment_case import CommitmentCase
from gridclear.cases.kinds.lines import OVERLOAD_COST, check_capacities
from gridclear.cases.kinds.slips import refuse_two_spellings
from gridclear.cases.tables.schema import NAME, Column, Schema
from gridclear.cases.tables.source import Source
from gridclear.network import Network

LINE = Column("line", "text", required=True)
CONTINGENCIES = Schema("contingencies", (NAME, LINE), key=("name", "line"))
INTERFACES = Schema(
    "interfaces",
    (
        NAME,
        LINE,
        Column("weight", default=1.0, meaning="-1 for a line that is written the other way round"),
        Column("capacity", "MW", unlimited=True, meaning="needed in one row of each interface"),
        Column("reverse_capacity", "MW", unlimited=True, meaning="blank is `capacity`"),
        OVERLOAD_COST,
    ),
    key=("name", "line"),
)


def checked_contingencies(
    source: Source,
    table: pd.DataFrame,
    lines: pd.DataFrame,
    links: pd.DataFrame | None,
    buses: pd.Index,
) -> pd.DataFrame | None:
    """Each outage is of AC lines, and splits no island."""
    if table.empty:
        return None
    refuse_two_spellings(source, CONTINGENCIES, table["name"])
    is_dc = table["line"].isin(() if links is None else links.index)
    message = "{value} is a DC line, and only outages of AC lines can be secured against."
    source.reject(CONTINGENCIES, is_dc, "line", message, table)
    source.refer(CONTINGENCIES, table["line"], lines["name"], "line")
    if not source.problems:
        network = Network(buses, lines)
        lost = network.lines.get_indexer(table["line"])
        rows = table.groupby("name").indices
        splitting = [name for name in rows if network.splits(lost[rows[name]])]
        message = (
            "the outage {value} would cut a part of the network off, which no flow on other lines "
            "can make up for. Remove it, and cover that loss with reserve."
        )
        first = table["name"].isin(splitting) & ~table["name"].duplicated()
        source.reject(CONTINGENCIES, first, "name", message, table)
    return table.reset_index(drop=True)


def checked_interfaces(
    source: Source, table: pd.DataFrame, lines: pd.DataFrame, links: pd.DataFrame | None
) -> pd.DataFrame | None:
    """An interface's limits may stand in one of its rows, or alike in several."""
    if table.empty:
        return None
    refuse_two_spellings(source, INTERFACES, table["name"])
    known = [*lines["name"], *(() if links is None else links.index)]
    source.refer(INTERFACES, table["line"], known, "line")
    reject = source.rules(INTERFACES, table)
    reject(table["name"].isin(known), "name", "{value} is also the name of a line.")
    terms = ["capacity", "reverse_capacity", "overload_cost"]
    first = table.groupby("name")[terms].transform("first")
    for column in terms:
        differs = table[column].notna() & (table[column] != first[column])
        reject(differs, column, "{value} differs from an earlier row of this interface.")
    lacking = first["capacity"].isna() & ~table["name"].duplicated()
    reject(lacking, "capacity", "the interface needs a capacity in one of its rows.")
    check_capacities(source, INTERFACES, first)
    return table.assign(**first).reset_index(drop=True)


def security_of(case: CommitmentCase) -> str:
    """What the case asks for, or else `listed` if it lists outages."""
    return case.security or ("none" if case.contingencies is None else "listed")
