"""Calling a student's function on several cases, and saying which of its results are right."""

import sys
import traceback
from collections.abc import Callable, Mapping, Sequence
from contextlib import redirect_stderr
from copy import deepcopy
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from gridclear.reports.prose import plain

SHOWN = "the case shown"


@dataclass(frozen=True)
class Between:
    """Any value from `low` to `high` is right, as for a dual that is not unique."""

    low: Any
    high: Any


@dataclass(frozen=True)
class Trial:
    """The arguments of one call, and each result that it should give: a number or a Series."""

    description: str
    arguments: tuple[Any, ...]
    expected: Mapping[str, Any]


@dataclass(frozen=True)
class Quantity:
    """One result. It earns its marks if it is right in every trial, to within `atol` or `rtol`."""

    name: str
    marks: int
    hint: str
    atol: float = 0.01
    rtol: float = 1e-6


@dataclass(frozen=True)
class Part:
    trials: Callable[[], Sequence[Trial]]
    quantities: Sequence[Quantity]


@dataclass(frozen=True, repr=False)
class Marks:
    """It shows as feedback in a notebook. Its plain text is the number, which nbgrader reads."""

    earned: int
    possible: int
    feedback: Sequence[str]

    def __repr__(self) -> str:
        return str(self.earned)

    def _repr_markdown_(self) -> str:
        return "\n\n".join([f"**{self.earned} of {self.possible} marks.**", *self.feedback])


def mark(part: Part, function: Callable[..., Any]) -> Marks:
    possible = sum(quantity.marks for quantity in part.quantities)
    faults: dict[str, str] = {}
    for trial in part.trials():
        results = _call(function, trial, [quantity.name for quantity in part.quantities])
        if isinstance(results, str):
            return Marks(0, possible, [results])
        for quantity in part.quantities:
            if fault := _fault(quantity, results.get(quantity.name), trial.expected[quantity.name]):
                faults.setdefault(quantity.name, f"For {trial.description}, {fault}")
    feedback = [
        f"✗ `{q.name}`. {faults[q.name]}"
        if q.name in faults
        else f"✓ `{q.name}` is right in every case."
        for q in part.quantities
    ]
    return Marks(sum(q.marks for q in part.quantities if q.name not in faults), possible, feedback)


def _call(function: Callable[..., Any], trial: Trial, names: list[str]) -> Mapping[str, Any] | str:
    """The function's results, or a sentence on why there are none."""
    try:
        with redirect_stderr(sys.stdout):  # nbgrader takes a warning for a failure
            results = function(*deepcopy(trial.arguments))
    except NotImplementedError:
        return "This part is not answered yet. Write your code in place of `NotImplementedError`."
    except Exception as error:
        frames = traceback.extract_tb(error.__traceback__)[1:]
        own = [frame.line for frame in frames if frame.filename == frames[0].filename]
        where = f", at the line: {plain(own[-1])}" if own and own[-1] else "."
        return (
            f"✗ For {trial.description}, your function stopped with {type(error).__name__} "
            f"({plain(error)[:300]}){where}"
        )
    if not isinstance(results, Mapping):
        keys = " and ".join(f"`{name}`" for name in names)
        return f"✗ Return a dict with {keys}. Your function returns {type(results).__name__}."
    return results


def _fault(quantity: Quantity, value: Any, expected: Any) -> str:
    """What is wrong with a result, and what to look at. Empty if it is right."""
    bounds = expected if isinstance(expected, Between) else Between(expected, expected)
    labels = bounds.low.index if isinstance(bounds.low, pd.Series) else None
    if isinstance(value, pd.Series) and labels is not None and set(value.index) == set(labels):
        value = value.reindex(labels) if value.index.is_unique else value
    if value is None:
        return "it is missing or None. Is your model feasible, and is it solved with `cp.HIGHS`?"
    try:
        found = np.asarray(value, float).ravel()
    except (TypeError, ValueError):
        return f"it is a {type(value).__name__}. Give numbers, such as a cvxpy variable's `.value`."
    low, high = (np.asarray(bound, float).ravel() for bound in (bounds.low, bounds.high))
    if found.size != low.size:
        wanted = "be one number" if labels is None else f"have one for each {labels.name}"
        return f"it has {found.size} values. It should {wanted}, which makes {low.size}."
    if not np.isfinite(found).all():
        return f"it is not a finite number. Your model may be infeasible. {quantity.hint}"
    slack = np.maximum(quantity.atol, quantity.rtol * np.abs(high))

    def within(values: np.ndarray) -> np.ndarray:
        return (low - slack <= values) & (values <= high + slack)

    if within(found).all():
        return ""
    if within(-found).all():
        why = " The dual of `a == b` is minus that of `b == a`."
        return f"its sign is reversed.{why if quantity.name.endswith('price') else ''}"
    at = int(within(found).argmin())
    place = "" if labels is None else f" for {labels.name} {plain(labels[at])}"
    right = f"{low[at]:,.2f}"
    if high[at] - low[at] > slack[at]:
        right = f"from {right} to {high[at]:,.2f}"
    return f"you have {found[at] + 0.0:,.2f}{place}, and it should be {right}. {quantity.hint}"
