"""Pricing a commitment: the Greek market's equilibrium, and five rules compared."""

from gridclear.pricing.comparison import Comparison, compare_rules
from gridclear.pricing.dual import DualSolution, beyond_the_paper, solve_dual
from gridclear.pricing.equilibrium import Equilibrium, find_equilibrium
from gridclear.pricing.hull import Hull, solve_hull
from gridclear.pricing.market import Market
from gridclear.pricing.ranges import SurplusRanges, surplus_ranges
from gridclear.pricing.rules import RULES, aic, convex_hull, elmp, ip, min_make_whole
from gridclear.pricing.sample import Sample, sample_near_optimal

__all__ = [
    "RULES",
    "Comparison",
    "DualSolution",
    "Equilibrium",
    "Hull",
    "Market",
    "Sample",
    "SurplusRanges",
    "aic",
    "beyond_the_paper",
    "compare_rules",
    "convex_hull",
    "elmp",
    "find_equilibrium",
    "ip",
    "min_make_whole",
    "sample_near_optimal",
    "solve_dual",
    "solve_hull",
    "surplus_ranges",
]
