"""The data of the problem sets, and the checks that a student and a teacher run on an answer."""

from collections.abc import Callable
from importlib import import_module
from types import ModuleType, SimpleNamespace
from typing import Any

from gridclear.commitment import read_commitment_case
from gridclear.errors import InputError, suggest
from gridclear.reports.problem_sets.marking import Marks, mark

__all__ = ["check", "given"]

# Each set's module has the names of its `CASES`, the `tables` made from them, and its `PARTS`.
SETS = {
    "set_1_dispatch": "dispatch",
    "set_2_nodal_prices": "nodal_prices",
    "set_3_commitment": "commitment",
    "set_4_storage": "storage",
    "set_5_auctions": "auctions",
    "set_6_investment": "investment",
}


def _module(problem_set: str) -> ModuleType:
    if problem_set not in SETS:
        raise InputError(f"There is no problem set {problem_set!r}. {suggest(problem_set, SETS)}")
    return import_module(f"{__name__}.{SETS[problem_set]}")


def given(problem_set: str) -> SimpleNamespace:
    """The tables that a problem set shows, as attributes. An edit in a working copy counts."""
    module = _module(problem_set)
    return module.tables(*map(read_commitment_case, module.CASES))


def check(problem_set: str, part: int, function: Callable[..., Any]) -> Marks:
    """Mark a function that answers one part of a problem set, and say what is wrong with it.

    It is called on the case that the set shows, as installed, and on others. Its results are
    compared with those of gridclear's library or of a closed form.
    """
    parts = _module(problem_set).PARTS
    if part not in parts:
        raise InputError(f"{problem_set} checks only the parts {', '.join(map(str, parts))}.")
    return mark(parts[part], function)
