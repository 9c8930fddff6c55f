"""Ctrl-C, SIGTERM and a closed terminal, held back until a run can stop cleanly."""

import signal
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager

SIGNALS = [
    getattr(signal, name) for name in ("SIGINT", "SIGTERM", "SIGHUP") if hasattr(signal, name)
]


class Stopped(KeyboardInterrupt):
    """A signal has ended the command."""

    def __init__(self, number: int):
        self.exit_code = 128 + number


class Stop:
    """Whether a signal has come, and what to do at once when one does."""

    def __init__(self) -> None:
        self._number = 0
        self._action: Callable[[], None] = lambda: None

    def hear(self, number: int, _frame: object) -> None:
        self._number = self._number or number
        self._action()

    def on_signal(self, action: Callable[[], None]) -> None:
        self._action = action
        if self._number:
            action()

    def check(self) -> None:
        if self._number:
            raise Stopped(self._number) from None


@contextmanager
def held_signals() -> Iterator[Stop]:
    """Raise `Stopped` only at `check` or at the end. What is ignored, as under nohup, stays so."""
    stop, in_main = Stop(), threading.current_thread() is threading.main_thread()
    previous = {
        number: signal.signal(number, stop.hear)
        for number in SIGNALS
        if in_main and signal.getsignal(number) != signal.SIG_IGN
    }
    try:
        yield stop
    finally:
        for number, handler in previous.items():
            signal.signal(number, handler)
        stop.check()
