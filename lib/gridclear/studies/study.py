"""The tables of a study, and the differences between its trajectories."""

from dataclasses import dataclass, field, replace

import pandas as pd

from gridclear.commitment import CommitmentCase, Prices, Schedule
from gridclear.commitment.rolling import first_day
from gridclear.commitment.settlement import Settlement, capacity_online
from gridclear.errors import InputError
from gridclear.results.display import Result
from gridclear.results.schedule import stacked
from gridclear.studies.day import Day, Trajectory

SHED = 1e-4  # MWh in a day
DRAWN = ("best", "scale", "searches", "online")


def _no_rows(*more: str) -> pd.DataFrame:
    return pd.DataFrame(columns=["elasticity", "gap", "day", *more])


@dataclass(frozen=True, eq=False, repr=False)
class Study(Result):
    """The schedules, prices and payments of a study, by trajectory and day.

    Each table has the columns `elasticity` (0 for fixed load), `gap` and `day`. Power is in MW, and
    money is in the case's currency. Studies of different days can be pooled with `+`.

    Attributes
    ----------
    windows
        The cost, bound and status of each window. The other tables cover only the days
        kept.
    dispatch, prices, system, settlement
        Output by period and unit, prices by period and bus, the system's prices and load by period,
        and accounts by unit.
    lines
        Each AC line's `flow` and shadow `price`.
    components
        The `value` of each `quantity` of storage, DC lines and your own components, by period.
    totals
        Each day's `cost`, `make_whole`, `surplus`, `load_payment` and mean MW `online`.
    starts
        Each unit's state as a day begins.
    draws
        For each sampled window: the `best` known cost, the share of the tolerance `used`, the
        change in MW `online`, the `scale` of the random prices, and the `searches` that it took.
    hull_prices, hull_system, hull_settlement, hull_totals
        The same schedules settled at convex hull prices, if the study was run with `hull`.
    """

    windows: pd.DataFrame
    dispatch: pd.DataFrame
    prices: pd.DataFrame
    system: pd.DataFrame
    settlement: pd.DataFrame
    components: pd.DataFrame = field(default_factory=lambda: pd.DataFrame(columns=["day"]))
    totals: pd.DataFrame = field(default_factory=_no_rows)
    draws: pd.DataFrame = field(default_factory=_no_rows)
    hull_prices: pd.DataFrame = field(default_factory=_no_rows)
    hull_system: pd.DataFrame = field(default_factory=_no_rows)
    hull_settlement: pd.DataFrame = field(default_factory=_no_rows)
    hull_totals: pd.DataFrame = field(default_factory=_no_rows)
    starts: pd.DataFrame = field(default_factory=lambda: _no_rows("unit"))
    currency: str = ""
    lines: pd.DataFrame = field(default_factory=lambda: _no_rows("period", "line", "flow", "price"))
    _chart = "studies.system_prices_chart"

    def tables(self) -> dict[str, pd.DataFrame]:
        return {name: table for name, table in vars(self).items() if name != "currency"}

    def _main_table(self) -> pd.DataFrame:
        return self.totals

    def __add__(self, other: "Study") -> "Study":
        """Two studies of the same trajectories on different days, as one."""
        if set(self.windows["day"]) & set(other.windows["day"]):
            raise InputError("Studies that share a day cannot be added up.")
        pairs = {name: (table, getattr(other, name)) for name, table in self.tables().items()}
        return replace(
            self,
            **{
                name: pd.concat([each for each in pair if len(each)] or pair, ignore_index=True)
                for name, pair in pairs.items()
            },
        )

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
        windows, gap = self.windows, f"a MIP gap of {100 * self.reference_gap:g}%"
        reference = windows[windows["gap"] == self.reference_gap]
        unproven = (reference["status"] != "optimal").sum()
        text = f"Every window at {gap} is proven optimal."
        if unproven:
            text = (
                f"The reference, at {gap}, is the best known. It is not proven optimal in "
                f"{unproven} of its {len(reference)} windows, where the proven MIP gap is at most "
                f"{100 * reference['certified_gap'].max():.2g}%."
            )
        if stopped := (windows["status"] == "time_limit").sum():
            text += (
                f" The time limit stopped {stopped} of all {len(windows)} windows, so part of any "
                "difference depends on timing, and may change on another run."
            )
        days = ", ".join(self._shed_dates())
        if not days:
            return f"{text} No day sheds load."
        return f"{text} Days left out of the statistics because they shed load: {days}."

    def without_shed_days(self) -> "Study":
        """The study without the days that shed load, on which the penalty sets the price."""
        shed = self.shed_days
        return replace(self, **{name: t[~t["day"].isin(shed)] for name, t in self.tables().items()})

    def differences(self, table: str) -> pd.DataFrame:
        """A table of prices, accounts or totals at each looser gap, less that of the reference."""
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
        "shed": schedule.shed.sum(axis=1) @ case.weighted_hours,
    }
    tables = {
        "windows": pd.DataFrame([summary]),
        "dispatch": schedule.table(),
        "components": quantities_of(schedule),
        "lines": stacked({"flow": schedule.flows, "price": day.prices.lines}),
        "starts": window.units.filter(regex="^initial_").rename_axis("unit").reset_index(),
        **_priced(case, schedule, day.prices, reserve_payment),
    }
    if "best" in day.facts:
        drawn, best = {name: day.facts[name] for name in DRAWN}, day.facts["best"]
        used = (outcome.value - best) / max(trajectory.options.gap * abs(best), 1e-6)
        tables["draws"] = pd.DataFrame([drawn | {"used": used}])
    if trajectory.hull and day.hull:
        under_hull = _priced(case, schedule, day.hull, reserve_payment)
        tables |= {f"hull_{name}": table for name, table in under_hull.items()}
        tables["hull_totals"]["hull_gap"] = day.facts["hull_gap"]
    labels = trajectory.labels | {"day": case.days[0]}
    return {name: t.assign(**labels)[[*labels, *t.columns]] for name, t in tables.items()}


def _priced(
    case: CommitmentCase, schedule: Schedule, prices: Prices, reserve_payment: str
) -> dict[str, pd.DataFrame]:
    settlement = Settlement(case, schedule, prices, reserve_payment)
    accounts = settlement.accounts
    totals = accounts[["cost", "make_whole", "surplus"]].sum().to_dict() | {
        "load_payment": sum(settlement.load_payments().values()),
        "online": capacity_online(case, schedule),
    }
    return {
        "prices": prices.table(),
        "system": prices.system().assign(load=schedule.served.sum(axis=1)).reset_index(),
        "settlement": accounts.droplevel("day").reset_index(),
        "totals": pd.DataFrame([totals]),
    }


def quantities_of(schedule: Schedule) -> pd.DataFrame:
    values = {
        (component, quantity): table.stack()
        for component, done in schedule.components.items()
        for quantity, table in done.quantities.items()
    }
    names = ["component", "quantity", "period", "name"]
    if not values:
        return pd.DataFrame(columns=[*names, "value"])
    return pd.concat(values, names=names).reset_index(name="value")
