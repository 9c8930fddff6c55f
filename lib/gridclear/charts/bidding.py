"""Charts of the bidding game."""

import altair as alt
import pandas as pd

from gridclear.bidding import Play
from gridclear.charts.fuels import fuel_colours
from gridclear.charts.parts import amount, hover, in_its_currency, largest, money, per_mwh, spelt
from gridclear.charts.theme import COLOURS, WIDTH
from gridclear.commitment import settle
from gridclear.pricing import Market

__all__ = ["bid_outcome", "bid_paths", "consumer_costs", "profit_curves"]

MOST_PANELS = 12


@in_its_currency
def bid_paths(played: Play | pd.DataFrame, cap: float) -> alt.FacetChart:
    """The paper's Figure 1: each unit's bid by round, from a play or its table of `bids`."""
    bids = played.bids if isinstance(played, Play) else played
    moved = (bids["bid"] - bids["cost"]).groupby(bids["unit"], sort=False).sum()
    shown, _ = largest(moved, MOST_PANELS)
    bids = bids[bids["unit"].isin(shown)][["round", "unit", "bid", "cost"]]
    last = int(bids["round"].max())
    base = alt.Chart(bids.assign(cap=cap), width=145, height=120)
    rounds = alt.Axis(values=list(range(0, last + 1, max(last // 5, 1))), format="d")
    path = base.encode(
        alt.X("round:Q", title="Round", axis=rounds), alt.Y("bid:Q", title=per_mwh("Bid"))
    )
    line = path.mark_line(point=last <= 12, strokeWidth=1.5, tooltip=False)
    limits = [
        base.mark_rule(strokeDash=[4, 3], color="#888", tooltip=False).encode(y=f"mean({limit}):Q")
        for limit in ("cost", "cap")
    ]
    subtitle = "The dashed lines are the unit's cost and the cap."
    if len(shown) < len(moved):
        subtitle += f" These are the {len(shown)} of {len(moved)} that bid furthest above cost."
    return (
        alt.layer(line, *limits, hover(path, "unit:N", "round:Q", "bid:Q", "cost:Q"))
        .facet(alt.Facet("unit:N", sort=shown, title=None), columns=4)
        .properties(title=alt.Title("Each unit's energy bid, round by round", subtitle=subtitle))
    )


def profit_curves(curve: pd.DataFrame, title: str) -> alt.LayerChart:
    """The paper's Figure 2: a player's profit at each bid, and the two margins that form it."""
    margins = {
        "Net profit": curve["profit"],
        "Revenue less true cost": curve["revenue"] - curve["cost"],
        "As-bid cost less true cost": curve["as_bid"] - curve["cost"],
    }
    table = pd.DataFrame(margins).rename_axis(columns="curve").stack().rename("money").reset_index()
    names = list(margins)
    colours = alt.Scale(domain=names, range=["#bbbbbb", COLOURS[0], COLOURS[3]])
    base = alt.Chart(table.round(3)).encode(
        alt.X("bid:Q", title=per_mwh("Energy bid"), scale=alt.Scale(zero=False, nice=False)),
        alt.Y("money:Q", title=money("Profit")),
    )
    legend = alt.Legend(orient="bottom", symbolType="stroke", symbolStrokeWidth=4, symbolOpacity=1)
    lines = base.encode(alt.Color("curve:N", title=None, scale=colours, legend=legend))
    is_profit = alt.datum.curve == names[0]
    best = table[table["curve"] == names[0]].round(3).nlargest(1, "money")
    bid, profit = best.iloc[0][["bid", "money"]]
    subtitle = (
        f"The ring marks the best response: a bid of {bid:,g} per MWh, which earns {spelt(profit)}."
    )
    return alt.layer(
        lines.mark_line(strokeWidth=7, strokeJoin="round", tooltip=False).transform_filter(
            is_profit
        ),
        lines.mark_line(strokeWidth=1.5, tooltip=False).transform_filter(~is_profit),
        alt.Chart(best).mark_point(size=110, color="black").encode(x="bid:Q", y="money:Q"),
        hover(base, "curve:N", "bid:Q", amount("money", "money")),
        title=alt.Title(title, subtitle=subtitle),
    )


@in_its_currency
def bid_outcome(market: Market, unit: str, *, markup: float, top: float = 0.0) -> alt.HConcatChart:
    """The dispatch and prices when a unit bids `markup` over its cost, beside what it is paid.

    `market` is cleared at the bids. The axis of money reaches at least `top`, to hold it still.
    """
    case = market.case
    paid = settle(case, market.schedule, market.prices).xs(unit, level="unit").sum()
    cost = paid["cost"] - markup * paid["energy"]
    profit = round(paid["revenue"] + paid["make_whole"] - cost) + 0.0
    if paid["energy"] < 1e-6:
        how = "It is left off."
    elif paid["make_whole"] > 0.005:
        how = "The market's prices fall short of its bid, so it is repaid the difference."
    else:
        how = "The market's prices cover its bid, so it gets nothing more."
    bid = case.highest_marginal_costs[unit].max()
    title = alt.Title(f"At a bid of {bid:,g}, {unit} earns {spelt(profit)}", subtitle=how)
    parts = [
        ("Paid", "Repaid as bid", paid["make_whole"]),
        ("Paid", "At market prices", paid["revenue"]),
        ("Spent", "True cost", cost),
    ]
    table = pd.DataFrame(parts, columns=["side", "part", "money"]).round(2)
    colours = alt.Scale(domain=list(table["part"]), range=[COLOURS[3], COLOURS[5], COLOURS[6]])
    reach = max(top, table.groupby("side")["money"].sum().max())
    account = (
        alt.Chart(table, title=alt.Title(f"The account of {unit}", fontSize=12))
        .mark_bar()
        .encode(
            alt.X("side:N", title=None).axis(labelAngle=0),
            alt.Y("money:Q", title=money("Amount")).scale(domainMax=reach),
            alt.Color("part:N", title=None, scale=colours),
            alt.Order("part:N"),
            tooltip=["part:N", amount("money", "money")],
        )
        .properties(width=140, height=220)
    )
    return alt.hconcat(_priced_dispatch(market), account, title=title).resolve_scale(
        color="independent"
    )


def _priced_dispatch(market: Market) -> alt.LayerChart:
    output = market.schedule.output.reset_index(drop=True).rename(lambda position: position + 1)
    table = output.rename_axis("period").stack().rename("output").round(3).reset_index()
    table["rank"] = output.columns.get_indexer(table["unit"])
    prices = output.sum(axis=1).rename_axis("period").rename("output").reset_index()
    prices["label"] = [f"price {price:,.4g}" for price in market.prices.slack]
    x = alt.X("period:O", title="Period").axis(labelAngle=0)
    y = alt.Y("output:Q", title="Output (MW)").scale(domainMax=1.1 * prices["output"].max())
    colour = alt.Color("unit:N", title=None, scale=fuel_colours(output.columns[::-1]))
    bars = alt.Chart(table).mark_bar()
    return alt.layer(
        bars.encode(x, y, colour, order="rank:Q", tooltip=["unit:N", amount("output", "MW")]),
        alt.Chart(prices).mark_text(dy=-8, color="black", tooltip=False).encode(x, y, text="label"),
        title=alt.Title("Who runs, and the price per MWh", fontSize=12),
        width=260,
        height=220,
    )


@in_its_currency
def consumer_costs(played: Play) -> alt.VConcatChart:
    """What consumers pay in each round, beside the true cost of production, and the uplift."""
    names = {"energy_payment": "Energy", "reserve_payment": "Reserve", "uplift": "Uplift"}
    market = played.market.rename(columns=names).reset_index()
    parts = market.melt("round", list(names.values()), "part", "money")
    every = max(len(market) // 10, 1)
    rounds = alt.X(
        "round:O", title="Round", axis=alt.Axis(labelAngle=0, values=list(market["round"][::every]))
    )
    width = min(WIDTH, max(300, 90 * len(market)))
    colours = alt.Scale(domain=list(names.values())[::-1], range=list(COLOURS[2::-1]))
    paid = (
        alt.Chart(parts)
        .mark_bar()
        .encode(
            rounds,
            alt.Y("money:Q", title=money("Paid")),
            alt.Color("part:N", title=None, scale=colours),
            alt.Order("part:N"),
            tooltip=["round:O", "part:N", amount("money", "paid")],
        )
    )
    cost = (
        alt.Chart(market)
        .mark_tick(color="black", thickness=2)
        .encode(rounds, y="production_cost:Q", tooltip=[amount("production_cost", "true cost")])
    )
    title = alt.Title(
        "What consumers pay", subtitle="The black mark is the true cost of production."
    )
    uplift = alt.Chart(
        market, title="The uplift alone, which is the make-whole payments", width=width, height=110
    )
    return alt.vconcat(
        alt.layer(paid, cost, title=title, width=width, height=220),
        uplift.mark_bar(color=COLOURS[2]).encode(
            rounds,
            alt.Y("Uplift:Q", title=money("Uplift")),
            tooltip=["round:O", amount("Uplift", "uplift")],
        ),
    )
