"""Files to checked tables."""

from gridclear.cases.catalog import bundled_cases
from gridclear.cases.check import CheckedCase, check_case, read_market_case
from gridclear.cases.conversion import convert
from gridclear.cases.kinds.classroom import ClassroomBids, read_classroom_bids

__all__ = [
    "CheckedCase",
    "ClassroomBids",
    "bundled_cases",
    "check_case",
    "convert",
    "read_classroom_bids",
    "read_market_case",
]
