"""Charts of a priced market, and of pricing rules side by side."""

import altair as alt
import pandas as pd

from gridclear.charts.theme import COLOURS, WIDTH
from gridclear.pricing import Comparison, Equilibrium, Market, SurplusRanges

__all__ = ["market_day", "recovery_bars", "rule_prices", "rule_totals", "surplus_spreads"]

MOST_UNITS = 15


def _by_period(table: pd.DataFrame, names: str) -> pd.DataFrame:
    """A long table, in which periods count from 1."""
    numbered = table.set_axis(pd.RangeIndex(1, len(table) + 1, name="period"))
    return numbered.rename_axis(columns=names).stack().rename("value").reset_index()


def _periods(count: int) -> alt.X:
    ticks = list(range(1, count + 1, max(count // 12, 1)))
    return alt.X("period:O", title="Period", axis=alt.Axis(labelAngle=0, values=ticks))


def _largest(sizes: pd.Series) -> tuple[list[str], str]:
    """The units worth drawing, in the case's order, and a sentence if some are left out."""
    shown = [unit for unit in sizes.index if unit in sizes.nlargest(MOST_UNITS).index]
    return shown, "" if len(shown) == len(sizes) else f" The {len(shown)} largest of {len(sizes)}."


def market_day(market: Market) -> alt.VConcatChart:
    """Each unit's output and reserve in each period, above the prices."""
    schedule, periods = market.schedule, _periods(len(market.case.periods))
    shown, note = _largest((schedule.output + schedule.reserve).sum())
    capacity = market.case.hourly("p_max").clip(lower=1e-9)
    panels = []
    for title, held, scheme in (
        ("Output", schedule.output, "blues"),
        ("Reserve", schedule.reserve, "oranges"),
    ):
        table = _by_period((held / capacity)[shown], "unit").assign(
            MW=_by_period(held[shown], "unit")["value"].round(1)
        )
        online = _by_period(schedule.on[shown], "unit")["value"] > 0
        subtitle = f"As a share of the unit's capacity. A blank is offline.{note}"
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
    prices = alt.Chart(
        _by_period(market.system_prices(), "product"), title="Prices", width=WIDTH, height=170
    )
    lines = prices.mark_line(point=True).encode(
        periods, alt.Y("value:Q", title="Price per MWh"), alt.Color("product:N", title=None)
    )
    return alt.vconcat(*panels, lines).resolve_scale(color="independent", x="shared")


def recovery_bars(equilibrium: Equilibrium) -> alt.Chart:
    """Each unit's profit or loss at the market's prices. Losses are repaid, and profits kept."""
    margin = equilibrium.settlement["revenue"] - equilibrium.settlement["cost"]
    shown, note = _largest(margin.abs())
    table = margin[shown].rename("margin").reset_index()
    kinds = ["Profit, kept", "Loss, repaid"]
    table["kind"] = [kinds[int(value < 0)] for value in table["margin"]]
    title = alt.Title("Who gains and who loses at marginal prices", subtitle=note.strip())
    return (
        alt.Chart(table, title=title, width=WIDTH - 60)
        .mark_bar()
        .encode(
            alt.X("margin:Q", title="Revenue less as-bid cost"),
            alt.Y("unit:N", title=None, sort=shown),
            alt.Color(
                "kind:N", title=None, scale=alt.Scale(domain=kinds, range=[COLOURS[0], COLOURS[3]])
            ),
        )
    )


def rule_prices(comparison: Comparison) -> alt.FacetChart:
    """Each rule's energy price by period, weighted by load over the buses, against the first's."""
    prices = pd.DataFrame({rule: each.slack for rule, each in comparison.prices.items()})
    first, rules = prices.columns[0], list(prices)
    table = _by_period(prices, "rule").assign(first=prices[first].repeat(len(rules)).to_numpy())
    base = alt.Chart(table, width=220, height=140).encode(
        _periods(len(prices)).axis(
            labelAngle=0, values=list(range(1, len(prices) + 1, max(len(prices) // 6, 1)))
        )
    )
    grey = base.mark_line(color="#bbb", strokeWidth=3).encode(
        alt.Y("first:Q", title="Price per MWh")
    )
    own = base.mark_line(strokeWidth=1.5, point=len(prices) < 10).encode(y="value:Q")
    title = alt.Title("The energy price under each rule", subtitle=f"The grey line is {first}.")
    return (grey + own).facet(alt.Facet("rule:N", sort=rules, title=None), columns=3, title=title)


def rule_totals(comparison: Comparison) -> alt.HConcatChart:
    """Make-whole, lost opportunity and what load pays, by rule."""
    totals = comparison.totals.reset_index()
    names = {
        "make_whole": "Make-whole",
        "lost_opportunity": "Lost opportunity",
        "load_payment": "What load pays",
    }
    panels = [
        alt.Chart(totals[["rule", column]], title=alt.Title(name, fontSize=12), width=200)
        .mark_bar()
        .encode(
            alt.X(f"{column}:Q", title="Money", axis=alt.Axis(format="~s", tickCount=4)),
            alt.Y("rule:N", title=None, sort=None, axis=alt.Axis(labels=column == "make_whole")),
        )
        for column, name in names.items()
    ]
    return alt.hconcat(*panels, title="Three ways to judge a rule")


def surplus_spreads(ranges: SurplusRanges) -> alt.LayerChart:
    """How far each unit's surplus moves over near-optimal commitments, under each rule."""
    table = ranges.ranges.assign(width=ranges.ranges["high"] - ranges.ranges["low"])
    shown, note = _largest(table["width"].groupby("unit", sort=False).max())
    table = table[table.index.isin(shown, level="unit")].reset_index()
    base = alt.Chart(table, width=alt.Step(110), height=alt.Step(22)).encode(
        alt.X("rule:N", title=None, sort=None, axis=alt.Axis(orient="top", labelAngle=0)),
        alt.Y("unit:N", title=None, sort=shown),
        tooltip=["unit:N", "rule:N", "low:Q", "high:Q"],
    )
    shade = alt.Scale(
        type="sqrt",
        interpolate="rgb",
        range=["white", COLOURS[1]],
        domain=[0, max(table["width"].max(), 1)],
    )
    subtitle = f"Highest less lowest, in money, over {len(ranges.commitments)} commitments.{note}"
    return alt.layer(
        base.mark_rect(stroke="#eee").encode(alt.Color("width:Q", scale=shade, legend=None)),
        base.mark_text(color="black", align="right", dx=40).encode(
            alt.Text("width:Q", format=",.0f")
        ),
        title=alt.Title("How far each unit's surplus moves with the commitment", subtitle=subtitle),
    )
