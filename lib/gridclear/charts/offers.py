"""The merit order of one period."""

import altair as alt
import pandas as pd

from gridclear.charts.parts import Shown, amount, per_mwh, spelt
from gridclear.charts.theme import COLOURS


def offers_chart(
    units: pd.DataFrame, price: float, *, fixed: str = "start-up cost", hours: float = 1
) -> alt.LayerChart:
    """The merit order of any dispatch, such as that of a model in a cell.

    `units` is indexed by name, and has `p_max` and `output` in MW, `energy_cost` per MWh, and each
    unit's total `cost`. What that holds beyond the running cost is drawn on top, as `fixed`.
    """
    load, cost, energy = units["output"].sum(), units["cost"].sum(), units["output"] * hours
    units = units.assign(
        offer=units["energy_cost"],
        average=units["cost"] / energy.where(energy > 1e-9),
        profit=price * energy - units["cost"],
    ).sort_values("offer", kind="stable")
    units["left"] = units["p_max"].cumsum() - units["p_max"]
    units = units[["offer", "p_max", "output", "average", "profit", "left"]].astype(float)
    units = units.round(2).rename_axis("unit").reset_index()
    used, full = units["left"] + units["output"], units["left"] + units["p_max"]
    parts = {
        "not bought": units.assign(left=used, right=full, low=0, high=units["offer"]),
        "running cost": units.assign(right=used, low=0, high=units["offer"]),
        fixed: units.assign(right=used, low=units["offer"], high=units["average"]),
    }
    areas = pd.concat(parts, names=["part", None]).reset_index("part")
    areas = areas.query("right > left and high != low")
    colours = {"running cost": COLOURS[0], fixed: COLOURS[1], "not bought": "#d9d9d9"}
    if fixed not in areas["part"].array:
        del colours[fixed]
    x = alt.X("left:Q", title="Capacity, cheapest first (MW)").axis(grid=False, tickCount=10)
    top = 1.1 * max(areas["high"].max(), price)
    y = alt.Y("high:Q", title=per_mwh("Cost and price")).scale(domainMax=top)
    facts = [
        "unit:N",
        amount("offer", "offer", 2),
        amount("output", "MW"),
        amount("profit", "profit"),
    ]
    colour = alt.Color("part:N", title=None).scale(domain=[*colours], range=[*colours.values()])
    blocks = alt.Chart(areas).mark_rect(stroke="white").encode(x, y, colour, x2="right", y2="low")
    names = alt.Chart(units.assign(left=(units["left"] + full) / 2)).mark_text(dy=-8, color="black")
    level = alt.Chart(pd.DataFrame({"high": [price], "left": 0, "text": f"price {price:g}"}))
    losses = [f"{u.unit} loses {spelt(-u.profit)}" for u in units.itertuples() if u.profit < 0]
    return alt.layer(
        blocks.encode(tooltip=facts),
        level.mark_rule(color="black", strokeDash=[6, 3]).encode(y, tooltip="text:N"),
        level.mark_text(align="left", dx=4, dy=-8, color="black").encode(x, y, text="text:N"),
        names.encode(x, y=alt.value(0), text="unit:N", tooltip=facts),
        title=alt.Title(
            f"A load of {load:,g} MW is priced at {price:g} {Shown.currency}/MWh",
            subtitle=f"Serving it costs {spelt(cost)}. At this price, "
            f"{', '.join(losses) or 'no unit loses money'}.",
        ),
    )
