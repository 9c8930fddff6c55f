"""Charts for the survivable market and for the study of its heuristic."""

import math
from collections.abc import Mapping

import altair as alt
import numpy as np
import pandas as pd

from gridclear.charts.network import FEW, network_diagram
from gridclear.charts.parts import amount, in_its_currency, largest, money
from gridclear.charts.theme import COLOURS, WIDTH
from gridclear.survivable import Clearing, Settlement, Signals

__all__ = [
    "cut_chart",
    "flow_diagram",
    "gap_chart",
    "loading_chart",
    "schedule_chart",
    "sequence_chart",
    "shield_chart",
]

BELOW = alt.Legend(title=None, orient="bottom", labelLimit=300)


def flow_diagram(clearing: Clearing, *, lost: str | None = None) -> alt.LayerChart:
    """The network in the first period, intact or just after the loss of a line."""
    load = clearing.case.load.iloc[0]
    schedule = clearing.schedule.head(len(clearing.case.suppliers))
    net = schedule.groupby("bus")["output"].sum().reindex(load.index, fill_value=0) - load
    flows = clearing.flows if lost is None else clearing.flows_without(lost)
    columns = {"line": "name", "from_bus": "start", "to_bus": "end", "capacity": "limit"}
    edges = flows.head(len(clearing.case.lines)).rename(columns=columns)
    return network_diagram(
        pd.DataFrame({"name": load.index, "value": net.round(3).to_numpy()}),
        edges.assign(lost=edges["name"] == lost),
        title="Flows with every line in service" if lost is None else f"Flows after losing {lost}",
        value_title="Output less load (MW)",
        width=370 if len(load) <= 4 else WIDTH if len(load) <= FEW else 780,
    )


def schedule_chart(clearing: Clearing | pd.DataFrame, *, most: int = 20) -> alt.Chart:
    """The first period's largest reservations, split into output and what stands by.

    A table of one period's `name`, `market`, `output` and `reserved` can stand for the clearing.
    """
    schedule = clearing
    if isinstance(schedule, Clearing):
        schedule = schedule.schedule.head(len(schedule.case.suppliers))
    spare, sells = schedule["reserved"] - schedule["output"], schedule["market"] == "day_ahead"
    parts = {
        "output": schedule["output"],
        "spare, day-ahead market": spare * sells,
        "spare, reserve market": spare * ~sells,
    }
    plants = pd.DataFrame(parts).groupby(schedule["name"], sort=False).sum().round(3)
    few = len(plants) <= most
    shown = plants if few else plants.loc[plants.sum(axis=1).nlargest(most).index]
    table = shown.reset_index().melt("name", var_name="part", value_name="mw")
    which = "each supplier" if few else f"the {most} largest of {len(plants)} plants"
    return (
        alt.Chart(table, title=f"What is reserved at {which}", height=alt.Step(20))
        .mark_bar()
        .encode(
            x=alt.X("mw:Q", title="Reserved (MW)"),
            y=alt.Y("name:N", sort=list(shown.index), title=None),
            color=alt.Color("part:N", scale=alt.Scale(domain=list(parts)), legend=BELOW),
            order="part:N",
            tooltip=["name:N", "part:N", alt.Tooltip("mw:Q", title="MW")],
        )
    )


def loading_chart(flows: pd.DataFrame, *, most: int = 15) -> alt.LayerChart:
    """One period's most loaded lines: their loading when intact, and in their worst line outage."""
    rated = flows[np.isfinite(flows["capacity"]) & (flows["capacity"] > 0)]
    states = {"every line in service": "flow", "its worst line outage": "worst_flow"}
    table = rated[["line"]].assign(
        cause=("without " + rated["worst_outage"].astype(str)).where(
            rated["worst_outage"] != "", ""
        ),
        **{
            state: (100 * abs(rated[c]) / rated["capacity"]).round(2) for state, c in states.items()
        },
    )
    table = table.sort_values(list(states)[::-1], ascending=False).head(most)
    base = alt.Chart(table.melt(["line", "cause"], var_name="state", value_name="loading")).encode(
        x=alt.X("loading:Q", title="Flow (% of capacity)", scale=alt.Scale(domain=[0, 100])),
        y=alt.Y("line:N", sort=list(table["line"]), title="Line"),
    )
    colour = alt.Color("state:N", scale=alt.Scale(range=[COLOURS[0], COLOURS[3]]), legend=BELOW)
    worst = base.transform_filter(alt.datum.state == list(states)[1])
    return alt.layer(
        base.mark_line(color="#bbb").encode(detail="line:N"),
        base.mark_circle(size=70, opacity=1).encode(color=colour),
        worst.mark_text(align="left", dx=8, color="#555", limit=140).encode(text="cause:N"),
    ).properties(
        title="How heavily each line is loaded when another is lost", height=alt.Step(20), width=520
    )


def shield_chart(sweep: pd.DataFrame) -> alt.LayerChart:
    """Costs against the shield, from a table of `shield`, `energy` and `reservation`."""
    costs = sweep.set_index("shield")[["energy", "reservation"]]
    change = (costs - costs.iloc[0]).assign(total=lambda table: table.sum(axis=1)).round(2)
    table = change.reset_index().melt("shield", var_name="cost", value_name="change")
    lines = (
        alt.Chart(table)
        .mark_line(point=True)
        .encode(
            x=alt.X("shield:Q", title="Shield (MW)").scale(zero=False).axis(tickCount=7),
            y=alt.Y("change:Q", title=money("Extra cost")),
            color=alt.Color("cost:N", legend=BELOW),
        )
    )
    return alt.layer(lines).properties(title="What a higher shield costs")


@in_its_currency
def sequence_chart(joint: Clearing, sequence: Clearing) -> alt.LayerChart:
    """What buying energy first adds to each cost, against co-optimising energy and reserve."""
    parts = {"energy": "energy_cost", "reservation": "reservation_cost", "total": "cost"}
    change = [round(getattr(sequence, c) - getattr(joint, c), 2) for c in parts.values()]
    above = money("Cost above that of co-optimisation")
    base = alt.Chart(pd.DataFrame({"cost": list(parts), "change": change})).encode(
        x=alt.X("change:Q", title=above, scale=alt.Scale(padding=50)),
        y=alt.Y("cost:N", title=None),
    )
    text = base.encode(text=alt.Text("change:Q", format="+,.0f"))
    return alt.layer(
        base.mark_bar().encode(color=alt.Color("cost:N", legend=None)),
        text.transform_filter("datum.change >= 0").mark_text(align="left", dx=4, color="#222"),
        text.transform_filter("datum.change < 0").mark_text(align="right", dx=-4, color="#222"),
    ).properties(title="The cost of buying energy first and reserve after", height=alt.Step(28))


def gap_chart(
    gaps: pd.DataFrame, *, title: str, paper: Mapping[str, float] | None = None
) -> alt.LayerChart:
    """Each method's distance from the optimum in per cent: a dot for each row, and their mean."""
    table = gaps.round(5).reset_index(names="instance")
    table = table.melt("instance", var_name="method", value_name="gap")
    table["spread"] = (np.arange(len(table)) * 0.618 % 1 * 18 - 9).round(1)
    means = pd.DataFrame(
        {"mean here": gaps.mean(), "the paper's mean": pd.Series(paper, dtype=float)}
    )
    means = means.reset_index(names="method").melt("method", var_name="whose", value_name="gap")
    ticks = [0, 0.01, 0.05, 0.1, 0.2, 0.5, 1, 2, 5, 10]
    x = alt.X(
        "gap:Q",
        title="Distance from the integer optimum (%, square-root scale)",
        scale=alt.Scale(type="sqrt"),
        axis=alt.Axis(values=ticks, format="~g"),
    )
    y = alt.Y("method:N", sort=list(gaps), title=None, axis=alt.Axis(labelLimit=220))
    dots = alt.Chart(table).mark_circle(size=18, opacity=0.45, yOffset=alt.expr("datum.spread"))
    dots = dots.encode(
        tooltip=["instance:N", "method:N", alt.Tooltip("gap:Q", title="Distance (%)")]
    )
    legend = alt.Legend(title=None, orient="bottom", symbolType="M-.3,-1H.3V1H-.3Z")
    colour = alt.Color("whose:N", scale=alt.Scale(range=["#222", COLOURS[3]]), legend=legend)
    marks = (
        alt.Chart(means.dropna()).mark_tick(thickness=3, size=28, opacity=1).encode(color=colour)
    )
    return alt.layer(dots.encode(x, y), marks.encode(x, y)).properties(
        title=title, height=alt.Step(40), width=480
    )


@in_its_currency
def payment_chart(settlement: Settlement) -> alt.Chart:
    """What each kind of party receives over all periods, by account."""
    totals = (
        settlement.payments.drop(columns=["period", "name", "total"])
        .groupby("party", sort=False)
        .sum()
    )
    table = totals.round(2).reset_index().melt("party", var_name="account", value_name="received")
    chart = alt.Chart(table, title="Who pays whom", height=alt.Step(28))
    return chart.mark_bar().encode(
        x=alt.X("received:Q", title=money("Received, or paid if negative")),
        y=alt.Y("party:N", sort=list(totals.index), title=None),
        color=alt.Color("account:N", sort=list(totals), legend=BELOW),
        tooltip=["party:N", "account:N", amount("received", "received")],
    )


def signal_chart(signals: Signals, *, most: int = 15) -> alt.Chart:
    """The mean output in the three dispatches, of the suppliers on which they differ most."""
    labels = {
        "cleared": "as cleared",
        "merit_order": "in merit order",
        "no_line_limits": "with no line limits",
    }
    means = signals.dispatch.groupby("name", sort=False)[list(labels)].mean().rename(columns=labels)
    shown, note = largest(means.max(axis=1) - means.min(axis=1), most)
    table = (
        means.loc[shown].round(3).reset_index().melt("name", var_name="dispatch", value_name="mw")
    )
    title = alt.Title(
        "Who runs in each dispatch", subtitle=note and f"Suppliers by how far they differ.{note}"
    )
    return (
        alt.Chart(table, title=title, height=alt.Step(10))
        .mark_bar()
        .encode(
            x=alt.X("mw:Q", title="Mean output (MW)"),
            y=alt.Y("name:N", sort=shown, title=None),
            yOffset="dispatch:N",
            color=alt.Color("dispatch:N", legend=BELOW),
            tooltip=["name:N", "dispatch:N", amount("mw", "MW", 1)],
        )
    )


def cut_chart(points: pd.DataFrame, *, k: int, need: int) -> alt.LayerChart:
    """What the cut for k suppliers removes, beside integer `points` with a `total` and a `w`."""
    tip = k * need / (k - 1)
    r, c = need % (k - 1), math.ceil(tip)
    x = alt.X("total:Q", title="All reservations, X (MW)", axis=alt.Axis(tickMinStep=0.5))
    y = alt.Y("w:Q", title="Reserved outside the set (MW)", axis=alt.Axis(tickMinStep=1))
    x, y = x.scale(domain=[c - 2.5, c + 1.5], nice=False), y.scale(domain=[0, r + k], nice=False)
    ends = np.array([c - 3.0, c + 2.0])
    rows = pd.concat(
        pd.DataFrame({"total": ends, "w": w, "row": name})
        for name, w in (
            ("the cover constraints, added up", k * need - (k - 1) * ends),
            ("the cut", r * (c - ends)),
        )
    )
    sliver = pd.DataFrame({"total": [c - 1, tip, c], "w": [r, r * (c - tip), 0], "low": [r, 0, 0]})
    vertex = alt.Chart(pd.DataFrame({"total": [tip], "w": [0]})).encode(x, y)
    colour = alt.Color("row:N", scale=alt.Scale(range=[COLOURS[0], COLOURS[3]]), legend=BELOW)
    inside = points[points["total"].between(c - 2.5, c + 1.5) & (points["w"] <= r + k)]
    return alt.layer(
        alt.Chart(sliver).mark_area(color=COLOURS[3], opacity=0.3).encode(x, y, y2="low:Q"),
        alt.Chart(rows).mark_line(clip=True).encode(x, y, color=colour),
        alt.Chart(inside).mark_circle(color="#222", size=60, opacity=1).encode(x, y),
        vertex.mark_point(color="#222", fill="white", size=70, opacity=1),
        vertex.mark_text(text="fractional vertex", align="right", dx=-22, dy=-9, color="#222"),
    ).properties(
        title=alt.Title(
            "The cut removes the shaded area, and no integer point",
            subtitle=f"{k} suppliers in the set, and a demand of {need} MW. "
            "Dots are integer points.",
        ),
        width=480,
        height=300,
    )
