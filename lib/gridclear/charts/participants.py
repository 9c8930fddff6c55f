"""Charts of a producer's and a buyer's decisions."""

import altair as alt
import pandas as pd

from gridclear.cases.kinds.participant import ParticipantCase, participant_case
from gridclear.charts.fuels import fuel_colours
from gridclear.charts.parts import amount, hover, in_its_currency, money, per_mwh, period_axis
from gridclear.charts.theme import COLOURS
from gridclear.participants import MarketPower, Operation, Plan, Selection

__all__ = ["frontier_chart", "lines_by_period", "quota_chart", "scenario_chart", "stack_by_period"]

MOST_SERIES = len(COLOURS)
MOST_PERIODS = 400


def _by_period(table: pd.DataFrame, title: str, unit: str) -> tuple[alt.Chart, alt.Color, list]:
    """A chart of a table's columns against its periods, with their colours and tooltips."""
    shown = table.head(MOST_PERIODS).rename_axis(index="period", columns="series")
    long, x, when = period_axis(shown.round(3).stack().rename("value").reset_index(), 22)
    long["rank"] = table.columns.get_indexer(long["series"])
    legend = alt.Legend(title=None) if table.shape[1] > 1 else None
    colour = alt.Color("series:N", scale=alt.Scale(domain=list(table.columns)), legend=legend)
    cut = [f"The first {MOST_PERIODS} periods"] if len(table) > MOST_PERIODS else []
    chart = alt.Chart(long, title=alt.Title(title, subtitle=cut), height=190).encode(x)
    return chart, colour, [alt.Tooltip("series:N", title="name"), when, amount("value", unit, 2)]


def lines_by_period(table: pd.DataFrame, title: str, unit: str) -> alt.LayerChart:
    """A line for each column of a table that has a row for each period."""
    chart, colour, tooltip = _by_period(table, title, unit)
    chart = chart.encode(alt.Y("value:Q", title=unit, scale=alt.Scale(zero=False)))
    dashes = alt.StrokeDash("series:N", scale=colour["scale"], legend=colour["legend"])
    dated = table.index.dtype.kind == "M"  # a step would be centred on the period's start
    dots = len(table) <= (24 if dated else 1)
    lines = chart.mark_line(interpolate="linear" if dated else "step", point=dots, tooltip=False)
    return lines.encode(colour, dashes) + hover(chart, *tooltip)


def stack_by_period(table: pd.DataFrame, title: str) -> alt.Chart:
    """Stacked MW for each period. Beyond eight columns, the smallest are added together."""
    if table.shape[1] > MOST_SERIES:
        large = table.abs().sum().nlargest(MOST_SERIES - 1).index
        table = table[large].assign(**{"(the others)": table.drop(columns=large).sum(axis=1)})
    chart, _, tooltip = _by_period(table, title, "MW")
    from_the_top = alt.Legend(title=None, values=list(table.columns[::-1]))
    colour = alt.Color("series:N", scale=fuel_colours(table.columns), legend=from_the_top)
    bars = chart.mark_bar(size=min(40.0, 520 / min(len(table), MOST_PERIODS)))
    return bars.encode(
        alt.Y("value:Q", title="Power (MW)"), colour, order="rank:Q", tooltip=tooltip
    )


@in_its_currency
def plan_chart(plan: Plan) -> alt.VConcatChart:
    """The prices, above each unit's output."""
    return _under_prices(plan.prices, stack_by_period(plan.output, "Each unit's output"))


@in_its_currency
def operation_chart(operation: Operation) -> alt.VConcatChart:
    """The prices, above the sources of a participant's energy. Sales to the pool are negative."""
    sources = {"self_production": "own units", "contracts": "contracts", "pool": "pool"}
    supply = operation.schedule[list(sources)].rename(columns=sources)
    return _under_prices(
        operation.schedule["price"], stack_by_period(supply, "Where the energy comes from")
    )


def _under_prices(prices: pd.Series, chart: alt.Chart) -> alt.VConcatChart:
    above = lines_by_period(prices.to_frame("price"), "The pool price", per_mwh("Price"))
    return alt.vconcat(above, chart).resolve_scale(color="independent", strokeDash="independent")


@in_its_currency
def market_power_chart(power: MarketPower) -> alt.LayerChart:
    """The pool price when the producer offers at cost, and when it withholds."""
    prices = pd.DataFrame(
        {"competitive": power.competitive.prices, "strategic": power.strategic.prices}
    )
    return lines_by_period(prices, "The pool price under each plan", per_mwh("Price"))


@in_its_currency
def quota_chart(case: ParticipantCase, power: MarketPower, period: object) -> alt.LayerChart:
    """One period's price-quota curve, with the competitive and the strategic choice on it."""
    case = participant_case(case, "producer")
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
    x = alt.X("quota:Q", title="The producer's total output, or quota (MW)")
    y = alt.Y("price:Q", title=per_mwh("Price"))
    curve = alt.Chart(steps).encode(x, y)
    points = alt.Chart(choices).mark_circle(size=160, opacity=1)
    return alt.layer(
        curve.mark_line(interpolate="step-before", color=COLOURS[6], tooltip=False),
        hover(curve, amount("quota", "up to MW"), amount("price", "price", 2)),
        points.encode(x, y, alt.Color("plan:N", title=None)),
        title=f"The residual demand curve of period {period}, and the two plans on it",
    )


@in_its_currency
def frontier_chart(selection: Selection, what: str = "profit") -> alt.LayerChart:
    """Every portfolio by its expected value and its CVaR, with a line through the frontier."""
    table = selection.portfolios.round(2).reset_index()
    efficient = table["portfolio"].isin(selection.frontier.index)
    table["kind"] = efficient.map({True: "on the frontier", False: "other"})
    table.loc[table["portfolio"] == selection.best, "kind"] = "chosen"
    scale, few = alt.Scale(zero=False, padding=45), alt.Axis(tickCount=5)
    base = alt.Chart().encode(
        alt.X(
            "cvar:Q",
            title=money(f"CVaR: mean {what} in the worst scenarios"),
            scale=scale,
            axis=few,
        ),
        alt.Y(
            "expected:Q", title=money(f"Expected {what}"), scale=alt.Scale(zero=False, padding=20)
        ),
    )
    kinds = alt.Scale(
        domain=["chosen", "on the frontier", "other"], range=[*COLOURS[1::-1], "#aaa"]
    )
    colour = alt.Color("kind:N", scale=kinds, title=None).legend(orient="bottom")
    named = table if len(table) <= 4 else table[efficient | (table["portfolio"] == "(none)")]
    # Neighbours are named on opposite sides, so that their names do not meet.
    named = named.sort_values("cvar", ascending=False)
    names = [
        base.properties(data=named.iloc[side::2])
        .mark_text(align=align, dx=7 * sign, dy=-10 * sign, color="#222", tooltip=False)
        .encode(text="portfolio:N")
        for side, align, sign in ((0, "left", 1), (1, "right", -1))
    ]
    tooltip = ["portfolio:N", amount("expected", "expected"), amount("cvar", "CVaR")]
    return alt.layer(
        base.properties(data=table[efficient]).mark_line(tooltip=False),
        base.properties(data=table)
        .mark_circle(size=110, opacity=1)
        .encode(colour, tooltip=tooltip),
        *names,
        title=f"Expected {what} against risk, for every portfolio (up and right is better)",
    )


@in_its_currency
def scenario_chart(selection: Selection, what: str = "profit") -> alt.Chart:
    """The result in each scenario, with the chosen portfolio and with the fewest contracts."""
    names = list(dict.fromkeys([selection.profits.index[0], selection.best]))
    table = selection.profits.loc[names].round(2).stack().rename("value").reset_index()
    title = alt.Title(
        f"How contracts change the spread of {what}", subtitle="Each dot is a scenario."
    )
    chart = alt.Chart(table, title=title, height=alt.Step(40))
    return chart.mark_circle(size=90, opacity=0.6).encode(
        alt.X(
            "value:Q", title=money(what.capitalize()), scale=alt.Scale(zero=False, padding=15)
        ).axis(tickCount=5),
        alt.Y("portfolio:N", sort=names, title=None),
        tooltip=["scenario:N", amount("value", what)],
    )
