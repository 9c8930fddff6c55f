"""Reserve products: what each is, how much of it each zone wants, and who offers it."""

from collections.abc import Collection
from typing import Any

import numpy as np
import pandas as pd

from gridclear.cases.kinds.slips import refuse_two_spellings
from gridclear.cases.tables.schema import NAME, QUANTITY, RESERVE, WHEN, Column, Schema
from gridclear.cases.tables.source import Source

PRODUCT = Column("product", "text", required=True)
RESERVE_PRODUCTS = Schema(
    "reserve_products",
    (
        NAME,
        Column(
            "direction",
            "text",
            required=True,
            choices=("up", "down"),
            synonyms=(("upward", "up"), ("raise", "up"), ("downward", "down"), ("lower", "down")),
        ),
        Column("minutes", positive=True, meaning="the response time. Blank ignores ramps"),
        Column("offline", "flag", default=False, meaning="whether a unit that is off may hold it"),
        Column("counts_for", "text", meaning="a slower product that this one also serves"),
    ),
    key=("name",),
)
RESERVE_DEMAND = Schema(
    "reserve_demand",
    (
        PRODUCT,
        QUANTITY,
        Column("price", "¤/MWh", positive=True, meaning="its value. If blank, it must be met"),
        Column("zone", "text", meaning="one of `zones.csv`, or a bus. Blank is the whole system"),
        *WHEN,
    ),
    by="product zone",
)
RESERVE_OFFERS = Schema(
    "reserve_offers",
    (
        Column("unit", "text", required=True, meaning="a unit or a store"),
        PRODUCT,
        Column("quantity", "MW", default=np.inf, minimum=0),
        Column("price", "¤/MWh", minimum=0, meaning="blank is the unit's `reserve_cost`"),
    ),
    key=("unit", "product"),
)
ZONES = Schema(
    "zones",
    (Column("zone", "text", required=True), Column("bus", "text", required=True)),
    key=("zone", "bus"),
)
SYSTEM = "system"  # the zone of a row that names none
OTHER_PRODUCTS = ("energy", "make_whole", "slack", "congestion")  # beside which prices stand


class ReserveTables:
    """The four tables of a source. `zones` is read only beside reserve products."""

    def __init__(self, source: Source):
        self.source = source
        self.products, self.demand, self.offers = source.optional(
            RESERVE_PRODUCTS, RESERVE_DEMAND, RESERVE_OFFERS
        )
        wanted = len(self.products) or source.origin.is_a_case
        self.zones = (source if wanted else Source("", {})).table(ZONES, required=False)

    def check(self, holders: Collection[str], buses: pd.Index | None) -> None:
        """`buses` is None for a case with no lines."""
        source, names = self.source, self.products["name"]
        for schema, table in ((RESERVE_DEMAND, self.demand), (RESERVE_OFFERS, self.offers)):
            if len(table) and not source.has_table(RESERVE_PRODUCTS):
                source.refuse(
                    schema, "it needs reserve_products.csv, to say what its products are."
                )
            else:
                source.refer(schema, table["product"], names, "reserve product")
        source.refer(RESERVE_OFFERS, self.offers["unit"], holders, "unit or store")
        if len(names):
            self._check_products()
            self._check_zones(buses)
            self._check_rule()

    def _check_products(self) -> None:
        table, reject = self.products, self.source.rules(RESERVE_PRODUCTS, self.products)
        reject(table["name"].isin(OTHER_PRODUCTS), "name", "{value} is the name of another price.")
        downward = table["offline"].eq(True) & (table["direction"] == "down")
        reject(downward, "offline", "a unit that is off cannot lower its output.")
        self.source.refer(RESERVE_PRODUCTS, table["counts_for"], table["name"], "reserve product")
        by_name = table.drop_duplicates("name").set_index("name")
        served = by_name.reindex(table["counts_for"]).set_axis(table.index)
        crossed = served["direction"].notna() & (served["direction"] != table["direction"])
        reject(crossed, "counts_for", "{value} has the other direction.")
        faster = table["counts_for"].notna() & (served["minutes"] < table["minutes"].fillna(np.inf))
        reject(
            faster, "counts_for", "{value} is due sooner than this product, which cannot serve it."
        )
        reached = table["counts_for"]
        for _ in range(len(table)):
            reject(reached == table["name"], "counts_for", "this product would count for itself.")
            reached = reached.map(by_name["counts_for"]).astype(table["name"].dtype)

    def _check_zones(self, buses: pd.Index | None) -> None:
        source, zones, asked = self.source, self.zones, self.demand["zone"]
        refuse_two_spellings(source, ZONES, zones["zone"])
        source.reject(ZONES, zones["zone"] == SYSTEM, "zone", "system stands for all the buses.")
        self.demand["zone"] = asked = asked.mask(asked == SYSTEM)
        if buses is None:
            message = (
                "a case with no lines has one bus, and so no zones. Give the zone a product of "
                "its own, which only its units offer."
            )
            source.reject(RESERVE_DEMAND, asked.notna(), "zone", message)
        else:
            source.refer(ZONES, zones["bus"], buses, "bus")
            source.refer(RESERVE_DEMAND, asked, [*zones["zone"].unique(), *buses], "zone or bus")

    def _check_rule(self) -> None:
        source, rule = self.source, self.source.settings.get("reserve_rule")
        if rule is None and source.has_table(RESERVE):
            source.refuse(
                RESERVE,
                "the case has reserve_products.csv too. Remove one of them, or say in case.yml "
                "which applies, with reserve_rule: fixed or reserve_rule: products.",
            )
        elif rule not in (None, "products"):
            source.note(f"The case names the reserve_rule {rule}, which holds no reserve products.")

    def fields(self) -> dict[str, Any]:
        """Those of a `CommitmentCase`."""
        tables = {"reserve_demand": self.demand, "reserve_offers": self.offers, "zones": self.zones}
        found = {name: table.reset_index(drop=True) for name, table in tables.items()}
        found["reserve_products"] = self.products.set_index("name").rename_axis("product")
        return {name: table if len(table) else None for name, table in found.items()}
