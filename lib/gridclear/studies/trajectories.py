"""A study of MIP gaps: a rolling run of the same days for each gap and demand curve."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from gridclear.cases.catalog import CaseLike
from gridclear.commitment import CommitmentCase, DemandCurve, read_commitment_case
from gridclear.errors import InputError, suggest
from gridclear.model.commitment import ComponentLike, listed, reserve_rule_of
from gridclear.real_time.rules import Constrain
from gridclear.solve import Options
from gridclear.solve.outcome import options_from
from gridclear.studies.checkpoint import Checkpoint
from gridclear.studies.day import PICKS, Trajectory
from gridclear.studies.rolling import DayAheadRun, Progress, require_days, require_horizon, roll
from gridclear.studies.study import Study, day_tables

KEYWORDS = ["reserve_rule", "demand_curves", "workers", "checkpoint", "components", "pick", "hull"]
KEYWORDS += ["constraints", "horizon"]


def run_study(
    case: CaseLike,
    *,
    days: int,
    gaps: Sequence[float],
    starts: Sequence[Any] = (None,),
    horizon: float | None = None,
    options: Options | None = None,
    reserve_rule: str | None = None,
    reserve_payment: str = "nested",
    shed_penalty: float = 10_000.0,
    demand_curves: Sequence[DemandCurve | None] = (None,),
    workers: int = 1,
    scheduler: str | None = None,
    checkpoint: str | Path | None = None,
    progress: Progress | None = None,
    components: Sequence[ComponentLike] = (),
    pick: str = "rounded",
    hull: bool = False,
    constraints: Constrain | None = None,
    **settings: Any,
) -> Study:
    """Commit some days on a rolling horizon, once for each MIP gap and each demand curve.

    The first day of each window is kept, and the rest is a look-ahead. Units, storage and your own
    components carry their state from each day to the next. Trajectories share no solutions.

    Parameters
    ----------
    case
        A `CommitmentCase`, or anything that `read_commitment_case` reads.
    days, gaps
        How many days to run, and the MIP gap of each trajectory.
    starts
        First periods, each of which begins a run of `days` days. All the runs are pooled. `None`
        is the case's first period.
    horizon
        The hours in a window. By default it has two days.
    options, **settings
        How to solve, as for `clear`, except for the gap.
    reserve_rule, shed_penalty, components
        As for `CommitmentModel`. Give components as classes, so that each window can make its own.
    reserve_payment
        As for `settle`.
    demand_curves
        A `DemandCurve` for each elasticity, or `None` for fixed load.
    workers, scheduler
        How many processes to use, or the address of a Dask scheduler.
    checkpoint
        A folder in which finished days are saved, so that they are not solved again.
    progress
        Called with the number of windows done, and their total.
    pick
        How a trajectory finds its schedule. `rounded` warm-starts the solver from the rounded
        relaxation, `solver` gives it no warm start, and `best` searches as `clear` would. `sampled`
        uses `best` at the tightest gap. It takes each other gap as a tolerance, within which it
        draws a schedule at random.
    hull
        Whether to settle every day at convex hull prices too.
    constraints
        A function that adds constraints or costs to each window's `CommitmentModel`.

    Returns
    -------
    Study
        Long tables by gap and day, in MW and the case's currency.

    Raises
    ------
    InputError
        If the days do not fit, or the checkpoint is of another run.
    InfeasibleError, TimeLimitError
        With the window that failed.

    Notes
    -----
    **Random draws.** A draw's tolerance is measured from the cheapest schedule known for its own
    trajectory's starting state. That schedule is solved to a MIP gap of a fifth of the tolerance.
    On a large fleet that gap is at least 1e-4, or the tolerance itself if that is smaller. The
    random prices depend on `seed`, the tolerance and the window's first period.

    **Checkpoints.** Each day of each trajectory is a JSON file of format 2, with a hash of each
    input and of its own content. Only the calling process writes these files, and `run_market` adds
    one for each day of real time. A file that was altered, or saved with another case, start,
    solver, seed, time limit, rule or `pick`, is refused. So the days of a reduced RTS-GMLC open
    only under that system's own name, such as `rts_gmlc_v1`. With `hull`, a day that was saved
    without it is solved again. If that gives another commitment, the run stops and the file is
    kept. Files of format 1 still open, and one with no hash of its content must pass the checker.

    **Workers.** A worker process solves one task at a time, and each task carries its own data.
    With fewer local workers than trajectories, the one that is furthest behind goes first. A local
    cluster ends with the run. On an existing cluster, the run waits until a worker joins. If a
    worker dies, its task runs again on another.

    Examples
    --------
    >>> run_study("three_units", days=1, gaps=[0]).totals["cost"].tolist()
    [7800.0]
    """
    if "gap" in settings or not np.iterable(gaps):
        raise InputError("A study takes a list of gaps, as in gaps=[0.01, 0].")
    options, case = options_from(options, settings, KEYWORDS), read_commitment_case(case)
    rule, own = reserve_rule_of(case, reserve_rule), tuple(listed(components))
    stretches = _stretches(case, starts, days)
    if horizon is not None:
        require_horizon(horizon)
    if pick not in PICKS:
        raise InputError(f"There is no pick {pick!r}. {suggest(str(pick), PICKS)}")

    def trajectory(curve: DemandCurve | None, gap: float) -> Trajectory:
        way = "best" if pick == "sampled" and gap == min(gaps) else pick
        stopping = replace(options, gap=gap)
        return Trajectory(stopping, rule, curve, shed_penalty, own, way, hull, constraints, horizon)

    ways = [trajectory(curve, gap) for curve in demand_curves for gap in gaps]
    if not ways or len({str(way.labels) for way in ways}) < len(ways):
        raise InputError("A study needs one or more gaps and elasticities, with none repeated.")
    read = partial(day_tables, reserve_payment=reserve_payment)
    runs = [
        DayAheadRun(way, stretch, days, Checkpoint(checkpoint and Path(checkpoint, folder)), read)
        for folder, stretch in stretches.items()
        for way in ways
    ]
    roll(runs, workers, scheduler, progress)
    finished = [tables for run in runs for tables in run.kept]
    return Study(
        **{
            name: pd.concat([day[name] for day in finished if name in day], ignore_index=True)
            for name in set().union(*finished)
        },
        currency=case.currency,
    )


def _stretches(case: CommitmentCase, starts: Sequence[Any], days: int) -> dict[str, CommitmentCase]:
    """The case from each start, by the subfolder of its checkpoint."""
    if isinstance(starts, str) or not np.iterable(starts) or not len(starts):
        raise InputError("A study takes a list of starts, as in starts=['2005-02-01'].")
    found = [case if start is None else case.window(start) for start in starts]
    for each in found:
        require_days(each, days)
    if pd.Index([day for each in found for day in each.days.unique()[:days]]).has_duplicates:
        raise InputError(f"Runs of {days} days from these starts would overlap.")
    return {f"start_{number}" * (number > 1): each for number, each in enumerate(found, 1)}
