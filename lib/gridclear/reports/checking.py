"""Checks in a lesson's cells that speak to a reader who has edited them."""

import warnings
from collections.abc import Mapping
from typing import Any

from IPython import get_ipython

from gridclear.errors import GridclearError, GridclearWarning, InputError
from gridclear.reports.prose import plain, say


def require(condition: object, message: str) -> None:
    """Stop the notebook with `message`, and no traceback, unless `condition` holds."""
    if not condition:
        raise InputError(message)


def agreement(
    pairs: Mapping[str, tuple[Any, Any]],
    *,
    other: str = "gridclear's library",
    rtol: float = 1e-6,
    atol: float = 1e-4,
) -> None:
    """Say whether a cell's model and the library find the same values.

    `pairs` maps a quantity's name, such as "the least cost", to the cell's value and then the
    library's. Each is a number or an array. A reader may have changed the model on purpose, so
    they see a difference here and under the answer, and the notebook goes on. A run that nobody
    attends, as under papermill or `gridclear report`, fails instead.
    """
    import numpy as np

    differences = []
    for name, pair in pairs.items():
        ours, theirs = (np.asarray(value, float).ravel() for value in pair)
        if ours.size != theirs.size:
            differences.append(f"{name} ({ours.size} values against {theirs.size})")
        elif not (close := np.isclose(ours, theirs, rtol, atol)).all():
            first = close.argmin()
            differences.append(f"{name} ({ours[first]:,.8g} against {theirs[first]:,.8g})")
    if not differences:
        say(f"✓ This model agrees with {plain(other)} on {plain(_listed(list(pairs)))}.")
        return
    finding = f"differs from {other} on {_listed(differences)}."
    if not attended():
        raise GridclearError(
            f"A model in this notebook {finding} If you changed the model on purpose, remove its "
            "call to agreement."
        )
    say(f"**This model {plain(finding)}** That is to be expected if you have changed the model.")
    warnings.warn(f"A model in this notebook {finding}", GridclearWarning, stacklevel=2)


def attended() -> bool:
    """Whether a person runs this cell. papermill, nbval and nbclient all refuse keyboard input."""
    kernel = getattr(get_ipython(), "kernel", None)
    return bool(kernel and kernel.get_parent().get("content", {}).get("allow_stdin"))


def _listed(items: list[str]) -> str:
    return " and ".join(filter(None, [", ".join(items[:-1]), items[-1]]))
