"""What is asked of a solver, and what it proved."""

import math
from dataclasses import dataclass, replace

from gridclear.errors import InfeasibleError, InputError, TimeLimitError

# A solution this close to its bound is proven optimal: the solvers' own tolerances are no finer.
PROOF_ABSOLUTE = 1e-6
PROOF_RELATIVE = 1e-9


@dataclass(frozen=True)
class Options:
    """How to solve. `gap` is (upper - lower) / lower, and `time_limit` is in seconds."""

    solver: str = "highs"
    gap: float = 0.0
    time_limit: float | None = None
    threads: int = 1
    seed: int = 0

    def __post_init__(self) -> None:
        if not 0 <= self.gap < math.inf:
            raise InputError(f"gap must be 0 or more, not {self.gap}.")
        if self.time_limit is not None and not self.time_limit > 0:
            raise InputError(f"time_limit must be above 0, not {self.time_limit}.")
        if self.threads < 1:
            raise InputError(f"threads must be 1 or more, not {self.threads}.")

    def after(self, seconds: float) -> "Options":
        """The options for a further solve: the time that is left, or an instant if none is."""
        if self.time_limit is None:
            return self
        return replace(self, time_limit=max(self.time_limit - seconds, 1e-9))


@dataclass(frozen=True)
class Goal(Options):
    """HiGHS and SCIP also stop at a cost that is low `enough`, or after so many `nodes`."""

    enough: float = -math.inf
    nodes: int | None = None


@dataclass(frozen=True)
class Outcome:
    """The objective `value` found and the `bound` proven on it, constants included.

    `status` is `optimal` only when proven, else `gap_reached` or `time_limit`.
    """

    status: str
    value: float
    bound: float

    @property
    def gap(self) -> float:
        """The certified gap, (upper - lower) / lower."""
        if self.status == "optimal":
            return 0.0
        smaller = min(abs(self.value), abs(self.bound))
        if smaller == 0 or self.value * self.bound < 0 or math.isinf(self.bound):
            return math.inf
        return abs(self.value - self.bound) / smaller


def judge(value: float, bound: float, *, timed_out: bool = False, proven: bool = False) -> Outcome:
    """The outcome that a value and a bound justify."""
    if proven or math.isclose(value, bound, rel_tol=PROOF_RELATIVE, abs_tol=PROOF_ABSOLUTE):
        return Outcome("optimal", value, value)
    return Outcome("time_limit" if timed_out else "gap_reached", value, bound)


def incumbent(value: float, floor: float, sign: float, gap: float, *, timed_out: bool) -> Outcome:
    """The outcome of a search that aims at `gap`. `floor` bounds `sign * value` from below."""
    found = judge(value, sign * min(floor, sign * value))
    return replace(found, status="time_limit") if timed_out and found.gap > gap else found


def infeasible() -> InfeasibleError:
    return InfeasibleError("The model has no feasible solution.")


def unbounded() -> InputError:
    return InputError("The model is unbounded: a quantity with no limit improves it for ever.")


def out_of_time(options: Options) -> TimeLimitError:
    return TimeLimitError(
        f"{options.solver} found no solution in the {options.time_limit:.3g} s allowed. "
        "Raise time_limit, or solve a smaller case."
    )
