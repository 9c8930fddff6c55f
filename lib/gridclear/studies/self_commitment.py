"""Central commitment against units that commit themselves on a forecast of prices."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from gridclear.cases.catalog import CaseLike
from gridclear.commitment import CommitmentCase, Prices, read_commitment_case
from gridclear.commitment.rolling import first_day
from gridclear.commitment.settlement import Settlement
from gridclear.errors import InputError
from gridclear.real_time.commitment import is_quick
from gridclear.real_time.rules import RealTime
from gridclear.solve import Options
from gridclear.solve.outcome import options_from
from gridclear.studies.checkpoint import Checkpoint
from gridclear.studies.day import Day, Trajectory
from gridclear.studies.rolling import DayAheadRun, Progress, require_days, roll

MEMORY = 0.9  # the correlation of a unit's forecast errors in successive hours
KEYS = ["design", "forecast", "error", "seed"]


@dataclass(frozen=True)
class Designs:
    """The costs, payments and surpluses under central commitment and under self-commitment.

    Each run is identified by its `design`, its `forecast`, that forecast's `error`, and a `seed`.

    Attributes
    ----------
    totals
        Each run's `cost`, the consumers' `bill`, the `make_whole` payments within that bill, and
        the MWh `unserved` and `dumped`. `moved` is the sum of the units' absolute gains against the
        `central` design.
    surplus
        Each `unit`'s surplus in each run.
    gap
        The largest MIP gap that the central design left on any day.
    """

    totals: pd.DataFrame
    surplus: pd.DataFrame
    gap: float


def compare_commitment(
    case: CaseLike,
    *,
    days: int,
    start: Any = None,
    errors: Sequence[float] = (0.01, 0.05, 0.2),
    seeds: Sequence[int] = (1, 2, 3),
    tolerance: float = 1e-3,
    shed_penalty: float = 10_000.0,
    workers: int = 1,
    scheduler: str | None = None,
    checkpoint: str | Path | None = None,
    progress: Progress | None = None,
    options: Options | None = None,
    **settings: Any,
) -> Designs:
    """Run the same days under central commitment and under self-commitment, with no reserve.

    There are four designs. `central` settles at marginal prices, and `hull` settles the same
    schedule at convex hull prices. In `gap`, the solver stops at a looser MIP gap. In `self`, slow
    units commit themselves on a forecast of prices. The operator then dispatches them, starts quick
    units, and sheds any load that remains.

    The forecast is the central market's `marginal` or `hull` prices, the hull prices of
    `yesterday`, or `noisy` hull prices.

    Parameters
    ----------
    case, start, days
        The case needs one more day before the `days` that are counted, and one more after them.
        `start` is the beginning of the first of all these.
    errors, seeds
        The noisy forecast's standard deviations, as shares of the price. Each seed gives one run.
    tolerance
        The MIP gap of the design `gap`.
    shed_penalty
        The cost of unserved load, per MWh.
    workers, scheduler, checkpoint, progress, options, **settings
        As for `run_study`. The setting `gap` is the MIP gap of the other designs.
    """
    options, case = options_from(options, settings), read_commitment_case(case).window(start)
    if case.days.nunique() < 3:
        raise InputError(
            f"{case.name} needs 3 days or more: one before those compared, and one after."
        )
    require_days(case, days + 2)
    dumping = RealTime().components("none", ())
    way = Trajectory(options, "none", None, shed_penalty, dumping, "best")

    def run(name: str, way: Trajectory, count: int) -> DayAheadRun:
        saved = Checkpoint(checkpoint and Path(checkpoint, name))
        return DayAheadRun(way, case, count, saved, lambda window, _, day: (first_day(window), day))

    central = run("central", replace(way, hull=True), days + 2)
    total = days + 2 + (days + 1) * (3 + len(seeds) * (1 + len(errors)))
    roll([central], 1, scheduler, progress and (lambda done, _: progress(done, total)))
    loose = replace(way, pick="solver")
    runs = {
        ("gap", "", 0.0, seed): run(
            f"gap_{seed}",
            replace(loose, options=replace(options, gap=tolerance, seed=seed)),
            days + 1,
        )
        for seed in seeds
    }
    for key, prices in _forecasts(central.kept, errors, seeds).items():
        runs["self", *key] = run("_".join(map(str, key)), replace(way, forecast=prices), days + 1)
    roll(
        [*runs.values()],
        workers,
        scheduler,
        progress and (lambda done, _: progress(days + 2 + done, total)),
    )
    counted = central.kept[1 : days + 1]
    accounts = {
        ("central", "", 0.0, 0): [_account(c, day, day.prices) for c, day in counted],
        ("hull", "", 0.0, 0): [_account(c, day, day.hull) for c, day in counted],
    }
    for name, each in runs.items():
        accounts[name] = [
            _account(c, day, day.prices, alone=name[0] == "self") for c, day in each.kept[1:]
        ]
    return _designs(accounts, max(day.outcome.gap for _, day in counted))


def _forecasts(
    days: list[tuple[CommitmentCase, Any]], errors: Sequence[float], seeds: Sequence[int]
) -> dict[tuple[str, float, int], pd.DataFrame]:
    """By period and unit. Each unit's errors are its own, and the same seed scales one draw."""
    case = days[0][0]
    marginal, hull = (
        pd.concat(getattr(day, rule).energy for _, day in days)[case.units["bus"]].set_axis(
            case.units.index, axis=1
        )
        for rule in ("prices", "hull")
    )
    found = {("marginal", 0.0, 0): marginal, ("hull", 0.0, 0): hull}
    found["yesterday", 0.0, 0] = hull.shift(len(case.periods)).fillna(hull)
    memory = MEMORY**case.period_hours
    for seed in seeds:
        noise = np.random.default_rng(seed).standard_normal(hull.shape)
        for period in range(1, len(noise)):
            noise[period] = memory * noise[period - 1] + np.sqrt(1 - memory**2) * noise[period]
        found |= {("noisy", float(error), seed): hull * (1 + error * noise) for error in errors}
    return found


def _account(
    case: CommitmentCase, day: Day, prices: Prices, *, alone: bool = False
) -> tuple[pd.Series, pd.Series]:
    """A day's totals, and each seller's surplus. One that commits `alone` bears its own losses."""
    settlement = Settlement(case, day.schedule, prices)
    accounts = settlement.by_seller()
    unpaid = (
        accounts["make_whole"]
        * accounts.index.isin(case.units.index[~is_quick(case.units)])
        * alone
    )
    totals = {
        "cost": accounts["cost"].sum(),
        "bill": sum(settlement.load_payments().values()) - unpaid.sum(),
        "make_whole": (accounts["make_whole"] - unpaid).sum(),
        "unserved": case.weighted_hours @ day.schedule.shed.sum(axis=1),
        "dumped": case.weighted_hours @ day.schedule.components["imbalance"]["surplus"].sum(axis=1),
    }
    return pd.Series(totals), accounts["surplus"] - unpaid


def _designs(accounts: dict[Any, list[tuple[pd.Series, pd.Series]]], gap: float) -> Designs:
    totals, surplus = (
        pd.DataFrame(
            {key: sum(day[part] for day in days) for key, days in accounts.items()}
        ).T.rename_axis(KEYS)
        for part in (0, 1)
    )
    totals["moved"] = abs(surplus - surplus.iloc[0]).sum(axis=1)
    return Designs(totals.reset_index(), surplus.stack().reset_index(name="surplus"), gap)
