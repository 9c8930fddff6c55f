"""The README's picture: `python docs/book/picture.py docs/finding.png`."""

import sys

import altair as alt
import pandas as pd

from gridclear.charts.theme import COLOURS, enable
from gridclear.commitment import clear, settle

UNITS = pd.DataFrame(
    {
        "name": ["A", "C", "B"],
        "p_max": [100, 50, 50],
        "energy_cost": [20, 30, 80],
        "startup_cost": [0, 1510, 0],
    }
)
LOAD = pd.DataFrame({"period": [1], "town": [130]})


def outcome(helper: str) -> dict[str, object]:
    """The hour in which only this unit helps plant A."""
    units = UNITS[UNITS["name"].isin(["A", helper])]
    hour = clear({"units": units, "load": LOAD}, reserve_rule="none")
    return {
        "schedule": f"Run plants A and {helper}:|the price is {hour.prices.slack[1]:g} €/MWh",
        "cost": hour.cost,
        "profit": settle(hour)["surplus"].droplevel("day")["A"],
    }


def bars(table: pd.DataFrame, column: str, title: str, colour: str) -> alt.LayerChart:
    labels = alt.Axis(labelExpr="split(datum.label, '|')", labelOffset=-7, labelFontSize=12)
    base = alt.Chart(table.assign(text=table[column].map("€{:,.0f}".format))).encode(
        alt.X(column, axis=None).scale(domain=[0, 1.2 * table["profit"].max()]),
        alt.Y("schedule", title=None, axis=labels if column == "cost" else None),
    )
    numbers = base.mark_text(align="left", dx=5, fontSize=14, color="black").encode(text="text")
    heading = alt.Title(title, fontWeight="normal", fontSize=13, frame="group")
    return (base.mark_bar(color=colour) + numbers).properties(title=heading, width=280, height=90)


if __name__ == "__main__":
    enable()
    table = pd.DataFrame(map(outcome, "BC"))
    alt.hconcat(
        bars(table, "cost", "Total cost of the hour", COLOURS[0]),
        bars(table, "profit", "Profit of plant A, for the same output", COLOURS[1]),
        title="Two ways to supply a town cost almost the same, and pay very differently",
    ).save(sys.argv[1], scale_factor=2)
