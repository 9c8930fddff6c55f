"""A market run for some days: a day-ahead auction for each, and real time where it has actuals."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from inspect import getfullargspec
from pathlib import Path
from typing import Any
from urllib.parse import quote

from gridclear.cases.catalog import CaseLike
from gridclear.cases.kinds.settings import with_settings
from gridclear.commitment import read_commitment_case
from gridclear.commitment.rolling import first_day, resumed, window_of
from gridclear.errors import InputError
from gridclear.model.commitment import ComponentLike, listed, reserve_rule_of
from gridclear.model.component import Before
from gridclear.real_time.actual_case import (
    actual_case,
    require_actuals,
    with_chosen_levels,
    with_first_days_actuals,
)
from gridclear.real_time.dispatch import Auctions, Dispatched, dispatch_day
from gridclear.real_time.rules import Constrain, RealTime
from gridclear.solve import Options
from gridclear.solve.outcome import options_from
from gridclear.studies.checkpoint import Checkpoint
from gridclear.studies.day import Trajectory
from gridclear.studies.inputs import real_time_digests
from gridclear.studies.market_run import MarketRun, market_day, with_real_time
from gridclear.studies.rolling import (
    DayAheadRun,
    Progress,
    Run,
    Step,
    require_days,
    require_horizon,
    roll,
)


def run_market(
    case: CaseLike,
    *,
    start: Any = None,
    days: int | None = None,
    horizon: float = 36,
    real_time: RealTime | bool | None = None,
    constraints: Constrain | None = None,
    checkpoint: str | Path | None = None,
    progress: Progress | None = None,
    **settings: Any,
) -> MarketRun:
    """Commit each day on its forecasts, dispatch it on its actuals, and settle both markets.

    Parameters
    ----------
    case
        A `CommitmentCase`, or anything that `read_commitment_case` reads.
    start, days
        The first period, and how many days to run. By default all of the case.
    horizon
        The hours that each day-ahead auction plans. Only its first day is kept.
    real_time
        The rules of real time, or `False` for the day-ahead market alone. By default there is a
        real-time market if the case has actuals.
    constraints
        A function that adds constraints or costs to a `CommitmentModel`. It is called for each
        day's model of each market, so it should take periods and their length from `model.case`.
    checkpoint, progress, workers, scheduler
        As for `run_study`.
    reserve_rule, shed_penalty, security, losses, carbon_price, components
        As for `CommitmentModel`.
    options, **settings
        How to solve each day-ahead auction, as for `clear`.

    Returns
    -------
    MarketRun

    Raises
    ------
    InputError
        If the days do not fit or lack actuals, or the checkpoint is of another run.

    Examples
    --------
    >>> run = run_market("wind_shortfall")
    >>> run.prices[["market", "price"]].to_numpy().tolist()
    [['day_ahead', 20.0], ['real_time', 80.0]]
    >>> run.ledger.groupby("party")["amount"].sum().to_dict()
    {'base': 2600.0, 'load': -2800.0, 'peaker': 1600.0, 'wind': -1400.0}
    """
    settings |= {"start": start, "days": days, "horizon": horizon, "real_time": real_time}
    settings |= {"constraints": constraints, "checkpoint": checkpoint, "progress": progress}
    return run_markets({"": case}, **settings)[""]


def run_markets(
    cases: Mapping[str, CaseLike],
    *,
    checkpoint: str | Path | None = None,
    workers: int = 1,
    scheduler: str | None = None,
    progress: Progress | None = None,
    **settings: Any,
) -> dict[str, MarketRun]:
    """Call `run_market` for each of several named cases, in parallel if given `workers`."""
    if not isinstance(cases, Mapping) or not cases:
        raise InputError("run_markets takes cases by name, as in {'base': case, 'dry': other}.")
    folders = {
        name: checkpoint and Path(checkpoint, quote(str(name), "").replace(".", "%2E"))
        for name in cases
    }
    runs = {name: _run(case, folders[name], **settings) for name, case in cases.items()}
    roll([run for stages in runs.values() for run in stages], workers, scheduler, progress)
    return {name: MarketRun(tuple(stages[-1].kept)) for name, stages in runs.items()}


@dataclass
class _RealTimeRun(Run):
    """A day is dispatched once tomorrow's auction has cleared, and starts where the last ended."""

    auctions: DayAheadRun

    @property
    def ready(self) -> bool:
        cleared = len(self.auctions.kept)
        return super().ready and cleared >= min(len(self.kept) + 2, self.auctions.days)

    def step(self) -> Step | None:
        way, number = self.trajectory, len(self.kept)
        assert way.real_time is not None
        days = self.auctions.kept[number : number + 2]
        schedules = [day.final.schedule for day in days]
        highest = max(abs(day.final.prices.energy).max(axis=None) for day in days)
        window = with_first_days_actuals(window_of(self.case, number))
        window = with_chosen_levels(resumed(window, self.before, way.components), schedules[0])
        actual, inputs = (
            first_day(actual_case(window)),
            partial(real_time_digests, window, way, schedules),
        )

        def keep(done: Dispatched) -> None:
            self.kept.append(with_real_time(days[0], actual, done))
            self.before = Before(actual, done.schedule)

        def save(done: Dispatched) -> None:
            self.saved.save_real_time(number, inputs, done)
            keep(done)

        if done := self.saved.load_real_time(number, inputs, actual):
            keep(done)
            return None
        build, auctions = partial(way.model, rules=way.real_time), Auctions(schedules, highest)
        return Step(
            partial(dispatch_day, window, auctions, build, way.real_time, way.options), save
        )


def _run(
    given: CaseLike,
    folder: str | Path | None,
    *,
    start: Any = None,
    days: int | None = None,
    horizon: float = 36,
    real_time: RealTime | bool | None = None,
    reserve_rule: str | None = None,
    shed_penalty: float | None = None,
    components: Sequence[ComponentLike] = (),
    constraints: Constrain | None = None,
    options: Options | None = None,
    **settings: Any,
) -> list[Run]:
    """The auctions, and then any real time."""
    own = {name: settings.pop(name, None) for name in ("security", "losses", "carbon_price")}
    keywords = [*own, *getfullargspec(_run).kwonlyargs, *getfullargspec(run_markets).kwonlyargs]
    options, case = options_from(options, settings, keywords), read_commitment_case(given)
    real_time = case.has_actuals if real_time is None else real_time
    case = with_settings(case if start is None else case.window(start), **own)
    days = case.days.nunique() if days is None else days
    require_days(case, days)
    require_horizon(horizon)
    if not isinstance(real_time, RealTime | bool | None):
        raise InputError(f"real_time must be a RealTime, True or False, not {real_time!r}.")
    rules = RealTime() if real_time is True else real_time or None
    shed_penalty = case.shed_penalty if shed_penalty is None else shed_penalty
    if rules:
        periods = case.days.isin(case.days.unique()[:days]).sum()
        require_actuals(case.window(hours=periods * case.period_hours))
    trajectory = Trajectory(
        options,
        reserve_rule_of(case, reserve_rule),
        None,
        shed_penalty,
        tuple(listed(components)),
        "best",
        constraints=constraints,
        horizon=horizon,
        real_time=rules,
    )
    saved, cleared = Checkpoint(folder), min(days + bool(rules), case.days.nunique())
    auctions = DayAheadRun(trajectory, case, cleared, saved, market_day)
    return (
        [auctions, _RealTimeRun(trajectory, case, days, saved, auctions)] if rules else [auctions]
    )
