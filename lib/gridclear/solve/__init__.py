"""The interface to the solvers.

cvxpy compiles a linear model to matrices, which go straight to HiGHS or SCIP, so the status, bound
and MIP gap are the solver's own. cvxpy's own interfaces hide the bound, report a time-out with no
solution as a solution, and give wrong duals from SCIP. No other package imports a solver.
"""

from gridclear.solve.duals import Duals, solve_fixed, solve_relaxed
from gridclear.solve.outcome import Options, Outcome
from gridclear.solve.problems import solve

__all__ = ["Duals", "Options", "Outcome", "solve", "solve_fixed", "solve_relaxed"]
