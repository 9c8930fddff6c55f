"""Consumers: what energy is worth to them, and the limits on their demand."""

from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import pandas as pd

from gridclear.cases.case import copied
from gridclear.cases.kinds.edits import (
    refuse_edit,
    table_with_own_columns,
    with_names,
    without_rows_of_removed,
)
from gridclear.cases.kinds.profiles import (
    Profiles,
    indexed_by_name,
    overriding,
    refuse_overridden,
    with_usual,
    within_periods,
)
from gridclear.cases.tables.schema import Column, Schema
from gridclear.cases.tables.source import Source

CONSUMERS = Schema(
    "consumers",
    (
        Column("name", "text", required=True),
        Column("d_min", "MW", default=0.0),
        Column("d_max", "MW", default=np.inf),
        Column("value", "¤/MWh"),
        Column("quadratic_value", "¤/MW²h", default=0.0, minimum=0),
        Column("min_energy", "MWh", minimum=0),
        Column("max_energy", "MWh", default=np.inf, minimum=0),
        Column("ramp_up", "MW/h", default=np.inf, minimum=0),
        Column("ramp_down", "MW/h", default=np.inf, minimum=0),
    ),
    key=("name",),
)
DEMAND = Schema(
    "demand",
    (
        Column("period", "period", required=True),
        Column("consumer", "text", required=True),
        Column("d_min", "MW"),
        Column("d_max", "MW"),
        Column("value", "¤/MWh"),
    ),
    key=("period", "consumer"),
)
BY_PERIOD = ("d_min", "d_max", "value")
BIDS = Schema(
    "bids",
    (
        Column("consumer", "text", required=True),
        Column("period", "period"),
        Column("quantity", "MW", required=True, minimum=0),
        Column("price", "¤/MWh", required=True),
    ),
)


@dataclass(frozen=True, eq=False)
class Consumers:
    """`terms` by name; `d_min`, `d_max` and `value` by period and consumer; `bids` by period.

    An hour's utility is the area under the consumer's bids, or else
    `value * d - quadratic_value * d ** 2`. An edit of `terms` holds in the periods for which the
    table `demand` gives nothing.
    """

    terms: pd.DataFrame
    d_min: pd.DataFrame
    d_max: pd.DataFrame
    value: pd.DataFrame
    bids: pd.DataFrame
    _profiles: Profiles = field(repr=False)

    def only(self, name: str) -> "Consumers":
        """One of the consumers."""
        names = [name]
        wide = {column: getattr(self, column)[names] for column in BY_PERIOD}
        bids = self.bids[self.bids["consumer"].isin(names)]
        return replace(self, terms=self.terms.loc[names], bids=bids, **wide)

    def during(self, periods: pd.Index) -> "Consumers":
        """The same consumers in some of the periods."""
        return replace(
            self,
            d_min=self.d_min.loc[periods],
            d_max=self.d_max.loc[periods],
            value=self.value.loc[periods],
            bids=self.bids[self.bids["period"].isin(periods)],
        )


def consumer_tables(consumers: Consumers | None, periods: pd.Index) -> dict[str, Any]:
    """The tables that `read_consumers` takes. Bids that are alike in all periods have no period."""
    if consumers is None:
        return dict.fromkeys((CONSUMERS.name, DEMAND.name, BIDS.name))
    bids = consumers.bids
    if {"consumer", "period"} <= set(bids):
        bids = bids[~bids["period"].isin(consumers.d_min.index.difference(periods))]
        stacks = [_standing(own, periods) for _, own in bids.groupby("consumer", dropna=False)]
        bids = pd.concat(stacks, ignore_index=True) if stacks else bids
    return {
        CONSUMERS.name: with_names(consumers.terms),
        DEMAND.name: consumers._profiles.table(consumers, "consumer", periods),
        BIDS.name: bids,
    }


def _standing(bids: pd.DataFrame, periods: pd.Index) -> pd.DataFrame:
    """One consumer's bids, as one stack without a period if that is what they are."""
    stacks = bids.drop(columns="period").groupby(bids["period"], dropna=False)
    first = next(iter(stacks))[1]
    alike = all(np.array_equal(stack, first) for _, stack in stacks)
    return first if alike and set(bids["period"]) == set(periods) else bids


def without_removed_consumers(tables: dict[str, Any], before: Consumers | None) -> dict[str, Any]:
    names = () if before is None else before.terms.index
    dependents = DEMAND.name, BIDS.name
    return without_rows_of_removed(tables, names, CONSUMERS.name, "consumer", *dependents)


def refuse_consumer_edits(
    before: Consumers | None, edited: Consumers | None, now: Consumers | None
) -> None:
    """Refuse the edits that the consumers, as read again `now`, do not reflect."""
    refuse_overridden(before, now, CONSUMERS.name, DEMAND.name)
    if edited is not None and now is not None:
        asked = edited._profiles.edited_cells(edited, "d_max").reindex_like(now.d_max)
        idle = (asked.astype(float) > now.d_max + 1e-9).any()
        reason = "a consumer takes no more than it bids for. Edit the column quantity of bids too"
        refuse_edit(DEMAND.name, "d_max", idle.index[idle], reason)


def read_consumers(source: Source, periods: pd.Index, hours: float) -> Consumers | None:
    """The case's consumers, if it has any."""
    terms = table_with_own_columns(source, CONSUMERS, required=False)
    demand, bids = (source.table(schema, required=False) for schema in (DEMAND, BIDS))
    source.finish()
    named = indexed_by_name(source, terms, "consumer")
    for schema, table in ((DEMAND, demand), (BIDS, bids)):
        source.refer(schema, table["consumer"], terms["name"], "consumer")
    demand = within_periods(source, DEMAND, demand, periods, "consumer")
    bids = within_periods(source, BIDS, bids, periods, "consumer")
    source.finish()
    if terms.empty:
        return None
    given = overriding(demand, BY_PERIOD, "consumer", named.index, periods)
    wide = with_usual(given, named)
    bids = _dated_bids(source, bids, periods)
    bidding = named.index.isin(bids["consumer"])
    for name, own in bids.groupby("consumer"):
        total = own.groupby("period")["quantity"].sum().reindex(periods, fill_value=0)
        wide["d_max"][name] = np.minimum(wide["d_max"][name], total)
    profiles = Profiles(given, copied(wide))
    consumers = Consumers(named, **wide, bids=bids.reset_index(drop=True), _profiles=profiles)
    _check_limits(source, terms, consumers, bidding, hours)
    source.finish()
    return consumers


def _dated_bids(source: Source, bids: pd.DataFrame, periods: pd.Index) -> pd.DataFrame:
    """Bids with a row for each period. A blank period stands for all of them."""
    always = bids["period"].isna()
    mixed = always & bids["consumer"].isin(bids.loc[~always, "consumer"])
    source.reject(BIDS, mixed, "period", "a period is needed, as this consumer's others have one.")
    rising = bids.groupby(["consumer", "period"], dropna=False)["price"].diff() > 0
    message = "{value} is above the previous block. Utility must be concave, so bids must not rise."
    source.reject(BIDS, rising, "price", message, bids)
    repeated = periods.to_frame(index=False, name="period").merge(
        bids[always].drop(columns="period"), how="cross"
    )
    dated = bids[~always]
    dated = dated.assign(period=periods[periods.get_indexer(dated["period"].astype(object))])
    return pd.concat([repeated, dated])


def _check_limits(
    source: Source, terms: pd.DataFrame, consumers: Consumers, bidding: np.ndarray, hours: float
) -> None:
    low, high = consumers.d_min.to_numpy(), consumers.d_max.to_numpy()
    valued = consumers.value.notna().to_numpy()
    for bad, column, message in (
        (
            ~bidding & ~valued.all(axis=0),
            "value",
            "a value per MWh is needed, or rows in bids.csv.",
        ),
        (
            bidding & (valued.any(axis=0) | (terms["quadratic_value"] > 0)),
            "value",
            "a consumer with bids cannot also have a value or a quadratic_value.",
        ),
        (np.isinf(high).any(axis=0), "d_max", "a limit is needed for every period, or bids."),
        (bidding & (low < 0).any(axis=0), "d_min", "bids are stacked from zero, not below it."),
        (terms["min_energy"] > terms["max_energy"], "min_energy", "{value} is above max_energy."),
        (
            terms["min_energy"] > hours * high.sum(axis=0) + 1e-6,
            "min_energy",
            "{value} MWh is more than the consumer can take, given its d_max and bids.",
        ),
        (
            terms["max_energy"] < hours * low.sum(axis=0) - 1e-6,
            "max_energy",
            "{value} MWh is less than the consumer must take, given its d_min.",
        ),
    ):
        source.reject(CONSUMERS, pd.Series(bad, terms.index), column, message, terms)
    for k in np.flatnonzero((low > high + 1e-9).any(axis=0)):
        t = np.argmax(low[:, k] > high[:, k] + 1e-9)
        message = (
            f"in period {consumers.d_min.index[t]}, {low[t, k]:g} MW is above the "
            f"{high[t, k]:g} MW that d_max and bids allow."
        )
        source.reject(CONSUMERS, pd.Series(True, terms.index[[k]]), "d_min", message)
