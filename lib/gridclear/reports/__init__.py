"""What a notebook uses to take its parameters and hand over its findings."""

from gridclear.reports import kinds
from gridclear.reports.checking import agreement, require
from gridclear.reports.panel import panel
from gridclear.reports.prose import formatted, plain, readable, say
from gridclear.reports.records import recorded
from gridclear.reports.report import Report

__all__ = [
    "Report",
    "agreement",
    "formatted",
    "kinds",
    "panel",
    "plain",
    "readable",
    "recorded",
    "require",
    "say",
]
