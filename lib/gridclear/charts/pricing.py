"""Charts of a priced market, and of pricing rules side by side."""

import altair as alt
import pandas as pd

from gridclear.charts.parts import Shown, amount, hover, in_its_currency, largest, money, per_mwh
from gridclear.charts.theme import COLOURS, WIDTH
from gridclear.pricing import Comparison, Equilibrium, Market, Sample, SurplusRanges

__all__ = ["market_day", "recovery_bars", "rule_prices", "rule_totals", "surplus_spreads"]

MOST_UNITS = 15


def _by_period(table: pd.DataFrame, names: str) -> pd.DataFrame:
    """A long table, in which periods count from 1."""
    numbered = table.set_axis(pd.RangeIndex(1, len(table) + 1, name="period"))
    return numbered.rename_axis(columns=names).stack().rename("value").reset_index()


def _periods(count: int, labels: int = 12) -> alt.X:
    ticks = list(range(1, count + 1, max(count // labels, 1)))
    return alt.X("period:O", title="Period", axis=alt.Axis(labelAngle=0, values=ticks))


@in_its_currency
def market_day(market: Market, *, prices: bool = True) -> alt.VConcatChart:
    """Each unit's output and reserve in each period, above the prices."""
    schedule, periods = market.schedule, _periods(len(market.case.periods))
    shown, note = largest((schedule.output + schedule.reserve).sum(), MOST_UNITS)
    capacity = market.case.hourly("p_max").clip(lower=1e-9 - market.case.hourly("p_min"))
    panels: list[alt.Chart | alt.LayerChart] = []
    for title, held, scheme in (
        ("Each unit's output", schedule.output, "blues"),
        ("The reserve that it holds", schedule.reserve, "oranges"),
    ):
        table = _by_period((abs(held) / capacity)[shown], "unit").assign(
            MW=_by_period(held[shown], "unit")["value"].round(1)
        )
        online = _by_period(schedule.on[shown], "unit")["value"] > 0
        subtitle = (
            f"As a share of the unit's capacity. A blank cell means that the unit is off.{note}"
        )
        shade = alt.Scale(domain=[0, 1], scheme=scheme)
        panels.append(
            alt.Chart(
                table[online],
                title=alt.Title(title, subtitle=subtitle),
                width=WIDTH,
                height=alt.Step(15),
            )
            .mark_rect(stroke="white")
            .encode(
                periods,
                alt.Y("unit:N", title=None, scale=alt.Scale(domain=shown)),
                alt.Color(
                    "value:Q",
                    title=None,
                    scale=shade,
                    legend=alt.Legend(format="%", gradientLength=80),
                ),
                tooltip=["unit:N", "period:O", "MW:Q"],
            )
        )
    if prices:
        panels.append(_system_prices(market))
    return alt.vconcat(*panels).resolve_scale(color="independent", x="shared")


def _system_prices(market: Market) -> alt.LayerChart:
    prices = alt.Chart(
        _by_period(market.system_prices(), "product"),
        title="The prices of energy and reserve",
        width=WIDTH,
        height=170,
    ).encode(_periods(len(market.case.periods)), alt.Y("value:Q", title=per_mwh("Price")))
    lines = prices.mark_line(point=True, tooltip=False).encode(alt.Color("product:N", title=None))
    return lines + hover(prices, "product:N", "period:O", amount("value", "price", 2))


@in_its_currency
def recovery_bars(equilibrium: Equilibrium | pd.DataFrame) -> alt.Chart:
    """Each unit's profit or loss at the market's prices. Losses are repaid, and profits kept.

    A table of `revenue` and `cost` by unit may take the place of an equilibrium.
    """
    accounts = equilibrium.settlement if isinstance(equilibrium, Equilibrium) else equilibrium
    margin = (accounts["revenue"] - accounts["cost"]).round(2).rename_axis("unit")
    shown, note = largest(margin.abs(), MOST_UNITS)
    table = margin[shown].rename("margin").reset_index()
    kinds = ["Profit, kept", "Loss, repaid"]
    table["kind"] = [kinds[int(value < 0)] for value in table["margin"]]
    title = alt.Title("Who gains and who loses at marginal prices", subtitle=note.strip())
    return (
        alt.Chart(table, title=title, width=WIDTH - 60)
        .mark_bar()
        .encode(
            alt.X("margin:Q", title=money("Revenue less as-bid cost")),
            alt.Y("unit:N", title=None, sort=shown),
            alt.Color(
                "kind:N", title=None, scale=alt.Scale(domain=kinds, range=[COLOURS[0], COLOURS[3]])
            ),
            tooltip=["unit:N", amount("margin", "revenue less cost")],
        )
    )


@in_its_currency
def rule_prices(comparison: Comparison) -> alt.FacetChart:
    """Each rule's energy price by period, weighted by load over the buses, against the first's."""
    prices = pd.DataFrame({rule: each.slack for rule, each in comparison.prices.items()})
    first, *rules = prices
    rules = rules or [first]
    table = _by_period(prices[rules], "rule").assign(
        first=prices[first].repeat(len(rules)).to_numpy()
    )
    base = alt.Chart(table, width=300, height=140).encode(_periods(len(prices), labels=6))
    y = per_mwh("Price")
    grey = base.mark_line(color="#bbb", strokeWidth=3, tooltip=False).encode(
        alt.Y("first:Q", title=y)
    )
    own = base.encode(alt.Y("value:Q", title=y))
    title = alt.Title(
        "The energy price under each rule", subtitle=f"The grey line is the price under {first}."
    )
    return alt.layer(
        grey,
        own.mark_line(strokeWidth=1.5, point=len(prices) < 10, tooltip=False),
        hover(own, "rule:N", "period:O", amount("value", "price", 2)),
    ).facet(alt.Facet("rule:N", sort=rules, title=None), columns=2, title=title)


@in_its_currency
def rule_totals(comparison: Comparison) -> alt.HConcatChart:
    """Make-whole, lost opportunity and what load pays, by rule."""
    totals = comparison.totals.reset_index()
    names = {
        "make_whole": "Make-whole payments",
        "lost_opportunity": "Lost opportunity cost",
        "load_payment": "What load pays",
    }
    panels = [
        alt.Chart(totals[["rule", column]], title=alt.Title(name, fontSize=12), width=180)
        .mark_bar()
        .encode(
            alt.X(f"{column}:Q", title=None, axis=alt.Axis(format="~s", tickCount=4)),
            alt.Y("rule:N", title=None, sort=None, axis=alt.Axis(labels=column == "make_whole")),
            tooltip=["rule:N", amount(column, name)],
        )
        for column, name in names.items()
    ]
    return alt.hconcat(
        *panels,
        title=alt.Title(
            "The rules compared on three measures",
            subtitle=f"In {Shown.currency}. Less is better.",
        ),
    )


@in_its_currency
def surplus_spreads(ranges: SurplusRanges) -> alt.LayerChart:
    """How far each unit's surplus moves over near-optimal commitments, under each rule."""
    table = ranges.ranges.assign(width=ranges.ranges["high"] - ranges.ranges["low"])
    shown, note = largest(table["width"].groupby("unit", sort=False).max(), MOST_UNITS)
    table = table[table.index.isin(shown, level="unit")].reset_index()
    base = alt.Chart(table, width=alt.Step(110), height=alt.Step(22)).encode(
        alt.X("rule:N", title=None, sort=None, axis=alt.Axis(orient="top", labelAngle=0)),
        alt.Y("unit:N", title=None, sort=shown),
        tooltip=["unit:N", "rule:N", amount("low", "lowest"), amount("high", "highest")],
    )
    shade = alt.Scale(
        type="sqrt",
        interpolate="rgb",
        range=["white", COLOURS[1]],
        domain=[0, max(table["width"].max(), 1)],
    )
    subtitle = (
        f"Its highest less its lowest surplus over {len(ranges.commitments)} commitments, "
        f"in {Shown.currency}."
    )
    return alt.layer(
        base.mark_rect(stroke="#eee").encode(alt.Color("width:Q", scale=shade, legend=None)),
        base.mark_text(color="black", align="right", dx=40).encode(
            alt.Text("width:Q", format=",.0f")
        ),
        title=alt.Title(
            "How far each unit's surplus moves with the commitment", subtitle=subtitle + note
        ),
    )


@in_its_currency
def money_moved(sample: Sample) -> alt.Chart:
    """How much surplus each sampled commitment moves among units, against its extra cost."""
    table = sample.transfers["moved"].reset_index().join(sample.samples["excess"], on="sample")
    title = alt.Title(
        "Surplus moved by each commitment", subtitle="Each is compared with the cheapest known."
    )
    return (
        alt.Chart(table, title=title, width=WIDTH)
        .mark_point()
        .encode(
            alt.X("excess:Q", title=money("Extra cost")),
            alt.Y("moved:Q", title=money("Units' gains plus losses")),
            alt.Color("rule:N", title="Rule"),
            alt.Shape("rule:N", title="Rule"),
            tooltip=[
                "sample:O",
                "rule:N",
                amount("excess", "extra cost"),
                amount("moved", "moved"),
            ],
        )
    )
