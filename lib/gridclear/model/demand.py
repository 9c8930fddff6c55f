"""Demand that is fixed, responds to price in steps, or is shed. Arrays are buses by periods."""

from numbers import Real

import cvxpy as cp
import numpy as np

from gridclear.cases.demand_curve import DemandCurve
from gridclear.cases.kinds.commitment_case import CommitmentCase
from gridclear.errors import InputError
from gridclear.model.component import Component


class Demand(Component):
    """The integral in (1), counted as a `cost` on the demand that goes unserved.

    Demand `served` is `wanted - forgone - shed`, and at least `least`.
    """

    name, account = "demand", "load_payment"

    def __init__(self, case: CommitmentCase, curve: DemandCurve | None, shed_penalty: float | None):
        super().__init__(case, case.load.columns, case.load.columns)
        if not isinstance(curve, DemandCurve | None):
            raise InputError(f"demand_curve must be a DemandCurve, not {curve!r}.")
        if shed_penalty is not None and not (
            isinstance(shed_penalty, Real) and 0 <= shed_penalty < np.inf
        ):
            raise InputError(
                f"shed_penalty must be a cost per MWh, 0 or more, not {shed_penalty!r}."
            )
        self.curve, load = curve, case.load.to_numpy(float).T
        self.wanted = self.least = load
        self.forgone = self.shed = hourly = cp.Constant(np.zeros_like(load))
        if curve is not None:
            responsive, fixed = np.maximum(load, 0), np.minimum(load, 0)
            self.least, self.wanted = (fixed + responsive * edge for edge in curve.edges[[0, -1]])
            self.width = (self.wanted - self.least).reshape(-1, 1) / curve.steps
            self.forgone = cp.Variable(load.shape, name="forgone")
            self.value_forgone = cp.Variable(load.size, name="value_forgone")
            hourly = cp.reshape(self.value_forgone, load.shape, order="C")
            self.constraints = self.steps(np.zeros((load.size, 1), dtype=int), curve.steps)
        if shed_penalty is not None:
            self.shed = cp.Variable(load.shape, bounds=[0, np.maximum(self.least, 0)], name="shed")
            self.least = np.minimum(self.least, 0)
            hourly = hourly + shed_penalty * self.shed
        self.cost = self.per_period(hourly)
        self.served = self.wanted - self.forgone - self.shed
        self.injection, self.most = -self.served, -self.least

    def steps(self, first: np.ndarray, count: int) -> dict[str, cp.Constraint]:
        """Demand is forgone in steps, the least valued first.

        Each bus and period gets `count` steps from its `first`. The outer two stretch to the
        ends of the curve, so the value forgone is exact among them and too low beyond them.
        """
        assert self.curve is not None
        values = self.curve.values[::-1]
        shares = np.ones((len(first), count))
        shares[:, :1] += first
        shares[:, -1:] += len(values) - count - first
        taken = cp.Variable(shares.shape, bounds=[0, shares * self.width], name="steps")
        value = cp.sum(cp.multiply(values[first + np.arange(count)], taken), axis=1)
        overcounted = self.width * ((first + 1) * values[first] - values.cumsum()[first])
        return {
            "demand_steps": cp.vec(self.forgone, order="C") == cp.sum(taken, axis=1),
            "demand_value": self.value_forgone == value - overcounted.ravel(),
        }


class NearbySteps:
    """The steps around a first guess at demand. They stand in for the curve while committing."""

    REACH = 7

    def __init__(self, demand: Demand):
        self.demand, self.reach = demand, self.REACH
        self.constraints: dict[str, cp.Constraint] = {}
        if demand.curve is not None:
            self.centre = np.nan_to_num(self._position()).astype(int)
            self._choose(demand.curve.steps)

    def widen(self) -> bool:
        """Take in more steps if the current solution lies beyond these. True if it does."""
        if self.demand.curve is None:
            return False
        inside = self._position() - self.first
        if not ((inside < -1e-6) | (inside > self.count + 1e-6)).any():
            return False
        self.reach = max(2 * self.reach, int(np.nanmax(abs(self._position() - self.centre))) + 2)
        self._choose(self.demand.curve.steps)
        return True

    def _position(self) -> np.ndarray:
        """How many steps are forgone, or NaN where no demand responds."""
        width = self.demand.width
        return self.demand.forgone.value.reshape(-1, 1) / np.where(width > 0, width, np.nan)

    def _choose(self, steps: int) -> None:
        self.count = min(2 * self.reach + 1, steps)
        self.first = np.clip(self.centre - self.reach, 0, steps - self.count)
        self.constraints = self.demand.steps(self.first, self.count)
