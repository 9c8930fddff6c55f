"""Searching for the commitment: in the whole model, or unit by unit."""

from collections.abc import Callable

from gridclear.commitment.model import CommitmentModel
from gridclear.commitment.search import decomposed, whole
from gridclear.commitment.search.lines import WatchedLines
from gridclear.errors import InputError, suggest
from gridclear.solve import Outcome
from gridclear.solve.deadline import Deadline

Search = Callable[[WatchedLines, Deadline], Outcome]
SEARCHES: dict[str, Search] = {"whole": whole.commit, "decomposed": decomposed.commit}
METHODS = ("auto", *SEARCHES)
MANY, VERY_MANY = 2500, 20_000  # of the units' states that are not forced


def chosen(model: CommitmentModel, method: str) -> str:
    """`auto` takes a large fleet unit by unit, and a very large one even where that is slow.

    It is slow where a user has replaced a constraint, on a large network, and where many units
    could have the largest outputs.
    """
    if method not in METHODS:
        raise InputError(f"There is no method {method!r}. {suggest(str(method), METHODS)}")
    if method != "auto":
        return method
    suited = model.intact() and model.flows is None and not whole.has_many_marks(model)
    return "decomposed" if model.fleet.choices > (MANY if suited else VERY_MANY) else "whole"
