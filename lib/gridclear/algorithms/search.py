"""Searching for the commitment: in the whole model, or unit by unit."""

from collections.abc import Callable

from gridclear.algorithms import milp
from gridclear.algorithms.lagrangian import decomposition
from gridclear.algorithms.lagrangian.unit_subproblem import has_many_units
from gridclear.algorithms.lazy_constraints import LazyConstraints
from gridclear.errors import InputError, suggest
from gridclear.model.commitment import CommitmentModel
from gridclear.solve import Outcome
from gridclear.solve.deadline import Deadline

Search = Callable[[LazyConstraints, Deadline], Outcome]
SEARCHES: dict[str, Search] = {"whole": milp.commit, "decomposed": decomposition.commit}
METHODS = ("auto", *SEARCHES)
MANY, VERY_MANY = 2500, 20_000  # of the units' states that are not forced


def chosen(model: CommitmentModel, method: str, *, repeated: bool = False) -> str:
    """`auto` takes a large fleet unit by unit, and a very large one even where that is slow.

    It is slow where a user has replaced a constraint, with losses, where many units could
    have the largest outputs, and with floors at starts or stops, which the dynamic program lacks.
    A search that will be `repeated` takes many units one by one even over a few periods.
    """
    if method not in METHODS:
        raise InputError(f"There is no method {method!r}. {suggest(str(method), METHODS)}")
    if method != "auto":
        return method
    suited = model.intact() and not model.line_losses and not milp.has_many_contingencies(model)
    suited &= model.fleet.constraints.keys().isdisjoint(("startup_min", "shutdown_min"))
    if suited and repeated and has_many_units(model.fleet):
        return "decomposed"
    many = MANY * (2 if model.reserve_rule == "products" else 1)  # each product has prices to find
    return "decomposed" if model.fleet.choices > (many if suited else VERY_MANY) else "whole"
