"""PyPSA's generators as units. It counts times and ramps in snapshots, and limits as shares."""

import numpy as np
import pandas as pd

from gridclear.cases.formats.pypsa.components import Components, Export
from gridclear.cases.formats.translation import limited, static_and_varying

COSTS = {
    "marginal_cost": "energy_cost",
    "stand_by_cost": "no_load_cost",
    "start_up_cost": "startup_cost",
    "shut_down_cost": "shutdown_cost",
}
ONLY_PLAIN_DRAWING = (
    "a generator that draws power cannot be committable, or have ramps, a piecewise cost or "
    "limits that vary."
)


def read_generators(export: Export) -> dict[str, pd.DataFrame]:
    """Units, their availability and their offers. Output in MW is `sign` times PyPSA's `p`."""
    table, hours = Components(export, "generators"), export.hours
    committable, sign = table["committable"], table["sign"]
    table.refuse("maintainable e_sum_min e_sum_max")
    table.reject(sign == 0, "sign", "this must not be 0.")
    message = "gridclear cannot commit modules one by one. Make each a generator."
    table.reject(committable & (table["p_nom_mod"] > 0), "p_nom_mod", message)
    size = table.capacity() * abs(sign)
    hourly, offers = _limits(table, size), _offers(table, size)
    draws = (hourly["p_min"] < 0).any()
    for theirs, ours in COSTS.items():
        scale = ~table.names.isin(offers["unit"]) / sign if ours == "energy_cost" else committable
        hourly[ours] = table.series(theirs) * scale.astype(float)
    usual = {
        key: values.min() if key in ("p_min", "must_run") else values.max()
        for key, values in hourly.items()
    }
    usual["p_max"] = np.maximum(usual["p_max"], usual["p_min"])  # of a unit that can never run
    ramps = _ramps(table, size, usual["p_min"])
    varies = (hourly["p_min"] != usual["p_min"]) | (hourly["p_max"] != usual["p_max"])
    ramped = ramps["ramp_up"].notna() | ramps["ramp_down"].notna()
    plain = ~(committable | varies.any() | ramped | table.names.isin(offers["unit"]))
    table.reject(draws & ~plain, "p_min_pu", ONLY_PLAIN_DRAWING)
    static, availability = static_and_varying(hourly, "unit", usual)
    was_on = ~committable | ((table["up_time_before"] > 0) & (table["down_time_before"] == 0))
    off_for = table["down_time_before"].replace(0, np.nan)
    per_fuel = table["carrier"].map(Components(export, "carriers")["co2_emissions"]).astype(float)
    units = static.set_axis(table.names).assign(
        bus=table["bus"],
        quadratic_cost=table.constant("marginal_cost_quadratic") / sign**2,
        min_up=table["min_up_time"] * hours * committable,
        min_down=table["min_down_time"] * hours * committable,
        initial_hours=table["up_time_before"].clip(lower=1).where(was_on, -off_for) * hours,
        initial_output=(table["p_init"] * sign).where(was_on, 0.0).mask(draws),
        no_outages=committable.where(committable & (hourly["p_max"] == 0).any()),
        fuel=table["carrier"].replace("", None),
        emission_rate=(per_fuel / table.series("efficiency").mean()).where(per_fuel != 0),
        **ramps,
    )
    units = units.dropna(axis=1, how="all") if len(units) else units
    return {"units": units, "availability": availability, "offers": offers}


def _limits(table: Components, size: pd.Series) -> dict[str, pd.DataFrame]:
    """Minimum and maximum output by period. A committable unit with no room between them is off."""
    least, most = (table.shares(key, size) for key in ("p_min_pu", "p_max_pu"))
    turned = np.broadcast_to(table["sign"] < 0, least.shape)
    low, high = least.mask(turned, 0 - most), most.mask(turned, 0 - least)
    fixed = table.series("p_set") * table["sign"]
    low, high = np.fmax(low, fixed), np.fmin(high, fixed)
    must_run = (fixed > 0) | ~table["committable"]
    message = "its minimum output is above its maximum, which is infeasible in PyPSA too."
    table.reject(must_run & (low > high + 1e-9), "p_max_pu", message)
    low = low.mask(must_run | (low <= high + 1e-9), np.minimum(low, high))
    high = limited(high.mask(low > high, 0.0), table.export.source)
    return {"p_min": low, "p_max": high, "must_run": must_run}


def _ramps(table: Components, size: pd.Series, p_min: pd.Series) -> dict[str, pd.Series]:
    """PyPSA limits a rise to `up * was_on + start * (on - was_on)`, and a fall likewise.

    If only one of such a pair is given, the other is the whole capacity. At a stop, that limit on
    the rise is `up - start`, so the output before it is at least `start - up`.
    """
    up, down, start, stop = (
        table.constant(f"ramp_limit_{key}") for key in ("up", "down", "start_up", "shut_down")
    )
    up, start, down, stop = (
        (share.fillna(1.0) * size).where((share.notna() | other.notna()) & np.isfinite(size))
        for share, other in ((up, start), (start, up), (down, stop), (stop, down))
    )
    start, stop = (limit.where(table["committable"]) for limit in (start, stop))
    return {
        "ramp_up": up / table.export.hours,
        "ramp_down": down / table.export.hours,
        "startup_ramp": start,
        "shutdown_ramp": stop,
        "startup_min": (stop - down).where(stop - down > p_min),
        "shutdown_min": (start - up).where(start - up > 0),
    }


def _offers(table: Components, size: pd.Series) -> pd.DataFrame:
    """Piecewise costs: each breakpoint gives the marginal cost of the output just below it."""
    blocks = []
    for unit, curve in table.curves("marginal_cost").items():
        if unit in table.names:
            widths = curve["p_pu"].diff() * size[unit]
            prices = curve["marginal_cost"][widths > 0] / table["sign"][unit]
            falls = (table.names == unit) & (prices.diff() < 0).any()
            table.reject(falls, "marginal_cost", "the piecewise marginal cost must not fall.")
            blocks += [(unit, *step) for step in zip(widths[widths > 0], prices, strict=True)]
    return pd.DataFrame(blocks, columns=["unit", "quantity", "price"])
