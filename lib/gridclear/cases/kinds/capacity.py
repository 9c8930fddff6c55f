"""Signed sales that are more than their seller could ever make."""

import pandas as pd

from gridclear.cases.kinds.contracts import CONTRACTS, Contracts
from gridclear.cases.kinds.hydro_case import HydroCase
from gridclear.cases.kinds.participant import ParticipantCase
from gridclear.cases.tables.source import Source

SLACK = 1e-6  # MW


def check_producer_capacity(source: Source, case: ParticipantCase) -> None:
    """A producer serves its sales from its units and its purchase contracts, in every scenario."""
    contracts = case.contracts
    sales = contracts.named("sale")
    most = case.plant.hourly("p_max").sum(axis=1)
    most += contracts.quantity[contracts.named("purchase")].sum(axis=1)
    remedy = (
        " A producer does not buy from the pool. If this is an energy service company, which "
        "does, put kind: buyer in case.yml."
    )
    signed = sales[contracts.terms.loc[sales, "signed"]]
    _check(source, contracts, signed, case.scenarios.volume.max(axis=1), most, remedy)


def check_hydro_capacity(source: Source, case: HydroCase) -> None:
    """Every contract of a hydro case is a signed sale."""
    volume = case.outcomes.groupby("period")["volume"].max()
    _check(source, case.contracts, case.contracts.terms.index, volume, case.capacity)


def _check(
    source: Source,
    contracts: Contracts,
    signed: pd.Index,
    volume: pd.Series,
    most: pd.Series,
    remedy: str = "",
) -> None:
    """Name the contracts that deliver in the first period whose highest `volume` is too much."""
    if source.problems:  # the figures may rest on a cell that is already listed
        return
    owed = contracts.deliveries(volume)[signed]
    over = owed.sum(axis=1).to_numpy() > most.to_numpy() + SLACK
    if over.any():
        t = int(over.argmax())
        taking = signed[owed.iloc[t] > 0]
        message = (
            f"the signed sales ({', '.join(map(repr, taking))}) cannot be served: in period "
            f"{owed.index[t]} they take up to {owed.iloc[t].sum():,.6g} MW, and at most "
            f"{most.iloc[t]:,.6g} MW can be supplied.{remedy}"
        )
        rows = source.table(CONTRACTS)["name"] == owed.iloc[t].idxmax()
        source.reject(CONTRACTS, rows, "quantity", message)
