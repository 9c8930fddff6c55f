"""Charts of water values, storage, and the progress of dual dynamic programming."""

import altair as alt
import numpy as np
import pandas as pd

from gridclear.charts.participants import period_axis
from gridclear.charts.theme import COLOURS
from gridclear.participants import HydroSolution, Simulation

__all__ = ["bound_chart", "storage_fans", "value_curves"]

PANEL = {"width": 190, "height": 170}
CURVES = 4


def _panels(chart: alt.Chart, table: pd.DataFrame, title: str | alt.TitleParams) -> alt.FacetChart:
    facet = alt.Facet("reservoir:N", sort=list(table["reservoir"].unique()), title=None)
    panels = chart.properties(**PANEL).facet(facet, columns=3, title=title)
    return panels.resolve_scale(x="independent", y="independent")


def bound_chart(solution: HydroSolution, simulation: Simulation) -> alt.LayerChart:
    """The bound by iteration, above the confidence interval of the policy's simulated profit."""
    low, high = simulation.interval
    history = solution.history[["iteration", "bound"]]
    band = pd.DataFrame({"iteration": [1, max(2, len(history))], "low": low, "high": high})
    x = alt.X("iteration:Q", scale=alt.Scale(nice=False), axis=alt.Axis(tickMinStep=1))
    y = {"title": "expected profit", "scale": alt.Scale(zero=False), "axis": {"format": "~s"}}
    return alt.layer(
        alt.Chart(band)
        .mark_area(color=COLOURS[1], opacity=0.3)
        .encode(x, alt.Y("low", **y), y2="high"),
        alt.Chart(history).mark_line().encode(x, alt.Y("bound", **y)),
        title=alt.TitleParams(
            "The bound falls as cuts are added",
            subtitle="Line: the bound. Band: 95% interval of the final policy's simulated profit.",
        ),
    )


def value_curves(values: pd.DataFrame) -> alt.FacetChart:
    """Water value against storage for each reservoir, in up to four evenly spread periods."""
    periods = values["period"].drop_duplicates()
    chosen = periods.iloc[np.unique(np.arange(CURVES) * len(periods) // CURVES)]
    table = values[values["period"].isin(chosen)].round({"storage": 2, "water_value": 2})
    chart = alt.Chart(table.astype({"period": str})).mark_line(point=len(chosen) == len(table))
    curves = chart.encode(
        alt.X("storage:Q", title="storage, hm³"),
        alt.Y(
            "water_value:Q",
            title="value of one more hm³",
            axis={"format": "~s"},
            scale={"zero": False},
        ),
        alt.Color("period:N", sort=None, title="start of period", legend={"orient": "bottom"}),
    )
    return _panels(curves, table, "Water value against storage")


def storage_fans(simulation: Simulation) -> alt.FacetChart:
    """The median of simulated storage, with bands for the middle 50% and 90% of paths."""
    grouped = simulation.water.groupby(["reservoir", "period"], sort=False)["opening"]
    shares = {"p5": 0.05, "p25": 0.25, "median": 0.5, "p75": 0.75, "p95": 0.95}
    table = pd.DataFrame({name: grouped.quantile(share) for name, share in shares.items()})
    table, x = period_axis(table.round(2).reset_index())
    base = alt.Chart().encode(x)
    fan = alt.layer(
        base.mark_area(opacity=0.2).encode(alt.Y("p5:Q", title="hm³"), y2="p95:Q"),
        base.mark_area(opacity=0.3).encode(alt.Y("p25:Q", title="hm³"), y2="p75:Q"),
        base.mark_line(point=table["period"].nunique() == 1).encode(alt.Y("median:Q", title="hm³")),
        data=table,
    )
    subtitle = "The median, and the middle 50% and 90% of the simulated paths"
    return _panels(
        fan, table, alt.TitleParams("Storage at the start of each period", subtitle=subtitle)
    )
