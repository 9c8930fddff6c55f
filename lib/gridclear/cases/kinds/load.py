"""The columns of a load table: which buses they are, and when they may be summed."""

import re
from collections.abc import Iterable

import pandas as pd

from gridclear.cases.tables.notes import listing
from gridclear.cases.tables.schema import LOAD
from gridclear.cases.tables.source import Source
from gridclear.cases.tables.totals import TOTAL


def load_by_bus(source: Source, load: pd.DataFrame, buses: Iterable[str]) -> pd.DataFrame:
    """Load by period in MW, with its headers spelt as the `buses` are."""
    return load if source.origin.by_program else source.named(LOAD, load, buses)


def summed(source: Source, load: pd.DataFrame, buses: Iterable[str] = ()) -> pd.Series:
    """The load of all the columns. If there are several, each is one of the `buses` or a zone.

    Any other could as well be a forecast, a total or a temperature.
    """
    zones = source.settings.get("load_zones", [])
    load = load_by_bus(source, load, known := {*buses, *zones})
    if len(load.columns) > 1:
        strangers = [name for name in load.columns if name not in known]
        if "all" in zones:
            strangers = [name for name in strangers if re.fullmatch(TOTAL, name.lower())]
        if strangers and not source.origin.by_program:
            message = (
                "there are several columns, and this is not a bus of the case. Keep one column of "
                "load, with a row for each period. Or, if they are zones whose loads add up, list "
                "them in case.yml, as in load_zones: [north, south]."
            )
            source.refuse(LOAD, message, listing(strangers))
        source.settings["load_zones"] = list(load.columns)
        source.note(f"The loads of these zones are added up: {listing(load.columns, 12)}.")
    return load.sum(axis=1, min_count=1)
