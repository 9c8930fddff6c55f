"""Charts of a cleared auction."""

import json
from collections.abc import Mapping

import altair as alt
import numpy as np
import pandas as pd

from gridclear.blocks import BlockAuction
from gridclear.charts.network import network_diagram
from gridclear.charts.parts import hover, in_its_currency, per_mwh, period_axis
from gridclear.charts.theme import COLOURS, WIDTH
from gridclear.errors import InputError
from gridclear.zonal import Auction, ZonalCase

__all__ = [
    "acceptance_chart",
    "cash_chart",
    "curves_chart",
    "price_chart",
    "price_map",
    "purchase_price_chart",
    "zone_diagram",
]

CURVES = {"bids": COLOURS[0], "offers": COLOURS[1], "critical orders": COLOURS[4]}
STAGES = {"first stage": "#b5bcc4", "second stage": COLOURS[0]}
# A curve is drawn with about this many steps at most.
MOST_STEPS = 400


def _one_period(table: pd.DataFrame, auction: Auction, period: object) -> pd.DataFrame:
    periods = auction.periods["period"]
    if period is not None and not (periods == period).any():
        raise InputError(f"The auction has no period {period}.")
    table = auction.case.in_each_period(table) if table is auction.awards else table
    return table[table["period"] == (periods.iloc[0] if period is None else period)]


def _curve(awards: pd.DataFrame, side: str) -> pd.DataFrame:
    """One side's orders in merit order, each with its place on the cumulative curve."""
    orders = awards[(awards["side"] == side) & (awards["quantity"] > 0)]
    orders = orders.sort_values(["price", "priority"], ascending=[side == "offer", True])
    end = orders["quantity"].cumsum()
    return orders.assign(start=end - orders["quantity"], end=end, curve=f"{side}s")


def _crossing(bids: pd.DataFrame, offers: pd.DataFrame) -> tuple[float, float] | None:
    """The last point that the curves share: the paper's limit point."""
    supply = np.append(0, offers["end"])[np.searchsorted(offers["price"], bids["price"], "right")]
    volume = np.minimum(bids["end"].to_numpy(), supply).max(initial=0)
    if not volume:
        return None
    last_offer = offers.loc[offers["start"] < volume - 1e-6, "price"].max()
    return volume, np.fmax(last_offer, bids.loc[bids["end"] > volume + 1e-6, "price"].max())


@in_its_currency
def curves_chart(
    auction: Auction, *, title: str = "Bids and offers", period: object = None, width: int = WIDTH
) -> alt.LayerChart:
    """All zones' bids and offers near their crossing, with the critical orders marked.

    `period` defaults to the first.
    """
    awards = _one_period(auction.awards, auction, period)
    bids, offers = _curve(awards, "bid"), _curve(awards, "offer")
    orders, crossing = pd.concat([bids, offers]), _crossing(bids, offers)
    traded = bids["accepted"].sum()
    left, right = 0.0, orders["end"].to_numpy().max(initial=1)
    if crossing:
        marked = [crossing[0], traded, *orders.loc[orders["critical"], ["start", "end"]].stack()]
        left, right = max(0, min(marked) - 0.25 * crossing[0]), max(marked) + 0.15 * crossing[0]
    shown = orders[(orders["end"] > left) & (orders["start"] < right)]
    shown = shown.assign(start=shown["start"].clip(lower=left), end=shown["end"].clip(upper=right))
    steps = shown.groupby(["curve", "price"], as_index=False).agg({"start": "min", "end": "max"})
    steps = steps.iloc[:: 1 + len(steps) // (2 * MOST_STEPS)].melt(["curve", "price"])
    steps["turn"] = steps.groupby(["curve", "price"])["value"].transform("sum") + steps["value"]
    low, high = (steps["price"].min(), steps["price"].max()) if len(steps) else (0, 1)
    if crossing and len(steps) > 40:  # bids at the price cap would flatten all the detail
        reach = max(abs(crossing[1]), 50)
        low, high = max(low, crossing[1] - reach), min(high, crossing[1] + reach)
    pad = 0.08 * (high - low) or 1
    across = alt.Scale(domain=[left, right], nice=False)
    ticks = alt.Axis(tickCount=width // 90, labelOverlap=True, labelSeparation=8)
    x = alt.X("value:Q", title="Cumulative quantity (MW)", scale=across, axis=ticks)
    y = alt.Y(
        "price:Q",
        title=per_mwh("Price"),
        scale=alt.Scale(domain=[low - pad, high + pad], nice=False),
    )
    names = list(CURVES)[: 2 + bool(shown["critical"].any())]
    palette = alt.Scale(domain=names, range=[CURVES[name] for name in names])
    legend = alt.Legend(title=None, orient="bottom", symbolType="stroke", symbolOpacity=1)
    colour = alt.Color("curve:N", scale=palette, legend=legend)
    critical = shown.loc[shown["critical"], ["id", "zone", "price", "start", "end"]]
    critical = critical.assign(value=critical["start"], curve="critical orders")
    line = alt.Chart(steps[["curve", "price", "value", "turn"]]).mark_line(clip=True)
    tips = ["curve:N", alt.Tooltip("value:Q", title="MW", format=",.1f"), "price:Q"]
    thick = alt.when(alt.datum.curve == "offers").then(alt.value(1.8)).otherwise(alt.value(3.5))
    layers = [
        alt.Chart(critical)
        .mark_bar(height=16, opacity=0.5, stroke="white", strokeWidth=2, clip=True)
        .encode(x, y, colour, x2="end:Q", tooltip=["id:N", "zone:N", "price:Q"]),
        line.encode(x, y, colour, order="turn:Q", strokeWidth=thick, tooltip=tips),
        alt.Chart(pd.DataFrame({"value": [traded]}))
        .mark_rule(strokeDash=[4, 3], color="#555")
        .encode(x),
    ]
    key = "The curves do not cross."
    if crossing:
        point = pd.DataFrame([crossing], columns=["value", "price"])
        layers.append(alt.Chart(point).mark_circle(color="black", size=70, opacity=1).encode(x, y))
        key = f"Dot: the crossing, {crossing[0]:,.0f} MW. Dashes: traded, {traded:,.0f} MW."
    heading = alt.Title(title, subtitle=key)
    return alt.layer(*layers).properties(title=heading, width=width, height=230)


@in_its_currency
def acceptance_chart(
    auction: Auction,
    *,
    title: str = "Acceptance at each stage",
    period: object = None,
    width: int = WIDTH,
) -> alt.Chart:
    """The share accepted at each stage, of orders that are critical or partly accepted."""
    awards = _one_period(auction.awards, auction, period)
    orders = pd.concat([_curve(awards, "bid"), _curve(awards, "offer")])
    partly = orders["accepted"].between(0, orders["quantity"], inclusive="neither")
    orders = orders[orders["critical"] | partly]
    price = orders["price"].map("{:g}".format).astype(str)
    shares = pd.DataFrame(
        {
            "order": orders["id"] + " (zone " + orders["zone"] + ", at " + price + ")",
            "first stage": orders["first_stage"] / orders["quantity"],
            "second stage": orders["accepted"] / orders["quantity"],
        }
    ).melt("order", var_name="stage", value_name="share")
    palette = alt.Scale(domain=list(STAGES), range=list(STAGES.values()))
    key = "Critical or partly accepted orders." if len(orders) else "No order is rationed."
    base = alt.Chart(shares).encode(
        alt.X("share:Q", title="Share accepted", scale=alt.Scale(domain=[0, 1])).axis(
            format="%", values=[0, 0.5, 1]
        ),
        alt.Y("order:N", title=None, sort=list(shares["order"].unique())),
        yOffset="stage:N",
        tooltip=["order:N", "stage:N", alt.Tooltip("share:Q", format=".1~%")],
    )
    bars = base.mark_bar().encode(
        alt.Color("stage:N", scale=palette, legend=alt.Legend(title=None, orient="bottom"))
    )
    labels = base.mark_text(align="left", dx=3, fontSize=10, color="#333")
    chart = bars + labels.encode(text=alt.Text("share:Q", format=".1~%"))
    heading = alt.Title(title, subtitle=key)
    return chart.properties(title=heading, width=width, height=28 * max(len(orders), 1))


@in_its_currency
def cash_chart(
    auction: Auction, *, title: str = "What sellers receive", period: object = None
) -> alt.LayerChart:
    """Each zone's sales at its price, drawn as areas, with a line at the purchase price."""
    awards = _one_period(auction.awards, auction, period).query("side == 'offer' and accepted > 0")
    sales = awards.sort_values(["settlement_price", "zone", "price"])
    sales = sales[["id", "zone", "price", "settlement_price", "accepted"]].round(2)
    end = sales["accepted"].cumsum()
    sales = sales.assign(start=end - sales["accepted"], end=end, middle=end - sales["accepted"] / 2)
    tips = [
        "id:N",
        "zone:N",
        alt.Tooltip("accepted:Q", title="Sold (MW)"),
        alt.Tooltip("price:Q", title=per_mwh("Offer price")),
        alt.Tooltip("settlement_price:Q", title=per_mwh("Price received")),
    ]
    base = alt.Chart(sales).encode(
        alt.X("start:Q", title="Sold (MW)"), alt.Y("price:Q", title=per_mwh("Price")), tooltip=tips
    )
    zones = alt.Color("zone:N", title="Zone").scale(domain=list(auction.case.zones))
    zones = zones.legend(symbolOpacity=0.6)
    areas = base.mark_rect(stroke="white").encode(zones, x2="end:Q", y2=alt.datum(0))
    paid = _one_period(auction.purchase_price, auction, period)[["price"]].round(2)
    line = alt.Chart(paid).encode(y="price:Q")
    key = "Darker: each seller's offer price. Paler: the rest of its zone's price."
    return alt.layer(
        areas.encode(y="settlement_price:Q", opacity=alt.value(0.2)),
        areas.encode(opacity=alt.value(0.5)),
        base.mark_text(dy=-12, color="#111").encode(x="middle:Q", y=alt.datum(0), text="id:N"),
        line.mark_rule(color="#222", strokeDash=[5, 3], strokeWidth=2),
        line.mark_text(text="purchase price", align="left", x=4, dy=-8, color="#222"),
    ).properties(title=alt.Title(title, subtitle=key), width=WIDTH, height=230)


@in_its_currency
def zone_diagram(
    auction: Auction, *, title: str = "Prices and flows", period: object = None, width: int = WIDTH
) -> alt.LayerChart:
    """The zones with their prices, and the flows between them with congested links marked."""
    nodes = _one_period(auction.prices, auction, period)
    edges = _one_period(auction.flows, auction, period)
    ends = {"from_zone": "start", "to_zone": "end"}
    limits = {"capacity": "limit", "reverse_capacity": "reverse_limit"}
    return network_diagram(
        nodes.rename(columns={"zone": "name", "price": "value"}),
        edges.rename(columns=ends | limits),
        title=title,
        value_title=per_mwh("Price"),
        value_format=",.2f",
        width=width,
    )


def _period_axis(table: pd.DataFrame) -> tuple[pd.DataFrame, alt.X]:
    """Periods as text in their own order, so that no browser shifts them to its time zone."""
    table = table.assign(period=table["period"].astype(str))
    periods = list(table["period"].unique())
    angle = 0 if len(periods[-1]) < 5 else -45
    axis = alt.Axis(labelAngle=angle, values=periods[:: 1 + len(periods) // 26])
    return table, alt.X("period:O", title="Period", sort=periods, axis=axis)


@in_its_currency
def price_map(auction: Auction, *, title: str = "Zonal prices") -> alt.LayerChart:
    """Each zone's price in each period, as a coloured grid."""
    table, x = _period_axis(auction.prices.round({"price": 2}))
    price, periods = table["price"], len(auction.periods)
    base = alt.Chart(table).encode(x, alt.Y("zone:N", title="Zone"))
    shade = alt.Color(
        "price:Q",
        title=per_mwh("Price"),
        scale=alt.Scale(range=["#f2f7fb", COLOURS[5]], nice=False, zero=False),
    )
    tips = ["period:O", "zone:N", "price:Q", "basis:N"]
    layers = [base.mark_rect().encode(shade, tooltip=tips)]
    if periods <= 26 and price.abs().max() < 1e4:
        digits = ".2f" if periods <= 12 else ".0f"
        text = base.mark_text(fontSize=10, color="#111")
        layers.append(text.encode(text=alt.Text("price:Q", format=digits), tooltip=tips))
    size = {"width": min(WIDTH, 75 * periods), "height": 24 * len(auction.case.zones)}
    return alt.layer(*layers).properties(title=title, **size)


@in_its_currency
def price_chart(auction: Auction | BlockAuction, *, title: str = "Zonal prices") -> alt.LayerChart:
    """Each zone's price: a line over the periods, or a bar if there is one period."""
    table = auction.prices[["period", "zone", "price"]]
    if isinstance(auction, Auction) and auction.rule != "zonal":
        table = pd.concat([table, auction.purchase_price.assign(zone="purchase price")])
    zones = list(table["zone"].unique())
    table, x, when = period_axis(table.round({"price": 2}))
    # Rows given inline are not held to Altair's limit of 5,000, which a month of prices passes.
    base = alt.Chart({"values": json.loads(table.to_json(orient="records", date_format="iso"))})
    price = {"shorthand": "price:Q", "title": per_mwh("Price")}
    if len(auction.case.period_hours) == 1:
        base = base.encode(alt.X(**price), alt.Y("zone:N", title="Zone", sort=zones))
        labels = base.mark_text(align="left", dx=4, color="#111").encode(text="price:Q")
        chart = base.mark_bar(color=COLOURS[5]) + labels
    else:
        base = base.encode(x, alt.Y(**price), alt.Color("zone:N", title="Zone", sort=zones))
        dashes = alt.StrokeDash("zone:N", legend=None, sort=zones)  # as zones often share a price
        chart = base.mark_line().encode(dashes) + hover(base, when, "zone:N", "price:Q")
    return chart.properties(title=title, width=WIDTH)


def purchase_price_chart(
    auctions: Mapping[str, Auction], *, title: str = "Purchase prices"
) -> alt.Chart:
    """The purchase price in each period, with a line for each named auction."""
    if not isinstance(auctions, Mapping) or not auctions:
        raise InputError("Give the auctions by name, as in {'gme': auction}.")
    return _purchase_prices(next(iter(auctions.values())).case, auctions, title)


@in_its_currency
def _purchase_prices(case: ZonalCase, auctions: Mapping[str, Auction], title: str) -> alt.Chart:
    tables = [auction.purchase_price.assign(rule=name) for name, auction in auctions.items()]
    table, x = _period_axis(pd.concat(tables).round({"price": 2}))
    rule = {"shorthand": "rule:N", "title": "Rule", "sort": list(auctions)}
    y = alt.Y("price:Q", title=per_mwh("Price"), scale=alt.Scale(zero=False))
    lines = alt.Chart(table, title=title, width=WIDTH).mark_line(point=True)
    return lines.encode(x, y, alt.Color(**rule), alt.StrokeDash(**rule, legend=None))
