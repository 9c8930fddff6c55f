"""A price that depends on the amount traded, and applies to all of it."""

from dataclasses import dataclass

import cvxpy as cp
import numpy as np
import scipy.sparse as sp


@dataclass(frozen=True)
class Steps:
    """For each step, whether it is `chosen`, and the `amount` traded on it."""

    chosen: cp.Variable
    amount: cp.Variable
    constraints: list[cp.Constraint]


def on_one_step(
    total: cp.Expression, owner: np.ndarray, low: np.ndarray, high: np.ndarray
) -> Steps:
    """Each entry of `total` lies on one of its steps, so price times amount is linear.

    Step k belongs to the entry `owner[k]`, and runs from `low[k]` to `high[k]`.
    """
    count = len(owner)
    chosen, amount = cp.Variable(count, boolean=True), cp.Variable(count, nonneg=True)
    gather = sp.csr_array((np.ones(count), (owner, np.arange(count))), (total.size, count))
    constraints = [
        gather @ chosen == 1,
        gather @ amount == total,
        amount >= cp.multiply(low, chosen),
        amount <= cp.multiply(high, chosen),
    ]
    return Steps(chosen, amount, constraints)
