"""Reading the case of one producer, or of one buyer."""

from dataclasses import dataclass, replace

import pandas as pd

from gridclear.cases.catalog import CaseLike, open_case
from gridclear.cases.kinds.commitment import UNITS, commitment_case
from gridclear.cases.kinds.commitment_case import CommitmentCase
from gridclear.cases.kinds.consumers import Consumers, read_consumers
from gridclear.cases.kinds.contracts import Contracts, read_contracts
from gridclear.cases.kinds.load import summed
from gridclear.cases.kinds.price_history import PriceHistory
from gridclear.cases.kinds.quota_curves import read_quota_curves
from gridclear.cases.kinds.scenarios import SCENARIOS, Scenarios, read_scenarios
from gridclear.cases.tables.periods import spread
from gridclear.cases.tables.schema import LOAD, PRICES
from gridclear.cases.tables.source import Source
from gridclear.cases.tables.table import from_frame

# A participant without units gets this one, which spares every model a special case.
NO_UNITS = pd.DataFrame({"name": ["no units"], "p_max": 0.0, "energy_cost": 0.0})

# The tables of a commitment case that only the operator of a whole market can use.
MARKET_TABLES = (
    "lines",
    "dc_lines",
    "line_availability",
    "storage",
    "storage_availability",
    "reserve",
)


@dataclass(frozen=True, eq=False)
class ParticipantCase:
    """One participant's units, price forecast, scenarios and contracts.

    `plant` holds its units and the periods. A producer may have `quota_curves`. A buyer may
    have customers with a `load`, and `consumers` with a utility.
    """

    name: str
    label: str
    notes: tuple[str, ...]
    plant: CommitmentCase
    prices: pd.Series
    scenarios: Scenarios
    contracts: Contracts
    quota_curves: pd.DataFrame | None = None
    load: pd.Series | None = None
    consumers: Consumers | None = None

    def __repr__(self) -> str:
        return (
            f"<{self.name} ({self.label}): {len(self.prices)} periods, "
            f"{len(self.scenarios.probability)} scenarios, {len(self.contracts.terms)} contracts>"
        )

    def with_history(self, history: PriceHistory, *, count: int, seed: int) -> "ParticipantCase":
        """The same case with up to `count` equally likely scenarios drawn from a history."""
        paths = history.paths(self.plant.periods, self.plant.period_hours, count, seed)
        note = (
            f"{paths.shape[1]} equally likely scenarios are drawn from {history.name}, in its own "
            "currency. Contract volumes are certain in them, and the forecast is unchanged."
        )
        notes = (*self.notes, note, *history.notes)
        return replace(self, scenarios=Scenarios.equally_likely(paths), notes=notes)


def set_aside(source: Source, names: tuple[str, ...], reason: str) -> None:
    """Take out the tables that a model has no use for, and say so."""
    if found := [f"{name}.csv" for name in names if source.tables.pop(name, None) is not None]:
        source.note(f"{reason} Not used: {', '.join(found)}.")


def allow_no_units(source: Source) -> None:
    """Stand in for a missing units table, unless it is there but misspelt or unreadable."""
    if source.table(UNITS, required=False).empty:
        source.tables[UNITS.name] = from_frame(UNITS.name, NO_UNITS)
        source.table(UNITS)
    source.finish()


def read_producer_case(case: CaseLike, *, order_book: CaseLike | None = None) -> ParticipantCase:
    """Read a producer's tables. An `order_book` of its rivals gives its price-quota curves."""
    source = open_case(case)
    set_aside(source, ("load", *MARKET_TABLES), "A producer sells energy at one pool price.")
    producer = _participant(source)
    curves = read_quota_curves(source, producer.plant.periods, order_book)
    source.finish()
    return replace(producer, quota_curves=curves, notes=tuple(source.notes))


def read_buyer_case(case: CaseLike) -> ParticipantCase:
    """Read the tables of an energy service company, of a consumer, or of both."""
    source = open_case(case)
    set_aside(source, MARKET_TABLES, "A buyer trades energy at one pool price.")
    customers, file = source.table(LOAD, required=False), source.file(LOAD)
    source.finish()
    total = customers[["period"]].assign(load=summed(source, customers.set_index("period")).array)
    source.tables.pop(LOAD.name, None)
    allow_no_units(source)
    buyer = _participant(source)
    periods = buyer.plant.periods
    consumers = read_consumers(source, periods, buyer.plant.period_hours)
    total = spread(source, LOAD, total, periods).set_index("period")["load"]
    load = total.rename(None).reindex(periods) if len(customers) else None
    if load is not None and load.isna().any():
        source.problems.append(f"{file}: no load for {load.isna().idxmax()}, which has a price.")
    if load is None and consumers is None and buyer.contracts.named("sale").empty:
        source.problems.append(
            f"{source.name} has no demand to serve. Add load.csv or sale contracts for an energy "
            "service company, or consumers.csv for a consumer."
        )
    source.finish()
    return replace(buyer, load=load, consumers=consumers, notes=tuple(source.notes))


def _participant(source: Source) -> ParticipantCase:
    scenarios = read_scenarios(source)
    if scenarios is not None and not source.has_table(PRICES):
        mean = (scenarios.price @ scenarios.probability).to_frame("price")
        source.tables[PRICES.name] = from_frame(source.file(SCENARIOS), mean)
        source.note("There is no prices.csv, so the forecast is the scenarios' mean.")
    plant = commitment_case(source, needs_load=False)
    assert plant.prices is not None
    if scenarios is None:
        scenarios = Scenarios.equally_likely(plant.prices.to_frame("forecast"))
    elif odd := set(scenarios.price.index) ^ set(plant.periods):
        source.problems.append(
            f"{source.file(SCENARIOS)}, column period: the scenarios need the same periods as "
            f"prices.csv, but only one of the two has {min(map(str, odd))}."
        )
    contracts = read_contracts(source, plant.periods, plant.period_hours)
    notes = tuple(source.notes)
    return ParticipantCase(
        source.name, source.label, notes, plant, plant.prices, scenarios, contracts
    )
