"""Reserve products: up and down, by response time and zone, each bought on a demand curve."""

from dataclasses import dataclass, field
from typing import Any

import cvxpy as cp
import numpy as np
import pandas as pd
import scipy.sparse as sp

from gridclear.cases.kinds.commitment_case import CommitmentCase
from gridclear.cases.kinds.reserve_products import SYSTEM
from gridclear.cases.tables.limits import within_limit
from gridclear.cases.tables.periods import hours_of_the_day
from gridclear.model.arrays import constraints_where, trailing_sum
from gridclear.model.component import Component, Constraints
from gridclear.model.grid import Areas
from gridclear.model.labelled import Labelled
from gridclear.model.storage import Storage, downward_room
from gridclear.model.units import Fleet

OWN_RESERVE_MINUTES = 10  # in which the `reserve` of a user's component comes


@dataclass
class Pool:
    """Reserve products that share one capacity: headroom, footroom, or that of an offline unit.

    `held` has a variable for each product. Each of the `caps` limits the sum of some of them.
    """

    held: dict[str, Labelled] = field(default_factory=dict)
    caps: list[tuple[list[str], np.ndarray]] = field(default_factory=list)

    def total(self, products: Any = None) -> Any:
        return sum(self.held[name] for name in products or self.held)


class Holding:
    """The products that one component holds, by name and period, and what it asks for them."""

    def __init__(self, holder: Component, usual_price: Any = 0.0):
        case = holder.case
        assert case.reserve_products is not None
        self.holder, self.products = holder, case.reserve_products
        self.up, self.down, self.offline = self.pools = Pool(), Pool(), Pool()
        self.minutes = self.products["minutes"].fillna(np.inf)
        self.quantity = pd.DataFrame(np.inf, holder.names, self.products.index)
        self.price = pd.DataFrame(0.0, holder.names, self.products.index).add(usual_price, axis=0)
        self.cost: Any = 0.0
        if not isinstance(holder, Fleet | Storage):
            too_soon = (self.minutes < OWN_RESERVE_MINUTES) | (self.products["direction"] != "up")
            self.quantity.loc[:, too_soon] = 0
        elif case.reserve_offers is not None:
            offers = case.reserve_offers.pivot(index="unit", columns="product")
            self.quantity = offers["quantity"].reindex_like(self.quantity).fillna(0)
            self.price = offers["price"].reindex_like(self.price).fillna(self.price)

    def offer(self, pool: Pool, products: pd.Index, most: Any, paid: Any = 0.0) -> None:
        """Add a variable for each product. The holder's own cost counts what is `paid` already."""
        for name in products:
            top = np.minimum(self.quantity[[name]].to_numpy(), most)
            top = np.broadcast_to(top, self.holder.shape).copy()
            pool.held[name] = Labelled(self.holder.case, self.holder.names, name, bounds=[0, top])
            asked = self.price[[name]].to_numpy() - paid
            self.cost += self.holder.per_period(cp.multiply(asked, pool.held[name]))

    def named(self, direction: str) -> pd.Index:
        return self.products.index[self.products["direction"] == direction]

    def in_time(self, pool: Pool, reach: Any) -> None:
        """All that is due within a response time is at most what `reach` gives for it."""
        minutes = self.minutes[list(pool.held)]
        pool.caps += [(list(minutes.index[minutes <= m]), reach(m)) for m in sorted(set(minutes))]

    def total(self, product: str) -> Any:
        return sum(pool.held[product] for pool in self.pools if product in pool.held)

    def by_product(self) -> dict[str, Any]:
        return {name: self.total(name) for name in self.products.index}


def held_by_units(fleet: Fleet) -> tuple[Holding, Constraints]:
    """A unit that is on shares its headroom, and its room above `p_min`, among the products."""
    units = Holding(fleet, fleet.case.units["reserve_cost"])
    span = np.maximum(fleet.p_max - fleet.p_min, 0)
    most = np.minimum(fleet.reserve_max, span)

    def ramped(column: str, minutes: float) -> np.ndarray:
        return fleet.column(column) * minutes / 60 if minutes < np.inf else np.inf + 0 * span

    units.offer(units.up, units.named("up"), most, fleet.column("reserve_cost"))
    units.offer(units.down, units.named("down"), most)
    units.in_time(units.up, lambda minutes: np.minimum(ramped("ramp_up", minutes), most))
    units.in_time(units.down, lambda minutes: np.minimum(ramped("ramp_down", minutes), most))
    rows: Constraints = {"reserve_parts": fleet.reserve == units.up.total()}
    if units.down.held:
        floor = cp.multiply(fleet.p_min, fleet.on)
        rows["reserve_floor"] = fleet.output - units.down.total() >= floor
    limits = [cap for pool in (units.up, units.down) for cap in _limits(pool, fleet.on, span)]
    if fleet.case.reserve_offers is not None and units.products["offline"].any():
        limits += _held_offline(fleet, units, lambda minutes: ramped("ramp_up", minutes))
    return units, rows | ({"product_limits": limits} if limits else {})


def _held_offline(fleet: Fleet, units: Holding, ramped: Any) -> list[cp.Constraint]:
    """A unit that is free to start holds what it can reach in time: `p_min`, or its ramp's MW."""
    most = np.minimum(fleet.most, fleet.column("reserve_max")).clip(0)
    units.offer(units.offline, units.products.index[units.products["offline"]], most)
    units.in_time(units.offline, lambda minutes: ramped(minutes).clip(fleet.p_min).clip(0, most))
    rest = fleet.in_periods(fleet.column("min_down"))
    ready = 1 - fleet.on - cp.multiply(rest > 0, trailing_sum(fleet.stop, rest))
    return _limits(units.offline, ready, np.inf)


def _limits(pool: Pool, able: cp.Expression, implied: Any) -> list[cp.Constraint]:
    """The pool's caps and each offer's quantity, where they are below what other rules imply."""
    rows: list[cp.Constraint] = []
    for products, most in (*pool.caps, *(([n], v.bounds[1]) for n, v in pool.held.items())):
        offered = sum(pool.held[name].bounds[1] for name in products) > 0
        within = pool.total(products) <= cp.multiply(most, able)
        rows += constraints_where("", within, offered & (most < implied)).values()
    return rows


def held_by_other(holder: Component) -> tuple[Holding, Constraints]:
    """Its `reserve` is shared among the upward products. A store may hold downward ones too."""
    other, rows = Holding(holder), {}
    other.offer(other.up, other.named("up"), np.inf)
    other.offer(other.down, other.named("down"), np.inf)
    rows[f"{holder.name}_reserve_parts"] = holder.reserve == other.up.total()
    if isinstance(holder, Storage) and other.down.held:
        rows["storage_room"] = downward_room(holder, other.down.total())
    return other, rows


class ReserveDemand:
    """A requirement for each product, zone, island and period, with the steps of its demand curve.

    `rows` has each one's `product`, `zone`, `area`, `period`, and the MW that are `firm` and
    `wanted`. Islands share a zone's demand as they do its load. `short` is the MW of each step that
    go unmet, at a `cost`.
    """

    def __init__(self, case: CommitmentCase, islands: Areas):
        assert case.reserve_products is not None
        self.case, self.islands = case, islands
        size = len(case.reserve_products) * len(case.units) * len(case.periods)
        within_limit(f"This run of {case.name}", size, "reserve offers times periods in one model")
        steps = steps_by_period(case)
        self.zones = {zone: buses_of(case, zone) for zone in [SYSTEM, *steps["zone"].unique()]}
        shares = [_shares(case, islands, inside).assign(zone=z) for z, inside in self.zones.items()]
        steps = steps.merge(pd.concat(shares)).sort_values(["product", "zone", "area"])
        steps["wanted"] = steps["quantity"] * steps["share"]
        steps["firm"] = steps["wanted"] * steps["price"].isna()
        grouped = steps.groupby(["product", "zone", "area", "period"], sort=False)
        self.rows = grouped[["firm", "wanted"]].sum().reset_index()
        priced = steps.assign(row=grouped.ngroup()).dropna(subset="price")
        self.variables, self._short, self.cost = [], 0.0, 0.0
        if len(priced):
            short = cp.Variable(len(priced), "short", bounds=[0, priced["wanted"].to_numpy()])
            entries = np.ones(len(priced)), (priced["row"], np.arange(len(priced)))
            self._short = sp.csr_array(entries, (len(self.rows), len(priced))) @ short
            self.cost = (priced["price"].to_numpy() * case.weighted_hours[priced["period"]]) @ short
            self.variables = [short]

    def serving(self, product: str) -> list[str]:
        """The product, and all the faster ones that count for it."""
        assert self.case.reserve_products is not None
        served = self.case.reserve_products["counts_for"]
        faster = (name for each in served.index[served == product] for name in self.serving(each))
        return [product, *faster]

    def met_by(self, holdings: list[Holding]) -> Constraints:
        """What is held in a zone, with what goes unmet, is at least what the zone wants."""
        held = []
        for (product, zone), rows in self.rows.groupby(["product", "zone"], sort=False):
            by_area: Any = sum(
                self.islands.total(cp.multiply(self.zones[zone][at, None], holding.total(name)), at)
                for holding, at in ((each, each.holder.at) for each in holdings)
                for name in self.serving(product)
            )
            held.append(by_area[rows["area"].to_numpy()])
        wanted = self.rows["wanted"].to_numpy()
        return {"reserve_demand": cp.hstack(held) + self._short >= wanted} if held else {}

    def pays(self, product: str) -> sp.csr_array:
        """For each bus and period, in rows, the requirements that a MW of the product serves."""
        assert self.case.reserve_products is not None
        served = [
            name for name in self.case.reserve_products.index if product in self.serving(name)
        ]
        area, pays = self.islands.number.ravel(), []
        in_area = sp.csr_array((np.ones(len(area)), (np.arange(len(area)), area)))
        for zone, inside in self.zones.items():
            own = self.rows[(self.rows["zone"] == zone) & self.rows["product"].isin(served)]
            entries = np.ones(len(own)), (own["area"], own.index)
            rows = sp.csr_array(entries, (self.islands.count, len(self.rows)))
            pays.append(sp.diags_array(inside.repeat(len(self.case.periods))) @ in_area @ rows)
        return sp.csr_array(sum(pays))

    def online(self) -> np.ndarray:
        """By area, some headroom that units which are on, and other components, must keep."""
        products, need = self.case.reserve_products, np.zeros(self.islands.count)
        assert products is not None
        for root in products.index[products["counts_for"].isna() & (products["direction"] == "up")]:
            on = [p for p in self.serving(root) if not products["offline"][self.serving(p)].any()]
            most = self.rows[self.rows["product"].isin(on)].groupby("area")["firm"].max()
            need[most.index] += most.to_numpy()
        return need


def steps_by_period(case: CommitmentCase) -> pd.DataFrame:
    """Rows for an hour of the day replace a zone's standing ones, and rows for a period both."""
    columns = {"product": str, "zone": str, "period": int, "quantity": float, "price": float}
    if case.reserve_demand is None:
        return pd.DataFrame(columns=list(columns)).astype(columns)
    rows, periods = case.reserve_demand.fillna({"zone": SYSTEM}), pd.RangeIndex(len(case.periods))
    when = pd.DataFrame({"period": periods, "hour": hours_of_the_day(case.periods)})
    dated, hourly = (rows.dropna(subset=key) for key in ("period", "hour"))
    layers = [
        rows.drop(dated.index.union(hourly.index)).drop(columns="period").merge(when, how="cross"),
        hourly.drop(columns="period").astype({"hour": int}).merge(when),
        dated.assign(period=case.periods.get_indexer(dated["period"])).query("period >= 0"),
    ]
    steps = pd.concat([each.assign(layer=k) for k, each in enumerate(layers)], ignore_index=True)
    top = steps.groupby(["product", "zone", "period"])["layer"].transform("max")
    return steps.loc[steps["layer"] == top, list(columns)].astype(columns)


def buses_of(case: CommitmentCase, zone: str) -> np.ndarray:
    """1 for each bus of a zone. A name that is no zone's is that of one bus."""
    buses, table = case.load.columns, case.zones
    members = [] if table is None else table.loc[table["zone"] == zone, "bus"]
    return 1.0 * buses.isin(members if len(members) else buses if zone == SYSTEM else [zone])


def _shares(case: CommitmentCase, islands: Areas, inside: np.ndarray) -> pd.DataFrame:
    share = islands.load_shares(case.load.to_numpy(float).T, inside)
    areas = pd.DataFrame({"area": range(islands.count), "period": islands.period, "share": share})
    return areas[share > 0]
