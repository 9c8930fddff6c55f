"""The tables of a study, and the differences between its trajectories."""

from dataclasses import dataclass, field, replace

import pandas as pd

from gridclear.commitment import CommitmentCase, Schedule, settle
from gridclear.studies.day import Day, Trajectory, first_day

SHED = 1e-4  # MWh in a day


@dataclass(frozen=True, eq=False)
class Study:
    """Long tables, each with the columns `elasticity` (0 for fixed load), `gap` and `day`.

    `windows` has the cost, bound and status of each whole window. The rest cover the days kept:
    `dispatch` by period and unit, `prices` by period and bus, `system` by period, and
    `settlement` by unit. `components` has the `value` of each `quantity` of storage, DC lines and
    your own components, by period and name.
    """

    windows: pd.DataFrame
    dispatch: pd.DataFrame
    prices: pd.DataFrame
    system: pd.DataFrame
    settlement: pd.DataFrame
    components: pd.DataFrame = field(default_factory=lambda: pd.DataFrame(columns=["day"]))

    @property
    def reference_gap(self) -> float:
        """The tightest gap, against whose trajectory the others are measured."""
        return float(self.windows["gap"].min())

    @property
    def proven(self) -> bool:
        """Whether every window of the reference trajectories is proven optimal."""
        reference = self.windows[self.windows["gap"] == self.reference_gap]
        return bool((reference["status"] == "optimal").all())

    @property
    def shed_days(self) -> list[object]:
        """The days on which any trajectory sheds load."""
        return sorted(set(self.windows.loc[self.windows["shed"] > SHED, "day"]))

    def summary(self) -> dict[str, object]:
        """The days run and left out, and what the reference is, as plain values for a report."""
        return {
            "days": self.windows["day"].nunique(),
            "reference_gap": self.reference_gap,
            "reference": "optimal" if self.proven else "best known",
            "shed_days": self._shed_dates(),
        }

    def _shed_dates(self) -> list[str]:
        return [str(day).removesuffix(" 00:00:00") for day in self.shed_days]

    def describe(self) -> str:
        """What was proven and what was left out, in a few plain sentences."""
        windows, gap = self.windows, f"gap {self.reference_gap:g}"
        reference = windows[windows["gap"] == self.reference_gap]
        unproven = (reference["status"] != "optimal").sum()
        text = f"Every window at {gap} is proven optimal."
        if unproven:
            text = (
                f"The reference at {gap} is the best known: {unproven} of its {len(reference)} "
                "windows are not proven optimal, and their largest certified gap is "
                f"{reference['certified_gap'].max():.1e}."
            )
        if stopped := (windows["status"] == "time_limit").sum():
            text += (
                f" The time limit stopped {stopped} of all {len(windows)} windows, so part of any "
                "difference comes from the clock, and may change on another run."
            )
        days = ", ".join(self._shed_dates())
        if not days:
            return f"{text} No day sheds load."
        return f"{text} Days left out of the statistics because they shed load: {days}."

    def without_shed_days(self) -> "Study":
        """The days fit for statistics: where load is shed, the penalty sets the price."""
        shed = self.shed_days
        return replace(self, **{name: t[~t["day"].isin(shed)] for name, t in vars(self).items()})

    def differences(self, table: str) -> pd.DataFrame:
        """`prices`, `system` or `settlement` at each looser gap, less the same at the reference."""
        rows = getattr(self, table)
        keys = [key for key in ("elasticity", "day", "period", "unit", "bus") if key in rows]
        is_reference = rows["gap"] == self.reference_gap
        reference = rows[is_reference].drop(columns="gap").set_index(keys)
        others = rows[~is_reference].set_index(["gap", *keys])
        change = others - reference.reindex(others.index.droplevel("gap")).to_numpy()
        return (change.round(6) + 0.0).reset_index()

    def __repr__(self) -> str:
        return f"<Study of {self.windows['day'].nunique()} days in {len(self.windows)} windows>"


def day_tables(
    window: CommitmentCase, trajectory: Trajectory, day: Day, reserve_payment: str
) -> dict[str, pd.DataFrame]:
    """One day's rows of each table of a study."""
    case, outcome, schedule = first_day(window), day.outcome, day.schedule
    summary = {
        "cost": outcome.value,
        "bound": outcome.bound,
        "status": outcome.status,
        "certified_gap": outcome.gap,
        "shed": schedule.shed.to_numpy().sum() * case.period_hours,
    }
    settlement = settle(case, schedule, day.prices, reserve_payment=reserve_payment)
    tables = {
        "windows": pd.DataFrame([summary]),
        "dispatch": schedule.table(),
        "prices": day.prices.table(),
        "system": day.prices.system().assign(load=schedule.served.sum(axis=1)).reset_index(),
        "settlement": settlement.droplevel("day").reset_index(),
        "components": _quantities(schedule),
    }
    labels = trajectory.labels | {"day": case.days[0]}
    return {name: t.assign(**labels)[[*labels, *t.columns]] for name, t in tables.items()}


def _quantities(schedule: Schedule) -> pd.DataFrame:
    values = {
        (component, quantity): table.stack()
        for component, done in schedule.components.items()
        for quantity, table in done.quantities.items()
    }
    names = ["component", "quantity", "period", "name"]
    if not values:
        return pd.DataFrame(columns=[*names, "value"])
    return pd.concat(values, names=names).reset_index(name="value")
