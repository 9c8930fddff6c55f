"""The day model: (1) to (24) of Sioshansi and Tignor, over any components."""

from collections.abc import Callable, Iterable
from copy import copy
from typing import Any

import cvxpy as cp
import numpy as np

from gridclear.cases.demand_curve import DemandCurve
from gridclear.cases.kinds.commitment_case import CommitmentCase
from gridclear.cases.tables.limits import within_limit
from gridclear.errors import InputError, silenced, suggest, warn
from gridclear.model.component import Component, Constraints, flat
from gridclear.model.dc_lines import DCLines
from gridclear.model.demand import Demand
from gridclear.model.grid import Grid
from gridclear.model.reserves import RULES, ReserveZones
from gridclear.model.storage import Storage
from gridclear.model.units import Fleet

# A component, or what makes one for a case, such as its class.
ComponentLike = Component | Callable[[CommitmentCase], Component]
# Above this many buses, each line has a variable for its flow, in place of dense shift factors.
MANY_BUSES = 200
PRICED = ("balance", "ten_minute_reserve", "reserve")


class CommitmentModel:
    """A case as a cvxpy model, open to change before it is cleared.

    Add a constraint, or a list of them, to `constraints` under a name of your own, written in the
    variables of `fleet` or of `components`, and `clear` will honour it and price it.
    `reserve_rule` is `paper`, `any_outage`, `fixed` or `none`; the default is `fixed` where the
    case has requirements, else `paper`. Load is shed only if there is a `shed_penalty`.
    `components` adds your own, each a `Component` or its class.
    """

    def __init__(
        self,
        case: CommitmentCase,
        *,
        reserve_rule: str | None = None,
        demand_curve: DemandCurve | None = None,
        shed_penalty: float | None = None,
        components: Iterable[ComponentLike] = (),
    ):
        rule = reserve_rule or ("paper" if case.reserve is None else "fixed")
        if rule not in RULES:
            raise InputError(f"There is no reserve_rule {rule!r}. {suggest(rule, RULES)}")
        size = len(case.units) * len(case.periods)
        within_limit(f"This run of {case.name}", size, "units times periods in one model")
        self.case, self.reserve_rule, self.rule_is_default = case, rule, not reserve_rule
        self.demand_curve, self.shed_penalty = demand_curve, shed_penalty
        self.grid = Grid(case)
        self.fleet = Fleet(case, holds_reserve=rule != "none", exact=True)
        self.demand = Demand(case, demand_curve, shed_penalty)
        self.added = [built(each, case) for each in components]
        tables = ((Storage, case.storage), (DCLines, case.dc_lines))
        self.others = [kind(case) for kind, table in tables if table is not None] + self.added
        self.components = _by_name([self.fleet, self.demand, *self.others])
        areas = self.grid.islands if rule in ("paper", "any_outage") else self.grid.system
        self.zones = ReserveZones(areas, self.fleet, self.demand, self.others)
        self.reserves = RULES[rule](self.fleet, self.zones)
        self.exports = cp.Variable(self.demand.shape, name="exports")
        large = len(case.load.columns) > MANY_BUSES and len(case.lines) > 0
        self.flows = cp.Variable(self.grid.capacity.shape, name="flows") if large else None
        self.cost = sum(cp.sum(each.cost) for each in self.components.values())
        self.constraints: Constraints = _joined(
            balances(self),
            self.grid.kirchhoff(self.exports, self.flows),
            self.fleet.constraints,
            self.reserves.constraints,
            *(each.constraints for each in (self.demand, *self.others)),
        )
        self._as_built = self.snapshot().constraints
        self.notes: list[str] = []
        if rule == "fixed" and self.grid.islands.several and np.any(case.reserve):
            self.notes.append(
                warn(
                    f"{case.name} has several islands and one reserve requirement, so reserve on "
                    "one island counts for all. reserve_rule 'any_outage' holds it on each."
                )
            )

    def problem(self) -> cp.Problem:
        """The whole model as one cvxpy problem, with the limits of every line."""
        rows = [*flat(self.constraints), *line_limits(self, self.grid.limited).values()]
        return cp.Problem(cp.Minimize(self.cost), rows)

    def line_flows(self, lines: Any) -> cp.Expression:
        return self.grid.flows(self.exports, lines) if self.flows is None else self.flows[lines]

    def rebuilt(self, case: CommitmentCase | None = None, **changes: Any) -> "CommitmentModel":
        """A model with these arguments changed, and without any changes made to this one."""
        arguments: dict[str, Any] = {
            "reserve_rule": self.reserve_rule,
            "demand_curve": self.demand_curve,
            "shed_penalty": self.shed_penalty,
            "components": self.added,
        }
        with silenced():
            return CommitmentModel(case or self.case, **arguments | changes)

    def intact(self) -> bool:
        """Whether all of its own constraints are still there, whatever has been added."""
        own = self._as_built
        now = flat({name: self.constraints.get(name, []) for name in own})
        return [*map(id, now)] == [*map(id, flat(own))]

    def snapshot(self) -> "CommitmentModel":
        """The model as it is now, which later changes to this one leave alone."""
        same = copy(self)
        same.constraints = {
            name: list(rows) if isinstance(rows, list) else rows
            for name, rows in self.constraints.items()
        }
        return same


def built(component: ComponentLike, case: CommitmentCase) -> Component:
    made = component(case) if callable(component) else component
    if not isinstance(made, Component):
        raise InputError(f"components: a {type(made).__name__} is no Component.")
    made.validate()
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
    locate = model.case.network.locate
    injected = sum(locate(each.buses) @ each.injection for each in model.components.values())
    return {
        "balance": injected - model.exports == 0,  # demand is a negative injection
        "no_losses": model.grid.imbalance(model.exports) == 0,
    }


def priced(model: CommitmentModel) -> dict[str, cp.Constraint]:
    """The constraints whose duals are the market's prices."""
    return {name: model.constraints[name] for name in PRICED if name in model.constraints}


def line_limits(model: CommitmentModel, watched: np.ndarray) -> dict[str, cp.Constraint]:
    """(21), for the lines and periods that are `watched`."""
    if not watched.any():
        return {}
    lines, limits = watched.any(axis=1), model.grid.capacity[watched]
    flows = model.line_flows(lines)[watched[lines]]
    return {"flow_forward": flows <= limits, "flow_backward": flows >= -limits}


def cuts(model: CommitmentModel) -> list[cp.Constraint]:
    """Rows that every feasible schedule meets, and from which a solver draws good cuts.

    They follow from the model's own constraints, so there are none once a user has replaced one of
    those. They are left out when pricing, where they would take a share of the balance's dual.
    """
    if not model.intact():
        return []
    fleet, demand, zones = model.fleet, model.demand, model.zones
    total, injected = zones.areas.total, zones.injected_by_others
    firm = model.reserves.firm_capacity + zones.held_by_others
    return [
        firm + injected >= total(demand.served, demand.at),
        zones.total(cp.multiply(fleet.p_min, fleet.on)) + injected
        <= total(demand.wanted, demand.at),
        *model.reserves.cuts,
    ]


def check_balance_variables(model: CommitmentModel) -> None:
    """Power that is written straight into the balance would be neither checked nor settled."""
    if "balance" not in model.constraints:
        raise InputError("The model has lost its constraint 'balance'.")
    known = {each.id for each in model._as_built["balance"].variables()}
    for row in flat({"balance": model.constraints["balance"]}):
        for variable in (each for each in row.variables() if each.id not in known):
            raise InputError(
                f"The balance holds {variable.name()}, which belongs to no component. Write a "
                "Component for it, and pass that in components."
            )
