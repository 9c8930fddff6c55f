"""Where independent solves run: in this process, or on a Dask cluster."""

import logging
import threading
from collections.abc import Callable, Iterator
from concurrent.futures import CancelledError, Executor, Future
from contextlib import ExitStack, contextmanager
from functools import partial
from typing import Any

from gridclear.errors import GridclearError, InputError

__all__ = ["executor"]

_SOLVING = threading.Lock()
# Dask has its workers hand back freed memory at once, which slows a large solve by a sixth.
_KEEP_MEMORY = {"distributed.nanny.pre-spawn-environ.MALLOC_TRIM_THRESHOLD_": None}


class _InProcess(Executor):
    def submit(self, function: Callable[..., Any], /, *args: Any, **kwargs: Any) -> Future[Any]:
        future: Future[Any] = Future()
        future.set_result(function(*args, **kwargs))
        return future


class _OnCluster(Executor):
    def __init__(self, pool: Executor):
        self._pool = pool

    def submit(self, function: Callable[..., Any], /, *args: Any, **kwargs: Any) -> Future[Any]:
        # As a partial, the arguments travel intact: Dask would search lists and tuples for tasks.
        return self._pool.submit(_alone, partial(function, *args, **kwargs))


def _alone(task: Callable[[], Any]) -> Any:
    """cvxpy and HiGHS keep state for the whole process, so a worker's threads take turns."""
    with _SOLVING:
        return task()


@contextmanager
def executor(workers: int = 1, scheduler: str | None = None) -> Iterator[Executor]:
    """A standard executor: this process, a local cluster on loopback, or an existing cluster.

    A worker process runs one task at a time. If it dies, its task is run again on another.
    """
    if workers == 1 and scheduler is None:
        yield _InProcess()
        return
    import dask
    from distributed import Client, KilledWorker, LocalCluster

    with ExitStack() as stack:
        if scheduler is None:
            stack.enter_context(dask.config.set(_KEEP_MEMORY))
            cluster = LocalCluster(
                n_workers=workers,
                threads_per_worker=1,
                host="127.0.0.1",
                dashboard_address=None,
                scheduler_kwargs={"dashboard": False, "dashboard_address": "127.0.0.1:0"},
                memory_limit=None,
                silence_logs=logging.CRITICAL,
            )
            stack.enter_context(cluster)
        try:
            client = Client(scheduler or cluster, timeout=10, set_as_default=False)
        except (OSError, ValueError) as error:
            raise InputError(f"No Dask scheduler answers at {scheduler}: {error}") from None
        stack.enter_context(client)
        try:
            yield _OnCluster(client.get_executor(pure=False))
        except KilledWorker:
            raise GridclearError(
                "One task was running each time that a worker died, perhaps from lack of memory."
            ) from None
        except CancelledError:
            raise GridclearError("The Dask scheduler stopped answering.") from None
