"""PyPSA's generators as units. It counts times and ramps in snapshots, and limits as shares."""

import numpy as np
import pandas as pd

from gridclear.cases.formats.pypsa.export import NEARLY_ZERO, Export, scaled, sized
from gridclear.cases.formats.translation import checked, limited, static_and_varying
from gridclear.cases.tables.schema import Column, Schema
from gridclear.cases.tables.table import RawTable, plain_header, tidy

COSTS = {
    "marginal_cost": "energy_cost",
    "stand_by_cost": "no_load_cost",
    "start_up_cost": "startup_cost",
    "shut_down_cost": "shutdown_cost",
}
RAMPS = ("ramp_limit_up", "ramp_limit_down", "ramp_limit_start_up", "ramp_limit_shut_down")
GENERATORS = sized(
    "generators",
    "bus",
    "p_nom",
    "committable maintainable",
    **dict.fromkeys(("p_min_pu", "p_nom_mod", "marginal_cost_quadratic", *COSTS), 0.0),
    **dict.fromkeys(("min_up_time", "min_down_time", "down_time_before"), 0.0),
    **dict.fromkeys(("p_max_pu", "sign", "up_time_before"), 1.0),
    **dict.fromkeys(("p_init", "p_set", *RAMPS)),
    e_sum_min=-np.inf,
    e_sum_max=np.inf,
)
CURVE = Schema("curve", (Column("p_pu", minimum=0), Column("marginal_cost")), foreign=True)


def read_generators(export: Export) -> tuple[pd.DataFrame, pd.DataFrame, pd.DataFrame]:
    """Units, their availability and their offers. A `sign` above 0 only changes the unit of MW."""
    table, hours = export.component(GENERATORS), export.hours
    committable, sign = table["committable"], table["sign"].where(table["sign"] > 0)
    export.refuse(GENERATORS, "maintainable e_sum_min e_sum_max")
    export.reject(GENERATORS, sign.isna(), "sign", "a unit cannot draw power. Make that a load.")
    message = "gridclear cannot commit modules one by one. Make each a generator."
    export.reject(GENERATORS, committable & (table["p_nom_mod"] > 0), "p_nom_mod", message)
    size = export.capacity(GENERATORS, "p_nom") * sign
    hourly = _limits(export, size.to_numpy(), sign.to_numpy(), committable.to_numpy())
    for theirs, ours in COSTS.items():
        scale = 1 / sign if ours == "energy_cost" else committable
        weight = export.weight if ours in ("energy_cost", "no_load_cost") else 1
        hourly[ours] = (export.series(GENERATORS, theirs) * scale.to_numpy(float)).mul(
            weight, axis=0
        )
    offers = _offers(export, size.set_axis(table["name"]), sign.set_axis(table["name"]))
    hourly["energy_cost"].loc[:, table["name"].isin(offers["unit"]).to_numpy()] = 0.0
    quadratic = export.constant(GENERATORS, "marginal_cost_quadratic") / sign**2
    message = "a quadratic cost needs snapshots of equal weight."
    uneven = np.ptp(export.weight) > 0
    export.reject(GENERATORS, (quadratic != 0) & uneven, "marginal_cost_quadratic", message)
    must_run = hourly.pop("must_run")
    usual = {
        key: values.min() if key == "p_min" else values.max() for key, values in hourly.items()
    }
    usual["p_max"] = np.maximum(usual["p_max"], usual["p_min"])  # of a unit that is out throughout
    usual["must_run"] = must_run.all()
    static, availability = static_and_varying(hourly | {"must_run": must_run}, "unit", usual)
    was_on = ~committable | ((table["up_time_before"] > 0) & (table["down_time_before"] == 0))
    off_for = table["down_time_before"].replace(0, np.nan)
    units = static.set_axis(table.index).assign(
        bus=table["bus"],
        quadratic_cost=quadratic * export.weight[0],
        min_up=table["min_up_time"] * hours * committable,
        min_down=table["min_down_time"] * hours * committable,
        initial_hours=table["up_time_before"].clip(lower=1).where(was_on, -off_for) * hours,
        initial_output=(table["p_init"] * sign).where(was_on, 0.0),
    )
    return (
        _with_ramps(export, units, size, committable).dropna(axis=1, how="all"),
        availability,
        offers,
    )


def _limits(
    export: Export, size: np.ndarray, sign: np.ndarray, committable: np.ndarray
) -> dict[str, pd.DataFrame]:
    """Least and most output by period. A committable unit with no room between them is out."""
    low, high = (scaled(export.series(GENERATORS, key), size) for key in ("p_min_pu", "p_max_pu"))
    export.reject(GENERATORS, low < 0, "p_min_pu", "a unit cannot draw power. Make that a load.")
    fixed = export.series(GENERATORS, "p_set") * sign
    low, high = np.fmax(low, fixed), np.fmin(high, fixed)
    must_run = (fixed > 0) | ~committable
    message = "its least output is above its most, which leaves PyPSA no solution either."
    export.reject(GENERATORS, must_run & (low > high + 1e-9), "p_max_pu", message)
    low = low.mask(must_run, np.minimum(low, high))
    high = high.mask(low > high, 0.0).mask((low == 0) & (high == 0) & committable, NEARLY_ZERO)
    return {"p_min": low, "p_max": limited(high, export.source), "must_run": must_run}


def _with_ramps(
    export: Export, units: pd.DataFrame, size: pd.Series, committable: pd.Series
) -> pd.DataFrame:
    up, down, start, stop = (export.constant(GENERATORS, key) * size for key in RAMPS)
    start, stop = (
        edge.fillna(size.where(ramp.notna())).where(committable).replace(np.inf, np.nan)
        for edge, ramp in ((start, up), (stop, down))
    )
    if ((start - up > units["p_min"]) | (stop - down > units["p_min"])).any():
        export.source.guess(
            "Start-up and shut-down ramps only cap output here. PyPSA's constraints also hold it "
            "up where those ramps far exceed the ordinary ones, so its cost can be higher."
        )
    ramps = {"ramp_up": up / export.hours, "ramp_down": down / export.hours}
    return units.assign(**ramps, startup_ramp=start, shutdown_ramp=stop)


def _offers(export: Export, size: pd.Series, sign: pd.Series) -> pd.DataFrame:
    """Piecewise costs: each breakpoint gives the marginal cost of the output just below it."""
    name, blocks = "generators-marginal_cost-pw", []
    if name in export.files:
        raw = export.files[name]().from_the_top()
        cells = raw.cells
        attributes = [plain_header(cell) for cell in cells.head(1).to_numpy().ravel()]
        cells = cells.iloc[1:][cells.iloc[1:, 0].map(tidy) != "breakpoint"]
        for unit in cells.columns[1:].unique().intersection(size.index):
            own = np.flatnonzero(cells.columns == unit)
            points = cells.iloc[:, own].set_axis(
                np.array(attributes + [""] * len(own))[own.clip(max=len(attributes))], axis=1
            )
            where = f"{raw.file}, {unit}"
            curve = checked(
                RawTable(where, points, raw.decimal_comma, raw.delimiter), CURVE
            ).dropna()
            widths, prices = curve["p_pu"].diff().iloc[1:], curve["marginal_cost"].iloc[1:]
            if len(curve) < 2 or curve["p_pu"].iloc[0] != 0 or (widths < 0).any():
                export.source.problems.append(f"{where}: p_pu must rise from 0.")
            elif (prices[widths > 0].diff() < 0).any():
                export.source.problems.append(f"{where}: the marginal cost must not fall.")
            steps = zip(
                widths[widths > 0] * size[unit], prices[widths > 0] / sign[unit], strict=True
            )
            blocks += [(unit, *step) for step in steps]
        known = export.source.clean[GENERATORS.name]["name"]
        for stranger in cells.columns[1:].difference(known):
            export.source.problems.append(f"{raw.file}, column {stranger}: not in generators.csv.")
    offers = pd.DataFrame(blocks, columns=["unit", "quantity", "price"])
    if offers.empty or (export.weight == 1).all():
        return offers
    weights = pd.DataFrame({"period": export.periods, "weight": export.weight})
    offers = weights.merge(offers, how="cross")
    return offers.assign(price=offers["price"] * offers["weight"]).drop(columns="weight")
