"""Unit commitment: the model of Sioshansi and Tignor, its prices, and its settlement."""

from gridclear.cases.kinds.commitment import read_commitment_case
from gridclear.cases.kinds.commitment_case import CommitmentCase
from gridclear.commitment.checker import check_schedule
from gridclear.commitment.clearing import Clearing, clear
from gridclear.commitment.components.base import Component
from gridclear.commitment.components.demand import DemandCurve
from gridclear.commitment.components.units import Fleet
from gridclear.commitment.model import CommitmentModel
from gridclear.commitment.results import Prices, Schedule
from gridclear.commitment.settlement import energy_account, settle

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
