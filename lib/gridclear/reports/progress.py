"""How far a long cell has come, and how that reaches the terminal."""

import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from tqdm import tqdm

PROGRESS_FILE = ".progress"


class Pace:
    """Turns counts of work done into a line with the time left, which tqdm works out.

    A count that leaps by more than `step` takes in work that was read from a checkpoint, so the
    clock starts afresh there.
    """

    def __init__(self, label: str, step: int, now: float, *, at_most: bool = False):
        self._label, self._step, self._at_most = label, step, at_most
        self._done, self._initial, self._began = 0, 0, now

    def line(self, done: int, total: int, now: float) -> str:
        if done == 0 or not 0 <= done - self._done <= self._step:
            self._initial, self._began = done, now
        self._done = done
        line = f"{self._label}: {done:,} of {'at most ' * self._at_most}{total:,}"
        if self._at_most or not self._initial < done < total:
            return line
        elapsed, left = now - self._began, ", about {remaining} left"
        return line + tqdm.format_meter(
            done, total, elapsed, bar_format=left, initial=self._initial
        )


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
