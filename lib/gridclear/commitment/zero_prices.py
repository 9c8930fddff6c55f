"""Notes on a user's constraint that costs money, but has no price with the commitment fixed."""

from contextlib import suppress

import numpy as np

from gridclear.algorithms import milp
from gridclear.algorithms.lagrangian.unit_subproblem import is_large
from gridclear.algorithms.lazy_constraints import LazyConstraints
from gridclear.cases.tables.notes import listing
from gridclear.commitment.result import Solved
from gridclear.errors import TimeLimitError
from gridclear.model.component import flat
from gridclear.solve import Outcome
from gridclear.solve.deadline import Deadline
from gridclear.solve.matrix import FEASIBILITY
from gridclear.solve.outcome import UnboundedError, outcome_from_bounds

ZERO = 1e-7
ELSEWHERE = "The rules elmp and convex_hull can put a price on a change of commitment."


def zero_price_notes(solved: Solved, outcome: Outcome, deadline: Deadline) -> list[str]:
    """A small model is solved again without the constraints whose duals are all zero.

    Fixing the binaries can hide a constraint's whole cost, as with a floor on inertia.
    """
    model = solved.model
    added = model.additions.constraints if model.additions else {}
    names = [
        name
        for name, constraints in added.items()
        if name in model.as_given.constraints and name not in model.as_built.constraints
        if all((abs(solved.duals[each]) < ZERO).all() for each in constraints)
    ]
    if not names:
        return []
    if not is_large(model.fleet):
        with suppress(TimeLimitError, UnboundedError):
            freed, broken = _without(solved, names, deadline)
            cheaper = outcome_from_bounds(outcome.bound, min(freed.value, outcome.bound)).gap > 0
            if broken and cheaper:
                amount = "" if outcome.gap == freed.gap == 0 else "at least "
                return [
                    f"The shadow price of {listing(broken)} is 0 only because the binaries are "
                    f"fixed: without {'it' if len(broken) == 1 else 'them'}, the cost would be "
                    f"{amount}{outcome.bound - freed.value:,.2f} lower. {ELSEWHERE}"
                ]
            if not broken or outcome.gap == freed.gap == 0:
                return []
            names = broken
    return [
        f"The shadow price of {listing(names)} is 0 with the binaries fixed, which does not show "
        f"that it costs nothing, as it may have changed the commitment. {ELSEWHERE}"
    ]


def _without(solved: Solved, names: list[str], deadline: Deadline) -> tuple[Outcome, list[str]]:
    """The outcome without some constraints, and those of them that its schedule violates."""
    lines, given = LazyConstraints(solved.model.without(names)), solved.model.as_given.constraints
    try:
        outcome = milp.commit(lines, deadline)
        return outcome, [
            name
            for name in names
            if any(np.max(each.violation()) > FEASIBILITY for each in flat({name: given[name]}))
        ]
    finally:
        for variable, value in solved.values.items():
            variable.save_value(value)
