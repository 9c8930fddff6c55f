"""Charts of a producer's and a buyer's decisions."""

import altair as alt
import pandas as pd

from gridclear.cases.participant import ParticipantCase
from gridclear.charts.theme import COLOURS
from gridclear.participants import MarketPower, Selection

__all__ = ["frontier_chart", "lines_by_period", "quota_chart", "scenario_chart", "stack_by_period"]

MOST_SERIES = len(COLOURS)
MOST_PERIODS = 400


def period_axis(table: pd.DataFrame, padding: int = 0) -> tuple[pd.DataFrame, alt.X]:
    """A long table whose `period` a chart can draw, and its axis."""
    if table["period"].dtype.kind == "M":
        clock = table.assign(period=table["period"].dt.tz_localize(None))
        return clock, alt.X("period:T", title=None, scale=alt.Scale(padding=padding))
    axis = alt.Axis(tickMinStep=1, format="d", grid=False)
    return table, alt.X(
        "period:Q", scale=alt.Scale(nice=False, zero=False, padding=padding), axis=axis
    )


def _long(table: pd.DataFrame) -> tuple[pd.DataFrame, alt.X, alt.Color, alt.TitleParams]:
    shown = table.head(MOST_PERIODS).rename_axis(index="period", columns="series")
    long, x = period_axis(shown.round(3).stack().rename("value").reset_index(), 22)
    legend = alt.Legend(title=None) if table.shape[1] > 1 else None
    colour = alt.Color("series:N", scale=alt.Scale(domain=list(table.columns)), legend=legend)
    cut = [f"The first {MOST_PERIODS} periods"] if len(table) > MOST_PERIODS else []
    return long, x, colour, alt.TitleParams("", subtitle=cut)


def lines_by_period(table: pd.DataFrame, title: str, unit: str) -> alt.Chart:
    """A line for each column of a table that has a row for each period."""
    long, x, colour, heading = _long(table)
    heading.text = title
    y = alt.Y("value:Q", title=unit, scale=alt.Scale(zero=False))
    dashes = alt.StrokeDash("series:N", scale=colour["scale"], legend=colour["legend"])
    chart = alt.Chart(long, title=heading, height=180)
    dated = table.index.dtype.kind == "M"  # a step would be centred on the period's start
    dots = len(table) <= (24 if dated else 1)
    lines = chart.mark_line(interpolate="linear" if dated else "step", point=dots)
    return lines.encode(x, y, colour, dashes)


def stack_by_period(table: pd.DataFrame, title: str) -> alt.Chart:
    """Stacked MW for each period. Beyond eight columns, the smallest are added together."""
    if table.shape[1] > MOST_SERIES:
        large = table.abs().sum().nlargest(MOST_SERIES - 1).index
        table = table[large].assign(**{"(the others)": table.drop(columns=large).sum(axis=1)})
    long, x, colour, heading = _long(table)
    heading.text = title
    long["rank"] = table.columns.get_indexer(long["series"])
    width = min(40.0, 520 / min(len(table), MOST_PERIODS))
    bars = alt.Chart(long, title=heading, height=200).mark_bar(size=width)
    return bars.encode(x, alt.Y("value:Q", title="MW"), colour, order="rank:Q")


def quota_chart(case: ParticipantCase, power: MarketPower, period: object) -> alt.LayerChart:
    """One period's price-quota curve, with the competitive and the strategic choice on it."""
    assert case.quota_curves is not None
    steps = case.quota_curves.loc[case.quota_curves["period"] == period, ["quota", "price"]]
    capacity = case.plant.hourly("p_max").loc[period].sum()
    steps = steps[steps["quota"].shift(fill_value=0) <= capacity]
    steps = steps.assign(quota=steps["quota"].clip(upper=capacity))
    steps = pd.concat([steps.head(1).assign(quota=0), steps])
    row = power.table.loc[period]
    choices = pd.DataFrame(
        {
            "plan": ["competitive", "strategic"],
            "quota": [row.competitive_quota, row.quota],
            "price": [row.competitive_price, row.price],
        }
    )
    x, y = alt.X("quota:Q", title="quota, MW"), alt.Y("price:Q", title="price per MWh")
    curve = alt.Chart(steps).mark_line(interpolate="step-before", color=COLOURS[6]).encode(x, y)
    points = alt.Chart(choices).mark_circle(size=160, opacity=1)
    title = f"The price-quota curve of period {period}"
    return alt.layer(curve, points.encode(x, y, alt.Color("plan:N", title=None)), title=title)


def frontier_chart(selection: Selection, what: str = "profit") -> alt.LayerChart:
    """Every portfolio by its expected value and its CVaR, with a line through the frontier."""
    table = selection.portfolios.round(2).reset_index()
    efficient = table["portfolio"].isin(selection.frontier.index)
    table["kind"] = efficient.map({True: "on the frontier", False: "other"})
    table.loc[table["portfolio"] == selection.best, "kind"] = "chosen"
    scale = alt.Scale(zero=False, padding=45)
    base = alt.Chart().encode(
        alt.X("cvar:Q", title=f"CVaR: mean {what} in the worst scenarios", scale=scale),
        alt.Y("expected:Q", title=f"expected {what}", scale=alt.Scale(zero=False, padding=20)),
    )
    kinds = alt.Scale(
        domain=["chosen", "on the frontier", "other"], range=[*COLOURS[1::-1], "#aaa"]
    )
    colour = alt.Color("kind:N", scale=kinds, title=None)
    named = table if len(table) <= 4 else table[efficient | (table["portfolio"] == "(none)")]
    return alt.layer(
        base.properties(data=table[efficient]).mark_line(),
        base.properties(data=table)
        .mark_circle(size=110, opacity=1)
        .encode(colour, tooltip=["portfolio", "expected", "cvar"]),
        base.properties(data=named)
        .mark_text(align="left", dx=7, dy=-9, color="#222")
        .encode(text="portfolio:N"),
        title=f"Expected {what} against risk, for every portfolio (up and right is better)",
    )


def scenario_chart(selection: Selection, what: str = "profit") -> alt.Chart:
    """The result in each scenario, with the chosen portfolio and with the fewest contracts."""
    names = list(dict.fromkeys([selection.profits.index[0], selection.best]))
    table = selection.profits.loc[names].round(2).stack().rename("value").reset_index()
    chart = alt.Chart(table, title=f"The {what} in each scenario", height=alt.Step(40))
    return chart.mark_circle(size=90, opacity=0.6).encode(
        alt.X("value:Q", title=what, scale=alt.Scale(zero=False, padding=15)),
        alt.Y("portfolio:N", sort=names, title="new contracts"),
        tooltip=["scenario", "value"],
    )
