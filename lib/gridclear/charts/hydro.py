"""Charts of water values, storage, and the progress of dual dynamic programming."""

import altair as alt
import numpy as np
import pandas as pd

from gridclear.charts.parts import Shown, amount, hover, in_its_currency, money, period_axis
from gridclear.charts.theme import COLOURS
from gridclear.participants import HydroSolution, Simulation

__all__ = ["bound_chart", "storage_fans", "value_curves"]

PANEL = {"width": 190, "height": 170}
CURVES, PLOTTED_PATHS = 4, 30


def _panels(
    chart: alt.LayerChart, table: pd.DataFrame, title: str | alt.TitleParams
) -> alt.FacetChart:
    facet = alt.Facet("reservoir:N", sort=list(table["reservoir"].unique()), title=None)
    panels = chart.properties(**PANEL).facet(facet, columns=3, title=title)
    return panels.resolve_scale(x="independent", y="independent")


@in_its_currency
def solution_chart(solution: HydroSolution) -> alt.FacetChart:
    """The water values of a policy, at the storage that a short simulation of it reaches."""
    return value_curves(solution.water_values(solution.simulate(paths=PLOTTED_PATHS)))


@in_its_currency
def bound_chart(solution: HydroSolution, simulation: Simulation) -> alt.LayerChart:
    """The bound by iteration, above the confidence interval of the policy's simulated profit."""
    low, high = simulation.interval
    history = solution.history[["iteration", "bound"]]
    band = pd.DataFrame({"iteration": [1, max(2, len(history))], "low": low, "high": high})
    x = alt.X(
        "iteration:Q", title="Iteration", scale=alt.Scale(nice=False), axis=alt.Axis(tickMinStep=1)
    )
    y = {"title": money("Expected profit"), "scale": {"zero": False}, "axis": {"format": "~s"}}
    bounds = alt.Chart(history).encode(x, alt.Y("bound", **y))
    return alt.layer(
        alt.Chart(band)
        .mark_area(color=COLOURS[1], opacity=0.3)
        .encode(
            x, alt.Y("low", **y), y2="high", tooltip=[amount("low", "from"), amount("high", "to")]
        ),
        bounds.mark_line(tooltip=False),
        hover(bounds, "iteration:Q", amount("bound", "bound")),
        title=alt.TitleParams(
            "The upper bound on expected profit, as cuts are added",
            subtitle="Line: the bound. Band: 95% interval of the final policy's simulated profit.",
        ),
    )


def value_curves(values: pd.DataFrame) -> alt.FacetChart:
    """Water value against storage for each reservoir, in up to four evenly spread periods."""
    periods = values["period"].drop_duplicates()
    chosen = periods.iloc[np.unique(np.arange(CURVES) * len(periods) // CURVES)]
    table = values[values["period"].isin(chosen)].round({"storage": 2, "water_value": 2})
    base = alt.Chart().encode(
        alt.X("storage:Q", title="Storage (hm³)"),
        alt.Y("water_value:Q", title=f"Water value ({Shown.currency}/hm³)")
        .axis(format="~s")
        .scale(zero=False),
    )
    colour = alt.Color("period:N", sort=None, title="Start of period").legend(orient="bottom")
    curves = alt.layer(
        base.mark_line(point=len(chosen) == len(table), tooltip=False).encode(colour),
        hover(base, "period:N", amount("storage", "hm³"), amount("water_value", "value")),
        data=table.astype({"period": str}),
    )
    return _panels(curves, table, "The value of one more hm³, against the water in each reservoir")


def storage_fans(simulation: Simulation) -> alt.FacetChart:
    """The median of simulated storage, with bands for the middle 50% and 90% of paths."""
    grouped = simulation.water.groupby(["reservoir", "period"], sort=False)["opening"]
    shares = {"p5": 0.05, "p25": 0.25, "median": 0.5, "p75": 0.75, "p95": 0.95}
    table = pd.DataFrame({name: grouped.quantile(share) for name, share in shares.items()})
    table, x, when = period_axis(table.round(2).reset_index())
    base, y = alt.Chart().encode(x), "Storage (hm³)"
    median = base.encode(alt.Y("median:Q", title=y))
    fan = alt.layer(
        base.mark_area(opacity=0.2, tooltip=False).encode(alt.Y("p5:Q", title=y), y2="p95:Q"),
        base.mark_area(opacity=0.3, tooltip=False).encode(alt.Y("p25:Q", title=y), y2="p75:Q"),
        median.mark_line(point=table["period"].nunique() == 1, tooltip=False),
        hover(median, when, amount("p5", "5%"), amount("median", "median"), amount("p95", "95%")),
        data=table,
    )
    subtitle = "The median, and the middle 50% and 90% of the simulated paths"
    return _panels(
        fan, table, alt.TitleParams("Storage at the start of each period", subtitle=subtitle)
    )
