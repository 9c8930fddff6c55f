"""The one engine for runs of many days. Each day starts from the end of its run's last."""

from collections.abc import Callable, Sequence
from concurrent.futures import FIRST_COMPLETED, Future, wait
from dataclasses import dataclass, field, replace
from functools import partial
from numbers import Integral
from typing import Any, NamedTuple

import numpy as np

from gridclear.cases.case import derive
from gridclear.commitment import CommitmentCase
from gridclear.commitment.rolling import resumed, window_of
from gridclear.errors import InfeasibleError, InputError, TimeLimitError
from gridclear.model.component import Before
from gridclear.parallel import executor
from gridclear.real_time.actual_case import NO_ACTUALS
from gridclear.studies.checkpoint import Checkpoint
from gridclear.studies.day import Day, Trajectory, solve_day

Progress = Callable[[int, int], None]
LONGEST_HORIZON = 8784


class Step(NamedTuple):
    """A day's work, which can travel to another process, and what to do with its result."""

    work: Callable[[], Any]
    then: Callable[[Any], None]


@dataclass
class Run:
    """A run of some `days` of a case, with the results `kept` from the finished days."""

    trajectory: Trajectory
    case: CommitmentCase
    days: int
    saved: Checkpoint
    kept: list[Any] = field(default_factory=list, init=False)
    before: Before | None = field(default=None, init=False)

    @property
    def ready(self) -> bool:
        return len(self.kept) < self.days

    def step(self) -> Step | None:
        """The work for the next day, or None if that was saved, and has now been kept."""
        raise NotImplementedError


@dataclass
class DayAheadRun(Run):
    """Each auction starts from the state in which the last one's first day ends.

    What is kept of a day is what `read` makes of it.
    """

    read: Callable[[CommitmentCase, Trajectory, Day], Any]

    def step(self) -> Step | None:
        way, number = self.trajectory, len(self.kept)
        window = derive(window_of(self.case, number, way.horizon), **NO_ACTUALS)
        window = resumed(window, self.before, way.components)

        def keep(day: Day) -> None:
            self.kept.append(self.read(window, way, day))
            self.before = Before(window, day.schedule)

        def save(day: Day) -> None:
            self.saved.save(number, window, way, day)
            keep(day)

        if (day := self.saved.load(number, window, way)) and (day.hull or not way.hull):
            keep(day)
            return None
        return Step(partial(_solve, window, way, day), save)


def require_days(case: CommitmentCase, days: int) -> None:
    if not isinstance(days, Integral) or not 1 <= days <= case.days.nunique():
        raise InputError(
            f"days: {case.name} has {case.days.nunique()} days from {case.periods[0]}, "
            f"so a run of {days} does not fit."
        )


def require_horizon(horizon: float) -> None:
    if not (isinstance(horizon, int | float) and 0 < horizon <= LONGEST_HORIZON):
        raise InputError(f"horizon must be up to {LONGEST_HORIZON:,} hours, not {horizon!r}.")


def roll(
    runs: Sequence[Run], workers: int, scheduler: str | None, progress: Progress | None
) -> None:
    """Bring each run to its end. Days that are saved are read, and the others solved and saved."""
    pending: dict[Future[Any], tuple[Run, Step]] = {}
    places = len(runs) if scheduler else workers

    def next_run() -> Run | None:
        """The one furthest behind goes first, or the slowest would end alone on one core."""
        busy = [id(run) for run, _ in pending.values()]
        idle = [run for run in runs if run.ready and id(run) not in busy and len(busy) < places]
        return min(idle, key=lambda run: (len(run.kept), run.trajectory.options.gap), default=None)

    with executor(min(workers, len(runs)), scheduler) as pool:
        while (run := next_run()) or pending:
            if run and (step := run.step()):
                pending[pool.submit(step.work)] = run, step
            for future in wait(pending, 0 if next_run() else None, FIRST_COMPLETED).done:
                pending.pop(future)[1].then(future.result())
                if progress:
                    progress(sum(len(run.kept) for run in runs), sum(run.days for run in runs))


def _solve(window: CommitmentCase, trajectory: Trajectory, saved: Day | None) -> Day:
    """A day that was `saved` without convex hull prices keeps all that it has, and gains them."""
    where = f"In the window from period {window.periods[0]}, at gap {trajectory.options.gap:g}"
    try:
        day = solve_day(window, trajectory)
    except (InfeasibleError, TimeLimitError) as error:
        raise type(error)(f"{where}: {error}") from None
    if saved is None:
        return day
    if not np.array_equal(day.schedule.on, saved.schedule.on):
        raise InputError(
            f"{where}, the checkpoint has no convex hull prices, and solving again gave another "
            "commitment. Open it without hull, or use a new checkpoint folder."
        )
    return replace(saved, hull=day.hull, facts=day.facts | saved.facts)
