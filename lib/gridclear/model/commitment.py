"""The unit commitment model of Sioshansi and Tignor (2012), (1) to (24), over any components."""

from collections.abc import Callable, Iterable
from copy import copy
from typing import Any, NamedTuple, Self

import cvxpy as cp
import numpy as np
import scipy.sparse as sp

from gridclear.cases.case import BuiltFrom
from gridclear.cases.catalog import CaseLike
from gridclear.cases.demand_curve import DemandCurve
from gridclear.cases.kinds.commitment import read_commitment_case
from gridclear.cases.kinds.commitment_case import CommitmentCase
from gridclear.cases.kinds.security import security_of
from gridclear.cases.kinds.settings import with_settings
from gridclear.errors import InputError, suggest
from gridclear.model.arrays import in_period
from gridclear.model.component import Component, Constraints, flat, refuse_blanks
from gridclear.model.dc_lines import DCLines
from gridclear.model.demand import Demand
from gridclear.model.flow_limits import FlowLimits, Keys, interfaces, line_ratings
from gridclear.model.grid import Grid
from gridclear.model.labelled import Labelled
from gridclear.model.losses import Losses
from gridclear.model.reserves import RULES, ReserveZones
from gridclear.model.security import Outages
from gridclear.model.shunts import Shunts
from gridclear.model.size import check_size
from gridclear.model.storage import Storage
from gridclear.model.units import Fleet
from gridclear.solve.matrix import sparse_rows

# A component, or what makes one for a case, such as its class.
ComponentLike = Component | Callable[[CommitmentCase], Component]
SETTINGS = ("case", "reserve_rule", "demand_curve", "shed_penalty", "security")


class AsBuilt(NamedTuple):
    """A model before any user's change."""

    source: BuiltFrom
    settings: dict[str, Any]
    terms: dict[str, list[Any]]
    cost: cp.Expression
    constraints: Constraints


class CommitmentModel:
    """A case as a cvxpy model, open to change before it is cleared.

    Parameters
    ----------
    case
        A `CommitmentCase`, or anything that `read_commitment_case` reads.
    reserve_rule
        `none`, `fixed`, `products`, `paper` or `any_outage`. By default the rule that the case
        names, or the one whose table it has, and otherwise `none`.
    security
        The line outages to survive: `none`, those `listed` in the case, or `n-1`, which adds every
        line whose loss does not split the network. By default as the case says.
    losses
        Whether lines lose power. By default as the case says, and otherwise not.
    carbon_price
        The cost of each tonne that a unit emits. By default as the case says, and otherwise 0.
    demand_curve
        Makes the load respond to price.
    shed_penalty
        The cost per MWh of load that is shed. Without it, here or in the case, none is shed.
    components
        Your own kinds of plant or load, each a `Component` or its class.

    Attributes
    ----------
    fleet
        The units' variables, by unit and period: `on`, `start`, `stop`, and `output` and `reserve`
        in MW.
    flows
        MW on each AC and DC line by period, as in `flows["tie"]`.
    constraints
        Add a linear constraint, or a list of them, under a name of your own. If it ties parties
        together or limits flows, it gets a price under every rule, and an account in the ledger.
    free_of_charge
        Add a constraint's name to this set, and nobody pays its price, as when permits are free.
    cost
        Add to it with `+=`. Each term is settled as a cost of the party whose variables it uses.

    Notes
    -----
    **Prices.** An added inequality's price is the cost of tightening it, and an equality's is the
    cost of one more unit on its right side. A piecewise linear term adds elements after yours.
    Where duals are not unique, the built-in constraints take the price before yours do. A
    constraint that is free of charge still enters energy prices and lost opportunity costs.

    **Network limits.** Write these in `flows`. Written in outputs, with load as a constant, a limit
    is a requirement on the units, and one more MWh of load does not change it.

    **Your own variables.** One belongs to the party that your constraints tie it to or, if there
    are several or none, to its constraint's account. So `tonnes <= 282 + bought`, with a cost on
    `bought`, is a soft cap whose account buys the extra permits. A cost that no party bears alone
    goes to the account `added_cost`, which charges the parties at the margin. A `cp.Parameter`
    counts at its value when the model is cleared.

    **Built-in constraints.** You may replace one, but the checker still applies the case's rule. In
    `balance`, `reserve` and `ten_minute_reserve` only the constant may change, as they determine
    who is paid. A unit that is kept on at no cost is freed if your additions could favour its being
    off. Under the rule `fixed`, islands share the requirement in proportion to their load.

    Examples
    --------
    >>> from gridclear.commitment import clear
    >>> model = CommitmentModel("three_units")
    >>> model.constraints["carbon"] = cp.sum(model.fleet.output.T @ [1, 0.8, 0.5]) <= 282
    >>> clear(model).prices.requirements["carbon"].round(2).tolist()
    [120.0]
    """

    def __init__(
        self,
        case: CaseLike,
        *,
        reserve_rule: str | None = None,
        demand_curve: DemandCurve | None = None,
        shed_penalty: float | None = None,
        components: Iterable[ComponentLike] = (),
        security: str | None = None,
        losses: bool | None = None,
        carbon_price: float | None = None,
    ):
        given = case
        self.case = case = with_settings(
            read_commitment_case(given), security=security, losses=losses, carbon_price=carbon_price
        )
        self.security = security_of(case)
        shed_penalty = case.shed_penalty if shed_penalty is None else shed_penalty
        self.reserve_rule = rule = reserve_rule_of(case, reserve_rule)
        check_size(case)
        self.demand_curve, self.shed_penalty = demand_curve, shed_penalty
        self.grid = Grid(case)
        self.fleet = Fleet(case, holds_reserve=rule != "none", linear=True)
        self.demand = Demand(case, demand_curve, shed_penalty)
        self.added = [built(each, case) for each in listed(components)]
        tables = ((Storage, case.storage), (DCLines, case.dc_lines), (Shunts, case.shunts))
        self.others = [kind(case) for kind, table in tables if table is not None] + self.added
        self.components = _by_name([self.fleet, self.demand, *self.others])
        shared = rule == "none" or (rule == "fixed" and not np.any(case.reserve))
        areas = self.grid.system if shared else self.grid.islands
        self.zones = ReserveZones(areas, self.fleet, self.demand, self.others)
        self.reserves = RULES[rule](self.fleet, self.zones)
        self.exports = Labelled(case, case.load.columns, "exports")
        self.flows = Labelled(case, self.grid.all_lines, "flows")
        self.flow_limits = _flow_limits(case, self.grid)
        self.line_losses = (
            Losses(case, self.grid, self.flows, _supply(self)) if case.losses else None
        )
        self.cost: Any = sum(self.network_costs() + self.reserve_costs())
        self.cost += sum(cp.sum(each.cost) for each in self.components.values())
        self.constraints: Constraints = _joined(
            balances(self),
            {"kirchhoff": flow_laws(self)} if case.losses else {},
            self.fleet.constraints,
            self.reserves.constraints,
            *(each.constraints for each in (self.demand, *self.others)),
        )
        self.free_of_charge: set[str] = set()
        self.notes: list[str] = []
        self.as_built = AsBuilt(
            BuiltFrom(given, case),
            {name: getattr(self, name) for name in SETTINGS},
            {name: each.terms() for name, each in self.components.items()},
            self.cost,
            self.snapshot().constraints,
        )
        if rule == "fixed" and areas.several:
            self.notes.append(
                "Reserve cannot pass between islands, so each holds a share of the requirement "
                "equal to its share of the load."
            )

    def __repr__(self) -> str:
        return f"<CommitmentModel of {self.case.name}, reserve_rule {self.reserve_rule}>"

    def network_costs(self) -> list[Any]:
        """The cost of overloads, and the small tie-breaking cost of losses."""
        overloads = dict.fromkeys(kind.overload for kind in self.flow_limits.values())
        return [each.cost for each in (*overloads, self.line_losses) if each]

    def reserve_costs(self) -> list[Any]:
        """The offer costs of reserve products, and the value of the demand for them left unmet."""
        reserves = self.reserves
        offered = [cp.sum(each.cost) for each in reserves.holdings.values()]
        return [*offered, reserves.demand.cost] if reserves.demand else []

    def problem(self) -> cp.Problem:
        """The whole model as one cvxpy problem, with every limit on flows written out."""
        if self.line_losses:
            raise InputError("Losses are not linear, so only clear can solve a model with them.")
        return cp.Problem(cp.Minimize(self.cost), [*flat(self.constraints), *self.written_limits()])

    def written_limits(self) -> list[cp.Constraint]:
        """Every limit on flows, with the network equations that define the flows."""
        laws = [] if "flow_definitions" in self.constraints else flow_laws(self)
        kinds = self.flow_limits.values() if len(self.grid.all_lines) else ()
        return laws + [
            self.limit_rows(kind, keys, on_flows=True)
            for kind in kinds
            if len((keys := kind.every()).item)
        ]

    def all_flows(self, value: Callable[[cp.Variable], np.ndarray]) -> np.ndarray:
        """The AC and then the DC lines' flows by period, given what gives a variable's value."""
        links: Any = self.components.get("dc_lines") if self.case.dc_lines is not None else None
        chosen = [value(links.ahead) - value(links.back)] if links else []
        return np.vstack([self.grid.flows(value(self.exports)), *chosen])

    def limit_rows(self, kind: FlowLimits, keys: Keys, *, on_flows: bool = False) -> cp.Constraint:
        """Some flow limits, written in the buses' exports by shift factors, or `on_flows`."""
        limit, count = kind.limit(keys), len(self.grid.lines)
        keys, limit = keys.pick(np.isfinite(limit)), limit[np.isfinite(limit)]
        weights = sp.csr_array(sp.diags_array(1.0 * keys.sign) @ kind.rows(keys))
        if on_flows or self.line_losses:
            terms = {self.flows: in_period(weights, keys.period, self.flows.shape)}
        else:
            on_ac, on_dc = weights[:, :count], weights[:, count:]
            terms = {self.exports: self.grid.per_export(on_ac, keys.period)}
            limit -= in_period(on_ac, keys.period, self.grid.loop_flows.shape) @ np.ravel(
                self.grid.loop_flows, order="F"
            )
            if on_dc.nnz:
                links: Any = self.components["dc_lines"]
                ahead = in_period(on_dc, keys.period, links.ahead.shape)
                terms |= {links.ahead: ahead, links.back: -ahead}
        for excess in kind.overload.variables:
            soft = np.flatnonzero((row := kind.overload_row[keys.item]) >= 0)
            picks = sp.csr_array(
                (-np.ones(len(soft)), (soft, row[soft])), (len(row), excess.shape[0])
            )
            terms[excess] = in_period(picks, keys.period, excess.shape)
        return sparse_rows(terms, limit)

    def flow_definitions(self) -> Constraints:
        """Without losses, `flows` joins the model only once a user has used it."""
        terms = [cp.Expression.cast_to_const(self.cost), *flat(self.constraints)]
        used = any(each is self.flows for term in terms for each in term.variables())
        return {"flow_definitions": flow_laws(self)} if used and not self.line_losses else {}

    def sellers(self) -> list[str]:
        """The names under which units and other components are settled."""
        selling = (each for each in self.components.values() if each.account == "energy_revenue")
        return [name for each in selling for name in each.members]

    def rebuilt(self, case: CommitmentCase | None = None, **changes: Any) -> "CommitmentModel":
        """A model with these arguments changed, and without any changes made to this one."""
        arguments: dict[str, Any] = self.as_built.settings | {"components": self.added} | changes
        arguments |= {"case": case or self.case, "losses": bool(self.case.losses)} | changes
        return CommitmentModel(**arguments)

    def intact(self) -> bool:
        """Whether all of its own constraints are still there, whatever has been added."""
        own = self.as_built.constraints
        now = flat({name: self.constraints.get(name, []) for name in own})
        return [*map(id, now)] == [*map(id, flat(own))]

    def snapshot(self) -> Self:
        """The model as it is now, which later changes to this one leave alone."""
        same = copy(self)
        same.free_of_charge = set(self.free_of_charge)
        same.constraints = {
            name: list(given) if isinstance(given, list) else given
            for name, given in self.constraints.items()
        }
        return same


def reserve_rule_of(case: CommitmentCase, asked: str | None) -> str:
    """The rule that was asked for, else the case's own, else the one whose table it has."""
    rule = asked or case.reserve_rule
    tables = {"products": case.reserve_products, "fixed": case.reserve}
    rule = rule or next((name for name, table in tables.items() if table is not None), "none")
    if not isinstance(rule, str) or rule not in RULES:
        raise InputError(f"There is no reserve_rule {rule!r}. {suggest(str(rule), RULES)}")
    return rule


def _flow_limits(case: CommitmentCase, grid: Grid) -> dict[str, FlowLimits]:
    kinds = {"line_limits": line_ratings(case, grid)}
    if case.interfaces is not None:
        kinds["interfaces"] = interfaces(case, grid)
    if security_of(case) != "none":
        kinds["outages"] = Outages(case, grid, kinds["line_limits"])
    return kinds


def _supply(model: CommitmentModel) -> np.ndarray:
    """The most that all could inject in each period. A component with no `most` adds the load."""
    load = abs(model.demand.wanted).sum(axis=0)
    most = (np.broadcast_to(each.most, each.shape) for each in model.components.values())
    return np.vstack([np.where(np.isinf(each), load, each.clip(0)) for each in most]).sum(axis=0)


def listed(components: Iterable[ComponentLike]) -> list[ComponentLike]:
    if not isinstance(components, Iterable):
        raise InputError("components must be a list, as in components=[MyComponent].")
    return list(components)


def built(component: ComponentLike, case: CommitmentCase) -> Component:
    made = component(case) if callable(component) else component
    if not isinstance(made, Component):
        raise InputError(f"components: a {type(made).__name__} is not a Component.")
    made.validate()
    for term in made.terms():
        refuse_blanks(term, made.name)
    if not (
        made.case.periods.equals(case.periods) and made.case.load.columns.equals(case.load.columns)
    ):
        raise InputError(f"{made.name} was made for other periods or buses. Pass its class.")
    return made


def _by_name(components: list[Component]) -> dict[str, Component]:
    """Names must tell components apart, and also the rows of the settlement."""
    found: dict[str, Component] = {}
    settled: set[str] = set()
    for each in components:
        if each.name in found:
            raise InputError(f"Two components are called {each.name}. Give one another name.")
        found[each.name] = each
        each.validate()
        if each.account == "energy_revenue":
            for name in settled.intersection(each.members):
                raise InputError(f"{each.name}: the name {name!r} is in use already.")
            settled.update(each.members)
    return found


def _joined(*groups: Constraints) -> Constraints:
    joined: Constraints = {}
    for group in groups:
        for name in joined.keys() & group.keys():
            raise InputError(f"Two constraints are called {name!r}. Give yours another name.")
        joined |= group
    return joined


def balances(model: CommitmentModel) -> dict[str, cp.Constraint]:
    """(2), (3): each bus exports what is injected there, and an island's exports cancel."""
    locate = model.grid.locate
    injected = sum(locate(each.buses) @ each.injection for each in model.components.values())
    if model.line_losses:
        injected -= model.line_losses.at_buses
    return {
        "balance": injected - model.exports == 0,  # demand is a negative injection
        "no_losses": model.grid.imbalance(model.exports) == 0,
    }


def flow_laws(model: CommitmentModel) -> list[cp.Constraint]:
    """What ties the variable `flows` to the buses' exports, and to the DC lines' own variables."""
    count, laws = len(model.case.lines), []
    if count:
        laws += model.grid.kirchhoff(model.exports, model.flows[:count])
    if model.case.dc_lines is not None:
        laws.append(model.flows[count:] == model.components["dc_lines"].quantities["flow"])
    return laws


def cuts(model: CommitmentModel) -> list[cp.Constraint]:
    """Valid inequalities: every feasible schedule meets them, and they tighten the relaxation.

    They follow from the model's own constraints, so there are none once a user has replaced one of
    those. They are left out when pricing, where they would take a share of the balance's dual.
    """
    if not model.intact():
        return []
    fleet, demand, zones = model.fleet, model.demand, model.zones
    total, injected = zones.areas.total, zones.injected_by_others
    firm = model.reserves.firm_capacity + zones.held_by_others
    least = zones.total(cp.multiply(fleet.p_min, fleet.on)) + injected
    return [
        firm + injected >= total(demand.served, demand.at),
        *([] if model.line_losses else [least <= total(demand.wanted, demand.at)]),
        *model.reserves.cuts,
    ]
