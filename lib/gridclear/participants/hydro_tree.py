"""(2.2) in extensive form: one copy of the period's model at every node of the tree."""

from dataclasses import replace
from typing import Any

import cvxpy as cp
import numpy as np

from gridclear.cases.catalog import CaseLike
from gridclear.cases.kinds.hydro import read_hydro_case
from gridclear.errors import InputError, require_number
from gridclear.participants.hydro_stage import Stage
from gridclear.solve import Options, Outcome
from gridclear.solve.matrix import compile_problem
from gridclear.solve.outcome import options_from
from gridclear.solve.problems import search_matrices

MOST_NODES = 50_000


def extensive_form(
    case: CaseLike,
    *,
    shortfall_penalty: float = 1000.0,
    options: Options | None = None,
    **settings: Any,
) -> Outcome:
    """Maximise a cascade's expected profit, (2.2), in one linear program over the scenario tree.

    The lesson `hydro_water_values` checks `solve_hydro` against this, in its results `bound` and
    `extensive_form`. For a case of over 400 nodes, those are for its first periods with three
    outcomes each, and `full_bound` is for the entire case.

    Parameters
    ----------
    case
        A bundled name, a path, a dict of DataFrames, or a case from `read_hydro_case`.
    shortfall_penalty
        As for `solve_hydro`.
    options, **settings
        How to solve: an `Options`, or its fields as keywords, such as `solver` and `time_limit`.

    Returns
    -------
    Outcome
        Its `value` is the expected profit, with the value of the water left at the end.

    Raises
    ------
    InputError
        For a bad case or setting, or a tree of more than 50,000 nodes.
    InfeasibleError
        If the contracts exceed all capacity.

    Examples
    --------
    >>> extensive_form(read_hydro_case("cascade_monthly").small_tree(20)).status
    'optimal'
    """
    require_number(shortfall_penalty=shortfall_penalty, least=0)
    options, case = options_from(options, settings, ["shortfall_penalty"]), read_hydro_case(case)
    if case.nodes > MOST_NODES:
        raise InputError(
            f"{case.name} has {case.nodes:.3g} nodes, and the extensive form takes at most "
            f"{MOST_NODES:,}. Use its small_tree()."
        )
    opening = case.reservoirs[["initial_storage"]].to_numpy().T
    reach, profit, constraints, copies = np.ones(1), cp.Constant(0.0), [], []
    for position in range(len(case.hours)):
        stage = Stage(case, position, shortfall_penalty)
        model = stage.matrices
        parent, outcome = np.indices((len(reach), len(stage.price))).reshape(2, -1)
        reach = reach[parent] * stage.probability[outcome]
        lower, upper = (np.tile(bound, (len(reach), 1)) for bound in (model.lower, model.upper))
        if not stage.is_last:
            lower[:, stage.column["future"]] = upper[:, stage.column["future"]] = 0
        x = cp.Variable(lower.shape, bounds=[lower, upper])
        activity, limit = x @ model.rows.T, np.tile(model.row_upper, (len(reach), 1))
        equal = np.setdiff1d(np.flatnonzero(model.row_lower == model.row_upper), stage.given)
        below = np.flatnonzero(model.row_lower < model.row_upper)
        given = cp.hstack([opening[parent], stage.inflow[outcome], stage.owed[outcome, None]])
        constraints += [
            activity[:, stage.given] == given,
            activity[:, equal] == limit[:, equal],
            activity[:, below] <= limit[:, below],
        ]
        cost = np.tile(model.cost, (len(reach), 1))
        cost[:, stage.traded] = stage.trade_costs[outcome]
        profit += reach @ stage.income[outcome] - stage.scale * model.offset
        profit -= stage.scale * cp.sum(cp.multiply(reach[:, None] * cost, x))
        opening = x[:, stage.column["storage"]]
        copies.append((x, model.squares))
    whole = compile_problem(cp.Problem(cp.Maximize(profit), constraints))
    squares = [whole.columns_of(x).reshape(x.shape[::-1])[k].reshape(3, -1) for x, k in copies]
    found, solution = search_matrices(replace(whole, squares=np.hstack(squares)), options, None)
    whole.verify(solution)
    return found
