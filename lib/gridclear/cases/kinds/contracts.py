"""Bilateral contracts: their terms, their profiles by period, and their volume discounts."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from gridclear.cases.case import copied
from gridclear.cases.kinds.edits import table_with_own_columns, with_names, without_rows_of_removed
from gridclear.cases.kinds.profiles import (
    Profiles,
    indexed_by_name,
    overriding,
    with_usual,
    within_periods,
)
from gridclear.cases.tables.schema import Column, Schema
from gridclear.cases.tables.source import Source

CONTRACTS = Schema(
    "contracts",
    (
        Column("name", "text", required=True),
        Column("side", "text", required=True, choices=("sale", "purchase")),
        Column("quantity", "MW", required=True, minimum=0),
        Column("price", "¤/MWh", required=True),
        Column("signed", "flag", default=False),
        Column("fee", "¤", default=0.0),
        Column("follows_volume", "flag", default=False),
        Column("min_quantity", "MW", default=0.0, minimum=0),
        Column("min_energy", "MWh", default=0.0, minimum=0),
        Column("max_energy", "MWh", default=np.inf, minimum=0),
        Column("discount_on", "text", default="total", choices=("total", "period")),
    ),
    key=("name",),
)
PROFILES = Schema(
    "profiles",
    (
        Column("contract", "text", required=True),
        Column("period", "period", required=True),
        Column("quantity", "MW", minimum=0),
        Column("price", "¤/MWh"),
    ),
    key=("contract", "period"),
)
DISCOUNTS = Schema(
    "discounts",
    (
        Column("contract", "text", required=True),
        Column("above", "MWh", required=True, minimum=0),
        Column("discount", "¤/MWh", required=True),
    ),
    key=("contract", "above"),
)


@dataclass(frozen=True, eq=False)
class Contracts:
    """`terms` by name, `quantity` (MW) and `price` by period and contract, and `discounts`.

    A sale delivers its quantity. Under a purchase the buyer takes any amount up to it.
    An edit of `terms` holds in the periods for which the table `profiles` gives nothing.
    """

    terms: pd.DataFrame
    quantity: pd.DataFrame
    price: pd.DataFrame
    discounts: pd.DataFrame
    _profiles: Profiles = field(repr=False)

    def _tables(self, periods: pd.Index) -> dict[str, pd.DataFrame | None]:
        return {
            CONTRACTS.name: with_names(self.terms),
            PROFILES.name: self._profiles.table(self, "contract", periods),
            DISCOUNTS.name: self.discounts,
        }

    def _without_removed(self, tables: dict[str, Any]) -> dict[str, Any]:
        dependents = PROFILES.name, DISCOUNTS.name
        names = self.terms.index
        return without_rows_of_removed(tables, names, CONTRACTS.name, "contract", *dependents)

    def named(self, side: str) -> pd.Index:
        """The names of the `sale` contracts, or of the `purchase` contracts."""
        return self.terms.index[self.terms["side"] == side]

    def overview(self) -> pd.DataFrame:
        """Each contract's side, its peak and mean MW, its mean price, and its other terms."""
        quantity, price = (self._profiles.by_period(self, name) for name in ("quantity", "price"))
        weights = quantity + ~quantity.any()  # periods weigh alike where nothing is traded
        figures = {
            "peak_mw": quantity.max(),
            "mean_mw": quantity.mean(),
            "price": (price * weights).sum() / weights.sum(),
        }
        return (
            self.terms[["side"]]
            .assign(**figures)
            .join(self.terms[["fee", "signed", "follows_volume"]])
        )

    def deliveries(self, volume: pd.Series) -> pd.DataFrame:
        """l(ω) of (2.1): the MW that each contract takes, at volumes indexed by their periods."""
        follows = self.terms["follows_volume"].to_numpy(bool)
        return self.quantity.loc[volume.index] * np.where(follows, volume.to_numpy()[:, None], 1.0)


def read_contracts(source: Source, periods: pd.Index, hours: float | np.ndarray) -> Contracts:
    """The case's contracts, which may be none. `hours` is the length of its periods."""
    terms = table_with_own_columns(source, CONTRACTS, required=False)
    profiles, discounts = (source.table(schema, required=False) for schema in (PROFILES, DISCOUNTS))
    source.finish()
    named = indexed_by_name(source, terms, "contract")
    source.refer(PROFILES, profiles["contract"], terms["name"], "contract")
    source.refer(DISCOUNTS, discounts["contract"], terms["name"], "contract")
    profiles = within_periods(source, PROFILES, profiles, periods, "contract")
    source.finish()
    given = overriding(profiles, ("quantity", "price"), "contract", named.index, periods)
    wide = with_usual(given, named)
    _check_terms(source, terms, wide["quantity"].to_numpy(), np.broadcast_to(hours, len(periods)))
    source.finish()
    discounts = discounts.sort_values("above", kind="stable", ignore_index=True)
    return Contracts(named, **wide, discounts=discounts, _profiles=Profiles(given, copied(wide)))


def _check_terms(
    source: Source, terms: pd.DataFrame, quantity: np.ndarray, hours: np.ndarray
) -> None:
    sale = terms["side"] == "sale"
    most = hours @ quantity
    least = hours @ np.minimum(quantity, terms["min_quantity"].to_numpy(float))
    fixed = "a sale delivers its quantity, so this limit is for purchases only."
    unmet = "the contract cannot be served: {value} MWh is "
    for bad, column, message in (
        (sale & (terms["min_quantity"] > 0), "min_quantity", fixed),
        (sale & (terms["min_energy"] > 0), "min_energy", fixed),
        (sale & (terms["max_energy"] < np.inf), "max_energy", fixed),
        (~sale & terms["follows_volume"], "follows_volume", "only a sale can follow the volume."),
        (
            terms["min_quantity"] > quantity.max(axis=0),
            "min_quantity",
            "{value} is above the contract's quantity.",
        ),
        (terms["min_energy"] > terms["max_energy"], "min_energy", unmet + "above its max_energy."),
        (
            terms["min_energy"] > most + 1e-6,
            "min_energy",
            unmet + f"more than its quantity gives in {hours.sum():g} hours.",
        ),
        (
            terms["max_energy"] < least - 1e-6,
            "max_energy",
            unmet + f"less than its min_quantity gives in {hours.sum():g} hours.",
        ),
    ):
        source.reject(CONTRACTS, bad, column, message, terms)
