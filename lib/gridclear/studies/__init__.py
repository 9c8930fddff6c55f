"""Many-day runs of the commitment model."""

from gridclear.real_time.rules import RealTime
from gridclear.studies.evidence import Evidence
from gridclear.studies.market import run_market, run_markets
from gridclear.studies.market_run import MarketRun
from gridclear.studies.statistics import surplus_regression, surplus_summary
from gridclear.studies.study import Study
from gridclear.studies.trajectories import run_study
from gridclear.studies.verdicts import demand_claims, gap_name, paper_regression, study_claims

__all__ = [
    "Evidence",
    "MarketRun",
    "RealTime",
    "Study",
    "demand_claims",
    "gap_name",
    "paper_regression",
    "run_market",
    "run_markets",
    "run_study",
    "study_claims",
    "surplus_regression",
    "surplus_summary",
]
