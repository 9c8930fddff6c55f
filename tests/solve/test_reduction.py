import numpy as np
import pytest
import scipy.sparse as sp
from scipy.optimize import linprog

from gridclear import InfeasibleError
from gridclear.solve.matrix import Matrices
from gridclear.solve.presolve import Presolve, PresolvedProgram


def sparse_program(seed, size=14):
    """Rows of one to three entries around a known point, so that fixings set off others."""
    rng = np.random.default_rng(seed)
    rows = np.zeros((2 * size, size))
    for row in rows:
        columns = rng.choice(size, rng.integers(1, 4), replace=False)
        row[columns] = rng.choice([-2, -1, 1, 3], len(columns))
    point = rng.integers(0, 5, size).astype(float)
    limits = [rows @ point + side * rng.choice([0, 1, 4, np.inf], len(rows)) for side in (-1, 1)]
    bounds = [point + side * rng.choice([0, 2, 9], size) for side in (-1, 1)]
    return Matrices.linear(rng.normal(size=size), sp.csc_array(rows), limits, bounds)


@pytest.mark.parametrize("seed", range(25))
def test_the_optimum_and_its_duals_are_the_whole_programs(seed):
    model = sparse_program(seed)
    rows, limits = (
        sp.vstack([model.rows, -model.rows]).tocsr(),
        np.r_[model.row_upper, -model.row_lower],
    )
    bounds, finite = np.column_stack([model.lower, model.upper]), np.isfinite(limits)
    least = linprog(model.cost, rows[finite], limits[finite], bounds=bounds).fun
    found = PresolvedProgram(model).solve()
    model.verify(found.x)
    assert (found.value, model.value(found.x)) == pytest.approx((least, least))
    assert found.reduced == pytest.approx(model.cost - found.duals @ model.rows)
    priced = abs(found.duals) > 1e-9
    dual = found.duals[priced] @ np.where(found.duals > 0, model.row_lower, model.row_upper)[priced]
    dual += found.reduced @ np.where(found.reduced > 0, model.lower, model.upper)
    assert dual == pytest.approx(least)
    assert len(Presolve(model).rows) < len(model.row_lower)


@pytest.mark.parametrize("upper", [1.0, 0.0])
def test_a_row_that_cannot_hold_is_noticed(upper):
    ones = np.ones(1)
    with pytest.raises(InfeasibleError):
        Presolve(
            Matrices.linear(ones, sp.eye_array(1), (2 * ones, 3 * ones), (0 * ones, upper * ones))
        )
