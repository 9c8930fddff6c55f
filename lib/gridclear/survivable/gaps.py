"""Every bound and every method on one instance, for the study of the heuristics' errors."""

import time
from typing import Any

import cvxpy as cp
import numpy as np

from gridclear.cases.synthetic.survivable import random_instance
from gridclear.solve import Options, solve
from gridclear.survivable.clearing import check
from gridclear.survivable.cuts import broken_cuts
from gridclear.survivable.heuristic import fractional
from gridclear.survivable.market import TOLERANCE, Market, Plan, Rules, ceiling
from gridclear.survivable.methods import PeriodSolver
from gridclear.survivable.model import formulate
from gridclear.survivable.outages import Inequality
from gridclear.survivable.relaxation import Relaxation, stack

ANSWERS = ("rounded", "rounded_cuts", "heuristic", "trimmed", "redistributed", "improved", "exact")


def measure_gaps(
    instance: int, *, seed: int = 0, whole: bool = False, solver: str = "highs", **family: Any
) -> dict[str, Any]:
    """Solve one random instance by every method, to measure the heuristics' errors.

    Every method's schedule is replayed through every outage. In the lesson `survivable_gaps`, the
    table `map` has a row for each instance under the paper's conditions. Its tables `gaps` and
    `instances` are for the default family, whose lines are tight and whose loads are fractional.

    Parameters
    ----------
    instance, seed, whole, **family
        As for `random_instance`.
    solver
        The solver of the integer programs.

    Returns
    -------
    dict
        The objective of each method by name, and the lower bounds `lp` and `lp_cuts`.
        `output_optimal` says whether some optimum has the output of the relaxation with cuts.
        `miss` says why the printed heuristic is not optimal, if it is not. Keys that begin with
        `f_` and `q_` are for the paper's polyhedra F(L) and Q. Those that begin with `f_no_energy_`
        are for F(L) with only reservations in the objective.
    """
    case, shield = random_instance(instance, seed=seed, whole=whole, **family)
    rules, options = Rules(shield=shield), Options(solver)
    market = Market(case, rules)
    began = time.process_time()
    period_solver = PeriodSolver(market, formulate(market), options, can_round=True)
    lp, plans, spent = period_solver.lp[1], {}, {}
    shared = time.process_time() - began
    # `exact` goes first, so that it has no constraints from the others, which build on each other.
    for name in ("exact", *ANSWERS[:-1]):
        plans[name] = getattr(period_solver, name).plan
        spent[name] = time.process_time() - began
        if name == "exact":
            began = time.process_time() - shared
    distinct = list({np.array(plan).tobytes(): plan for plan in plans.values()}.values())
    check(case, rules, np.tile(market.load, (len(distinct), 1)), distinct)
    output_optimal = _output_is_optimal(period_solver)
    return {
        "instance": instance,
        "lp": lp,
        "lp_cuts": period_solver.lp_cuts[1],
        **{name: market.cost(plans[name]) for name in ANSWERS},
        "suppliers": len(case.suppliers),
        "demand": market.demand,
        "network_binds": _binds(period_solver, plans["exact"]),
        "output_optimal": output_optimal,
        "miss": _why_it_misses(period_solver, output_optimal),
        **{
            f"{name}_reservation": market.reservation.costs(plans[name].reserved).sum()
            for name in ("rounded", "exact")
        },
        **_polyhedra(market, options),
        **{
            f"{name}_seconds": spent[name] for name in ("rounded", "heuristic", "improved", "exact")
        },
    }


def _binds(period_solver: PeriodSolver, plan: Plan) -> bool:
    """Whether a network constraint is tight in the relaxation or at the optimum."""
    if not period_solver.outage_rows:
        return False
    weights, least = stack(period_solver.outage_rows)
    return any(
        (weights @ np.ravel(p) < least + TOLERANCE).any() for p in (period_solver.lp[0], plan)
    )


def _is_optimal(period_solver: PeriodSolver, plan: Plan) -> bool:
    return period_solver.market.cost(plan) <= period_solver.exact.outcome.value + 1e-6


def _output_is_optimal(period_solver: PeriodSolver) -> bool:
    """The paper's f* = f̂. Where no plan at hand has shown it, another integer program decides."""
    plan, model = period_solver.trimmed.plan, period_solver.model
    if _is_optimal(period_solver, plan):
        return True
    best = period_solver.minimise(model.reservation_cost, [model.reserved >= ceiling(plan.output)])
    return _is_optimal(period_solver, Plan(plan.output, best.plan.reserved))


def _why_it_misses(period_solver: PeriodSolver, output_optimal: bool) -> str:
    if _is_optimal(period_solver, period_solver.heuristic.plan):
        return ""
    if output_optimal:
        return (
            "the network undid a move" if period_solver.undone else "reservations need other moves"
        )
    if _is_optimal(period_solver, period_solver.redistributed.plan):
        return "output must move"
    return "output and reservations must move"


def _polyhedra(market: Market, options: Options) -> dict[str, Any]:
    """F(L) and Q(D, H) with the instance's prices, and no capacities or network."""
    sells, shield = market.day_ahead, float(market.rules.shield)
    price = market.reservation_price[sells]
    energy_price = market.case.suppliers["energy_price"].to_numpy()[sells]
    f, x = cp.Variable(len(price), nonneg=True), cp.Variable(len(price), integer=True)
    found: dict[str, Any] = {}
    for name, cost in {"f": energy_price @ f + price @ x, "f_no_energy": price @ x}.items():
        problem = cp.Problem(cp.Minimize(cost), [cp.sum(f) - f >= shield, f <= x])
        over_f = _bounds(problem, f, x, sells[sells], shield, options)
        found |= {f"{name}_{key}": value for key, value in over_f.items()}

    price = np.append(market.reservation_price[~sells].min(), price)
    x, need = cp.Variable(len(price), integer=True), float(ceiling(market.demand))
    rows = [x >= 0, cp.sum(x) >= market.requirement, cp.sum(x) - x[1:] >= need]
    over_q = _bounds(
        cp.Problem(cp.Minimize(price @ x), rows), x, x, np.arange(x.size) > 0, need, options
    )
    return found | {f"q_{key}": value for key, value in over_q.items()}


def _bounds(
    problem: cp.Problem,
    f: cp.Variable,
    x: cp.Variable,
    losable: np.ndarray,
    need: float,
    options: Options,
) -> dict[str, Any]:
    def cuts(plan: Plan) -> list[Inequality]:
        found = broken_cuts(plan.reserved, losable, int(ceiling(need)))
        return [Inequality(np.zeros(f.size), weights, least) for weights, least in found]

    relaxation = Relaxation(problem, f, x)
    relaxation.solve()
    plain, plan = relaxation.value, relaxation.solve(cuts)
    whole = not fractional(plan.reserved).any()
    best = relaxation.value if whole else solve(problem, options).value
    return {"lp": plain, "lp_cuts": relaxation.value, "whole": whole, "exact": best}
