"""What a notebook uses to take its parameters and hand over its findings."""

from gridclear.reports import kinds
from gridclear.reports.panel import panel
from gridclear.reports.prose import formatted, plain, say, show_source
from gridclear.reports.records import recorded
from gridclear.reports.report import Report

__all__ = ["Report", "formatted", "kinds", "panel", "plain", "recorded", "say", "show_source"]
