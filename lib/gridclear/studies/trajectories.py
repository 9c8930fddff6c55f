"""Rolling trajectories, each of which starts every day from its own day before."""

from collections.abc import Callable, Sequence
from concurrent.futures import FIRST_COMPLETED, Future, wait
from dataclasses import dataclass, field, replace
from itertools import chain
from pathlib import Path

import pandas as pd

from gridclear.commitment import CommitmentCase, DemandCurve
from gridclear.commitment.rolling import resumed, two_days
from gridclear.errors import InfeasibleError, InputError, TimeLimitError, suggest, warn
from gridclear.model.commitment import ComponentLike
from gridclear.model.component import Before
from gridclear.parallel import executor
from gridclear.solve import Options
from gridclear.studies.checkpoint import Checkpoint
from gridclear.studies.day import PICKS, Day, Trajectory, solve_day
from gridclear.studies.study import Study, day_tables


@dataclass
class _Run:
    """A trajectory under way: the tables of its finished days, and the state that they leave."""

    trajectory: Trajectory
    tables: list[dict[str, pd.DataFrame]] = field(default_factory=list)
    before: Before | None = None

    def window(self, case: CommitmentCase) -> CommitmentCase:
        return resumed(two_days(case, len(self.tables)), self.before, self.trajectory.components)

    def keep(self, window: CommitmentCase, day: Day, reserve_payment: str) -> None:
        self.tables.append(day_tables(window, self.trajectory, day, reserve_payment))
        self.before = Before(window, day.schedule)


def run_study(
    case: CommitmentCase,
    *,
    days: int,
    gaps: Sequence[float],
    options: Options | None = None,
    reserve_rule: str | None = None,
    reserve_payment: str = "nested",
    shed_penalty: float = 10_000.0,
    demand_curves: Sequence[DemandCurve | None] = (None,),
    workers: int = 1,
    scheduler: str | None = None,
    checkpoint: str | Path | None = None,
    progress: Callable[[int, int], None] | None = None,
    components: Sequence[ComponentLike] = (),
    pick: str = "rounded",
    hull: bool = False,
) -> Study:
    """Roll through the case's first `days`, once for each gap and each demand curve.

    Each window is two days long, and its first day is kept. `None` among `demand_curves` is
    fixed load. `options` gives all but the gap. With `checkpoint`, finished days are saved in
    that folder and not solved again. `progress` is called with the windows done and their total.
    `components` are the classes of your own, each of which is made afresh for every window.

    `pick` is how a trajectory comes by its schedule. `rounded` starts the solver from the rounded
    relaxation, and `solver` leaves it to itself. `sampled` solves the tightest gap, and takes each
    other as a tolerance, within which it draws a schedule at random. With `hull`, every day is
    also settled at convex hull prices.

    `Study` gives the tables. Raises `InputError` if the days do not fit or the checkpoint is of
    another run, and `InfeasibleError` or `TimeLimitError` with the window that failed.

    >>> from gridclear.commitment import read_commitment_case
    >>> run_study(read_commitment_case("three_units"), days=1, gaps=[0]).totals["cost"].tolist()
    [7800.0]
    """
    if not 1 <= days <= case.days.nunique():
        raise InputError(
            f"days: {case.name} has {case.days.nunique()} days from {case.periods[0]}, "
            f"so a run of {days} does not fit."
        )
    if pick not in PICKS:
        raise InputError(f"There is no pick {pick!r}. {suggest(str(pick), PICKS)}")
    options, own = options or Options(), tuple(components)

    def trajectory(curve: DemandCurve | None, gap: float) -> Trajectory:
        way = {"rounded": None, "sampled": "best" if gap == min(gaps) else pick}.get(pick, pick)
        settings = reserve_rule, curve, shed_penalty, own, way, hull
        return Trajectory(replace(options, gap=gap), *settings)

    runs = [_Run(trajectory(curve, gap)) for curve in demand_curves for gap in gaps]
    if not runs or len({str(run.trajectory.labels) for run in runs}) < len(runs):
        raise InputError("A study needs one or more gaps and elasticities, with none repeated.")
    saved = Checkpoint(checkpoint)
    pending: dict[Future[Day], tuple[_Run, CommitmentCase]] = {}
    idle, places = list(runs), len(runs) if scheduler else workers

    def can_start() -> bool:
        return bool(idle) and len(pending) < places

    with executor(min(workers, len(runs)), scheduler) as pool:
        while idle or pending:
            if can_start():
                # The one furthest behind goes first, or the slowest would end alone on one core.
                idle.sort(key=lambda run: (len(run.tables), run.trajectory.options.gap))
                run = idle.pop(0)
                if len(run.tables) == days:
                    continue
                window = run.window(case)
                if day := saved.load(len(run.tables), window, run.trajectory):
                    run.keep(window, day, reserve_payment)
                    idle.append(run)
                else:
                    pending[pool.submit(_solve, window, run.trajectory)] = run, window
            for future in wait(pending, 0 if can_start() else None, FIRST_COMPLETED).done:
                run, window = pending.pop(future)
                saved.save(len(run.tables), window, run.trajectory, future.result())
                run.keep(window, future.result(), reserve_payment)
                idle.append(run)
                if progress:
                    progress(sum(len(run.tables) for run in runs), days * len(runs))
    if hull:
        _even_out_hull_days(runs)
    finished = [tables for run in runs for tables in run.tables]
    return Study(
        **{
            name: pd.concat([day[name] for day in finished if name in day], ignore_index=True)
            for name in set().union(*finished)
        }
    )


def _even_out_hull_days(runs: list[_Run]) -> None:
    """Days saved without hull prices stay without them, and then so must their counterparts."""
    by_day = zip(*(run.tables for run in runs), strict=True)
    lacking = [day for day in by_day if any("hull_prices" not in tables for tables in day)]
    for tables in chain(*lacking):
        for name in [name for name in tables if name.startswith("hull_")]:
            del tables[name]
    if lacking:
        warn(
            f"The checkpoint has no convex hull prices for {len(lacking)} of the days, so the "
            "hull's tables leave those out. Use a new checkpoint folder to have them all."
        )


def _solve(window: CommitmentCase, trajectory: Trajectory) -> Day:
    try:
        return solve_day(window, trajectory)
    except (InfeasibleError, TimeLimitError) as error:
        where = f"In the window from period {window.periods[0]}, at gap {trajectory.options.gap:g}"
        raise type(error)(f"{where}: {error}") from None
