"""Charts of a market that was run for some days, in one or both of its settlements."""

import altair as alt
import numpy as np
import pandas as pd

from gridclear.charts.fuels import fuel_colours
from gridclear.charts.parts import amount, hover, in_its_currency, per_mwh, period_axis
from gridclear.charts.theme import COLOURS, WIDTH
from gridclear.studies import MarketRun, labels

__all__ = ["fuel_chart", "market_prices_chart", "steps_chart"]

MOST_POINTS = 600  # in a series. A longer one is averaged over successive periods


def _drawable(table: pd.DataFrame) -> pd.DataFrame:
    """A table by period with a last row at its end, so that each step has its whole width."""
    if (size := -(-len(table) // MOST_POINTS)) > 1:
        table = table.groupby(np.arange(len(table)) // size).mean().set_axis(table.index[::size])
    periods = table.index
    hour = pd.Timedelta(hours=1) if periods.dtype.kind == "M" else 1
    end = periods[-1] + (periods[-1] - periods[-2] if len(periods) > 1 else hour)
    return pd.concat([table, table.tail(1).set_axis([end])]).rename_axis("period").round(2)


def steps_chart(series: dict[str, pd.Series], axis: str, title: str) -> alt.LayerChart:
    """Series by period, each in its own periods. Spikes get an axis that shrinks large values."""
    parts = {name: _drawable(each.to_frame("value")) for name, each in series.items()}
    table, x, when = period_axis(pd.concat(parts, names=["series"]).reset_index())
    size, notes = table["value"].abs(), []
    y = alt.Y("value:Q", title=axis)
    if size.max() > 10 * (usual := max(size.quantile(0.75), 1)):
        marks = [
            sign * step * 10**power for sign in (-1, 1) for step in (1, 3) for power in range(1, 7)
        ]
        y = y.scale(type="symlog", constant=usual).axis(
            values=[0, *(m for m in marks if abs(m) >= usual / 3)]
        )
        notes.append("The axis is compressed at large values.")
    if max(map(len, series.values())) > MOST_POINTS:
        notes.append("Successive periods are averaged.")
    colour = (
        alt.Color("series:N", title=None)
        .scale(domain=list(series))
        .legend(orient="bottom", labelLimit=250)
    )
    lines = alt.Chart(table, title=alt.Title(title, subtitle=" ".join(notes)), width=WIDTH)
    lines = lines.encode(x, y, colour)
    tooltip = alt.Tooltip("series:N", title="series"), when, amount("value", axis, 2)
    steps = lines.mark_line(interpolate="step-after", strokeWidth=1.6, tooltip=False)
    return steps + hover(lines, *tooltip)


@in_its_currency
def market_prices_chart(run: MarketRun) -> alt.LayerChart:
    """The system price of energy in each market."""
    system = run.system.set_index("period").groupby("market")["price"]
    series = {str(name).replace("_", " "): prices for name, prices in system}
    return steps_chart(series, per_mwh("Price"), "The price of energy, weighted by load")


def fuel_chart(run: MarketRun, column: str = "fuel") -> alt.LayerChart:
    """What the units produced, stacked by a label, with the steadiest at the bottom."""
    output = pd.concat(day.final.schedule.output for day in run.days).clip(lower=0)
    output = output.T.groupby(labels(run, column)).sum().T
    output = output.loc[:, output.any() | ~output.any().any()]
    if output.shape[1] > len(COLOURS):
        small = output.sum().nsmallest(output.shape[1] - len(COLOURS) + 1).index
        output = output.drop(columns=small).assign(others=output[small].sum(axis=1))
    order = list((output.std(ddof=0) / output.mean()).sort_values(kind="stable").index)
    long = _drawable(output).rename_axis(columns="label").stack().reset_index(name="MW")
    table, x, when = period_axis(long.assign(order=long["label"].map(order.index)))
    stack = alt.Chart(table, title=f"Output by {column}", width=WIDTH).encode(
        x,
        alt.Y("MW:Q", title="Output (MW)", stack=True),
        alt.Color("label:N", title=None, scale=fuel_colours(order[::-1])),
        alt.Order("order:Q"),
    )
    tooltip = alt.Tooltip("label:N", title=column), when, amount("MW", "MW")
    return stack.mark_area(interpolate="step-after", tooltip=False) + hover(stack, *tooltip)
