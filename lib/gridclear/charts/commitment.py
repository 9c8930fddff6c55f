"""Charts of one cleared window."""

import altair as alt
import numpy as np
import pandas as pd

from gridclear.charts.fuels import CODES, fuel_colours
from gridclear.charts.offers import offers_chart
from gridclear.charts.parts import (
    amount,
    hover,
    in_its_currency,
    largest,
    money,
    per_mwh,
    period_axis,
)
from gridclear.charts.theme import COLOURS, WIDTH
from gridclear.commitment import Clearing, Prices, Schedule, settle
from gridclear.errors import InputError

__all__ = [
    "commitment_chart",
    "dispatch_chart",
    "merit_order_chart",
    "offers_chart",
    "price_chart",
    "stack_chart",
    "storage_chart",
    "surplus_chart",
]

MOST_ROWS = 24
HOUR = alt.Tooltip("begins:Q", title="from hour")


def _hours(table: pd.DataFrame, period_hours: float) -> tuple[pd.DataFrame, alt.X]:
    """A table by period with the hours at which each period begins and ends, and their axis."""
    origin = f"{table.index[0]:%Y-%m-%d %H:%M}" if table.index.dtype.kind == "M" else "the start"
    begins = np.arange(len(table)) * period_hours
    table = table.set_axis(pd.MultiIndex.from_arrays([begins, begins + period_hours]))
    span = len(table) * period_hours
    axis = alt.X("begins:Q", title=f"Hours from {origin}").scale(domain=[0, span], nice=False)
    return table.rename_axis(["begins", "ends"]), axis.axis(tickMinStep=1, grid=False, format="~g")


@in_its_currency
def merit_order_chart(cleared: Clearing) -> alt.LayerChart:
    """One period's offers, cheapest first, with what is bought, the price, and who loses by it."""
    case = cleared.case
    sloped = case.blocks["unit"].duplicated().any() or case.units["quadratic_cost"].any()
    if case.load.shape != (1, 1) or sloped:
        raise InputError("A merit order needs one period, one bus, and one price for each unit.")
    if (case.units["p_min"] < 0).any():
        raise InputError("A merit order cannot show a unit that draws power.")
    offers = case.hourly_blocks[1].iloc[0].droplevel("block")
    units = pd.DataFrame({"energy_cost": offers, "p_max": case.hourly("p_max").iloc[0]})
    accounts = settle(cleared).droplevel(0).loc[units.index]
    return offers_chart(
        units.assign(output=cleared.schedule.output.iloc[0], cost=accounts["cost"]),
        cleared.prices.slack.iloc[0],
        fixed="fixed costs" if case.hourly("no_load_cost").any(axis=None) else "start-up cost",
        hours=case.period_hours,
    )


@in_its_currency
def dispatch_chart(cleared: Clearing) -> alt.Chart:
    """Output stacked cheapest first.

    A large fleet is grouped by its `fuel` column, or else by the technology in its units' names, as
    in `coal_3`, or failing that by the price of their first offer steps.
    """
    case, output = cleared.case, cleared.schedule.output
    price = case.blocks.groupby("unit")["price"].first().sort_values(kind="stable")
    output, running = output[price.index], output.any()
    fuels = case.units["fuel"].dropna().astype(str).replace(CODES)
    words = price.index.to_series().str.replace(r"[\W\d_]+", " ", regex=True).str.strip()
    kinds = fuels.reindex(price.index).astype(object).fillna(words.replace(CODES))[running]
    if len(price) <= len(COLOURS):
        named = {unit: f"{unit} ({fuel})" for unit, fuel in fuels.items() if fuel not in unit}
        output, legend = output.rename(columns=named), "Unit"
    elif len(COLOURS) >= kinds.nunique() > (0 if len(fuels) else 2):
        order = price.groupby(kinds).median().sort_values(kind="stable").index
        output = output.T.groupby(kinds).sum().T[order]
        legend = "Fuel" if len(fuels) else "Technology"
    else:
        price = price[running]
        bands = price.groupby(np.ceil(price.rank(method="dense", pct=True) * 5).where(price > 0, 0))
        low, high = (bands.transform(end).round().astype(int).astype(str) for end in ("min", "max"))
        names = low.where(low == high, low + " to " + high)
        output, legend = output.T.groupby(names, sort=False).sum().T, per_mwh("Offer")
        output = output[names.unique()]
    return stack_chart(output, legend=legend, period_hours=case.period_hours)


def stack_chart(
    output: pd.DataFrame, *, legend: str = "Fuel", period_hours: float = 1
) -> alt.Chart:
    """The stacked output of any dispatch, such as that of a model in a cell.

    `output` is in MW, with a row for each period and a column for each fuel or unit, cheapest
    first. Fuels have their conventional colours, and the legend lists the stack from the top down.
    """
    output, x = _hours(output.rename_axis(columns="group"), period_hours)
    produced, drawn = (part.cumsum(axis=1) for part in (output.clip(lower=0), output.clip(upper=0)))
    table = pd.DataFrame({"MW": output.stack(), "top": produced.mask(output < 0, drawn).stack()})
    table = table.assign(bottom=table["top"] - table["MW"]).round(1).reset_index()
    return (
        alt.Chart(table, title="Who produces in each hour, cheapest at the bottom")
        .mark_rect()
        .encode(
            x,
            alt.X2("ends"),
            alt.Y("top:Q", title="Output (MW)"),
            alt.Y2("bottom"),
            alt.Color("group:N", title=legend, scale=fuel_colours(output.columns[::-1])),
            tooltip=[alt.Tooltip("group:N", title=legend), HOUR, amount("MW", "MW", 1)],
        )
    )


@in_its_currency
def commitment_chart(cleared: Clearing) -> alt.Chart:
    """When the largest of the units that start or stop are on, and their loading."""
    case, on = cleared.case, cleared.schedule.on
    switching = on.columns[on.nunique() > 1]
    sizes = case.units[["p_min", "p_max"]].abs().max(axis=1)
    shown = sizes[switching if len(switching) else on.columns].nlargest(MOST_ROWS)
    loading = (100 * cleared.schedule.output[shown.index].abs() / shown).where(on[shown.index] > 0)
    loading, x = _hours(loading, case.period_hours)
    table = loading.stack().dropna().round().rename("loading").reset_index()
    which = (
        "The largest units that start or stop." if len(switching) else "No unit starts or stops."
    )
    title = alt.Title("When each unit is on, and at what share of its capacity", subtitle=which)
    return (
        alt.Chart(table, title=title, width=WIDTH, height=alt.Step(15))
        .mark_rect()
        .encode(
            x,
            alt.X2("ends"),
            alt.Y("unit:N", title=None).scale(domain=list(shown.index), paddingInner=0.15),
            alt.Color("loading:Q", title="% of capacity").scale(domain=[0, 100]),
            tooltip=["unit:N", HOUR, amount("loading", "% of capacity")],
        )
    )


@in_its_currency
def price_chart(cleared: Clearing) -> alt.LayerChart:
    """The system and reserve prices, over the range of the nodal prices."""
    prices, period_hours = cleared.prices, cleared.case.period_hours
    series = _system_prices(prices)
    lines, x = _hours(series.rename_axis(columns="product"), period_hours)
    table = lines.stack().round(2).rename("price").reset_index()
    middles = alt.Chart(table.assign(middle=(table["begins"] + table["ends"]) / 2))
    last = table[table["ends"] == table["ends"].max()]
    table = pd.concat([table, last.assign(begins=last["ends"])]).drop(columns="ends")
    spread, _ = _hours(prices.energy.agg(["min", "max"], axis=1).round(2), period_hours)
    ends = [HOUR, amount("min", "cheapest bus", 2), amount("max", "most expensive bus", 2)]
    band = alt.Chart(spread.reset_index()).mark_rect(opacity=0.2).encode(tooltip=ends)
    steps = alt.Chart(table).mark_line(interpolate="step-after", tooltip=False)
    dashes = alt.StrokeDash("product:N", title=None).scale(domain=list(series))
    colour = alt.Color("product:N", title=None).scale(domain=list(series))
    congested = (spread["max"] > spread["min"]).any()
    shading = (
        "Shading spans the cheapest and the most expensive bus."
        if congested
        else "One price holds at every bus."
    )
    return alt.layer(
        band.encode(x, alt.X2("ends"), alt.Y("min:Q", title=per_mwh("Price")), alt.Y2("max")),
        steps.encode(x, alt.Y("price:Q"), colour, dashes),
        hover(middles, "product:N", HOUR, amount("price", "price", 2)).encode(
            x="middle:Q", y="price:Q"
        ),
        title=alt.Title("Prices by hour", subtitle=shading),
    )


def day_chart(cleared: Clearing) -> alt.VConcatChart:
    """The dispatch above the prices."""
    panels = dispatch_chart(cleared), price_chart(cleared)
    sized = (panel.properties(width=WIDTH, height=200) for panel in panels)
    return alt.vconcat(*sized).resolve_scale(color="independent", strokeDash="independent")


@in_its_currency
def system_price_chart(prices: Prices) -> alt.LayerChart:
    """The system prices of energy and reserve by period."""
    table = _system_prices(prices)
    return _lines(table, "product", per_mwh("Price"), alt.Title("Prices, weighted by load"))


def _system_prices(prices: Prices) -> pd.DataFrame:
    """Energy, and each product. Ten-minute reserve is left out where it is priced like the rest."""
    names = {"slack": "energy"} | {name: name for name in sorted(prices.reserves)}
    if list(names) == ["slack", "reserve", "ten_minute"]:
        names["ten_minute"] = "ten-minute reserve"
        if prices.ten_minute.equals(prices.reserve):
            del names["ten_minute"]
    return prices.system()[list(names)].rename(columns=names)


def output_chart(schedule: Schedule) -> alt.LayerChart:
    """The output of the units that produce most, by period."""
    shown, note = largest(schedule.output.sum(), len(COLOURS))
    title = alt.Title("Each unit's output", subtitle=note.strip())
    return _lines(schedule.output[shown], "unit", "Output (MW)", title)


def _lines(by_period: pd.DataFrame, names: str, axis: str, title: alt.Title) -> alt.LayerChart:
    long = by_period.rename_axis(index="period", columns=names).stack().round(2)
    table, x, when = period_axis(long.rename("value").reset_index())
    colour = alt.Color(f"{names}:N", title=None).scale(domain=list(by_period))
    base = alt.Chart(table, width=WIDTH).encode(x, alt.Y("value:Q", title=axis), colour)
    line = base.mark_line(point=len(by_period) <= 24, tooltip=False)
    return alt.layer(line, hover(base, f"{names}:N", when, amount("value", axis, 2)), title=title)


def storage_chart(cleared: Clearing) -> alt.VConcatChart:
    """What all storage together charges and discharges in each hour, above its state of charge."""
    case = cleared.case
    if case.storage is None:
        raise InputError(f"{case.name} has no storage.")
    done = cleared.schedule.components["storage"]
    totals = pd.DataFrame({"MW": done.injection.sum(axis=1), "MWh": done["energy"].sum(axis=1)})
    hourly, x = _hours(totals.round(1), case.period_hours)
    table = hourly.reset_index().assign(zero=0)
    table["way"] = np.where(table["MW"] < 0, "charging", "discharging")
    power = alt.Chart(table, title="Storage charges and discharges", width=WIDTH, height=140)
    first = case.storage["initial_energy"].fillna(done["energy"].iloc[-1]).sum()
    levels = pd.DataFrame({"begins": [0, *table["ends"]], "MWh": [first, *table["MWh"]]})
    size = case.storage["energy_max"].sum()
    level = alt.Chart(
        levels, title=f"State of charge, of at most {size:,g} MWh", width=WIDTH, height=110
    )
    return alt.vconcat(
        power.mark_rect().encode(
            x,
            alt.X2("ends"),
            alt.Y("MW:Q", title="To the grid (MW)"),
            alt.Y2("zero"),
            alt.Color("way:N", title=None).scale(domain=["discharging", "charging"]),
            tooltip=[HOUR, amount("MW", "MW", 1)],
        ),
        level.mark_line(color="black", point={"color": "black", "size": 12}).encode(
            x,
            alt.Y("MWh:Q", title="Stored energy (MWh)").scale(domain=[0, size]),
            tooltip=[alt.Tooltip("begins:Q", title="at hour"), amount("MWh", "MWh", 1)],
        ),
    )


def surplus_chart(
    surplus: pd.DataFrame, *, title: str, legend: str = "Schedule", what: str = "Amount"
) -> alt.Chart:
    """Bars for a table of units by schedules, with the units of largest magnitude first."""
    order = surplus.abs().max(axis=1).nlargest(MOST_ROWS // 2).index
    table = surplus.loc[order].rename(columns=str).rename_axis(index="unit", columns="schedule")
    names = list(table.columns)
    colour = alt.Color("schedule:N", title=legend).scale(domain=names)
    return (
        alt.Chart(
            table.stack().round(2).rename("money").reset_index(), title=title, width=WIDTH - 60
        )
        .mark_bar()
        .encode(
            alt.X("money:Q", title=money(what)).axis(tickCount=6),
            alt.Y("unit:N", title=None, sort=list(order)),
            alt.YOffset("schedule:N", sort=names),
            colour if len(names) > 1 else colour.legend(None),
            tooltip=["unit:N", alt.Tooltip("schedule:N", title=legend), amount("money", "money")],
        )
        .properties(height=max(90, len(order) * (8 + 8 * len(names))))
    )
