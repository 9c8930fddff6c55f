"""The dynamic program as machine code, for fleets that are large enough to repay the wait."""

import inspect
import sys
from collections.abc import Callable
from concurrent.futures import Future, ThreadPoolExecutor
from functools import cache
from typing import Any

import numpy as np

from gridclear.algorithms.lagrangian import unit_dp
from gridclear.solve.deadline import Deadline
from gridclear.solve.outcome import out_of_time

NOTICE = "gridclear is compiling its dynamic program for units, which takes some seconds."


def compiled(deadline: Deadline) -> Callable[..., Any]:
    """`recursion.schedules`, compiled. If time runs out first, compiling goes on for next time."""
    try:
        return _begun().result(deadline.remaining().time_limit)
    except TimeoutError:
        raise out_of_time(deadline.options) from None


@cache
def _begun() -> Future[Callable[..., Any]]:
    return ThreadPoolExecutor(1).submit(_compile)


def _compile() -> Callable[..., Any]:
    import numba  # slow to import, and small cases never need it
    from numba.core import event

    for name, function in inspect.getmembers(unit_dp, inspect.isfunction):
        if name.startswith("_"):
            numba.extending.register_jitable(
                no_cfunc_wrapper=True,
                error_model="numpy",
                forceinline=name not in unit_dp.LONG,
                _nrt=name not in unit_dp.MAKING_NO_ARRAY,
            )(function)
    try:
        fast, advice = numba.njit(cache=True)(unit_dp.schedules), "This is needed only once."
    except RuntimeError:  # numba found nowhere to write
        fast = numba.njit(unit_dp.schedules)
        advice = "To keep the result, set NUMBA_CACHE_DIR to a folder that can be written."

    class Notice(event.Listener):
        def on_start(self, started: Any) -> None:
            if started.data["dispatcher"] is fast:
                print(NOTICE, advice, file=sys.stderr, flush=True)

        def on_end(self, ended: Any) -> None:
            pass

    with event.install_listener("numba:compile", Notice()):
        *data, plans = (np.zeros((0,) * axes) for axes in (3, 2, 4, 4, 3))
        fast(unit_dp.Units(*data), np.zeros(0, np.int64), 0.0, plans)
    return fast
