"""Matrices to HiGHS."""

import highspy
import numpy as np

from gridclear.errors import GridclearError
from gridclear.solve.matrix import Matrices
from gridclear.solve.outcome import Options, Outcome, infeasible, judge, out_of_time, unbounded

Status = highspy.HighsModelStatus
# With a start and no more integers than this, branching beats the sub-MIP heuristics, which
# HiGHS would run again after every restart.
FEW_INTEGERS = 1500
LIGHT = 2  # full presolve rewrites the rows from which the best cuts are drawn
_threads_in_use = 0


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
    highs.setOptionValue("output_flag", False)
    highs.setOptionValue("threads", options.threads)
    highs.setOptionValue("random_seed", options.seed)
    # HiGHS divides by the upper bound, and we by the lower.
    highs.setOptionValue("mip_rel_gap", options.gap / (1 + options.gap))
    # On market models these two take a large share of the time, and find nothing of use.
    highs.setOptionValue("mip_find_analytic_centre", False)
    highs.setOptionValue("mip_heuristic_run_feasibility_jump", False)
    if options.time_limit is not None:
        highs.setOptionValue("time_limit", float(options.time_limit))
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
    if highs.getModelStatus() == Status.kUnboundedOrInfeasible:
        width = highs.getNumCol()
        highs.changeColsCost(width, np.arange(width, dtype=np.int32), np.zeros(width))
        finish(highs, options)
        raise unbounded()
    status = highs.getModelStatus()
    if status == Status.kInfeasible:
        raise infeasible()
    if status == Status.kUnbounded:
        raise unbounded()
    if status == Status.kTimeLimit:
        if highs.getInfo().primal_solution_status != highspy.kSolutionStatusFeasible:
            raise out_of_time(options)
        return True
    if status != Status.kOptimal:
        raise GridclearError(f"HiGHS stopped with status {highs.modelStatusToString(status)}.")
    return False


def run(model: Matrices, options: Options, start: np.ndarray | None) -> tuple[Outcome, np.ndarray]:
    highs = load(model, options)
    if start is not None:
        highs.setSolution(len(start), np.arange(len(start), dtype=np.int32), start)
        highs.setOptionValue("presolve_mode", LIGHT)
        if model.integer.sum() <= FEW_INTEGERS:
            for heuristic in ("rins", "rens", "root_reduced_cost"):
                highs.setOptionValue(f"mip_heuristic_run_{heuristic}", False)
    timed_out = finish(highs, options)
    info = highs.getInfo()
    mixed = bool(model.integer.any())
    outcome = judge(
        model.sign * info.objective_function_value,
        model.sign * (info.mip_dual_bound if mixed else -np.inf),
        timed_out=timed_out,
        proven=not timed_out and (options.gap == 0 or not mixed),
    )
    return outcome, np.array(highs.getSolution().col_value)
