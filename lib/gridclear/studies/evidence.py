"""What can be estimated from a study, with intervals."""

from collections.abc import Sequence
from dataclasses import dataclass, field, fields, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from gridclear.errors import InputError
from gridclear.studies.condensing import WEEK, condensed
from gridclear.studies.resampling import (
    PLACEBO,
    Estimates,
    Key,
    Statistic,
    estimated,
    random_walk_test,
)
from gridclear.studies.statistics import NOTHING, TRAITS
from gridclear.studies.study import Study

FULL_QUARTER = 80  # days
PEAKING = 0.1  # a peaker's capacity factor is below this
PARTS = ("surplus", "common", "own")


@dataclass(frozen=True, eq=False)
class Evidence:
    """Estimates of what a looser MIP gap changes in a study, with 95% confidence intervals.

    Make it with `Evidence.of`, which drops the days that shed load. Each estimate compares the
    looser gaps, and any placebo, with the tightest gap, which is the *reference*. Its `table` has
    the columns `value`, `low` and `high`. The interval comes from resampling weeks, or days in a
    run of under four weeks, and is blank unless the evidence is `sound`. In the tables, the column
    `block` names each such week or day by its first date.

    Attributes
    ----------
    days
        Each day's totals, its surplus `moved`, and the outcome of its window.
    hours
        Each period's system price, congestion cost and load.
    blocks
        By pricing rule, unit and week, under fixed load: the `surplus`, the `energy` in MWh, and
        the `common` part of the gain over the reference.
    starts
        Each unit's state as each week begins.
    buses
        By bus and week, sums over its `periods`: the reference's `price`, and the `change` in the
        bus's congestion cost, with its `square`.
    units
        The characteristics that the paper's regression uses.
    """

    days: pd.DataFrame
    hours: pd.DataFrame
    blocks: pd.DataFrame
    starts: pd.DataFrame = field(default_factory=pd.DataFrame)
    buses: pd.DataFrame = field(default_factory=pd.DataFrame)
    units: pd.DataFrame = field(
        default_factory=lambda: pd.DataFrame(columns=["unit", *TRAITS], dtype=float)
    )

    @classmethod
    def of(
        cls, study: Study, *, placebo: Study | None = None, units: pd.DataFrame | None = None
    ) -> "Evidence":
        """The evidence of a study, and of any placebo.

        A `placebo` is a second reference: the same days at the tightest gap, by another search or
        seed. Its rows are true in the column `placebo`, and it adds a row to every estimate. The
        claims on peakers and on flexibility need the case's table of `units`.
        """
        tables = condensed(study, placebo)
        if units is not None:
            tables["units"] = units[TRAITS].rename_axis("unit").reset_index()
        return cls(**tables)

    def tables(self) -> dict[str, pd.DataFrame]:
        """The tables that have rows, from which `Evidence(**tables)` rebuilds the evidence.

        A study's record keeps these, so `Evidence(**record.tables(run))` opens a recorded run.
        """
        every = {each.name: getattr(self, each.name) for each in fields(self)}
        return {name: table for name, table in every.items() if len(table)}

    @cached_property
    def gaps(self) -> list[float]:
        """The MIP gaps or tolerances, from the loosest to the tightest, which is the reference."""
        return sorted(set(self.days["gap"]), reverse=True)

    @cached_property
    def compared(self) -> list[Key]:
        """The trajectories that are set against the reference: the looser gaps, then `placebo`."""
        return [*self.gaps[:-1], *[PLACEBO] * ("placebo" in self.days)]

    @property
    def elasticities(self) -> list[float]:
        """The demand elasticities other than 0, from the smallest in size."""
        return self._axes["elasticity"][1:]

    def against_placebo(self) -> "Evidence":
        """This evidence with the placebo and the reference exchanged.

        It lacks what is measured from the original reference: `moved`, `common` and `buses`.
        """
        if PLACEBO not in self.compared:
            raise InputError("This evidence has no placebo.")
        swapped = {
            name: table.assign(placebo=(table["gap"] == self.gaps[-1]) & ~table["placebo"])
            for name, table in self.tables().items()
            if "placebo" in table
        }
        swapped["blocks"] = swapped["blocks"].drop(columns="common")
        swapped["days"] = swapped["days"].drop(columns="moved")
        return replace(self, **swapped | {"buses": pd.DataFrame()})

    @property
    def sound(self) -> bool:
        """Whether there is a week of days, and no window reached its time limit."""
        return self.days["day"].nunique() >= WEEK and "time_limit" not in set(self.days["status"])

    def in_every_quarter(self, days: int = FULL_QUARTER) -> bool:
        """Whether the evidence is sound, and has at least this many days in each quarter."""
        counts = self.days.groupby("quarter")["day"].nunique().reindex(range(1, 5), fill_value=0)
        return self.sound and bool(counts.min() >= days)

    def by_unit(self, column: str) -> pd.DataFrame:
        """The total `surplus` or `energy` by unit and trajectory, with the reference last."""
        sums = self._sums(self._accounts("ip"), column, "unit", "gap").sum(axis=0)
        return pd.DataFrame(sums, self._index("unit"), self._index("gap"))

    def gains(self, gap: Key, rule: str = "ip", part: str = "surplus") -> pd.DataFrame:
        """Each unit's surplus less that in the reference, by week and unit.

        Its `common` part is what the unit's reference schedule would gain from the change in the
        system price, which all units share. Its `own` part is the rest.
        """
        steps = self._gains(rule, part)[:, self.compared.index(gap)]
        return pd.DataFrame(steps, self._axes["block"], self._axes["unit"])

    def growth(self, gap: Key, rule: str = "ip", part: str = "surplus") -> pd.DataFrame:
        """How the `gains` accumulate over the days, beside a random walk of the same steps."""
        counted = self.days.groupby("block")["day"].nunique().cumsum().rename("days")
        return random_walk_test(self.gains(gap, rule, part).to_numpy()).set_index(pd.Index(counted))

    def differences(self, column: str) -> pd.DataFrame:
        """Under fixed load, the rows of `days` or `hours` with their `change` in this column."""
        rows, keys = (self._days, ["day"]) if column in self.days else (self._hours, ["period"])
        return self._changes(rows, keys, column).query("elasticity == 0")

    def change(self, column: str) -> Estimates:
        """The relative change in a total of `days`, such as `cost`, under fixed load."""
        sums = self._sums(self._days.query("elasticity == 0"), column, "gap")
        return self._by_gap(sums, lambda x: (x[:, :-1] - x[:, -1:]) / abs(x[:, -1:]))

    def moved(self, rule: str = "ip", part: str = "surplus") -> Estimates:
        """The net surplus moved: the sum of the units' absolute gains over the entire run."""
        return self._by_gap(self._gains(rule, part), _moved, least=0)

    def moved_daily(self) -> Estimates:
        """The daily surplus moved: the sum of the units' absolute gains on each day."""
        return self._by_gap(self._daily_sizes()[..., 0], lambda x: x, least=0)

    def daily_over_cost(self) -> Estimates:
        """The daily surplus moved, divided by the sum of the absolute daily changes in cost."""
        sizes = self._daily_sizes()
        return self._by_gap(sizes, lambda x: x[..., 0] / np.maximum(x[..., 1], NOTHING), least=0)

    def daily_over_placebo(self) -> Estimates:
        """The daily surplus moved at each looser gap, divided by that of the placebo."""
        if PLACEBO not in self.compared:
            raise InputError("This evidence has no placebo.")
        sizes = self._daily_sizes()[:, ::-1, 0]
        return self._against_first(sizes, lambda x: x, self.compared[::-1]).at(*self.gaps[:-1])

    def moved_beyond_cost(self) -> Estimates:
        """The net surplus moved, less the absolute change in cost."""
        cost = self._sums(self._days.query("elasticity == 0"), "cost", "gap")[..., None]
        sums = np.concatenate([cost[:, :-1] - cost[:, -1:], self._gains("ip")], axis=2)
        return self._by_gap(sums, lambda x: _moved(x[..., 1:]) - abs(x[..., 0]))

    def between_generators(self) -> Estimates:
        """The share of the net surplus moved that other units' gains or losses offset."""
        return self._by_gap(
            self._gains("ip"), lambda x: 1 - abs(x.sum(axis=2)) / _moved(x), least=0, most=1
        )

    def removed_by_hull(self) -> Estimates:
        """The share of the surplus moved that convex hull prices remove."""
        sums = np.stack([self._gains("ip"), self._gains("convex_hull")], axis=1)
        return self._by_gap(sums, lambda x: 1 - _moved(x[:, 1]) / _moved(x[:, 0]), most=1)

    def spread_left(self) -> Estimates:
        """The standard deviation of units' gains at each gap, relative to that at the loosest."""
        return self._against_first(self._gains("ip"), lambda x: x.std(axis=2), self.compared)

    def third_quarter(self) -> Estimates:
        """Table 3: the standard deviation of daily gains in summer, relative to other quarters.

        Summer is the third quarter, and the divisor is the greatest of the other three.
        """
        changes = self.differences("surplus")

        def ratio(moments: np.ndarray) -> np.ndarray:
            spread = _deviation(moments)
            return spread[..., 2] / spread[..., [0, 1, 3]].max(axis=2)

        return self._by_gap(self._moments(changes, "gap", "quarter")[:, :-1], ratio, least=0)

    def peakers(self) -> pd.Series:
        """By unit, whether its capacity factor in the reference is below 10%."""
        hours = 24 * self.days["day"].nunique()
        most = hours * self.units.set_index("unit")["p_max"].reindex(self._index("unit"))
        return self.by_unit("energy").iloc[:, -1] < PEAKING * most

    def variability(self) -> pd.Series:
        """The coefficient of variation of each profitable unit's surplus across trajectories."""
        surplus = self.by_unit("surplus")
        return pd.Series(_variability(surplus.to_numpy().T), surplus.index).dropna()

    def peakers_over_others(self) -> Estimates:
        """The median `variability` of the peakers, divided by that of the other units."""
        peaking = self.peakers().to_numpy()

        def ratio(surplus: np.ndarray) -> np.ndarray:
            each = pd.DataFrame(_variability(surplus))
            medians = [each.loc[:, chosen].median(axis=1) for chosen in (peaking, ~peaking)]
            return (medians[0] / medians[1]).to_numpy(float)[:, None]

        sums = self._sums(self._accounts("ip"), "surplus", "gap", "unit")
        return estimated(sums, ratio, [0], intervals=self.sound, least=0)

    def by_bus(self) -> pd.DataFrame:
        """Each bus's mean `price`, and the `spread` of the differences in its congestion cost.

        The spread is a standard deviation, and both are per MWh.
        """
        sums = self.buses.groupby("bus")[["price", "periods", "change", "square"]].sum()
        spread = _deviation(sums.iloc[:, 1:].to_numpy(float))
        return pd.DataFrame({"price": sums["price"] / sums["periods"], "spread": spread})

    def dearest_bus_over_next(self) -> Estimates:
        """The `spread` at the most expensive bus, divided by the greatest at any other bus."""
        dearest = self._axes["bus"].index(self.by_bus()["price"].idxmax())

        def ratio(moments: np.ndarray) -> np.ndarray:
            spread = _deviation(moments)
            others = np.delete(spread, dearest, axis=1).max(axis=1, initial=0)
            return (spread[:, dearest] / others)[:, None]

        sums = [self._sums(self.buses, name, "bus") for name in ("periods", "change", "square")]
        return estimated(np.stack(sums, axis=-1), ratio, [0], intervals=self.sound, least=0)

    def congestion_over_slack(self) -> Estimates:
        """How much more congestion cost differs between schedules than the system price does.

        It is the ratio of the standard deviations of their differences, under fixed load.
        """
        both = np.stack([self._price_moments(name)[:, 0] for name in ("slack", "congestion")], 1)
        return self._against_first(both, _deviation, [0, 0])

    def damping(self, price: str) -> Estimates:
        """Table 5: the standard deviation of a price's differences, relative to fixed load.

        `price` is `slack` for the system price, or `congestion`. Each elasticity has a row.
        """
        return self._against_first(self._price_moments(price), _deviation, self._axes["elasticity"])

    def load_change(self, elasticity: float) -> Estimates:
        """The relative change in total consumption, at one elasticity."""
        sums = self._sums(self._hours[self._hours["elasticity"] == elasticity], "load", "gap")
        return self._by_gap(sums, lambda x: x[:, :-1] / x[:, -1:] - 1)

    def largest_hourly_load_change(self, elasticity: float) -> float:
        """Figure 4: the most that an hour's load differs by, as a share of its fixed load."""
        changes = self._changes(self._hours, ["period"], "load").set_index(["gap", "period"])
        moved, fixed = (changes[changes["elasticity"] == each] for each in (elasticity, 0))
        return float(
            np.max((moved["change"] / fixed["load"]).abs().fillna(0).to_numpy(), initial=0)
        )

    def load_distance_left(self, elasticity: float) -> Estimates:
        """Figure 4: hourly load's distance from the reference, relative to the loosest gap's."""
        changes = self._changes(self._hours, ["period"], "load")
        chosen = changes[changes["elasticity"] == elasticity]
        sums = self._sums(chosen.assign(change=chosen["change"].abs()), "change", "gap")
        return self._against_first(sums[:, :-1], lambda x: x, self.compared)

    @cached_property
    def _axes(self) -> dict[str, list[Any]]:
        return {
            "block": sorted(set(self.days["block"])),
            "gap": [*self.compared, *self.gaps[-1:]],
            "elasticity": sorted({0.0, *self.days["elasticity"]}, reverse=True),
            "unit": list(self.blocks["unit"].unique()),
            "bus": sorted(set(self.buses.get("bus", []))),
            "quarter": [1, 2, 3, 4],
        }

    def _index(self, axis: str) -> pd.Index:
        return pd.Index(self._axes[axis], name=axis)

    @cached_property
    def _days(self) -> pd.DataFrame:
        return _by_trajectory(self.days)

    def _accounts(self, rule: str) -> pd.DataFrame:
        return _by_trajectory(self.blocks[self.blocks["rule"] == rule])

    @cached_property
    def _hours(self) -> pd.DataFrame:
        return _by_trajectory(self.hours).merge(self.days[["day", "block"]].drop_duplicates())

    def _sums(self, rows: pd.DataFrame, column: str, *axes: str) -> np.ndarray:
        """An array by week and by these axes."""
        levels = [self._axes[name] for name in ("block", *axes)]
        sums = rows.groupby(["block", *axes], sort=False)[column].sum()
        filled = sums.reindex(pd.MultiIndex.from_product(levels), fill_value=0)
        return filled.to_numpy(float).reshape([len(level) for level in levels])

    def _gains(self, rule: str, part: str = "surplus") -> np.ndarray:
        if part not in PARTS:
            raise InputError(f"part must be one of {', '.join(PARTS)}, not {part!r}.")
        if part == "own":
            return self._gains(rule) - self._gains(rule, "common")
        sums = self._sums(self._accounts(rule), part, "gap", "unit")
        return (sums[:, :-1] - sums[:, -1:]).round(2)

    def _daily_sizes(self) -> np.ndarray:
        """By week and trajectory: the daily surplus moved, and the daily changes in cost."""
        rows = self.differences("cost")
        rows = rows.assign(change=rows["change"].abs())
        return np.stack([self._sums(rows, name, "gap")[:, :-1] for name in ("moved", "change")], -1)

    def _changes(self, rows: pd.DataFrame, keys: list[str], column: str) -> pd.DataFrame:
        """The rows of the looser gaps, with their `change` in a column."""
        keys, is_reference = ["elasticity", *keys], rows["gap"].isin(self.gaps[-1:])
        reference = rows[is_reference].set_index(keys)[column].rename("reference")
        others = rows[~is_reference].join(reference, keys)
        return others.assign(change=others[column] - others["reference"])

    def _moments(self, changes: pd.DataFrame, *axes: str) -> np.ndarray:
        powers = (changes.assign(power=changes["change"] ** power) for power in range(3))
        return np.stack([self._sums(rows, "power", *axes) for rows in powers], axis=-1)

    def _price_moments(self, price: str) -> np.ndarray:
        return self._moments(self._changes(self._hours, ["period"], price), "elasticity")

    def _by_gap(self, sums: np.ndarray, statistic: Statistic, **limits: float) -> Estimates:
        return estimated(sums, statistic, self.compared, intervals=self.sound, **limits)

    def _against_first(self, sums: np.ndarray, size: Statistic, keys: Sequence[Key]) -> Estimates:
        def ratios(totals: np.ndarray) -> np.ndarray:
            sizes = size(totals)
            return sizes[:, 1:] / sizes[:, :1]

        return estimated(sums, ratios, keys[1:], intervals=self.sound, least=0)


def _by_trajectory(table: pd.DataFrame) -> pd.DataFrame:
    """The table with `placebo` as the gap of those rows."""
    if "placebo" not in table:
        return table
    return table.assign(gap=table["gap"].astype(object).mask(table["placebo"], PLACEBO))


def _variability(surplus: np.ndarray) -> np.ndarray:
    """Over the trajectories, which are the last axis but one. Blank for a unit that never earns."""
    mean = surplus.mean(axis=-2)
    return surplus.std(axis=-2, ddof=surplus.shape[-2] > 1) / np.where(mean > NOTHING, mean, np.nan)


def _moved(gains: np.ndarray) -> np.ndarray:
    return abs(gains).sum(axis=-1)


def _deviation(moments: np.ndarray) -> np.ndarray:
    """The standard deviation, from counts, sums and sums of squares on the last axis."""
    count, total, squares = np.moveaxis(moments, -1, 0)
    return np.sqrt(np.maximum(squares - total**2 / count, 0) / (count - 1))
