"""What is asked of a solver, and what it proved."""

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, fields, replace
from numbers import Real
from typing import Any

from gridclear.errors import InfeasibleError, InputError, TimeLimitError, suggest

# A solution this close to its bound is proven optimal: the solvers' own tolerances are no finer.
PROOF_ABSOLUTE = 1e-6
PROOF_RELATIVE = 1e-9


@dataclass(frozen=True)
class Options:
    """The solver's settings.

    Attributes
    ----------
    solver
        `highs`, `scip`, or any other solver that cvxpy finds. Gurobi and SciPy receive the MIP gap
        and the time limit, and the other outside solvers run with their own defaults. For all of
        them the bound is the linear relaxation, and SciPy leaves constants out of its gap, so the
        certified MIP gap can exceed the one asked for.
    gap
        The MIP gap at which to stop: (upper bound - lower bound) / lower bound.
    time_limit
        Seconds for the whole job. A warm start is first completed in at most half of the time left.
        If that runs out, the answer can depend on the machine's speed even though its status is
        `gap_reached`. A search whose answer may need repair, as when it leaves out some line
        limits, keeps back 12% of the time left, or 30 s if that is less.
    threads, seed
        The solver's number of threads and its random seed.
    """

    solver: str = "highs"
    gap: float = 0.0
    time_limit: float | None = None
    threads: int = 1
    seed: int = 0

    def __post_init__(self) -> None:
        numbers = {"gap": self.gap, "time_limit": self.time_limit or 0}
        for name, value in (numbers | {"threads": self.threads, "seed": self.seed}).items():
            if not isinstance(value, Real):
                raise InputError(f"{name} must be a number, not {value!r}.")
        if not isinstance(self.solver, str):
            raise InputError(f"solver must be a name such as 'highs', not {self.solver!r}.")
        if not 0 <= self.gap < math.inf:
            raise InputError(f"gap must be 0 or more, not {self.gap}.")
        if self.time_limit is not None and not self.time_limit > 0:
            raise InputError(f"time_limit must be above 0, not {self.time_limit}.")
        if self.threads < 1:
            raise InputError(f"threads must be 1 or more, not {self.threads}.")


def options_from(
    options: Options | None, settings: Mapping[str, Any], others: Iterable[str] = ()
) -> Options:
    """An entry point's `options`, with any of their fields that it was given as keywords.

    `others` are its own keywords, which the message for a misspelt one may suggest.
    """
    if not isinstance(options, Options | None):
        raise InputError(
            f"options must be an Options, not {options!r}. Give a setting by name, as in gap=0.01."
        )
    known = [each.name for each in fields(Options)]
    for name in settings.keys() - set(known):
        raise InputError(f"There is no setting {name!r}. {suggest(name, [*known, *others])}")
    return replace(options or Options(), **settings)


@dataclass(frozen=True)
class StoppingRule(Options):
    """HiGHS and SCIP also stop at a cost that is low `enough`, or after this many `nodes`."""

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
        """The certified MIP gap: (upper bound - lower bound) / lower bound."""
        if self.status == "optimal":
            return 0.0
        smaller = min(abs(self.value), abs(self.bound))
        if smaller == 0 or self.value * self.bound < 0 or math.isinf(self.bound):
            return math.inf
        return abs(self.value - self.bound) / smaller


def outcome_from_bounds(
    value: float, bound: float, *, timed_out: bool = False, proven: bool = False
) -> Outcome:
    """The outcome that a value and a bound justify."""
    if proven or math.isclose(value, bound, rel_tol=PROOF_RELATIVE, abs_tol=PROOF_ABSOLUTE):
        return Outcome("optimal", value, value)
    return Outcome("time_limit" if timed_out else "gap_reached", value, bound)


def incumbent(
    value: float, lower_bound: float, sign: float, gap: float, *, timed_out: bool
) -> Outcome:
    """The outcome of a search that aims at `gap`. The `lower_bound` is on `sign * value`."""
    found = outcome_from_bounds(value, sign * min(lower_bound, sign * value))
    return replace(found, status="time_limit") if timed_out and found.gap > gap else found


def weakest(statuses: Iterable[str]) -> str:
    """The status that several solves justify together."""
    return max(statuses, key=("optimal", "gap_reached", "time_limit").index)


def caveat(status: str, gap: float) -> str:
    """The warning that goes with an answer whose schedule is not proven optimal."""
    if status == "optimal":
        return ""
    within = (
        f"within {float(f'{100 * gap:.2g}'):g}% of the optimum"
        if gap < math.inf
        else "with no proven MIP gap"
    )
    late = ", the best found when time ran out" if status == "time_limit" else ""
    return (
        f"These prices and payments are those of one near-optimal schedule ({within}{late}), and "
        "the optimal schedule's may differ by much more."
    )


def infeasible() -> InfeasibleError:
    return InfeasibleError("The model has no feasible solution.")


class UnboundedError(InputError):
    """The objective has no finite optimum."""


def unbounded() -> UnboundedError:
    return UnboundedError("The model is unbounded: a variable with no limit improves it for ever.")


def out_of_time(options: Options) -> TimeLimitError:
    return TimeLimitError(
        f"{options.solver} found no solution in the {options.time_limit:.3g} s allowed. "
        "Raise time_limit, or solve a smaller case."
    )
