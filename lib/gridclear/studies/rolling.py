"""The one engine for runs of many days. Each starts every day from its own day before."""

from collections.abc import Callable, Sequence
from concurrent.futures import FIRST_COMPLETED, Future, wait
from dataclasses import dataclass, field, replace
from numbers import Integral
from typing import Any

import numpy as np

from gridclear.cases.case import derive
from gridclear.commitment import CommitmentCase
from gridclear.commitment.rolling import first_day, resumed, window_of
from gridclear.errors import InfeasibleError, InputError, TimeLimitError
from gridclear.model.component import Before
from gridclear.parallel import executor
from gridclear.real_time.actual_case import actual_case, with_first_days_actuals
from gridclear.studies.checkpoint import Checkpoint
from gridclear.studies.day import Day, Trajectory, solve_day

Progress = Callable[[int, int], None]


@dataclass
class Run:
    """A trajectory under way: what `read` has `kept` of its days, and the state that they leave."""

    trajectory: Trajectory
    case: CommitmentCase
    days: int
    saved: Checkpoint
    read: Callable[[CommitmentCase, Trajectory, Day], Any]
    kept: list[Any] = field(default_factory=list)
    before: Before | None = None

    def window(self) -> CommitmentCase:
        way = self.trajectory
        window = window_of(self.case, len(self.kept), way.horizon)
        if way.real_time:
            day = self.case.window(window.periods[0], first_day(window).hours_from())
            window = with_first_days_actuals(window, day)
        else:
            window = derive(window, actual_source=None)
        return resumed(window, self.before, way.components)

    def keep(self, window: CommitmentCase, day: Day) -> None:
        self.kept.append(self.read(window, self.trajectory, day))
        self.before = Before(window, day.schedule)
        if day.real_time:
            self.before = Before(actual_case(window), day.real_time.schedule)


def require_days(case: CommitmentCase, days: int) -> None:
    if not isinstance(days, Integral) or not 1 <= days <= case.days.nunique():
        raise InputError(
            f"days: {case.name} has {case.days.nunique()} days from {case.periods[0]}, "
            f"so a run of {days} does not fit."
        )


def roll(
    runs: Sequence[Run], workers: int, scheduler: str | None, progress: Progress | None
) -> None:
    """Bring each run to its end. Days that are saved are read, and the others solved and saved."""
    pending: dict[Future[Day], tuple[Run, CommitmentCase]] = {}
    idle, places = list(runs), len(runs) if scheduler else workers

    def can_start() -> bool:
        return bool(idle) and len(pending) < places

    with executor(min(workers, len(runs)), scheduler) as pool:
        while idle or pending:
            if can_start():
                # The one furthest behind goes first, or the slowest would end alone on one core.
                idle.sort(key=lambda run: (len(run.kept), run.trajectory.options.gap))
                run = idle.pop(0)
                if len(run.kept) == run.days:
                    continue
                window = run.window()
                day = run.saved.load(len(run.kept), window, run.trajectory)
                if day and (day.hull or not run.trajectory.hull):
                    run.keep(window, day)
                    idle.append(run)
                else:
                    pending[pool.submit(_solve, window, run.trajectory, day)] = run, window
            for future in wait(pending, 0 if can_start() else None, FIRST_COMPLETED).done:
                run, window = pending.pop(future)
                run.saved.save(len(run.kept), window, run.trajectory, future.result())
                run.keep(window, future.result())
                idle.append(run)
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
