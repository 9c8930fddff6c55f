"""Merging the columns and rows that a model cannot tell apart, such as those of identical units.

Colour refinement finds the classes (Grohe, Kersting, Mladenov and Selman). One column then stands
for the sum of a class, and one row for the sum of its rows. Every solution maps to one of the
same cost, so a bound on the aggregated model holds for the whole one. A constraint that a user adds
to one unit keeps that unit apart.
"""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
import scipy.sparse as sp

from gridclear.solve.matrix import NO_SQUARES, Matrices

MOST_ROUNDS = 100


@dataclass(frozen=True)
class Aggregated:
    """The smaller `model`, and the matrix `sums` that maps a full solution to one of its own."""

    model: Matrices
    sums: sp.csr_array

    def disaggregation(self, whole: Matrices, solution: np.ndarray) -> Matrices:
        """The whole model, with each class of integers adding up to what `solution` gives it."""
        integer = self.model.integer
        totals = solution[integer].round()
        return whole.with_rows(self.sums[integer], totals, totals)


def aggregate(model: Matrices) -> Aggregated:
    column_class, row_class = _classes(model)
    sums, row_sums = _adder(column_class), _adder(row_class)
    one_each = np.unique(column_class, return_index=True)[1]
    merged = sp.csc_array(row_sums @ model.rows)
    rows = merged[:, one_each]
    if abs(merged - rows[:, column_class]).max() > 1e-9:
        return Aggregated(model, sp.eye_array(len(model.cost), format="csr"))  # not yet final
    rows.eliminate_zeros()
    smaller = replace(
        model,
        cost=model.cost[one_each],
        rows=rows,
        row_lower=row_sums @ model.row_lower,
        row_upper=row_sums @ model.row_upper,
        lower=sums @ model.lower,
        upper=sums @ model.upper,
        integer=model.integer[one_each],
        switch=np.zeros(len(one_each), dtype=bool),  # a sum of switches is left continuous
        squares=NO_SQUARES,  # and a sum of squares is left on its tangents
    )
    return Aggregated(smaller, sums)


def _adder(classes: np.ndarray) -> sp.csr_array:
    return sp.csr_array((np.ones(len(classes)), (classes, np.arange(len(classes)))))


def _classes(model: Matrices) -> tuple[np.ndarray, np.ndarray]:
    """Split classes by their coefficients in each other class, until none splits."""
    columns = _alike(model.cost, model.lower, model.upper, model.integer)
    rows = _alike(model.row_lower, model.row_upper)
    random = np.random.default_rng(0)

    def hashes(classes: np.ndarray) -> np.ndarray:
        return random.integers(2**64, size=classes.max() + 1, dtype=np.uint64)[classes]

    # Sums of integers wrap round, and so do not depend on their order.
    matrix = model.rows.copy()
    matrix.data = hashes(_alike(matrix.data))
    for _ in range(MOST_ROUNDS):
        count = columns.max() + rows.max()
        rows = _alike(hashes(rows) + matrix @ hashes(columns))
        columns = _alike(hashes(columns) + matrix.T @ hashes(rows))
        if columns.max() + rows.max() == count:
            break
    return columns, rows


def _alike(*traits: np.ndarray) -> np.ndarray:
    """A number from 0 for each distinct combination of traits, in order of first appearance."""
    classes = np.zeros(len(traits[0]), dtype=np.int64)
    for trait in traits:
        codes, distinct = pd.factorize(trait)
        classes = pd.factorize(classes * len(distinct) + codes)[0]
    return classes
