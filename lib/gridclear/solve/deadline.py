"""One time limit, shared by all the steps of a job."""

import math
import time
from copy import copy
from dataclasses import replace

from gridclear.solve.outcome import Options, out_of_time

# A search whose answer may need repair leaves this share of its time, or this many seconds.
REPAIR_SHARE, REPAIR_SECONDS = 0.12, 30.0


class Deadline:
    """The `time_limit` of some `options`, counted from now."""

    def __init__(self, options: Options | None = None):
        self.options = options or Options()
        self._end = time.perf_counter() + (self.options.time_limit or math.inf)

    @property
    def left(self) -> float:
        """Seconds: infinite where there is no limit, and negative once it has passed."""
        return self._end - time.perf_counter()

    @property
    def passed(self) -> bool:
        return self.left <= 0

    def remaining(self, share: float = 1.0) -> Options:
        """The options for a step that may take this share of the time left. Raises if none is."""
        if (left := self.left) <= 0:
            raise out_of_time(self.options)
        return replace(self.options, time_limit=None if math.isinf(left) else share * left)

    def with_repair_time(self) -> Options:
        """The options for a search of a relaxed model, whose answer may not be a solution."""
        return self.remaining(1 - min(REPAIR_SHARE, REPAIR_SECONDS / max(self.left, 1)))

    def moved(self, seconds: float) -> "Deadline":
        """A deadline that is `seconds` later, or earlier if that is negative."""
        other = copy(self)
        other._end += seconds
        return other
