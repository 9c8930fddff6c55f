"""How far a long cell has come, and how that reaches the terminal."""

import sys
import threading
from collections import deque
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

PROGRESS_FILE = ".progress"


class Pace:
    """Turns counts of work done into a line with the time left.

    The rate is that of the latest steps. A count that leaps by more than `step` takes in work that
    was read from a checkpoint, so it says nothing of the rate.
    """

    def __init__(self, label: str, step: int, now: float, *, at_most: bool = False):
        self._label, self._step, self._at_most = label, step, at_most
        self._done, self._time = 0, now
        self._timed: deque[tuple[int, float]] = deque(maxlen=200)

    def line(self, done: int, total: int, now: float) -> str:
        if done == 0:
            self._timed.clear()
        if done == 0 or done != self._done:
            if 0 < done - self._done <= self._step:
                self._timed.append((done - self._done, now - self._time))
            self._done, self._time = done, now
        line = f"{self._label}: {done:,} of {'at most ' * self._at_most}{total:,}"
        if self._at_most or not self._timed or done >= total:
            return line
        count, seconds = map(sum, zip(*self._timed, strict=True))
        return f"{line}, about {duration(seconds / count * (total - done))} left"


def duration(seconds: float) -> str:
    if seconds < 120:
        return f"{seconds:.0f} s"
    hours, minutes = divmod(round(seconds / 60), 60)
    return f"{hours} h {minutes} min" if hours else f"{minutes} min"


@contextmanager
def relayed(path: Path) -> Iterator[None]:
    """Copy to the terminal the lines that the notebook's process appends to a file."""
    finished = threading.Event()

    def relay() -> None:
        with path.open(encoding="utf-8") as file:
            last = False
            while not last:
                last = finished.wait(0.5)
                for line in file.readlines():
                    print(f"  {line}", end="", file=sys.stderr, flush=True)

    path.touch()
    thread = threading.Thread(target=relay, daemon=True)
    thread.start()
    try:
        yield
    finally:
        finished.set()
        thread.join()
        path.unlink(missing_ok=True)
