"""Reserve products: what each holder may hold, what each zone needs, and what both cost."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from gridclear.cases.kinds.commitment_case import CommitmentCase
from gridclear.checks.commitment.network import at_buses, topologies
from gridclear.checks.commitment.tables import (
    Breach,
    before,
    by_period,
    column,
    counted_hours,
    hours_in_state,
    values,
    varied,
)
from gridclear.results.schedule import Activity, Schedule


def product_rules(case: CommitmentCase, schedule: Schedule) -> Iterator[Breach]:
    yield from _unit_rules(case, schedule)
    for name, done in schedule.components.items():
        yield from _other_rules(
            case, done, is_storage=name == "storage" and case.storage is not None
        )
    for product, zone, held, steps in _demands(case, schedule):
        short = steps[steps["price"].isna()].groupby("t")["quantity"].sum()
        short = short.reindex(range(len(held)), fill_value=0).to_numpy() - held
        yield f"demand for {product}", short[:, None], [zone]


def _products(case: CommitmentCase, direction: str) -> pd.DataFrame:
    assert case.reserve_products is not None
    table = case.reserve_products.fillna({"minutes": np.inf})
    return table[table["direction"] == direction]


def _offered(case: CommitmentCase, product: str, names: pd.Index, what: str) -> np.ndarray:
    """The `quantity` or the `price` that each of some units or stores offers."""
    usual = case.units["reserve_cost"].reindex(names, fill_value=0) if what == "price" else 0
    if case.reserve_offers is None:
        return np.full(len(names), np.inf) if what == "quantity" else np.asarray(usual, float)
    own = case.reserve_offers[case.reserve_offers["product"] == product].set_index("unit")
    return own[what].reindex(names).fillna(usual).to_numpy(float)


def _unit_rules(case: CommitmentCase, schedule: Schedule) -> Iterator[Breach]:
    units, names = case.units, case.units.index
    on, output, reserve = (
        values(t, names) for t in (schedule.on, schedule.output, schedule.reserve)
    )
    p_min, p_max = (by_period(case, name, case.periods) for name in ("p_min", "p_max"))
    held = {name: values(table, names) for name, table in schedule.products.items()}
    was_on = before(on, column(units, "initial_hours") > 0) > 0
    rested = np.where(was_on, 0, hours_in_state(case, on)) >= column(units, "min_down") - 1e-9
    may_start = rested & (p_min <= p_max) & (case.reserve_offers is not None)
    for direction in ("up", "down"):
        table, ramp = _products(case, direction), column(units, f"ramp_{direction}")
        total = sum((held[name] for name in table.index), 0 * on)
        for name, product in table.iterrows():
            yield f"negative {name}", -held[name], names
            yield (
                f"offer of {name}",
                held[name] - _offered(case, str(name), names, "quantity"),
                names,
            )
            barred = (on == 0) & ~(may_start & product["offline"])
            yield f"{name} from a unit that is off", held[name] * barred, names
            if product["minutes"] < np.inf:
                due = sum(
                    held[each] for each in table.index[table["minutes"] <= product["minutes"]]
                )
                reach = ramp * product["minutes"] / 60
                reach = np.where(on > 0, reach, np.maximum(reach, p_min))
                yield f"response time of {name}", due - reach, names
        yield "reserve_max", total - column(units, "reserve_max"), names
        if direction == "up":
            yield "sum of upward products", abs(on * total - reserve), names
            yield "reserve from an offline unit", (1 - on) * (total - p_max.clip(0)), names
        else:
            yield "room for downward reserve", on * (total + p_min - output), names


def _other_rules(case: CommitmentCase, done: Activity, *, is_storage: bool) -> Iterator[Breach]:
    """A user's component can give its reserve in ten minutes, and only upward."""
    up, down, names = _products(case, "up"), _products(case, "down"), done.names
    none = np.zeros(done.reserve.shape)
    held = {name: np.asarray(done.products.get(name, none)) for name in (*up.index, *down.index)}
    for name, amount in held.items():
        most = np.inf if name in up.index[up["minutes"] >= 10] else 0
        yield f"negative {name}", -amount, names
        offered = _offered(case, name, names, "quantity") if is_storage else most
        yield f"offer of {name}", amount - offered, names
    upward, downward = (sum((held[name] for name in each.index), none) for each in (up, down))
    yield "sum of upward products", abs(upward - done.reserve.to_numpy()), names
    if is_storage:
        space = varied(case, "storage", "energy_max") - values(done["energy"], names)
        room = done.injection.to_numpy() + varied(case, "storage", "charge_max")
        most = np.minimum(room, space / varied(case, "storage", "charge_efficiency"))
        most = np.minimum(most, varied(case, "storage", "reserve_max"))
        yield "room for downward reserve", downward - most, names


def _demands(
    case: CommitmentCase, schedule: Schedule
) -> Iterator[tuple[str, str, np.ndarray, pd.DataFrame]]:
    """For each product, zone and island: the MW held by period, and the steps wanted, by `t`."""
    if case.reserve_demand is None or case.reserve_products is None:
        return
    buses, serves = case.load.columns, case.reserve_products["counts_for"]
    counted = {name: np.zeros(case.load.shape) for name in serves.index}
    for name in serves.index:
        held = at_buses(case, values(schedule.products[name], case.units.index), case.units["bus"])
        for done in (each for each in schedule.components.values() if each.products):
            held += at_buses(case, done.products[name].to_numpy(), done.buses)
        while pd.notna(name):
            counted[name], name = counted[name] + held, serves[name]
    zones = {} if case.zones is None else case.zones.groupby("zone")["bus"].agg(list).to_dict()
    for (product, zone), rows in case.reserve_demand.groupby(["product", "zone"], dropna=False):
        inside = buses.isin(buses if pd.isna(zone) else zones.get(zone, [zone]))
        load, steps = case.load.to_numpy(float).clip(0) * inside, _steps(case, rows)
        load[load.sum(axis=1) == 0] = inside
        for periods, _, islands in topologies(case):
            for island in np.unique(islands[inside]):
                here = inside & (islands == island)
                share = periods * load[:, here].sum(axis=1) / load.sum(axis=1)
                place = "the system" if pd.isna(zone) else str(zone)
                place += f", on the island of bus {buses[here][0]}" * bool(islands.any())
                own = steps.assign(quantity=steps["quantity"] * share[steps["t"]])
                yield str(product), place, counted[product][:, here].sum(axis=1), own


def _steps(case: CommitmentCase, rows: pd.DataFrame) -> pd.DataFrame:
    """In each period, the rows for it, or else those for its hour, or else the standing ones."""
    periods = case.periods
    hours = periods.hour + 1 if isinstance(periods, pd.DatetimeIndex) else (periods - 1) % 24 + 1
    dated, hourly = (rows.groupby(key).indices for key in ("period", "hour"))
    standing = np.flatnonzero(rows["period"].isna() & rows["hour"].isna())
    found = [dated.get(p, hourly.get(h, standing)) for p, h in zip(periods, hours, strict=True)]
    t = np.repeat(np.arange(len(periods)), [*map(len, found)])
    return rows.iloc[np.concatenate(found)].assign(t=t)


def shortage_cost(case: CommitmentCase, schedule: Schedule) -> float:
    """The value of the steps of demand for reserve that go unmet. The most valued are met first."""
    cost, hours = 0.0, counted_hours(case, case.periods)[:, 0]
    for *_, held, steps in _demands(case, schedule) if schedule.products else ():
        steps = steps.sort_values("price", ascending=False, na_position="first")
        short = steps.groupby("t")["quantity"].cumsum() - held[steps["t"]]
        cost += (short.clip(0, steps["quantity"]) * steps["price"] * hours[steps["t"]]).sum()
    return float(cost)


def asked_for(
    case: CommitmentCase, products: dict[str, pd.DataFrame], names: pd.Index
) -> np.ndarray | float:
    """What some units or stores ask for the products that they hold, per hour, by period."""
    by_name = {k: t.set_axis(t.columns.get_level_values(0), axis=1) for k, t in products.items()}
    return sum(values(t, names) * _offered(case, k, names, "price") for k, t in by_name.items())
