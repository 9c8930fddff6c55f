"""Files to checked tables."""

from gridclear.cases.catalog import bundled_cases
from gridclear.cases.check import CheckedCase, check_case, read_market_case
from gridclear.cases.conversion import convert

__all__ = ["CheckedCase", "bundled_cases", "check_case", "convert", "read_market_case"]
