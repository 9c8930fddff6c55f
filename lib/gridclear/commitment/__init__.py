"""Unit commitment: the model of Sioshansi and Tignor, its prices, and its settlement."""

from gridclear.cases.demand_curve import DemandCurve
from gridclear.cases.kinds.commitment import read_commitment_case
from gridclear.cases.kinds.commitment_case import CommitmentCase
from gridclear.checks.commitment import check_schedule
from gridclear.checks.ledger import check_ledger
from gridclear.commitment.accounts import emissions, energy_account, fuel_burnt, settle
from gridclear.commitment.clearing import clear, default_gap
from gridclear.commitment.result import Clearing
from gridclear.model.commitment import CommitmentModel
from gridclear.model.component import Component
from gridclear.model.tranches import Tranches
from gridclear.model.units import Fleet
from gridclear.results.prices import Prices
from gridclear.results.schedule import Schedule

__all__ = [
    "Clearing",
    "CommitmentCase",
    "CommitmentModel",
    "Component",
    "DemandCurve",
    "Fleet",
    "Prices",
    "Schedule",
    "Tranches",
    "check_ledger",
    "check_schedule",
    "clear",
    "default_gap",
    "emissions",
    "energy_account",
    "fuel_burnt",
    "read_commitment_case",
    "settle",
]
