"""The least-cost commitment at every bid on a grid: by solving at every bid, or at a few."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np


@dataclass(frozen=True, eq=False)
class Tangent:
    """A schedule, whose cost is a line in one bid. The slope is the quantity sold at that bid."""

    solution: np.ndarray
    intercept: float
    slope: float

    def at(self, bid: float) -> float:
        return self.intercept + self.slope * bid

    def is_as_cheap(self, other: "Tangent", bid: float) -> bool:
        return self.at(bid) <= other.at(bid) + 2e-6 + 1e-12 * abs(self.at(bid))


def scan(solve: Callable[[float], Tangent], grid: np.ndarray) -> list[Tangent]:
    """The paper's method: an integer program for every bid."""
    return [solve(bid) for bid in grid]


def search(solve: Callable[[float], Tangent], grid: np.ndarray) -> list[Tangent]:
    """Least cost is concave in the bid, so a schedule best at two bids is best between them.

    Elsewhere, solve where the tangents of the two ends cross, and look on either side.
    """
    found = {bid: solve(bid) for bid in dict.fromkeys((grid[0], grid[-1]))}
    open_ranges = [(grid[0], grid[-1])]
    while open_ranges:
        low, high = open_ranges.pop()
        left, right = found[low], found[high]
        inside = grid[(low < grid) & (grid < high)]
        if not len(inside) or left.is_as_cheap(right, high) or right.is_as_cheap(left, low):
            continue
        crossing = inside[0]
        if len(inside) > 1 and left.slope > right.slope:
            crossing = (right.intercept - left.intercept) / (left.slope - right.slope)
        bid = crossing if low < crossing < high else inside[0]
        found[bid] = solve(bid)
        open_ranges += [(low, bid), (bid, high)]
    return [min(found.values(), key=lambda tangent: tangent.at(bid)) for bid in grid]


METHODS = {"search": search, "scan": scan}
