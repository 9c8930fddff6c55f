"""Branch and bound for a large linear program with a handful of integers.

Each node is solved from the last basis. A solver's own search would spend ten times as long on
presolve, cuts and heuristics.
"""

from contextlib import suppress

import numpy as np

from gridclear.errors import InfeasibleError
from gridclear.solve.deadline import Deadline
from gridclear.solve.linear import LinearProgram, Solution
from gridclear.solve.matrix import Matrices, Separate, stacked_rows
from gridclear.solve.outcome import infeasible

MOST_NODES = 300
WHOLE, SAME_COST = 1e-7, 1e-6


def proven_best(model: Matrices, deadline: Deadline, separate: Separate) -> np.ndarray | None:
    """An optimum within the constraints that `separate` finds, or None if that takes long."""
    program, columns = (
        LinearProgram(model, recheck_infeasible=False),
        np.flatnonzero(model.integer | model.switch),
    )
    waiting = [(-np.inf, model.lower[columns], model.upper[columns])]
    best, least = None, np.inf
    program.use_devex()

    def relaxed() -> Solution:
        solution = program.solve(deadline)
        while solution.value < least and (added := separate(model, solution.x)):
            rows, most = stacked_rows(added, model)
            program.add_sparse_rows(rows, np.full(len(most), -np.inf), most)
            solution = program.solve(deadline)
        return solution

    for _ in range(MOST_NODES):
        if not (waiting := [node for node in waiting if node[0] < least - SAME_COST]):
            if best is None:
                raise infeasible()
            return best
        _, low, high = waiting.pop()
        program.set_bounds(low, high, columns)
        with suppress(InfeasibleError):
            if (solution := relaxed()).value >= least - SAME_COST:
                continue
            x = solution.x[columns]
            if not len(fractional := np.flatnonzero(abs(x - x.round()) > WHOLE)):
                best, least = solution.x, solution.value
                continue
            at = np.arange(len(x)) == fractional[len(fractional) // 2]
            down = solution.value, low, np.where(at, np.floor(x), high)
            up = solution.value, np.where(at, np.ceil(x), low), high
            waiting += [down, up] if x[at] % 1 > 0.5 else [up, down]
    return None
