"""Charts of the bidding game."""

import altair as alt
import pandas as pd

from gridclear.bidding import Play
from gridclear.charts.theme import COLOURS

__all__ = ["bid_paths", "consumer_costs", "profit_curves"]

MOST_PANELS = 12


def bid_paths(played: Play, cap: float) -> alt.FacetChart:
    """The paper's Figure 1: each unit's bid by round, between its cost and the cap."""
    moved = (
        (played.bids["bid"] - played.bids["cost"]).groupby(played.bids["unit"], sort=False).sum()
    )
    shown = [unit for unit in moved.index if unit in moved.nlargest(MOST_PANELS).index]
    bids = played.bids[played.bids["unit"].isin(shown)][["round", "unit", "bid", "cost"]]
    last = int(bids["round"].max())
    base = alt.Chart(bids.assign(cap=cap), width=165, height=120)
    rounds = alt.Axis(values=list(range(0, last + 1, max(last // 5, 1))), format="d")
    path = base.mark_line(point=last <= 12, strokeWidth=1.5).encode(
        alt.X("round:Q", title="Round", axis=rounds), alt.Y("bid:Q", title="Bid per MWh")
    )
    limits = [
        base.mark_rule(strokeDash=[4, 3], color="#888").encode(y=f"mean({limit}):Q")
        for limit in ("cost", "cap")
    ]
    subtitle = "The dashed lines are the unit's cost and the cap."
    if len(shown) < len(moved):
        subtitle += f" These are the {len(shown)} of {len(moved)} that bid furthest above cost."
    return (
        alt.layer(path, *limits)
        .facet(alt.Facet("unit:N", sort=shown, title=None), columns=4)
        .properties(title=alt.Title("Each unit's energy bid, round by round", subtitle=subtitle))
    )


def profit_curves(curve: pd.DataFrame, title: str) -> alt.LayerChart:
    """The paper's Figure 2: a player's profit at each bid, and the two margins that form it."""
    margins = {
        "Net profit": curve["profit"],
        "Revenue less cost": curve["revenue"] - curve["cost"],
        "Bid less cost": curve["as_bid"] - curve["cost"],
    }
    table = pd.DataFrame(margins).rename_axis(columns="curve").stack().rename("money").reset_index()
    names = list(margins)
    colours = alt.Scale(domain=names, range=["#c9c9c9", COLOURS[0], COLOURS[3]])
    base = alt.Chart(table).encode(
        alt.X("bid:Q", title="Energy bid per MWh", scale=alt.Scale(zero=False, nice=False)),
        alt.Y("money:Q", title="Money"),
        alt.Color("curve:N", title=None, scale=colours),
    )
    is_profit = alt.datum.curve == names[0]
    best = table[table["curve"] == names[0]].round(3).nlargest(1, "money")
    return alt.layer(
        base.mark_line(strokeWidth=7, strokeJoin="round").transform_filter(is_profit),
        base.mark_line(strokeWidth=1.5).transform_filter(~is_profit),
        alt.Chart(best).mark_point(size=110, color="black").encode(x="bid:Q", y="money:Q"),
        title=alt.Title(title, subtitle="The ring marks the best response."),
    )


def consumer_costs(played: Play) -> alt.VConcatChart:
    """What consumers pay in each round, beside the true cost of production, and the uplift."""
    names = {"energy_payment": "Energy", "reserve_payment": "Reserve", "uplift": "Uplift"}
    market = played.market.rename(columns=names).reset_index()
    parts = market.melt("round", list(names.values()), "part", "money")
    every = max(len(market) // 10, 1)
    rounds = alt.X(
        "round:O", title="Round", axis=alt.Axis(labelAngle=0, values=list(market["round"][::every]))
    )
    width = min(620, max(300, 90 * len(market)))
    paid = (
        alt.Chart(parts)
        .mark_bar()
        .encode(
            rounds,
            alt.Y("money:Q", title="Money"),
            alt.Color("part:N", title=None),
            alt.Order("part:N"),
        )
    )
    cost = (
        alt.Chart(market)
        .mark_tick(color="black", thickness=2)
        .encode(rounds, y="production_cost:Q")
    )
    title = alt.Title(
        "What consumers pay", subtitle="The black mark is the true cost of production."
    )
    uplift = alt.Chart(market, title="The uplift alone", width=width, height=110)
    return alt.vconcat(
        alt.layer(paid, cost, title=title, width=width, height=220),
        uplift.mark_bar(color=COLOURS[2]).encode(rounds, alt.Y("Uplift:Q", title="Money")),
    )
