"""The paper's rounding heuristics, as printed and as described. None of them moves the output."""

import numpy as np

from gridclear.survivable.market import INTEGRALITY, TOLERANCE, Market, Plan, ceiling, floor
from gridclear.survivable.outages import Outages


def fractional(amounts: np.ndarray) -> np.ndarray:
    return abs(amounts - np.round(amounts)) > INTEGRALITY


def round_up(market: Market, plan: Plan) -> Plan:
    """Every reservation at its ceiling.

    Where that takes a plant in both markets above its capacity, its y is rounded down.
    """
    reserved = ceiling(plan.reserved)
    for row in np.flatnonzero(fractional(plan.reserved) & ~market.day_ahead):
        plant = market.plant[row]
        reserved[row] -= market.plants[plant] @ reserved > market.plant_capacity[plant]
    return Plan(plan.output, reserved)


def keeps_cover(market: Market, plan: Plan) -> bool:
    """Whether integer reservations meet (20) to (25), given that the output is feasible."""
    output, reserved = plan
    held = market.plants @ reserved
    return bool(
        market.demand - output.max() >= market.shield(reserved) - TOLERANCE
        and held.sum() - held[market.losable].max() >= ceiling(market.demand)
        and held.sum() >= market.requirement
        and (output <= reserved + TOLERANCE).all()
        and (held <= market.plant_capacity).all()
    )


def survives(outages: Outages, plan: Plan) -> bool:
    """Whether integer reservations meet (20) to (25) and (28), given a feasible output."""
    return keeps_cover(outages.market, plan) and not outages.supplier_rows(plan)


def trim(outages: Outages, plan: Plan) -> Plan:
    """Release each MW that a rounded plan can spare, the most expensive first.

    This is our reading of the idea behind Qa and Qb, without their formulas. One pass is enough,
    as releasing one MW never makes another spare. It can miss an optimum whose largest reservation
    is smaller.
    """
    price = outages.market.reservation_price
    for row in np.argsort(-price, kind="stable")[: (price > 0).sum()]:
        one_mw = np.arange(len(price)) == row
        while survives(outages, less := Plan(plan.output, plan.reserved - one_mw)):
            plan = less
    return plan


def release(
    reserved: np.ndarray, row: int, lowest: float, raised: np.ndarray, survivors: int
) -> np.ndarray | None:
    """Lower one reservation, and make it up in the `raised` ones without passing their ceilings.

    `survivors` of the raised ones outlive any one loss. None if nothing can be released.
    """
    if survivors < 1:
        return None
    z = (ceiling(reserved) - reserved)[raised].min()
    t = max(reserved[row] - floor(reserved[row]), 0)
    w = min(floor(reserved[row]) - lowest, floor(survivors * z - t))
    if w < 0 or w + t < INTEGRALITY:
        return None
    moved = reserved + raised * (w + t) / survivors
    moved[row] = floor(reserved[row]) - w
    return moved


def moves(market: Market, plan: Plan) -> list[np.ndarray]:
    """Qa releases the most expensive y, and Qb the most expensive spare x if that costs more."""
    output, reserved = plan
    price, rows = market.reservation_price, np.arange(len(reserved))
    loose = fractional(reserved) & market.day_ahead
    highest_y = np.where(~market.day_ahead & (reserved > INTEGRALITY), price, -np.inf)
    highest_x = np.where(
        market.day_ahead & (reserved > ceiling(output) + INTEGRALITY), price, -np.inf
    )
    j, k, q = int(highest_y.argmax()), int(highest_x.argmax()), int(loose.sum())
    found = []
    if highest_y[j] > -np.inf:
        found.append(release(reserved, j, 0, loose, q - 1))
    if highest_x[k] > highest_y[j]:
        found.append(release(reserved, k, ceiling(output[k]), loose & (rows != k), q - 2))
    return [move for move in found if move is not None]


def consolidations(market: Market, plan: Plan) -> list[np.ndarray]:
    """Shift the most expensive fractional y to the cheapest, until one of them is an integer."""
    reserved = plan.reserved.copy()
    rows = np.flatnonzero(fractional(reserved) & ~market.day_ahead)
    if len(rows) < 2:
        return []
    a, *_, b = rows[np.argsort(market.reservation_price[rows], kind="stable")]
    shift = min(ceiling(reserved[a]) - reserved[a], reserved[b] - floor(reserved[b]))
    reserved[[a, b]] += shift, -shift
    return [reserved]


def paper_heuristic(outages: Outages, plan: Plan) -> tuple[Plan, int]:
    """The Qa and Qb moves, then consolidation. Also counts the moves that had to be undone."""
    market, undone = outages.market, 0

    def cost(candidate: Plan) -> float:
        return market.cost(round_up(market, candidate))

    for propose in (moves, consolidations):
        while True:
            candidates = [Plan(plan.output, reserved) for reserved in propose(market, plan)]
            for candidate in sorted(candidates, key=cost):
                if not survives(outages, round_up(market, candidate)):
                    undone += 1
                elif cost(candidate) <= cost(plan):
                    plan = candidate
                    break
            else:
                break
    return round_up(market, plan), undone
