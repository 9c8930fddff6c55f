"""A study boiled down to a few small tables, and what can be estimated from them."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from gridclear.studies.resampling import Estimates, Statistic, estimated, random_walk_test
from gridclear.studies.study import Study

WEEK = 7
FEWEST_WEEKS = 4  # a shorter run is resampled by day
FULL_QUARTER = 80  # days
TRAJECTORY = ["elasticity", "gap"]


@dataclass(frozen=True, eq=False)
class Evidence:
    """The days of a study that shed no load, in *blocks*: weeks, or days in a short run.

    `days` has each day's totals and its window's outcome, and `hours` each period's prices and
    load. Under fixed load, `blocks` has each unit's surplus by pricing rule, and `starts` its state
    as each block begins. A block is named for its first day.

    Each estimate compares the looser gaps with the tightest, and has a 95% interval from
    resampling the blocks. That is blank unless the evidence is `sound`.
    """

    days: pd.DataFrame
    hours: pd.DataFrame
    blocks: pd.DataFrame
    starts: pd.DataFrame

    @classmethod
    def of(cls, study: Study) -> "Evidence":
        every = pd.Index(study.windows["day"].unique()).sort_values()
        length = WEEK if len(every) >= FEWEST_WEEKS * WEEK else 1
        number = np.minimum(np.arange(len(every)) // length, len(every) // length - 1)
        block, kept = pd.Series(every[number * length], every), study.without_shed_days()
        keys, rules = [*TRAJECTORY, "day"], {"ip": kept.settlement}
        days = kept.windows.drop(columns="shed").rename(columns={"cost": "window_cost"})
        days = days.merge(kept.totals.set_index(keys).round(2), on=keys)
        if len(kept.draws):
            drawn = kept.draws[[*keys, "used", "online"]].rename(columns={"online": "lean"})
            days = days.merge(drawn.round({"used": 4, "lean": 2}), "left", keys)
        if 0 < len(kept.hull_totals) == len(kept.totals):
            money = kept.hull_totals.set_index(keys)[["make_whole", "surplus", "load_payment"]]
            days = days.join(money.round(2).add_prefix("hull_"), keys)
            rules["convex_hull"] = kept.hull_settlement
        days["block"] = block[days["day"]].array
        days["quarter"] = [getattr(day, "quarter", 0) for day in days["day"]]
        accounts = pd.concat(rules, names=["rule", None]).query("elasticity == 0").reset_index()
        accounts["block"] = block[accounts["day"]].array
        surplus = accounts.groupby(["rule", "unit", "block", "gap"])["surplus"].sum()
        hours = kept.system.set_index(["day", "period", *TRAJECTORY]).sort_index()
        starts = study.starts[study.starts["day"].isin(block) & (study.starts["elasticity"] == 0)]
        return cls(
            days,
            (hours[["slack", "congestion", "load"]].round(2) + 0.0).reset_index(),
            (surplus.round(2) + 0.0).reset_index(),
            starts.drop(columns="elasticity").sort_values(["unit", "day"], ignore_index=True),
        )

    @cached_property
    def gaps(self) -> list[float]:
        """From the loosest to the tightest, which is the reference."""
        return sorted(set(self.days["gap"]), reverse=True)

    @property
    def sound(self) -> bool:
        """Whether there is a week of days, and the clock stopped none of their windows."""
        return self.days["day"].nunique() >= WEEK and "time_limit" not in set(self.days["status"])

    def in_every_quarter(self, days: int = FULL_QUARTER) -> bool:
        """Whether it is sound, with so many days in each quarter: by default, a year's."""
        counts = self.days.groupby("quarter")["day"].nunique().reindex(range(1, 5), fill_value=0)
        return self.sound and bool(counts.min() >= days)

    def gains(self, gap: float, rule: str = "ip") -> pd.DataFrame:
        """Each unit's surplus less that in the reference, by block and unit."""
        steps = self._gains(rule)[:, self.gaps.index(gap)]
        return pd.DataFrame(steps, self._axes["block"], self._axes["unit"])

    def growth(self, gap: float, rule: str = "ip") -> pd.DataFrame:
        """How those gains add up by the `days` counted, beside a random walk of the same steps."""
        counted = self.days.groupby("block")["day"].nunique().cumsum().rename("days")
        return random_walk_test(self.gains(gap, rule).to_numpy()).set_index(pd.Index(counted))

    def change(self, column: str) -> Estimates:
        """The relative change in a total of `days`, such as `cost`, under fixed load."""
        sums = self._sums(self.days.query("elasticity == 0"), column, "gap")
        return self._by_gap(sums, lambda x: (x[:, :-1] - x[:, -1:]) / abs(x[:, -1:]))

    def moved(self, rule: str = "ip") -> Estimates:
        """All units' gains and losses over the run, added up."""
        return self._by_gap(self._gains(rule), _moved, least=0)

    def moved_beyond_cost(self) -> Estimates:
        """The surplus that is moved, less the size of the change in cost."""
        cost = self._sums(self.days.query("elasticity == 0"), "cost", "gap")[..., None]
        sums = np.concatenate([cost[:, :-1] - cost[:, -1:], self._gains("ip")], axis=2)
        return self._by_gap(sums, lambda x: _moved(x[..., 1:]) - abs(x[..., 0]))

    def between_generators(self) -> Estimates:
        """The share of what is moved that other units' gains or losses offset."""
        return self._by_gap(
            self._gains("ip"), lambda x: 1 - abs(x.sum(axis=2)) / _moved(x), least=0, most=1
        )

    def removed_by_hull(self) -> Estimates:
        """The share of the surplus moved that convex hull prices remove."""
        sums = np.stack([self._gains("ip"), self._gains("convex_hull")], axis=1)
        return self._by_gap(sums, lambda x: 1 - _moved(x[:, 1]) / _moved(x[:, 0]), most=1)

    def spread_left(self) -> Estimates:
        """The standard deviation of units' gains at each tighter gap, over that at the loosest."""
        return self._against_first(self._gains("ip"), lambda x: x.std(axis=2), self.gaps[:-1])

    def third_quarter(self) -> Estimates:
        """Table 3: the spread of daily gains in that quarter, over the greatest in another."""
        changes = self._changes(self.days, ["day"], "surplus").query("elasticity == 0")

        def ratio(moments: np.ndarray) -> np.ndarray:
            spread = _deviation(moments)
            return spread[..., 2] / spread[..., [0, 1, 3]].max(axis=2)

        return self._by_gap(self._moments(changes, "gap", "quarter")[:, :-1], ratio, least=0)

    def congestion_over_slack(self) -> Estimates:
        """Under fixed load, the spread of differences in the one price over that in the other."""
        both = np.stack([self._price_moments(name)[:, 0] for name in ("slack", "congestion")], 1)
        return self._against_first(both, _deviation, [0, 0])

    def damping(self, price: str) -> Estimates:
        """Table 5: the spread of a price's differences by elasticity, over that with fixed load."""
        return self._against_first(self._price_moments(price), _deviation, self._axes["elasticity"])

    def load_change(self, elasticity: float) -> Estimates:
        """The relative change in all that is consumed."""
        sums = self._sums(self._hours[self._hours["elasticity"] == elasticity], "load", "gap")
        return self._by_gap(sums, lambda x: x[:, :-1] / x[:, -1:] - 1)

    def load_distance_left(self, elasticity: float) -> Estimates:
        """Figure 4: hourly load's distance from the reference's, over that at the loosest gap."""
        changes = self._changes(self._hours, ["period"], "load")
        chosen = changes[changes["elasticity"] == elasticity]
        sums = self._sums(chosen.assign(change=chosen["change"].abs()), "change", "gap")
        return self._against_first(sums[:, :-1], lambda x: x, self.gaps[:-1])

    @cached_property
    def _axes(self) -> dict[str, list[Any]]:
        return {
            "block": sorted(set(self.days["block"])),
            "gap": self.gaps,
            "elasticity": sorted({0.0, *self.days["elasticity"]}, reverse=True),
            "unit": list(self.blocks["unit"].unique()),
            "quarter": [1, 2, 3, 4],
        }

    @cached_property
    def _hours(self) -> pd.DataFrame:
        return self.hours.merge(self.days[["day", "block"]].drop_duplicates())

    def _sums(self, rows: pd.DataFrame, column: str, *axes: str) -> np.ndarray:
        """An array by block and by these axes."""
        levels = [self._axes[name] for name in ("block", *axes)]
        sums = rows.groupby(["block", *axes])[column].sum()
        filled = sums.reindex(pd.MultiIndex.from_product(levels), fill_value=0)
        return filled.to_numpy(float).reshape([len(level) for level in levels])

    def _gains(self, rule: str) -> np.ndarray:
        surplus = self._sums(self.blocks[self.blocks["rule"] == rule], "surplus", "gap", "unit")
        return (surplus[:, :-1] - surplus[:, -1:]).round(2)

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
        return estimated(sums, statistic, self.gaps[:-1], intervals=self.sound, **limits)

    def _against_first(self, sums: np.ndarray, size: Statistic, keys: Sequence[float]) -> Estimates:
        def ratios(totals: np.ndarray) -> np.ndarray:
            sizes = size(totals)
            return sizes[:, 1:] / sizes[:, :1]

        return estimated(sums, ratios, keys[1:], intervals=self.sound, least=0)


def _moved(gains: np.ndarray) -> np.ndarray:
    return abs(gains).sum(axis=-1)


def _deviation(moments: np.ndarray) -> np.ndarray:
    """The standard deviation, from counts, sums and sums of squares on the last axis."""
    count, total, squares = np.moveaxis(moments, -1, 0)
    return np.sqrt(np.maximum(squares - total**2 / count, 0) / (count - 1))
