"""The checks between the tables of a New Zealand case."""

import numpy as np
import pandas as pd

from gridclear.cases.kinds import new_zealand_tables as schemas
from gridclear.cases.kinds.new_zealand_tables import BID_KINDS, REQUIRED, RESERVE_KINDS
from gridclear.cases.kinds.slips import spelling
from gridclear.cases.tables.schema import Schema
from gridclear.cases.tables.source import Source
from gridclear.errors import nearest

ALMOST_THE_SAME = 0.92
MISSPELT = "{value} is named nowhere else, and another bus has almost the same name."
Tables = dict[Schema, pd.DataFrame]


def check_tables(source: Source, tables: Tables) -> None:
    for check in (_check_names, _check_network, _check_buses, _check_offers, _check_reserve):
        check(source, tables)
        source.finish()


def _listed(rows: pd.DataFrame, known: pd.DataFrame, keys: list[str]) -> pd.Series:
    """Whether each row's `keys` are those of a `known` row."""
    found = pd.MultiIndex.from_frame(rows[keys]).isin(pd.MultiIndex.from_frame(known[keys]))
    return pd.Series(found, rows.index)


def _check_names(source: Source, tables: Tables) -> None:
    """What a row names is listed in its own table, for the row's interval."""
    nodes, lines = tables[schemas.PRICING_NODES], tables[schemas.LINES]
    listings = {
        "island": (schemas.ISLANDS, tables[schemas.ISLANDS]),
        "node": (schemas.PRICING_NODES, nodes),
        "transfer_to": (schemas.PRICING_NODES, nodes.assign(transfer_to=nodes["node"])),
        "line": (schemas.LINES, lines.assign(line=lines["name"])),
    }
    periods = tables[schemas.INTERVALS]["period"]
    for schema, table in tables.items():
        if table.empty or "period" not in table:
            continue
        reject, timely = source.rules(schema, table), table["period"].isin(periods)
        reject(~timely, "period", "{value} is not in intervals.")
        if schema in REQUIRED and len(missing := periods[~periods.isin(table["period"])]):
            source.refuse(schema, f"it has no row for the interval {missing.iloc[0]}.")
        for column in table.columns.intersection(list(listings)):
            listing, known = listings[column]
            unknown = table[column].notna() & timely & ~_listed(table, known, ["period", column])
            reject(unknown, column, f"{{value}} is not in {listing.name} for this interval.")
        if "upper" in table:
            first = table.groupby(["period", "name"])[["lower", "upper"]].transform("first")
            for side in first:
                differs = table[side].notna() & (table[side] != first[side])
                reject(differs, side, "{value} differs from an earlier row of this constraint.")
                table[side] = first[side]
            reject(table["lower"] > table["upper"], "lower", "{value} is above the upper limit.")


def _check_network(source: Source, tables: Tables) -> None:
    lines, buses = tables[schemas.LINES], tables[schemas.NODE_BUSES]
    segments, nodes = tables[schemas.LOSS_SEGMENTS], tables[schemas.PRICING_NODES]["node"]
    reject, is_dc = source.rules(schemas.LINES, lines), lines["dc"].astype(bool)
    message = "an AC line needs a reactance other than 0."
    reject(~is_dc & (lines["reactance"].fillna(0) == 0), "reactance", message)
    reject(lines["from_bus"] == lines["to_bus"], "to_bus", "the line's ends are one bus.")
    reject(is_dc & lines["reverse_capacity"].notna(), "reverse_capacity", "a pole runs one way.")
    lossy = lines["segments"] > 0
    unknown = lossy & ~lines["segments"].isin(segments["segments"])
    reject(unknown, "segments", "loss_segments has no curve with {value} segments.")
    reject(lossy & (lines["resistance"] < 0), "resistance", "{value} is below 0, and has losses.")
    taken = "{value} is also the name of a pricing node."
    for end in ("from_bus", "to_bus"):
        reject(lines[end].isin(nodes), end, taken)
    if len(segments):
        short = segments["end"] == segments.groupby("segments")["end"].transform("max")
        message = "a curve's last segment ends at 1, not at {value}."
        source.reject(
            schemas.LOSS_SEGMENTS, short & (segments["end"] < 1), "end", message, segments
        )
        falling = segments.sort_values("end").groupby("segments")["slope"].diff() < 0
        message = "{value} is below the slope of the segment before."
        source.reject(schemas.LOSS_SEGMENTS, falling, "slope", message, segments)
    reject = source.rules(schemas.NODE_BUSES, buses)
    reject(buses["bus"].isin(nodes), "bus", taken)
    total = buses.groupby(["period", "node"])["share"].transform("sum")
    reject(abs(total - 1) > 1e-6, "share", "the shares of this node do not add up to 1.")
    if tables[schemas.ISLANDS]["island"].nunique() != 2 and is_dc.any():
        source.refuse(schemas.ISLANDS, "a case with a DC link needs two islands.")


def _check_buses(source: Source, tables: Tables) -> None:
    """Each bus has one spelling and one island. Only a pole of the link joins two islands."""
    lines, buses = tables[schemas.LINES], tables[schemas.NODE_BUSES]
    named = pd.concat([buses["bus"], lines["from_bus"], lines["to_bus"]])
    names, counts = named.drop_duplicates(), named[~named.str.contains(r"\d")].value_counts()
    lone = counts.index[counts <= len(tables[schemas.INTERVALS])]
    slips = [bus for bus in lone if nearest(bus, counts.index.drop(bus), ALMOST_THE_SAME)]
    meant = names.groupby(names.map(spelling).to_numpy()).transform("first").set_axis(names)
    placed = buses.merge(tables[schemas.PRICING_NODES])[["bus", "island", "period"]]
    ends = (
        lines[~lines["dc"]].rename(columns={"from_bus": "bus"}),
        lines.assign(bus=lines["to_bus"]),
    )
    island = pd.concat([placed, *ends]).groupby(["period", "bus"])["island"].first()
    reject = source.rules(schemas.NODE_BUSES, buses)
    mixed = placed.groupby(["period", "bus"])["island"].transform("nunique") > 1
    reject(mixed.set_axis(buses.index), "bus", "{value} has nodes of both islands.")
    reject(buses["bus"].isin(slips), "bus", MISSPELT)
    reject = source.rules(schemas.LINES, lines)
    for end in ("from_bus", "to_bus"):
        reject(lines[end].map(meant) != lines[end], end, "{value} is another spelling of a bus.")
        reject(lines[end].isin(slips), end, MISSPELT)
        there = island.reindex(pd.MultiIndex.from_frame(lines[["period", end]])).to_numpy()
        crosses = lines["dc"] & (end == "from_bus")
        message = "{value} does not fit the island of this line's ends, as their nodes give it."
        reject(pd.notna(there) & ((lines["island"] == there) == crosses), "island", message)


def _check_offers(source: Source, tables: Tables) -> None:
    for schema in (schemas.OFFERS, schemas.NODE_CONSTRAINTS):
        rows = tables[schema]
        crossed = rows["kind"].isin(RESERVE_KINDS) == (rows["product"] == "energy")
        source.reject(schema, crossed, "product", "{value} does not go with this kind.", rows)
    offers = tables[schemas.OFFERS]
    reject, kind = source.rules(schemas.OFFERS, offers), offers["kind"]
    reject((offers["quantity"] < 0) & (kind != "difference_bid"), "quantity", "{value} is below 0.")
    whole = offers["all_or_nothing"] & ~kind.isin(BID_KINDS)
    reject(whole, "all_or_nothing", "only a bid can be all or nothing.")
    message = "partly_loaded reserve needs this, and no other kind has it."
    reject(
        offers["share_of_output"].isna() == (kind == "partly_loaded"), "share_of_output", message
    )
    known = _listed(offers, tables[schemas.GENERATORS], ["period", "node", "trader"])
    message = "generators has no row for this interval, node and trader."
    reject(~known & kind.isin(schemas.GENERATING), "trader", message)
    terms = tables[schemas.NODE_CONSTRAINTS]
    unknown = ~terms["trader"].isin([*offers["trader"], *tables[schemas.GENERATORS]["trader"]])
    message = "{value} has no generator and no offer."
    source.reject(schemas.NODE_CONSTRAINTS, unknown, "trader", message, terms)


def _check_reserve(source: Source, tables: Tables) -> None:
    risks, members, steps = (
        tables[s] for s in (schemas.RISKS, schemas.RISK_MEMBERS, schemas.SCARCITY)
    )
    if len(members):
        reject = source.rules(schemas.RISK_MEMBERS, members)
        unknown = ~_listed(members, risks, ["period", "event", "name"])
        reject(unknown, "name", "{value} is not in risks for this interval and event.")
        reject(members["node"].isna() == members["line"].isna(), "node", "give a node or a line.")
        keys = ["period", "event", "name"]
        for column in ("node", "line"):
            source.refuse_repeats(
                schemas.RISK_MEMBERS, members.dropna(subset=column), *keys, column
            )
        placed = members.merge(tables[schemas.PRICING_NODES][["period", "node", "island"]], "left")
        away = placed["island"].notna() & ~_listed(placed, risks, [*keys, "island"])
        reject(away.set_axis(members.index) & ~unknown, "node", "{value} is in the other island.")
    if len(risks):
        with_members = risks["kind"].isin(["unit", "group", "line"])
        empty = with_members & ~_listed(risks, members, ["period", "event", "name"])
        source.reject(schemas.RISKS, empty, "name", "{value} has no row in risk_members.", risks)
        uncovered = ~_listed(risks, tables[schemas.COVER], ["period", "island", "event"])
        message = "cover has no row for this interval, island and event."
        source.reject(schemas.RISKS, uncovered, "event", message)
        source.refuse_repeats(schemas.RISKS, risks[with_members], "period", "event", "name")
    keys = ["period", "product", "island", "node", "tranche"]
    source.refuse_repeats(schemas.SCARCITY, steps[keys].fillna({"island": "", "node": ""}), *keys)
    reject, is_reserve = source.rules(schemas.SCARCITY, steps), steps["product"] != "energy"
    reject(steps["share"].isna() == steps["quantity"].isna(), "quantity", "give this or a share.")
    reject(is_reserve & steps["share"].notna(), "share", "reserve needs a quantity, not a share.")
    reject(is_reserve == steps["island"].isna(), "island", "give this for reserve, not energy.")
    reject(np.logical_and(is_reserve, steps["node"].notna()), "node", "reserve has no node.")
