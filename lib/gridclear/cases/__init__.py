"""Files to checked tables."""

from gridclear.cases.catalog import bundled_cases, convert

__all__ = ["bundled_cases", "convert"]
