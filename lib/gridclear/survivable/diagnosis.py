"""Why a period cannot survive: which outage, and by how many MW."""

from dataclasses import replace

import cvxpy as cp
import numpy as np

from gridclear.cases.tables.notes import listing
from gridclear.errors import InfeasibleError
from gridclear.solve import Options, solve
from gridclear.survivable.market import TOLERANCE, Market, ceiling
from gridclear.survivable.methods import PeriodSolver
from gridclear.survivable.model import formulate
from gridclear.survivable.outages import INTACT, Inequality
from gridclear.survivable.relaxation import stack

Outage = tuple[str, int]
STAGES = ("balance", "cover", "shield", "margin", "reserve_types")


def explain(period_solver: PeriodSolver) -> InfeasibleError:
    """The error for a period that has just proved infeasible, from the constraints that did it."""
    market, options = period_solver.market, replace(period_solver.options, gap=0.0)
    suspects = sorted(
        {(row.kind, row.lost) for row in period_solver.outage_rows if row.lost != INTACT}
    )
    reason = (
        _short_of_supply(market, options)
        or _short_of_lines(market, suspects)
        or _short_together(market, period_solver.outage_rows, options)
        or "the market can survive, but not with the constraints that were added to it."
    )
    return InfeasibleError(f"Period {market.period}: {reason}")


def _mw(amount: float) -> str:
    return f"{amount:.3f}".rstrip("0").rstrip(".") + " MW" if amount >= 1e-3 else "under 0.001 MW"


def _name(market: Market, outage: Outage) -> str:
    kind, lost = outage
    return f"{kind} {(market.network.lines if kind == 'line' else market.plant_names)[lost]}"


def _short_of_supply(market: Market, options: Options) -> str | None:
    """Add (19) to (22) one at a time, and report the shortfall of the first that cannot hold."""
    rows = formulate(market).constraints
    held = [row for name, row in rows.items() if name not in STAGES]
    for stage in filter(rows.__contains__, STAGES):
        excess = rows[stage].expr
        short, most = cp.Variable(excess.size, nonneg=True), cp.Variable()
        given = [excess <= short, short <= most] + [-excess <= short] * (stage == "balance")
        solve(cp.Problem(cp.Minimize(most + 1e-3 * cp.mean(short)), held + given), options)
        worst = int(np.argmax(np.round(short.value, 6)))
        if np.max(short.value) > TOLERANCE:
            return _supply_message(market, stage, worst, float(np.ravel(excess.value)[worst]))
        held.append(rows[stage])
    return None


def _supply_message(market: Market, stage: str, worst: int, excess: float) -> str:
    short = _mw(abs(excess))
    if stage == "balance":
        network, side = market.network, "above" if excess > 0 else "short of"
        buses = listing(network.buses[network.island == worst])
        where = f" in the island of buses {buses}" if len(network.islands) > 1 else ""
        return f"with no outage, day-ahead supply{where} is at best {short} {side} the load."
    if stage == "margin":
        needed = _mw(market.requirement)
        return f"the margin needs {needed} reserved, and the suppliers are {short} short of it."
    if stage == "reserve_types":
        name = market.case.reserve_types["type"].iloc[worst]
        return f"reserve of the type {name}, or faster, is {short} short of its requirement."
    lost = f"the loss of supplier {market.plant_names[market.losable][worst]}"
    if stage == "shield":
        return f"after {lost}, what still flows is {short} short of the shield. Lower the shield."
    needed = _mw(ceiling(market.demand))
    return f"the market cannot survive {lost}: the others are {short} short of the {needed} needed."


def _unserved(market: Market, outages: list[Outage]) -> float:
    """The least load to drop so that the rest survives these outages, with everything reserved."""
    network, load = market.network, market.load
    dropped = cp.Variable(len(load), bounds=[np.minimum(load, 0), np.maximum(load, 0)])
    rated, rows = np.flatnonzero(np.isfinite(network.capacity)), []

    def dispatch(available: np.ndarray) -> cp.Expression:
        output = cp.Variable(len(available), bounds=[0, available])
        net = market.at_bus @ output - load + dropped
        rows.extend([network.islands @ net == 0, market.plants @ output <= market.plant_capacity])
        return net

    def within_limits(factors: np.ndarray, net: cp.Expression) -> None:
        if len(rated):
            flow, limit = factors[rated] @ net, network.capacity[rated]
            rows.extend([flow <= limit, flow >= -limit])

    factors, planned = network.shift_factors, dispatch(market.capacity * market.day_ahead)
    within_limits(factors, planned)
    for kind, lost in outages:
        if kind == "supplier":
            within_limits(factors, dispatch(market.capacity * (market.plant != lost)))
        elif network.bridges[lost]:
            rows.append(factors[lost] @ planned == 0)
        else:
            within_limits(
                factors + np.outer(network.outage_factors[:, lost], factors[lost]), planned
            )
    return solve(cp.Problem(cp.Minimize(np.sign(load) @ dropped), rows)).value


def _short_of_lines(market: Market, suspects: list[Outage]) -> str | None:
    """The worst outage that cannot be survived, or else a smallest set that conflict."""
    if (short := _unserved(market, [])) > TOLERANCE:
        return f"with no outage, the lines' limits leave {_mw(short)} of load unserved."
    alone = {outage: round(_unserved(market, [outage]), 6) for outage in suspects}
    fatal = sorted((o for o in suspects if alone[o] > TOLERANCE), key=lambda o: -alone[o])
    if fatal:
        others = listing(f"{_name(market, o)} ({_mw(alone[o])})" for o in fatal[1:])
        return (
            f"the market cannot survive the loss of {_name(market, fatal[0])}: "
            f"it is {_mw(alone[fatal[0]])} short of the load that must be delivered."
            + (f" Nor can it survive the loss of {others}." if others else "")
            + _bridge_advice(market, fatal)
        )
    if _unserved(market, suspects) <= TOLERANCE:
        return None
    for outage in list(suspects):
        fewer = [other for other in suspects if other != outage]
        suspects = fewer if _unserved(market, fewer) > TOLERANCE else suspects
    names = listing(_name(market, outage) for outage in suspects)
    return (
        f"no one schedule survives each of the losses of {names}: "
        f"the best is {_mw(_unserved(market, suspects))} short." + _bridge_advice(market, suspects)
    )


def _bridge_advice(market: Market, outages: list[Outage]) -> str:
    bridges = market.network.bridges & market.secured
    if not any(kind == "line" and bridges[lost] for kind, lost in outages):
        return ""
    return (
        f"\nThese lines are bridges, whose loss splits the network: "
        f"{listing(market.network.lines[bridges])}. To leave their outages out, "
        "set skip_bridges to true, or set skip_outage to true for them in lines.csv."
    )


def _short_together(market: Market, rows: list[Inequality], options: Options) -> str | None:
    """Explain line limits that fail only together with the shield or the suppliers' limits."""
    if not rows:
        return None
    model, (weights, least) = formulate(market), stack(rows)
    short = cp.Variable(len(rows), nonneg=True)
    given = weights @ cp.hstack([model.output, model.reserved]) + short >= least
    solve(cp.Problem(cp.Minimize(cp.sum(short)), [*model.constraints.values(), given]), options)
    if short.value.max() <= TOLERANCE / 10:
        return None
    worst = rows[int(short.value.argmax())]
    outage = (worst.kind, worst.lost)
    when = "with no outage" if worst.lost == INTACT else f"after losing {_name(market, outage)}"
    limits = ["the shield"] * bool(market.rules.shield) + market.general_features()
    return (
        f"{when}, the nearest schedule is still {_mw(short.value.max())} short of line capacity. "
        f"The lines' limits conflict with {listing(limits) or 'integer reservations'}."
        + ("" if worst.lost == INTACT else _bridge_advice(market, [outage]))
    )
