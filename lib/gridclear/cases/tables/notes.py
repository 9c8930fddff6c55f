"""What a reader tells its user: plain notes, and guesses that could change the answer."""

import inspect
import warnings
from collections.abc import Iterable

from gridclear.errors import GridclearWarning


class Guess(str):
    """A note on a reading that is likely but not certain. It travels with the other notes."""

    warned = False

    def warn(self) -> None:
        """Raise it as a warning, once, from the line of the user's program that led here."""
        if self.warned:
            return
        self.warned = True
        frame, level = inspect.currentframe(), 1
        while frame and frame.f_globals.get("__name__", "").startswith(
            ("gridclear.", "contextlib")
        ):
            frame, level = frame.f_back, level + 1
        warnings.warn(str(self), GridclearWarning, stacklevel=level)


def listing(names: Iterable[object], most: int = 6) -> str:
    """The first few of some names, and how many more there are."""
    names = list(names)
    more = f" and {len(names) - most} more" if len(names) > most else ""
    return ", ".join(map(str, names[:most])) + more
