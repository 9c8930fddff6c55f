"""Demand that is fixed, responds to price in steps, or is shed. Arrays are buses by periods."""

from dataclasses import dataclass

import cvxpy as cp
import numpy as np
import scipy.sparse as sp

from gridclear.errors import InputError

HIGHEST_PRICE, LOWEST_PRICE = 1000.0, 10.0


@dataclass(frozen=True)
class DemandCurve:
    """Constant `elasticity` through each hour's load at `retail_price`, in equal `steps`.

    The steps run between the demands at prices of 1,000 and 10. Demand below them is firm.
    """

    elasticity: float
    retail_price: float = 120.0
    steps: int = 100

    def __post_init__(self) -> None:
        if not self.elasticity < 0:
            raise InputError(f"An elasticity must be below zero, not {self.elasticity}.")
        if not LOWEST_PRICE < self.retail_price < HIGHEST_PRICE:
            raise InputError(f"retail_price must be between 10 and 1,000, not {self.retail_price}.")
        if self.steps < 1:
            raise InputError(f"A demand curve needs at least one step, not {self.steps}.")

    @property
    def edges(self) -> np.ndarray:
        """Where the steps begin and end, as multiples of the load."""
        ends = (np.array([HIGHEST_PRICE, LOWEST_PRICE]) / self.retail_price) ** self.elasticity
        return np.linspace(ends[0], ends[1], self.steps + 1)

    @property
    def values(self) -> np.ndarray:
        """What each step is worth per MWh: the curve's price at its middle."""
        middles = (self.edges[:-1] + self.edges[1:]) / 2
        return self.retail_price * middles ** (1 / self.elasticity)


@dataclass(frozen=True)
class Demand:
    """Demand served is `most - forgone - shed`, and at least `least`. `cost` is per hour."""

    most: np.ndarray
    least: np.ndarray
    forgone: cp.Expression
    shed: cp.Expression
    cost: cp.Expression

    @property
    def served(self) -> cp.Expression:
        return self.most - self.forgone - self.shed


def build_demand(load: np.ndarray, curve: DemandCurve | None, shed_penalty: float | None) -> Demand:
    """The integral in (1), counted as the value of the demand that goes unserved."""
    nothing = cp.Constant(np.zeros_like(load))
    most, firm, forgone, shed, cost = load, load, nothing, nothing, cp.Constant(0.0)
    if curve is not None:
        responsive, fixed = np.maximum(load, 0), np.minimum(load, 0)
        most, firm = fixed + responsive * curve.edges[-1], fixed + responsive * curve.edges[0]
        widths = np.outer(responsive.ravel(), np.diff(curve.edges))
        steps = cp.Variable(widths.shape, bounds=[0, widths], name="forgone")
        forgone = cp.reshape(cp.sum(steps, axis=1), load.shape, order="C")
        cost = cost + cp.sum(steps @ sp.csr_array(curve.values[:, None]))
    if shed_penalty is None:
        return Demand(most, firm, forgone, shed, cost)
    shed = cp.Variable(load.shape, bounds=[0, np.maximum(firm, 0)], name="shed")
    return Demand(most, np.minimum(firm, 0), forgone, shed, cost + shed_penalty * cp.sum(shed))
