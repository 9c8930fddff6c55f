"""The dynamic program as machine code, for fleets that are large enough to repay the wait."""

import atexit
import hashlib
import inspect
import sys
from collections.abc import Callable, Iterable
from concurrent.futures import Future
from contextlib import suppress
from functools import cache, partial
from pathlib import Path
from threading import Thread
from typing import Any

import numpy as np

from gridclear.algorithms.lagrangian import unit_dp
from gridclear.solve.deadline import Deadline
from gridclear.solve.outcome import out_of_time

NOTICE = "gridclear is compiling its dynamic program for units, which takes some seconds."
CACHED = "This is needed only once."
NOT_CACHED = "To keep the result, set NUMBA_CACHE_DIR to a folder that can be written."


def compiled(deadline: Deadline) -> Callable[..., Any]:
    """`unit_dp.schedules`, compiled. If time runs out first, compiling goes on for next time."""
    try:
        return _begun().result(deadline.remaining().time_limit)
    except TimeoutError:
        atexit.register(_begun().exception)  # waits, so that the result reaches the cache
        raise out_of_time(deadline.options) from None


@cache
def _begun() -> Future[Callable[..., Any]]:
    """In a daemon thread, as an executor's would keep the process alive after Ctrl-C."""
    future: Future[Callable[..., Any]] = Future()

    def work() -> None:
        try:
            future.set_result(_compile())
        except BaseException as error:
            future.set_exception(error)

    Thread(target=work, daemon=True).start()
    return future


def _compile() -> Callable[..., Any]:
    import numba  # slow to import, and small cases never need it

    for name, function in inspect.getmembers(unit_dp, inspect.isfunction):
        if name.startswith("_"):
            numba.extending.register_jitable(
                no_cfunc_wrapper=True,
                error_model="numpy",
                forceinline=name not in unit_dp.LONG,
                _nrt=name not in unit_dp.MAKING_NO_ARRAY,
            )(function)
    return with_cache_if_sound(unit_dp.schedules, _first_call)


def _first_call(fast: Callable[..., Any]) -> None:
    *data, plans = (np.zeros((0,) * axes) for axes in (3, 2, 4, 4, 3))
    fast(unit_dp.Units(*data), np.zeros(0, np.int64), 0.0, plans)


def with_cache_if_sound(function: Any, call: Callable[[Any], object]) -> Callable[..., Any]:
    """Compile `function` by making a `call` of it. Trouble with the cache costs only time.

    numba runs what it finds in its cache unchecked, so we keep a digest of those files, and delete
    them if they have changed.
    """
    import numba

    fast: Any = None
    with suppress(Exception):  # a fault that is not the cache's comes again below
        fast = numba.njit(cache=True)(function)
        name = f"{Path(inspect.getfile(function)).stem}.{function.__name__}"
        record = Path(fast.stats.cache_path, f"{name}.sha256")
        files = partial(record.parent.glob, f"{name}-*.nb[ic]")
        if not record.exists() or record.read_bytes() != _digest(files()):
            for file in list(files()):
                file.unlink(missing_ok=True)
        _announced(call, fast, CACHED)
        if fast.stats.cache_misses:
            record.write_bytes(_digest(files()))
    if not getattr(fast, "signatures", None):  # if only saving failed, it is compiled
        fast = numba.njit(function)
        _announced(call, fast, NOT_CACHED)
    return fast


def _digest(files: Iterable[Path]) -> bytes:
    return hashlib.sha256(b"".join(file.read_bytes() for file in sorted(files))).digest()


def _announced(call: Callable[[Any], object], fast: Any, advice: str) -> None:
    """Make the call, and say so if it has to compile."""
    from numba.core import event

    class Notice(event.Listener):
        def on_start(self, started: Any) -> None:
            if started.data["dispatcher"] is fast:
                print(NOTICE, advice, file=sys.stderr, flush=True)

        def on_end(self, ended: Any) -> None:
            pass

    with event.install_listener("numba:compile", Notice()):
        call(fast)
