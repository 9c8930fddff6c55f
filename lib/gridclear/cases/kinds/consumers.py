"""Consumers: what energy is worth to them, and the limits on their demand."""

from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import pandas as pd

from gridclear.cases.case import copied
from gridclear.cases.edits import refuse_edit, with_names
from gridclear.cases.kinds.profiles import (
    Profiles,
    read_profiles,
    refuse_overridden,
    with_usual,
    within_periods,
)
from gridclear.cases.tables.schema import (
    ANY_PERIOD,
    NAME,
    PERIOD,
    PRICE,
    QUANTITY,
    Column,
    Schema,
    alike,
)
from gridclear.cases.tables.source import Source

CONSUMERS = Schema(
    "consumers",
    (
        NAME,
        Column("d_min", "MW", default=0.0),
        Column("d_max", "MW", default=np.inf),
        Column("value", "¤/MWh"),
        Column("quadratic_value", "¤/MW²h", default=0.0, minimum=0),
        Column("min_energy", "MWh", minimum=0, at_most="max_energy"),
        Column("max_energy", "MWh", default=np.inf, minimum=0),
        *alike("ramp_up ramp_down", "MW/h", default=np.inf, minimum=0),
    ),
    key=("name",),
    extensible=True,
)
CONSUMER = Column("consumer", "text", required=True)
DEMAND = Schema(
    "demand",
    (PERIOD, CONSUMER, *alike("d_min d_max", "MW"), Column("value", "¤/MWh")),
    key=("period", "consumer"),
    by="consumer",
)
BY_PERIOD = ("d_min", "d_max", "value")
BIDS = Schema("bids", (CONSUMER, ANY_PERIOD, QUANTITY, PRICE), by="consumer")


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
        wide = {column: getattr(self, column).loc[periods] for column in BY_PERIOD}
        return replace(self, bids=self.bids[self.bids["period"].isin(periods)], **wide)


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
    terms, demand, bids = source.optional(CONSUMERS, DEMAND, BIDS)
    source.finish()
    source.refer(BIDS, bids["consumer"], terms["name"], "consumer")
    bids = within_periods(source, BIDS, bids, periods)
    named, given = read_profiles(source, terms, DEMAND, demand, periods)
    if terms.empty:
        return None
    wide = with_usual(given, named)
    bids = _dated_bids(source, bids, periods)
    for name, own in bids.groupby("consumer"):
        total = own.groupby("period")["quantity"].sum().reindex(periods, fill_value=0)
        wide["d_max"][name] = np.minimum(wide["d_max"][name], total)
    profiles = Profiles(given, copied(wide))
    consumers = Consumers(named, **wide, bids=bids.reset_index(drop=True), _profiles=profiles)
    _check_limits(source, terms, consumers, hours)
    source.finish()
    return consumers


def _dated_bids(source: Source, bids: pd.DataFrame, periods: pd.Index) -> pd.DataFrame:
    """Bids with a row for each period. A blank period stands for all of them."""
    always = bids["period"].isna()
    mixed = always & bids["consumer"].isin(bids.loc[~always, "consumer"])
    source.reject(BIDS, mixed, "period", "a period is needed, as its other bids have one.")
    rising = bids.groupby(["consumer", "period"], dropna=False)["price"].diff() > 0
    message = "{value} is above the previous step. Utility must be concave, so bids must not rise."
    source.reject(BIDS, rising, "price", message, bids)
    repeated = periods.to_frame(index=False, name="period").merge(
        bids[always].drop(columns="period"), how="cross"
    )
    dated = bids[~always]
    dated = dated.assign(period=periods[periods.get_indexer(dated["period"].astype(object))])
    return pd.concat([repeated, dated])


def _check_limits(source: Source, terms: pd.DataFrame, consumers: Consumers, hours: float) -> None:
    low, high = consumers.d_min.to_numpy(), consumers.d_max.to_numpy()
    valued, reject = consumers.value.notna().to_numpy(), source.rules(CONSUMERS, terms)
    bidding = terms["name"].isin(consumers.bids["consumer"])
    message = "a value per MWh is needed, or rows in bids.csv."
    reject(~bidding & ~valued.all(axis=0), "value", message)
    message = "a consumer with bids cannot also have a value or a quadratic_value."
    reject(bidding & (valued.any(axis=0) | (terms["quadratic_value"] > 0)), "value", message)
    unlimited = pd.Series(np.isinf(high).any(axis=0), terms.index)
    reject(unlimited, "d_max", "a limit is needed for every period, or bids.")
    reject(bidding & (low < 0).any(axis=0), "d_min", "bids are stacked from zero, not below it.")
    message = "{value} MWh is more than the consumer can take, given its d_max and bids."
    reject(terms["min_energy"] > hours * high.sum(axis=0) + 1e-6, "min_energy", message)
    message = "{value} MWh is less than the consumer must take, given its d_min."
    reject(terms["max_energy"] < hours * low.sum(axis=0) - 1e-6, "max_energy", message)
    for k in np.flatnonzero((low > high + 1e-9).any(axis=0)):
        t = np.argmax(low[:, k] > high[:, k] + 1e-9)
        message = (
            f"in period {consumers.d_min.index[t]}, {low[t, k]:g} MW is above the "
            f"{high[t, k]:g} MW that d_max and bids allow."
        )
        reject(pd.Series(True, terms.index[[k]]), "d_min", message)
