"""Cutting planes for the polyhedra Q(D, H) and F(L).

The paper takes its cuts from a companion paper. This family is our own derivation. Add up (21)
over a set S of k ≥ 2 suppliers. With T for all reservations and w for those outside S, this is
(k - 1) T + w ≥ k D. Let r = D mod (k - 1) be above 0, and c = ⌈k D / (k - 1)⌉. If the
integer T is c - t with t ≥ 1, then w ≥ r + (k - 1)(t - 1) ≥ r t. So in every case w + r T ≥ r c.
"""

import math

import numpy as np

from gridclear.survivable.market import TOLERANCE, Market, Plan, ceiling
from gridclear.survivable.outages import Inequality


def cover_cut(inside: np.ndarray, need: int) -> tuple[np.ndarray, int]:
    """The coefficients and right-hand side of the cover cut for a set of suppliers.

    `inside` is true for each supplier in the set. The cut `weights @ reserved >= least` holds for
    all integer reservations that leave `need` MW after the loss of any one of those suppliers. It
    is our own derivation, which the lesson `survivable_gaps` proves.
    """
    k = int(inside.sum())
    if k == 1:
        return 1 - inside.astype(int), need
    r, c = need % (k - 1), math.ceil(k * need / (k - 1))
    return np.where(inside, r, r + 1), r * c


def broken_cuts(
    amounts: np.ndarray, losable: np.ndarray, need: int
) -> list[tuple[np.ndarray, int]]:
    """The violated cuts. For each k, the most violated set has the k largest amounts."""
    order = np.flatnonzero(losable)[np.argsort(-amounts[losable], kind="stable")]
    k, total = np.arange(1, len(order) + 1), amounts.sum()
    outside, others = total - amounts[order].cumsum(), np.maximum(k - 1, 1)
    r = need % others
    short = np.where(k == 1, need, r * (np.ceil(k * need / others) - total)) - outside
    positions = np.arange(len(amounts))
    sizes = k[short > TOLERANCE * (r + 1)]
    return [cover_cut(np.isin(positions, order[:size]), need) for size in sizes]


def cut_rows(market: Market, plan: Plan) -> list[Inequality]:
    """The violated cuts of Q, on each plant's total reservation, and of F(L), on x alone."""
    families = [(market.plants, market.demand)]
    if not isinstance(market.rules.shield, str):
        families.append((market.plants * market.day_ahead, market.rules.shield))
    return [
        Inequality(np.zeros_like(plan.output), weights @ members, least)
        for members, need in families
        for weights, least in broken_cuts(
            members @ plan.reserved, market.losable, int(ceiling(need))
        )
    ]


def shield_rows(market: Market, plan: Plan) -> list[Inequality]:
    """The violated cuts of a second family, which only `improved` uses.

    (20) holds an output to U = D - L. If U has a fraction φ, the MW reserved after ⌊U⌋ carries
    only φ of output, so f ≤ ⌊U⌋ + φ (x - ⌊U⌋).
    """
    if isinstance(market.rules.shield, str):
        return []
    whole, part = divmod(market.demand - market.rules.shield, 1)
    excess = plan.output - whole - part * (plan.reserved - whole)
    units = np.eye(len(excess))[(excess > TOLERANCE) & market.day_ahead]
    return [Inequality(-unit, part * unit, whole * (part - 1)) for unit in units]
