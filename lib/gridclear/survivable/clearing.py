"""Clearing every period of a case, and checking what was cleared."""

import pickle
import time
from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace
from typing import Any

import cvxpy as cp
import numpy as np
import pandas as pd

from gridclear.cases.case import derive
from gridclear.cases.catalog import CaseLike
from gridclear.cases.kinds.survivable import SurvivableCase, read_survivable_case
from gridclear.checks.ledger import raise_faults
from gridclear.checks.survivable.costs import check_costs
from gridclear.checks.survivable.replay import SLACK, Replay
from gridclear.errors import InfeasibleError, InputError, require_result, suggest
from gridclear.results.display import Result
from gridclear.solve import Options
from gridclear.solve.outcome import Outcome, caveat, options_from, outcome_from_bounds, weakest
from gridclear.solve.problems import check_solver
from gridclear.survivable.diagnosis import explain
from gridclear.survivable.market import RULES, Market, Plan, Rules, rules_from
from gridclear.survivable.methods import METHODS, Answer, PeriodSolver, UnsafeRounding
from gridclear.survivable.model import Model, formulate
from gridclear.survivable.tables import schedule_and_flows

Extension = Callable[[Model], Iterable[cp.Constraint]]


@dataclass(frozen=True, eq=False, repr=False)
class Clearing(Result):
    """The result of a survivable market: its schedule, costs, flows and contingency analysis.

    Attributes
    ----------
    cost, bound, status
        The cost of all periods, and a lower bound on it. The status is `optimal` only if they meet.
    schedule
        Each supplier's `output` and `reserved` capacity in each period, in MW.
    flows
        Each line's `flow`, its `worst_flow` over the line outages, and that `worst_outage`.
    outages
        The independent replay of every outage, with the most loaded `line` and its `loading`.
    outage_rows
        The number of network constraints that the method needed.
    notes
        What a reader should know, such as that `method` is not the one asked for.
    """

    case: SurvivableCase
    rules: Rules
    method: str
    status: str
    cost: float
    bound: float
    energy_cost: float
    reservation_cost: float
    outage_rows: int
    seconds: float
    notes: tuple[str, ...]
    schedule: pd.DataFrame
    flows: pd.DataFrame
    outages: pd.DataFrame
    extend: Extension | None
    _chart = "survivable.schedule_chart"

    @property
    def gap(self) -> float:
        """How far the cost may be above the optimum, as a fraction."""
        return Outcome(self.status, self.cost, self.bound).gap

    @property
    def caveat(self) -> str:
        """A sentence on how far from optimal the cost may be, or "" if it is proven optimal."""
        return caveat(self.status, self.gap)

    @property
    def ledger(self) -> pd.DataFrame:
        """The ledger of `settle` with its defaults."""
        from gridclear.survivable.settlement import settle  # which needs this class

        return settle(self).ledger

    def __repr__(self) -> str:
        cost = f"{self.cost:,.2f} {self.case.currency}".strip()
        proof = f"{self.status}{self.caveat and '. '}{self.caveat}"
        return f"<Survivable market {self.case.name}, {self.method}: cost {cost}, {proof}>"

    def _main_table(self) -> pd.DataFrame:
        return self.schedule

    def __getstate__(self) -> dict[str, Any]:
        """A lambda or a local function cannot be pickled, and only clearing again needs it."""
        try:
            pickle.dumps(self.extend)
        except (pickle.PicklingError, AttributeError, TypeError):
            return vars(self) | {"extend": _lost_extension}
        return vars(self)

    def flows_without(self, line: str) -> pd.DataFrame:
        """Each line's flow in each period, just after the loss of `line`."""
        case = case_as_cleared(self, "flows_without")
        names = list(case.lines["name"])
        if line not in names:
            raise InputError(f"There is no line {line!r}. {suggest(str(line), names)}")
        replay, output = Replay(case), snapshots(case, self.schedule).output
        net = replay.injections(case.load.to_numpy(), output)
        flow, unbalanced, _ = replay.power_flow(net, names.index(line))
        if unbalanced.max() > SLACK:
            raise InfeasibleError(f"The loss of the bridge {line} strands {unbalanced.max():g} MW.")
        table = self.flows.drop(columns=["worst_flow", "worst_outage"])
        return table.assign(flow=flow.T.ravel() + 0.0)


def _lost_extension(_: Model) -> Iterable[cp.Constraint]:
    raise InputError("This result was saved without its extend function. Clear the case again.")


def case_as_cleared(clearing: Clearing, asker: str) -> SurvivableCase:
    """A result's case, without any edits that were made in place since."""
    require_result(clearing, Clearing, asker, "clear_market")
    return derive(clearing.case._as_checked)


def clear_market(
    case: CaseLike,
    rules: Rules | None = None,
    *,
    method: str = "exact",
    options: Options | None = None,
    extend: Extension | None = None,
    **settings: Any,
) -> Clearing:
    """Buy energy and reserve together, so that demand is met after any one outage (N-1 security).

    Parameters
    ----------
    case
        A bundled name, a path, a dict of DataFrames, or a case from `read_survivable_case`.
    rules
        The margin, the shield, and which outages count. The fields of `Rules` may be keywords too.
    method
        `exact`, or one that rounds a linear program: `rounded`, `heuristic`, `trimmed`, `improved`.
        Minimum loads, `inflexible`, `headroom`, reservation steps, reserve types and `extend` make
        rounding unsafe. Such a case is cleared by `exact`, and the result's `notes` say so.
    options, **settings
        How to solve: an `Options`, or its fields as keywords, such as `solver` and `time_limit`.
        A time limit is for each period.
    extend
        A function that takes a period's `Model`, and returns cvxpy constraints to add to it, such
        as limits on `model.output` or `model.reserved`. Your own columns are in `model.suppliers`.

    Returns
    -------
    Clearing
        The `cost`, and a `schedule` with each `period` and supplier's `output` and `reserved` (MW),
        `energy_cost` and `reservation_cost`. Every outage has been replayed on it.

    Raises
    ------
    InputError
        For a bad case or setting.
    InfeasibleError
        With the period, the outage and the MW short. Each island must survive alone.

    Notes
    -----
    **Suppliers.** Capacities are rounded down to integer MW. Rows of one plant share the largest of
    their capacities. A supplier with offer steps sells no more than its steps and its contract. An
    `inflexible` supplier's reservation is at most 0.9999 MW above its output.

    **Solving.** Network constraints are added once violated: line outages through outage factors,
    and supplier outages as Benders cuts. `improved` solves at most 1,000 linear programs, and
    ignores savings under 0.005%. Where rounding is safe, an `exact` run that is out of time returns
    the better of its own plan and that of `improved`. HiGHS solves all linear programs, and any
    integer program that another solver satisfies only within its relative tolerance. The checker
    replays outages with voltage angles, and recomputes each supplier's cost.

    **Editing a case.** Removing a supplier removes its offer steps. An edit that cannot take effect
    is refused, such as a price that steps replace, or a `capacity` beyond the reservation steps.

    Examples
    --------
    >>> clear_market("three_buses", margin=0.1).schedule["reserved"].tolist()
    [90.0, 90.0, 10.0, 0.0]
    """
    if method not in METHODS:
        raise InputError(f"There is no method {method!r}. {suggest(str(method), METHODS)}")
    if not (extend is None or callable(extend)):
        raise InputError("extend must be a function that takes the model and returns constraints.")
    rules = rules_from(rules, settings)
    options = options_from(options, settings, [*RULES, "method", "extend"])
    return _clear(case, rules, method, options, extend)


def clear_in_sequence(
    case: CaseLike, rules: Rules | None = None, *, options: Options | None = None, **settings: Any
) -> Clearing:
    """Buy the cheapest energy first and the reserve after, for comparison with `clear_market`.

    The energy market is limited to schedules that can be made to survive, and its ties are broken
    in favour of the reserve market. So this is the best that separate markets can do.

    Parameters
    ----------
    case, rules, options, **settings
        As for `clear_market`, whose errors it raises too.

    Returns
    -------
    Clearing
        Its `status` and `bound` refer to the best sequential outcome, not the joint optimum.

    Examples
    --------
    >>> round(clear_in_sequence("three_buses").cost)
    1110
    """
    rules = rules_from(rules, settings)
    return _clear(case, rules, "sequential", options_from(options, settings, RULES), None)


def build_model(case: CaseLike, rules: Rules | None = None) -> Model:
    """The first period's cvxpy model, without the network constraints (26) to (28)."""
    return formulate(Market(read_survivable_case(case), rules_from(rules, {})))


def replay_outages(
    case: CaseLike, schedule: pd.DataFrame, *, skip_bridges: bool = False
) -> pd.DataFrame:
    """Run a contingency analysis of any schedule, losing each line and each supplier in turn.

    Parameters
    ----------
    case
        A bundled name, a path, a dict of DataFrames, or a case from `read_survivable_case`.
    schedule
        `name`, `output` and `reserved` (MW) for each period and supplier, in a `Clearing`'s order.
    skip_bridges
        Leave out the loss of any line that would split the network.

    Returns
    -------
    DataFrame
        `period`, `kind`, `lost`, the most loaded `line`, its `loading` as a fraction of its
        capacity, and the `shortfall` in MW, which is 0 where the outage is survived.

    Raises
    ------
    InputError
        For a bad case, or a schedule that does not fit it.

    Examples
    --------
    >>> schedule = clear_market("three_buses").schedule
    >>> float(replay_outages("three_buses", schedule)["shortfall"].max())
    0.0
    """
    case = read_survivable_case(case)
    names = np.tile(case.suppliers["name"], len(case.load))
    columns = set(schedule) if isinstance(schedule, pd.DataFrame) else set()
    if {"name", "output", "reserved"} - columns or list(schedule["name"]) != list(names):
        raise InputError(
            "The schedule must be a DataFrame with the columns name, output and reserved, and a "
            "row for each supplier in each period, in the order of the case."
        )
    output, reserved = snapshots(case, schedule)
    if not np.isfinite([output, reserved]).all():
        raise InputError("The schedule has a blank output or reservation.")
    table = Replay(case).outages(case.load.to_numpy(), output, reserved, skip_bridges=skip_bridges)
    table.insert(0, "period", case.load.index[table.pop("snapshot")])
    return table


def snapshots(case: SurvivableCase, schedule: pd.DataFrame) -> Plan:
    """A schedule's output and reservations, as matrices of periods by suppliers."""
    return Plan(*(schedule[c].to_numpy(float).reshape(len(case.load), -1) for c in Plan._fields))


def check(case: SurvivableCase, rules: Rules, load: np.ndarray, plans: list[Plan]) -> pd.DataFrame:
    """The replay of each plan against its row of `load`. Raises if any plan fails."""
    replay = Replay(case)
    output, reserved = np.array(plans).transpose(1, 0, 2)
    table = replay.outages(load, output, reserved, skip_bridges=rules.skip_bridges)
    faults = [
        f"outage {row.kind} {row.lost} leaves it {row.shortfall:.4g} MW short"
        for row in table[table["shortfall"] > 0].itertuples()
    ]
    for buses, plan in zip(load, plans, strict=True):
        broken = replay.broken_rules(buses.sum(), *plan, rules.margin, rules.shield)
        faults += [f"it breaks the rule of {rule}" for rule in broken]
    raise_faults(faults[:5])
    return table


def _clear(
    case: CaseLike,
    rules: Rules,
    method: str,
    options: Options,
    extend: Extension | None,
) -> Clearing:
    case = read_survivable_case(case)
    options = replace(options, solver=check_solver(options.solver))
    began, first = time.perf_counter(), Market(case, rules)
    notes = _network_notes(first)
    features = first.general_features() + ["added constraints"] * (extend is not None)
    if features and method in METHODS[1:]:
        notes.append(f"Rounding up is not safe with {', '.join(features)}, so the method is exact.")
        method = "exact"
    answers: list[Answer] = []
    rows = 0
    for market in first.periods():
        model = formulate(market)
        if extend is not None:
            model.constraints.update(_added(extend(model)))
        period_solver = PeriodSolver(market, model, options, can_round=not features)
        try:
            try:
                answers.append(getattr(period_solver, method))
            except UnsafeRounding as reason:
                notes.append(f"In period {market.period} {reason}, so it is cleared exactly.")
                answers.append(period_solver.exact)
        except InfeasibleError:
            raise explain(period_solver) from None
        rows += len(period_solver.outage_rows)

    plans = [answer.plan for answer in answers]
    outages = check(case, rules, case.load.to_numpy(), plans)
    outages.insert(0, "period", case.load.index[outages.pop("snapshot")])
    schedule, flows = schedule_and_flows(first, plans)
    energy, reservation = (float(schedule[c].sum()) for c in ("energy_cost", "reservation_cost"))
    objective = case.period_hours * sum(answer.outcome.value for answer in answers)
    raise_faults(check_costs(case, schedule, objective))
    status = weakest(answer.outcome.status for answer in answers)
    outcome = outcome_from_bounds(
        energy + reservation,
        case.period_hours * sum(answer.outcome.bound for answer in answers),
        timed_out=status == "time_limit",
        proven=status == "optimal",
    )
    return Clearing(
        case=case,
        rules=rules,
        method=method,
        status=outcome.status,
        cost=outcome.value,
        bound=outcome.bound,
        energy_cost=energy,
        reservation_cost=reservation,
        outage_rows=rows,
        seconds=time.perf_counter() - began,
        notes=tuple(notes),
        schedule=schedule,
        flows=flows,
        outages=outages,
        extend=extend,
    )


def _added(returned: Any) -> dict[str, cp.Constraint]:
    constraints = list(returned) if isinstance(returned, Iterable) else [returned]
    for each in constraints:
        if not isinstance(each, cp.Constraint):
            raise InputError(f"extend must return cvxpy constraints, not a {type(each).__name__}.")
    return {f"added_{k}": each for k, each in enumerate(constraints)}


def _network_notes(market: Market) -> list[str]:
    network, notes = market.network, []
    if (count := len(network.islands)) > 1:
        firsts = ", ".join(network.buses[network.islands.argmax(axis=1)])
        notes.append(f"There are {count} islands, those of buses {firsts}. Each survives alone.")
    if (kept := network.bridges & market.secured).any():
        notes.append(
            f"These lines are bridges, so they can survive their own loss only by carrying "
            f"nothing: {', '.join(network.lines[kept])}. Set skip_bridges to let them carry power."
        )
    if not market.secured.all():
        skipped = ", ".join(network.lines[~market.secured])
        notes.append(f"The market is not protected against the loss of these lines: {skipped}.")
    return notes
