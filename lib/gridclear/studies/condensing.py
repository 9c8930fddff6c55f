"""A study reduced to the few small tables that its evidence and its record keep."""

from dataclasses import replace

import numpy as np
import pandas as pd

from gridclear.errors import InputError
from gridclear.studies.study import Study

WEEK = 7
FEWEST_WEEKS = 4  # a shorter run is resampled by day
TRAJECTORY = ["elasticity", "gap"]
# While the tables are made, the placebo is one more trajectory, under a gap that none can have.
AS_PLACEBO = np.inf


def condensed(study: Study, placebo: Study | None) -> dict[str, pd.DataFrame]:
    """The tables of `Evidence`, which describes them."""
    both = study if placebo is None else _with_placebo(study, placebo)
    every = pd.Index(both.windows["day"].unique()).sort_values()
    length = WEEK if len(every) >= FEWEST_WEEKS * WEEK else 1
    number = np.minimum(np.arange(len(every)) // length, len(every) // length - 1)
    block, kept = pd.Series(every[number * length], every), both.without_shed_days()
    hours = kept.system.set_index(["day", "period", *TRAJECTORY]).sort_index()
    starts = both.starts[both.starts["day"].isin(block) & (both.starts["elasticity"] == 0)]
    tables = {
        "days": _days(kept, block),
        "hours": (hours[["slack", "congestion", "load"]].round(2) + 0.0).reset_index(),
        "blocks": _accounts(kept, block),
        "starts": starts.drop(columns="elasticity").sort_values(["unit", "day"], ignore_index=True),
        "buses": _buses(kept, block),
    }
    if placebo is None:
        return tables
    gaps = {AS_PLACEBO: study.reference_gap}
    return {
        name: table.assign(placebo=table["gap"] == AS_PLACEBO, gap=table["gap"].replace(gaps))
        for name, table in tables.items()
    }


def _with_placebo(study: Study, placebo: Study) -> Study:
    def windows(each: Study) -> set[tuple[object, ...]]:
        return set(each.windows[[*TRAJECTORY, "day"]].itertuples(index=False, name=None))

    if windows(placebo) != {each for each in windows(study) if each[1] == study.reference_gap}:
        raise InputError(
            "A placebo must have the study's days, and only its tightest gap, "
            f"{study.reference_gap:g}."
        )
    added = {name: table.assign(gap=AS_PLACEBO) for name, table in placebo.tables().items()}
    joined = {
        name: pd.concat([table, added[name]], ignore_index=True)
        for name, table in study.tables().items()
        if len(added[name])
    }
    return replace(study, **joined)


def _has_hull(study: Study) -> bool:
    return 0 < len(study.hull_totals) == len(study.totals)


def _days(study: Study, block: pd.Series) -> pd.DataFrame:
    keys = [*TRAJECTORY, "day"]
    days = study.windows.drop(columns="shed").rename(columns={"cost": "window_cost"})
    days = days.merge(study.totals.set_index(keys).round(2), on=keys)
    gains = study.differences("settlement").set_index(keys)["surplus"]
    days = days.join(gains.abs().groupby(keys).sum().round(2).rename("moved"), keys)
    if len(study.draws):
        drawn = study.draws[[*keys, "used", "online"]].rename(columns={"online": "lean"})
        days = days.merge(drawn.round({"used": 4, "lean": 2}), "left", keys)
    if _has_hull(study):
        money = study.hull_totals.set_index(keys)[["make_whole", "surplus", "load_payment"]]
        days = days.join(money.round(2).add_prefix("hull_"), keys)
    quarters = [getattr(day, "quarter", 0) for day in days["day"]]
    return days.assign(block=block[days["day"]].array, quarter=quarters)


def _fixed_load(table: pd.DataFrame) -> pd.DataFrame:
    return table[table["elasticity"] == 0].drop(columns="elasticity")


def _accounts(study: Study, block: pd.Series) -> pd.DataFrame:
    marginal = _fixed_load(study.settlement).join(_price_effect(study), ["gap", "day", "unit"])
    rules = {"ip": marginal}
    if _has_hull(study):
        rules["convex_hull"] = _fixed_load(study.hull_settlement)
    accounts = pd.concat(rules, names=["rule", None]).reset_index()
    accounts["block"] = block[accounts["day"]].array
    sums = accounts.groupby(["rule", "unit", "block", "gap"])[["surplus", "common", "energy"]].sum()
    return (sums.round({"surplus": 2, "common": 2, "energy": 1}) + 0.0).reset_index()


def _price_effect(study: Study) -> pd.Series:
    """By gap, day and unit: what the reference's own schedule would gain from that gap's system
    price, with its losses on the day still repaid. Storage and other components have none.
    """

    def of_reference(table: pd.DataFrame) -> pd.DataFrame:
        return _fixed_load(table[table["gap"] == study.reference_gap])

    output = of_reference(study.dispatch).set_index(["day", "period", "unit"])["output"]
    accounts = of_reference(study.settlement).set_index(["day", "unit"])
    daily = output.groupby(["day", "unit"]).sum()
    accounts = accounts.reindex(daily.index)
    profit, hours = accounts["revenue"] - accounts["cost"], accounts["energy"] / daily
    effects = {study.reference_gap: 0 * profit}
    for gap, rows in _fixed_load(study.differences("system")).groupby("gap"):
        change = rows.set_index("period")["slack"].reindex(output.index, level="period")
        revenue = (output * change).groupby(["day", "unit"]).sum() * hours.fillna(0)
        effects[gap] = (profit + revenue).clip(lower=0) - profit.clip(lower=0)
    return pd.concat(effects, names=["gap"]).rename("common")


def _buses(study: Study, block: pd.Series) -> pd.DataFrame:
    """A bus's congestion cost is its price less the system price."""
    keys = [*TRAJECTORY, "day", "period"]
    system = study.prices[keys].merge(study.system, on=keys)["slack"].to_numpy()
    congestion = study.prices.assign(price=study.prices["price"] - system)
    changes = _fixed_load(replace(study, prices=congestion).differences("prices"))
    reference = _fixed_load(study.prices[study.prices["gap"] == study.reference_gap])
    rows = changes.rename(columns={"price": "change"}).merge(reference.drop(columns="gap"))
    rows = rows.assign(block=block[rows["day"]].array, square=rows["change"] ** 2)
    sums = rows.groupby(["bus", "block", "gap"]).agg(
        periods=("price", "size"),
        price=("price", "sum"),
        change=("change", "sum"),
        square=("square", "sum"),
    )
    return sums.round(2).reset_index()
