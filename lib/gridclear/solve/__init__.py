"""The one door to the solvers.

cvxpy compiles a linear model to matrices, which go straight to HiGHS or SCIP, so status,
bound and gap are the solver's own. No other package imports a solver.
"""

from gridclear.solve.duals import Duals, solve_fixed, solve_relaxed
from gridclear.solve.outcome import Options, Outcome
from gridclear.solve.problems import solve

__all__ = ["Duals", "Options", "Outcome", "solve", "solve_fixed", "solve_relaxed"]
