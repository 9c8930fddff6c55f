"""Runs of many days: markets with real time, studies of the MIP gap, and of who commits units."""

from gridclear.real_time.rules import RealTime
from gridclear.studies.evidence import Evidence
from gridclear.studies.market import run_market, run_markets
from gridclear.studies.market_run import MarketRun
from gridclear.studies.monitoring import (
    by_label,
    concentration,
    costs_used,
    curtailment,
    labels,
    net_revenue,
)
from gridclear.studies.self_commitment import Designs, compare_commitment
from gridclear.studies.statistics import surplus_regression, surplus_summary
from gridclear.studies.study import Study
from gridclear.studies.summary import clear_book, headline, usual_run, within_gaps
from gridclear.studies.trajectories import run_study
from gridclear.studies.verdicts import demand_claims, gap_name, paper_regression, study_claims

__all__ = [
    "Designs",
    "Evidence",
    "MarketRun",
    "RealTime",
    "Study",
    "by_label",
    "clear_book",
    "compare_commitment",
    "concentration",
    "costs_used",
    "curtailment",
    "demand_claims",
    "gap_name",
    "headline",
    "labels",
    "net_revenue",
    "paper_regression",
    "run_market",
    "run_markets",
    "run_study",
    "study_claims",
    "surplus_regression",
    "surplus_summary",
    "usual_run",
    "within_gaps",
]
