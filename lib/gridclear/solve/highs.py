"""Matrices to HiGHS."""

import warnings
from typing import Any

import highspy
import numpy as np

from gridclear.errors import GridclearError, GridclearWarning
from gridclear.solve.matrix import FEW_INTEGERS, Matrices
from gridclear.solve.outcome import (
    Options,
    Outcome,
    StoppingRule,
    infeasible,
    out_of_time,
    outcome_from_bounds,
    unbounded,
)

Status, Basis = highspy.HighsModelStatus, highspy.HighsBasisStatus
# The simplex can end so on a large network with no solution. The interior point method does not.
LOST = (Status.kNotset, Status.kUnknown, Status.kSolveError)
DUAL, PRIMAL, DEVEX = 1, 4, 1
LIGHT = 2  # full presolve rewrites the rows from which the best cuts are drawn
# With a good schedule in hand only the proof is left, and these slow it severalfold.
PROOF_ONLY = {
    "mip_heuristic_effort": 0.0,
    "mip_heuristic_run_rins": False,
    "mip_heuristic_run_rens": False,
    "mip_heuristic_run_root_reduced_cost": False,
    "mip_allow_restart": False,
    "mip_pscost_minreliable": 0,
    "presolve_rule_off": 1 << 15,  # probing
}
_threads_in_use = 0


def set_options(highs: highspy.Highs, **options: Any) -> None:
    """HiGHS refuses an option without raising, and then solves another problem than was asked."""
    for name, value in options.items():
        if highs.setOptionValue(name, value) != highspy.HighsStatus.kOk:
            raise GridclearError(f"HiGHS {highs.version()} refuses the option {name} = {value}.")


def tune(highs: highspy.Highs, **options: Any) -> None:
    """Set options that change only the speed, and so may be missing from another version."""
    for name, value in options.items():
        try:
            set_options(highs, **{name: value})
        except GridclearError as error:
            warnings.warn(f"{error} It may be slower.", GridclearWarning, stacklevel=1)


def use_threads(threads: int) -> None:
    """HiGHS keeps one thread pool per process, and refuses to run with another size."""
    global _threads_in_use
    if threads != _threads_in_use:
        highspy.Highs.resetGlobalScheduler(True)
        _threads_in_use = threads


def load(model: Matrices, options: Options) -> highspy.Highs:
    """A fresh solver, so that no answer depends on what was solved before."""
    use_threads(options.threads)
    highs = highspy.Highs()
    set_options(
        highs,
        output_flag=False,
        threads=options.threads,
        random_seed=options.seed,
        # HiGHS divides by the upper bound, and we by the lower.
        mip_rel_gap=options.gap / (1 + options.gap),
        time_limit=float(options.time_limit or np.inf),
    )
    if isinstance(options, StoppingRule) and model.integer.any():
        nodes = options.nodes or highspy.kHighsIInf
        set_options(highs, objective_target=options.enough, mip_max_nodes=nodes)
    # On market models these two take a large share of the time, and find nothing of use.
    tune(highs, mip_find_analytic_centre=False, mip_heuristic_run_feasibility_jump=False)
    rows = model.rows
    highs.passModel(
        *(rows.shape[1], rows.shape[0], rows.nnz),
        *(int(highspy.MatrixFormat.kColwise), int(highspy.ObjSense.kMinimize), model.offset),
        *(model.cost, model.lower, model.upper, model.row_lower, model.row_upper),
        *(rows.indptr.astype(np.int32), rows.indices.astype(np.int32), rows.data),
        model.integer.astype(np.int32),
    )
    return highs


def finish(highs: highspy.Highs, options: Options) -> bool:
    """Run to the end, and say whether time ran out. Raises unless there is a solution."""
    highs.run()
    if highs.getModelStatus() in LOST:
        highs.clearSolver()
        tune(highs, solver="ipm")
        highs.run()
        tune(highs, solver="choose")
    if highs.getModelStatus() == Status.kUnboundedOrInfeasible:
        width = highs.getNumCol()
        columns, cost = np.arange(width, dtype=np.int32), np.array(highs.getLp().col_cost_)
        highs.changeColsCost(width, columns, np.zeros(width))
        try:
            finish(highs, options)
        finally:
            highs.changeColsCost(width, columns, cost)
        raise unbounded()
    status = highs.getModelStatus()
    if status == Status.kInfeasible:
        raise infeasible()
    if status == Status.kUnbounded:
        raise unbounded()
    if status in (Status.kTimeLimit, Status.kSolutionLimit, Status.kObjectiveTarget):
        if highs.getInfo().primal_solution_status != highspy.kSolutionStatusFeasible:
            raise out_of_time(options)
        return status == Status.kTimeLimit
    if status != Status.kOptimal:
        raise GridclearError(f"HiGHS stopped with status {highs.modelStatusToString(status)}.")
    return False


def run(model: Matrices, options: Options, start: np.ndarray | None) -> tuple[Outcome, np.ndarray]:
    """Search from a complete solution, or from none."""
    highs = load(model, options)
    if start is not None:
        highs.setSolution(len(start), np.arange(len(start), dtype=np.int32), start)
        tune(highs, presolve_mode=LIGHT)
        if model.integer.sum() <= FEW_INTEGERS:
            for heuristic in ("rins", "rens", "root_reduced_cost"):
                tune(highs, **{f"mip_heuristic_run_{heuristic}": False})
    return _answer(highs, model, options)


def prove(
    model: Matrices, options: Options, start: np.ndarray | None, *, symmetric: bool = False
) -> tuple[Outcome, np.ndarray]:
    """Search from integers that are likely to be the best, or nearly so."""
    highs = load(model, options)
    if start is not None:
        tune(highs, **PROOF_ONLY, mip_detect_symmetry=symmetric)
        known = np.flatnonzero(model.integer & ~np.isnan(start)).astype(np.int32)
        highs.setSolution(len(known), known, start[known].round())
    return _answer(highs, model, options)


def _answer(highs: highspy.Highs, model: Matrices, options: Options) -> tuple[Outcome, np.ndarray]:
    timed_out = finish(highs, options)
    info = highs.getInfo()
    mixed = bool(model.integer.any())
    outcome = outcome_from_bounds(
        model.sign * info.objective_function_value,
        model.sign * (info.mip_dual_bound if mixed else -np.inf),
        timed_out=timed_out,
        proven=highs.getModelStatus() == Status.kOptimal and (options.gap == 0 or not mixed),
    )
    return outcome, np.array(highs.getSolution().col_value)
