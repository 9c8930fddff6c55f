"""Tables to Altair charts in one theme. Each subject has a module of its own."""

from gridclear.charts.theme import COLOURS

__all__ = ["COLOURS"]
