"""Sums and shifts over time. Arrays are units by periods."""

import cvxpy as cp
import numpy as np
import scipy.sparse as sp


def previous(values: cp.Expression, initial: np.ndarray) -> cp.Expression:
    """Each period's value in the period before, which for the first is `initial`."""
    count = values.shape[1]
    return values @ sp.eye_array(count, k=1) + initial * np.eye(1, count)


def trailing_sum(values: cp.Expression, lengths: np.ndarray) -> cp.Expression:
    """The sum over each unit's last `lengths` periods, the current one included."""
    spans = np.broadcast_to(np.clip(lengths, 1, values.shape[1]), values.shape)
    weights = {-lag: lag < spans for lag in range(int(spans.max()))}
    return shifted_sum(values, np.arange(values.shape[0]), weights)


def constraints_where(
    name: str, rows: cp.Constraint, needed: np.ndarray
) -> dict[str, cp.Constraint]:
    """Only the `needed` elements of an inequality. The others are implied, and slow a solver."""
    return {name: rows.expr[needed] <= 0} if needed.any() else {}


def shifted_sum(
    values: cp.Expression, unit: np.ndarray, weights: dict[int, np.ndarray]
) -> cp.Expression | float:
    """For each row, the sum over shifts k of `weights[k][row, t] * values[unit[row], t + k]`."""
    count = values.shape[1]
    entries = []
    for shift, weight in weights.items():
        row, period = np.nonzero(weight)
        inside = (period + shift >= 0) & (period + shift < count)
        row, period = row[inside], period[inside]
        entries.append(
            (weight[row, period], row * count + period, unit[row] * count + period + shift)
        )
    data, rows, columns = (np.concatenate(part) for part in zip(*entries, strict=True))
    if not len(data):
        return 0.0
    matrix = sp.csr_array((data.astype(float), (rows, columns)), (len(unit) * count, values.size))
    return cp.reshape(matrix @ cp.vec(values, order="C"), (len(unit), count), order="C")


def periods_since(marked: np.ndarray) -> np.ndarray:
    """How many periods ago each row was last `marked`: 0 if it is now, and infinite if never."""
    position = np.arange(marked.shape[1])
    return position - np.maximum.accumulate(np.where(marked, position, -np.inf), axis=1)


def in_period(weights: sp.csr_array, period: np.ndarray, shape: tuple[int, ...]) -> sp.csr_array:
    """Weights on a table's rows, in a period each, as weights on all of it, column by column."""
    columns = weights.indices + shape[0] * period.repeat(np.diff(weights.indptr))
    return sp.csr_array((weights.data, columns, weights.indptr), (len(period), shape[0] * shape[1]))
