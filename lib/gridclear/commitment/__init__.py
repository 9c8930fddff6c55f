"""Unit commitment: the model of Sioshansi and Tignor, its prices, and its settlement."""

from gridclear.cases.demand_curve import DemandCurve
from gridclear.cases.kinds.commitment import read_commitment_case
from gridclear.cases.kinds.commitment_case import CommitmentCase
from gridclear.checks.commitment import check_schedule
from gridclear.commitment.clearing import Clearing, clear
from gridclear.commitment.settlement import energy_account, settle
from gridclear.model.commitment import CommitmentModel
from gridclear.model.component import Component
from gridclear.model.units import Fleet
from gridclear.results.schedule import Prices, Schedule

__all__ = [
    "Clearing",
    "CommitmentCase",
    "CommitmentModel",
    "Component",
    "DemandCurve",
    "Fleet",
    "Prices",
    "Schedule",
    "check_schedule",
    "clear",
    "energy_account",
    "read_commitment_case",
    "settle",
]
