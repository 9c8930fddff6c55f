"""Load, lines and periods: the checks that commitment and survivable cases share."""

import pandas as pd

from gridclear.cases.schema import LINES, LOAD, OFFERS, Schema
from gridclear.cases.source import Source


def period_hours(source: Source, schema: Schema, periods: pd.Series) -> float:
    """The length of a period in hours. Periods must follow each other evenly, in order."""
    steps = periods.diff().iloc[1:]
    timed = periods.dtype.kind == "M"
    if steps.empty:
        return 1.0
    usual = steps.mode().iloc[0] if timed else 1
    message = "{value} does not follow the row before by one period. Mend the gap or the order."
    backward = periods.iloc[1:] <= periods.shift().iloc[1:]
    source.reject(schema, (steps != usual) | backward, "period", message, periods.to_frame())
    return usual / pd.Timedelta(hours=1) if timed else 1.0


def check_offers(source: Source, offers: pd.DataFrame, names: pd.Series) -> None:
    """Blocks must belong to known units, and rise in price as they are stacked."""
    source.refer(OFFERS, offers["unit"], names, "unit")
    falling = offers.groupby("unit")["price"].diff() < 0
    message = "{value} is below the unit's previous block. Prices must not fall."
    source.reject(OFFERS, falling, "price", message, offers)


def join_grid(
    source: Source, load: pd.DataFrame, lines: pd.DataFrame, schema: Schema, plants: pd.DataFrame
) -> tuple[pd.DataFrame, pd.DataFrame, pd.Series]:
    """Load by period and bus, named lines, and the bus of each row of `plants`.

    Without lines there is one bus: the load's only column, or `system` for the sum of several.
    """
    load = load.set_index("period")
    if load.columns.empty:
        source.problems.append(f"{source.file(LOAD)}: add a column of load in MW, such as system.")
        source.finish()
    if lines.empty:
        if len(load.columns) > 1:
            source.notes.append("There are no lines, so the load columns are summed at one bus.")
            load = load.sum(axis=1).to_frame("system")
        return load.rename_axis(columns="bus"), lines, pd.Series(load.columns[0], plants.index)
    message = "a line needs a reactance other than zero. Merge its buses, or give a small one."
    source.reject(LINES, lines["reactance"] == 0, "reactance", message)
    source.reject(
        LINES, lines["from_bus"] == lines["to_bus"], "to_bus", "the line's ends are one bus."
    )
    source.reject(schema, plants["bus"].isna(), "bus", "a bus is needed, as the case has lines.")
    joined = pd.Index(lines[["from_bus", "to_bus"]].to_numpy().ravel()).unique()
    buses = load.columns.append(joined).unique()
    source.refer(schema, plants["bus"], buses, "bus")
    for bus in load.columns.difference(joined):
        source.notes.append(f"No line reaches the bus {bus!r}, so it is an island.")
    ends = lines["from_bus"] + "-" + lines["to_bus"]
    copy = ends.groupby(ends).cumcount() + 1
    lines = lines.assign(
        name=lines["name"].fillna(ends.where(copy == 1, ends + "#" + copy.astype(str)))
    )
    load = load.reindex(columns=buses, fill_value=0.0).rename_axis(columns="bus")
    return load, lines.reset_index(drop=True), plants["bus"]
