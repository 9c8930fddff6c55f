"""The errors that a user can act on, each with the exit code of the command line."""

import math
from collections.abc import Iterable
from difflib import get_close_matches
from numbers import Integral, Real


class GridclearError(Exception):
    """A failure whose message is complete without a traceback."""

    exit_code = 1

    def _render_traceback_(self) -> list[str]:
        """IPython shows these lines in place of the stack."""
        return [f"{type(self).__name__}: {self}"]


class InputError(GridclearError):
    """A bad file, table or parameter."""

    exit_code = 2


class InfeasibleError(GridclearError):
    """The problem has no solution."""

    exit_code = 3


class TimeLimitError(GridclearError):
    """No solution was found in the time allowed."""

    exit_code = 3


class GridclearWarning(UserWarning):
    """The run goes on, and its result is right, but something needs the user's attention."""


def require_number(*, least: float = -math.inf, whole: bool = False, **arguments: object) -> None:
    """Refuse any of these arguments that is not a finite number, `least` or more."""
    for name, value in arguments.items():
        is_number = isinstance(value, Integral if whole else Real)
        if not (is_number and math.isfinite(value) and value >= least):  # type: ignore
            kind = "a whole number" if whole else "a number"
            limit = f", {least:g} or more" if least > -math.inf else ""
            raise InputError(f"{name} must be {kind}{limit}, not {value!r}.")


def require_result(value: object, kind: type, asker: str, maker: str) -> None:
    """Refuse an argument of `asker` that is not the `kind` of result that `maker` returns."""
    if not isinstance(value, kind):
        raise InputError(f"{asker} needs the result of {maker}, not a {type(value).__name__}.")


def nearest(name: str, known: Iterable[str], cutoff: float = 0.6) -> str | None:
    """The known name that `name` most resembles, if any does."""
    folded = {str(candidate).casefold(): str(candidate) for candidate in known}
    matches = get_close_matches(name.casefold(), folded, n=1, cutoff=cutoff)
    return folded[matches[0]] if matches else None


def suggest(name: str, known: Iterable[str]) -> str:
    """A sentence to follow an unknown name: the nearest known one, or a list of them."""
    names = [str(candidate) for candidate in known]
    if match := nearest(name, names):
        return f"Did you mean {match!r}?"
    return f"Known: {', '.join(names[:15]) or 'none'}{', ...' if len(names) > 15 else ''}."
