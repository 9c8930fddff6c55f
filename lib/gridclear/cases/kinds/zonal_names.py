"""The names in an order book: that links reach the zones meant."""

from collections.abc import Collection

import pandas as pd

from gridclear.cases.kinds.slips import LABEL, misspelling_of, mistyped, spelling
from gridclear.cases.kinds.zonal_links import LINKS
from gridclear.cases.tables.schema import Schema
from gridclear.cases.tables.source import Source
from gridclear.errors import nearest


def check_zones(
    source: Source,
    tables: dict[Schema, pd.Series],
    links: pd.DataFrame,
    known: Collection[str],
    *,
    limited: bool,
) -> None:
    """A zone may lack links or orders, unless that suggests that its name is misspelt.

    `tables` has the zones of each table that trades. The `known` zones have passed before.
    Trade is `limited` if the case has a flow-based domain.
    """
    start, end = links["from_zone"], links["to_zone"]
    linked, trading = {*start, *end}, {zone for zones in tables.values() for zone in zones.unique()}
    source.drop_notes("There are no links", "No link reaches")
    if not linked:
        if len(trading) > 1 and not limited:
            source.note("There are no links, so energy moves freely between the zones.")
        return
    empty, stranded = sorted(linked - trading), sorted(trading - linked)
    for zone in (zone for zone in empty if zone not in known):
        neighbours = {*end[start == zone], *start[end == zone]}
        if meant := _meant_for(zone, sorted(trading - neighbours), stranded, len(neighbours) == 1):
            message = (
                f"no order is in the zone {zone!r}. Did you mean {meant!r}? If it is a zone of its "
                "own, give it an order with a quantity of 0."
            )
            for column in ("from_zone", "to_zone"):
                source.reject(LINKS, links[column] == zone, column, message)
    for zone in stranded:
        source.note(f"No link reaches the zone {zone!r}, so it trades alone.")
        # A zone with links and no orders may be this one under another name.
        renamed = (e for e in empty if e in known or LABEL.sub("", e) != LABEL.sub("", zone))
        meant = misspelling_of(zone, sorted(linked)) or nearest(zone, renamed, 0)
        if meant and zone not in known:
            message = (
                f"no link reaches the zone {zone!r}. Did you mean {meant!r}? If it trades alone, "
                "give it a link with a capacity of 0."
            )
            for schema, zones in tables.items():
                source.reject(schema, zones.drop_duplicates() == zone, "zone", message)


def _meant_for(zone: str, trading: list[str], stranded: list[str], dead_end: bool) -> str | None:
    """The trading zone that a name in links misspells, where there is good evidence of one."""
    meant = next((other for other in trading if spelling(other) == spelling(zone)), None)
    meant = meant or misspelling_of(zone, stranded, 0.6)
    return meant or (mistyped(zone, trading) if dead_end else None)
