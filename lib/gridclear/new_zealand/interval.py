"""One interval of New Zealand's market as a `CommitmentModel`, before its own rules are added.

Generators are the library's units. All else that has a price and a limit is a set of `Tranches`.
"""

from typing import Any

import cvxpy as cp
import numpy as np
import pandas as pd

from gridclear.cases.case import derive
from gridclear.cases.formats.translation import translated
from gridclear.cases.kinds.commitment import commitment_case
from gridclear.cases.kinds.commitment_case import CommitmentCase
from gridclear.cases.kinds.new_zealand import NewZealandCase
from gridclear.cases.kinds.new_zealand_tables import BID_KINDS, GENERATING, RESERVES, SELLER
from gridclear.model.commitment import CommitmentModel
from gridclear.model.component import Component
from gridclear.model.tranches import Tranches
from gridclear.new_zealand.network import PricingNodes, adder, fixed_losses, loss_segments

# SPD's price per MWh for violating each kind of limit. They are the same in every case.
PENALTIES = {
    "contingent": 100_000.0,
    "balance": 500_000.0,
    "line": 600_000.0,
    "interface": 650_000.0,
    "node_constraint": 700_000.0,
    "extended": 800_000.0,
    "ramp": 850_000.0,
}
OFFERED = ("reserve", "bids", "whole_bids")  # the components whose tranches are rows of `offers`


class Market:
    """The data that stay the same in every solve of an interval.

    `offers` are those that can be cleared, with the `party` that each is settled as. `grid` has
    what the library has tables for: the lines, their limits, and the offers of energy.
    """

    def __init__(self, case: NewZealandCase):
        self.case, self.offers, self.segments = case, _live_offers(case), loss_segments(case)
        self.grid = _grid(case, self.offers)
        self.pools = pd.MultiIndex.from_product(
            [case.islands["island"], RESERVES], names=["island", "product"]
        )


def _live_offers(case: NewZealandCase) -> pd.DataFrame:
    """A dead node's offers are void, except those to interrupt load."""
    offers, islands = case.offers, case.pricing_nodes.set_index("node")["island"]
    alive = offers["node"].isin(case.node_buses["node"]) | (offers["kind"] == "interruptible")
    generates = offers["kind"].isin(GENERATING)
    alone = offers["trader"].where(generates).groupby(offers["node"]).transform("nunique") == 1
    party = offers["node"].where(generates & alone, offers["node"] + " (" + offers["trader"] + ")")
    names = party + ", offer " + offers.index.astype(str)
    offers = offers.assign(party=party, name=names, island=offers["node"].map(islands))
    return offers[alive & (offers["quantity"] != 0)]


def _grid(case: NewZealandCase, offers: pd.DataFrame) -> CommitmentCase:
    units = offers[offers["kind"].isin(GENERATING)].drop_duplicates("party")[[*SELLER, "party"]]
    units = units.merge(case.generators).rename(columns={"party": "name", "node": "bus"})
    energy = offers[offers["kind"] == "energy"].sort_values("price", kind="stable")
    p_max = units[["p_max", "potential"]].min(axis=1) * units["name"].isin(energy["party"])
    lines, ends, limits = case.lines, ["name", "from_bus", "to_bus", "capacity"], case.interfaces
    ac_lines = lines.loc[~lines["dc"], [*ends, "reverse_capacity", "reactance"]]
    named = [*units["bus"], *lines.loc[lines["dc"], ends[1:3]].to_numpy().ravel()]
    idle = pd.DataFrame(0.0, [0], pd.Index(named).unique())
    tables = {
        "units": units[["name", "bus"]].assign(p_max=p_max, energy_cost=0.0),
        "offers": energy[["party", "quantity", "price"]].rename(columns={"party": "unit"}),
        "load": case.intervals[["period", "minutes"]].join(idle),
        "lines": ac_lines.assign(overload_cost=PENALTIES["line"]),
        "dc_lines": lines.loc[lines["dc"], ends].assign(reverse_capacity=0.0),
        "interfaces": limits[["name", "line", "weight"]].assign(
            capacity=limits["upper"].fillna(np.inf),
            reverse_capacity=-limits["lower"].fillna(-np.inf),
            overload_cost=PENALTIES["interface"],
        ),
    }
    grid = commitment_case(translated(case.name, tables, ()))
    buses = [*grid.load.columns, *case.node_buses["bus"], *case.node_buses["node"]]
    load = grid.load.reindex(columns=pd.Index(buses, name="bus").unique(), fill_value=0.0)
    return derive(grid, load=load, currency=case.currency)


class Interval:
    """A `market` with a `load` in MW at each live node. `model` is for `clear`.

    `tranches` are its components by name. In each island and class of reserve, `held` is what
    counts of its own reserve, and `borrowed` what it gets from the other island's.
    """

    def __init__(self, market: Market, load: pd.Series):
        self.market, self.case, self.offers, self.load = market, market.case, market.offers, load
        by_bus = load.reindex(market.grid.load.columns, fill_value=0.0).to_numpy()
        self.grid = derive(market.grid, load=market.grid.load + by_bus)
        self.hours, self.scarcity = self.grid.period_hours, _scarcity(self.case, load)
        self.model = CommitmentModel(self.grid, components=self._components())
        self.output, self.flows = self.model.fleet.output[:, 0], self.model.flows[:, 0]
        self.violations: dict[str, tuple[pd.Index, cp.Variable]] = {}

    def _components(self) -> list[Component]:
        offers, size = self.offers.assign(bus=self.offers["node"]), self.offers["quantity"]
        offers = offers.assign(low=size.clip(upper=0), high=size.clip(lower=0))
        bids = offers.assign(injects=-1.0, price=-offers["price"])[offers["kind"].isin(BID_KINDS)]
        buses = self.grid.load.columns.difference(self.load.index, sort=False).repeat(2)
        imbalance = pd.DataFrame({"bus": buses, "injects": np.resize([1.0, -1.0], len(buses))})
        imbalance = imbalance.assign(name=imbalance.index.astype(str), price=PENALTIES["balance"])
        pools = pd.DataFrame({"name": self.market.pools.map(" ".join)})
        tables = {
            "energy_revenue": {
                "reserve": offers[offers["product"] != "energy"],
                "bids": bids[~bids["all_or_nothing"]],
                "whole_bids": bids.assign(high=bids["quantity"])[bids["all_or_nothing"]],
            },
            "load_payment": {
                "unserved": self.scarcity,
                "imbalance": imbalance,
                "held": pools,
                "borrowed": pools,
            },
            "congestion_rent": {
                "segments": self.market.segments,
                "fixed_losses": fixed_losses(self.case.lines),
            },
        }
        self.tranches = {
            name: Tranches(self.grid, name, table, account=account, whole=name == "whole_bids")
            for account, own in tables.items()
            for name, table in own.items()
            if len(table)
        }
        return [PricingNodes(self.grid, self.case.node_buses), *self.tranches.values()]

    def taken(self, name: str) -> Any:
        return self.tranches[name].taken[:, 0]

    def cleared(self, groups: pd.Index, terms: pd.DataFrame) -> Any:
        """By group, the weighted sum of what is cleared of the offers that each term matches.

        A term has its `group`, a `weight`, and any of the columns that tell offers apart.
        """
        keys = terms.columns.intersection([*SELLER, "party", "island", "kind", "product"])
        rows = terms[[*keys, "group", "weight"]].merge(
            self.offers[[*{*keys, "party", "kind", "name"}]]
        )
        energy = rows[rows["kind"] == "energy"].drop_duplicates(["group", "party"])
        parts = [(energy, self.model.fleet.names, energy["party"], self.output)]
        for name in (name for name in OFFERED if name in self.tranches):
            parts.append((rows, self.tranches[name].names, rows["name"], self.taken(name)))
        total = cp.Constant(np.zeros(len(groups)))
        for own, names, labels, amounts in parts:
            weights = adder(groups, own["group"], own["weight"]) @ adder(names, labels).T
            total = total + weights @ amounts if weights.nnz else total
        return total

    def limit(self, name: str, constraints: list[cp.Constraint]) -> None:
        """Add a physical limit, whose shadow price nobody pays."""
        if constraints:
            self.model.constraints[name] = constraints
            self.model.free_of_charge.add(name)

    def violation(self, kind: str, names: pd.Index) -> cp.Variable:
        """The MW by which some limits are violated, at their penalty."""
        amounts = cp.Variable(len(names), kind, nonneg=True)
        self.charge(PENALTIES[kind] * cp.sum(amounts))
        self.violations[kind] = names, amounts
        return amounts

    def charge(self, per_hour: cp.Expression) -> None:
        self.model.cost += self.hours * per_hour


def _scarcity(case: NewZealandCase, load: pd.Series) -> pd.DataFrame:
    """The tranches in which each node's load may go unserved."""
    steps = case.scarcity[case.scarcity["product"] == "energy"]
    loaded = load.index[load > 0].to_frame(index=False, name="node")
    usual = steps[steps["node"].isna()].drop(columns="node").merge(loaded, "cross")
    steps = pd.concat([usual, steps[steps["node"].isin(loaded["node"])]])
    steps = steps.drop_duplicates(["node", "tranche"], keep="last", ignore_index=True)
    size = steps["quantity"].fillna(steps["share"] * load[steps["node"]].to_numpy())
    return steps.assign(name=steps.index.astype(str), bus=steps["node"], high=size, injects=1.0)
