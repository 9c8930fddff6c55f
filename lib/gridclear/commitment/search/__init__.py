"""Searching for the commitment: in the whole model, or unit by unit."""

from gridclear.commitment.model import CommitmentModel
from gridclear.commitment.search import decomposed, whole
from gridclear.errors import InputError, suggest

SEARCHES = {"whole": whole.commit, "decomposed": decomposed.commit}
METHODS = ("auto", *SEARCHES)
MANY_CHOICES = 2500  # units' states that are not forced


def chosen(model: CommitmentModel, method: str) -> str:
    """`auto` takes a large fleet unit by unit, unless its units or its master would be slow."""
    if method not in METHODS:
        raise InputError(f"There is no method {method!r}. {suggest(str(method), METHODS)}")
    if method != "auto":
        return method
    suited = model.intact() and model.flows is None and not whole.has_many_marks(model)
    return "decomposed" if suited and model.fleet.choices > MANY_CHOICES else "whole"
