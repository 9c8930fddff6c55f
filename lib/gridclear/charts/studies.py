"""Charts of the differences between a study's trajectories."""

from collections.abc import Sequence

import altair as alt
import pandas as pd

from gridclear.charts.parts import amount, hover, in_its_currency, money, per_mwh
from gridclear.charts.theme import WIDTH
from gridclear.commitment import DemandCurve
from gridclear.studies import Study, gap_name

__all__ = [
    "cumulative_chart",
    "demand_curve_chart",
    "difference_histogram",
    "price_spread_chart",
    "rationing_chart",
]

BINS = 41


def _by_gap(table: pd.DataFrame) -> tuple[pd.DataFrame, alt.Color]:
    """MIP gaps as labels, coloured loosest first, with any placebo last."""
    gaps = sorted(set(table["gap"]), key=lambda gap: 1 if isinstance(gap, str) else -gap)
    colour = alt.Color("gap:N", title="MIP gap").scale(domain=list(map(gap_name, gaps)))
    return table.assign(gap=list(map(gap_name, table["gap"]))), colour


def _day_axis(days: int) -> alt.X:
    ticks = list(range(0, days + 1, 1 + days // 16))
    return alt.X("day:Q", title="Day of the run").axis(values=ticks, format="d").scale(nice=False)


@in_its_currency
def system_prices_chart(study: Study) -> alt.LayerChart:
    """Each trajectory's daily mean price of energy, weighted by load."""
    system = study.system.assign(paid=study.system["slack"] * study.system["load"])
    daily = system.groupby(["elasticity", "gap", "day"], as_index=False)[["paid", "load"]].sum()
    daily["price"] = (daily.pop("paid") / daily.pop("load")).round(2)
    table, colour = _by_gap(daily.assign(day=daily["day"].rank(method="dense")))
    days = table["day"].nunique()
    base = alt.Chart(table, width=WIDTH).encode(
        _day_axis(days), alt.Y("price:Q", title=per_mwh("Price")), colour, detail="elasticity:N"
    )
    dots = hover(base, "gap:N", "elasticity:Q", "day:Q", amount("price", "price", 2))
    line = base.mark_line(point=days <= 31, tooltip=False)
    return alt.layer(line, dots, title="The mean price of energy on each day")


def cumulative_chart(
    daily: pd.DataFrame, *, title: str, days: Sequence[int] | None = None
) -> alt.LayerChart:
    """Figure 1: running totals of a table of days by units, for the seven largest totals.

    If its rows are longer than a day, `days` counts the days up to the end of each.
    """
    counted = list(range(1, len(daily) + 1) if days is None else days)
    totals = daily.cumsum().set_axis(counted).reindex([0, *counted])
    totals = totals.fillna(0).rename_axis(index="day", columns="unit")
    shown = list(totals.abs().max().nlargest(7).index)
    base = alt.Chart(totals[shown].stack().round().rename("total").reset_index()).encode(
        _day_axis(max(counted, default=0)).title("Days"),
        alt.Y("total:Q", title=money("Surplus gained so far")),
        alt.Color("unit:N", title="Unit").scale(domain=shown),
    )
    dots = hover(base, "unit:N", "day:Q", amount("total", "Gained so far"))
    return alt.layer(base.mark_line(point=len(daily) <= 31), dots, title=title)


def difference_histogram(differences: pd.DataFrame, column: str, *, title: str) -> alt.Chart:
    """Figures 2 and 3: a panel for each MIP gap, counting periods by the difference in a price."""
    reach = max(differences[column].abs().max(), 1.0) if len(differences) else 1.0
    width = 2 * reach / (BINS - 1)
    middle = (differences[column] / width).round() * width
    counts = differences.groupby(["gap", middle.rename("middle")], sort=False).size()
    table, colour = _by_gap(counts.reset_index(name="periods"))
    table = table.assign(low=table["middle"] - width / 2, high=table["middle"] + width / 2).round(3)
    labels = colour.to_dict()["scale"]["domain"]
    y = alt.Y("periods:Q", title="Periods").scale(type="symlog")
    return (
        alt.Chart(table, title=alt.Title(title, subtitle="The count is on a logarithmic scale."))
        .mark_rect()
        .encode(
            alt.X("low:Q", title=per_mwh("Difference")).scale(domain=[-1.1 * reach, 1.1 * reach]),
            alt.X2("high"),
            y.axis(values=[0, 1, 10, 100, 1000, 10_000]),
            alt.Y2(datum=0),
            colour.legend(None),
            alt.Facet("gap:N", title="MIP gap", sort=labels, columns=3),
        )
        .properties(width=WIDTH // min(max(len(labels), 1), 3), height=160)
    )


def demand_curve_chart(curves: list[DemandCurve]) -> alt.LayerChart:
    """The steps of each demand curve, against demand as a share of the hour's load."""
    table = pd.concat(
        pd.DataFrame(
            {
                "demand": 100 * curve.edges[:-1],
                "value": curve.values,
                "elasticity": curve.elasticity,
            }
        )
        for curve in curves
    ).round(2)
    base = alt.Chart(table).encode(
        alt.X("demand:Q", title="Demand (% of the hour's load)").scale(zero=False),
        alt.Y("value:Q", title=per_mwh("Value, on a logarithmic scale")).scale(type="log"),
        alt.Color("elasticity:N", title="Elasticity", sort="descending"),
    )
    dots = hover(base, "elasticity:N", amount("demand", "Demand, %", 1), amount("value", "Value"))
    steps = base.mark_line(interpolate="step-after")
    return alt.layer(steps, dots, title="What each step of demand is worth")


def rationing_chart(table: pd.DataFrame, *, title: str) -> alt.LayerChart:
    """Figure 4, from rows of `gap`, `reference` and `near`: changes in load, in per cent."""
    table, colour = _by_gap(table[["gap", "reference", "near"]].round({"reference": 2, "near": 2}))
    both = table[["reference", "near"]].stack()
    ends = [both.min() - 1, both.max() + 1] if len(both) else [-1, 1]
    scale = alt.Scale(domain=ends, nice=False, zero=False)
    x = alt.X("reference:Q", title="Response of demand at the tightest MIP gap (%)", scale=scale)
    y = alt.Y("near:Q", title="Response of demand at a looser MIP gap (%)", scale=scale)
    diagonal = alt.Chart(pd.DataFrame({"reference": ends, "near": ends})).mark_line(
        color="#999", strokeWidth=1, tooltip=False
    )
    points = alt.Chart(table.drop_duplicates()).mark_point(opacity=0.7)
    layers = diagonal.encode(x, y), points.encode(x, y, colour)
    return alt.layer(*layers, title=title).properties(width=380, height=380)


def price_spread_chart(spread: pd.DataFrame) -> alt.Chart:
    """Table 5 as bars, from standard deviations by elasticity and kind of price."""
    labels = [f"{value:g}" if value else "fixed load" for value in spread.index]
    table = spread.set_axis(labels).rename_axis(index="elasticity", columns="price").stack()
    title = "How far prices differ between MIP gaps, by elasticity"
    return (
        alt.Chart(table.round(3).rename("deviation").reset_index(), title=title)
        .mark_bar()
        .encode(
            alt.X("elasticity:N", title="Elasticity", sort=labels).axis(labelAngle=0),
            alt.XOffset("price:N", sort=list(spread.columns)),
            alt.Y("deviation:Q", title=per_mwh("Standard deviation")),
            alt.Color("price:N", title=None, sort=list(spread.columns)),
        )
        .properties(width=WIDTH - 120, height=200)
    )
