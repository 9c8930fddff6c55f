"""The links between an order book's zones."""

import numpy as np
import pandas as pd

from gridclear.cases.kinds.auction_rows import dated_rows, undated_rows
from gridclear.cases.tables.schema import ANY_PERIOD, Column, Schema
from gridclear.cases.tables.source import Source

LINKS = Schema(
    "links",
    (
        ANY_PERIOD,
        Column("from_zone", "text", required=True, aliases=("from", "from_bidding_zone")),
        Column("to_zone", "text", required=True, aliases=("to", "to_bidding_zone")),
        Column("capacity", "MW", default=np.inf, aliases=("atc",)),
        Column("reverse_capacity", "MW", unlimited=True),
    ),
    by="name",  # which `with_pairs` gives
)
_ENDS, _LIMITS = ["from_zone", "to_zone"], ["capacity", "reverse_capacity"]


def check_links(source: Source, links: pd.DataFrame, hours: pd.Series) -> pd.DataFrame:
    """From `with_pairs`, links with both limits and a row for each period."""
    periods = hours.index
    if links.empty:
        return links[["period", *_ENDS, *_LIMITS]].astype({"period": periods.dtype})
    same_ends = links["from_zone"] == links["to_zone"]
    source.reject(LINKS, same_ends, "to_zone", "the link's ends are one zone.")
    if not source.has_column(LINKS, "capacity"):
        source.refuse(LINKS, "the column capacity is missing.")
    always = links["period"].isna()
    series = links["pair"].where(~links["directed"], links["way"])
    message = "another row joins these zones in every period. Give each row its period."
    source.reject(LINKS, ~always & series.isin(series[always]), "period", message)
    dated = dated_rows(source, LINKS, links, hours)
    source.finish()
    links = pd.concat([dated, undated_rows(links, periods)])
    for period in periods.difference(links["period"])[:1]:
        source.problems.append(
            f"{source.file(LINKS)} has no row for the period {period}, which has orders. Give it "
            "its links, with a capacity of 0 where zones trade alone."
        )
    if (links["way"] ^ 1).isin(links["way"]).any():
        _refuse_mirror_images(source, links)
        links = _one_row_for_both_directions(source, links)
    links = links.assign(reverse_capacity=links["reverse_capacity"].fillna(links["capacity"]))
    message = (
        "no flow meets both this limit and that of the other direction. A limit below 0 forces a "
        "flow the other way, so give that way at least as much, in reverse_capacity or its own row."
    )
    source.reject(LINKS, links["capacity"] < -links["reverse_capacity"], "capacity", message)
    return links[["period", *_ENDS, *_LIMITS]].reset_index(drop=True)


def with_pairs(links: pd.DataFrame) -> pd.DataFrame:
    """Numbers each `pair` of zones, and each `way` between them, which also has a `name`.

    Rows are `directed` if their pair has rows both ways, and they have no reverse capacity.
    """
    start, end = pd.factorize(links[_ENDS].to_numpy().ravel())[0].reshape(-1, 2).T
    pair = np.minimum(start, end) * 2 * len(links) + np.maximum(start, end)
    name = links["from_zone"] + " to " + links["to_zone"]
    links = links.assign(pair=pair, way=2 * pair + (start > end), name=name)
    one_limit = links["reverse_capacity"].isna()
    return links.assign(directed=one_limit & (links["way"] ^ 1).isin(links["way"][one_limit]))


def _refuse_mirror_images(source: Source, links: pd.DataFrame) -> None:
    stated = links.dropna(subset="reverse_capacity")
    mirrored = stated.assign(way=stated["way"] ^ 1)[["period", "way", *_LIMITS[::-1]]]
    twice = pd.MultiIndex.from_frame(stated[["period", "way", *_LIMITS]]).isin(
        pd.MultiIndex.from_frame(mirrored)
    )
    message = (
        "another row gives the same two limits from the other end. If it is the same link, remove "
        "this row. If they are parallel links, write both from the same end."
    )
    source.reject(LINKS, stated["way"].mod(2).eq(1) & twice, "from_zone", message)


def _one_row_for_both_directions(source: Source, links: pd.DataFrame) -> pd.DataFrame:
    """Directed rows become one link for each period and pair, which runs as the first of them."""
    directed = links[links["directed"]]
    link = directed.groupby(["period", "pair"]).ngroup().to_numpy()
    message = (
        "this pair of zones has a row for each direction elsewhere, but not in the period {value}. "
        "Add the other direction's row, with a capacity of 0 if it is closed."
    )
    lone = directed["way"].groupby(link).transform("nunique") == 1
    source.reject(LINKS, lone, "period", message, directed)
    ahead = (directed["way"] == directed["way"].groupby(link).transform("first")).to_numpy()
    limits = {
        name: directed["capacity"].where(its, 0).groupby(link).transform("sum").to_numpy()
        for name, its in zip(_LIMITS, (ahead, ~ahead), strict=True)
    }
    joined = directed.assign(**limits).drop_duplicates(["period", "pair"])
    return pd.concat([links[~links["directed"]], joined])
