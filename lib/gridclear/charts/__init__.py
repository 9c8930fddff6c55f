"""Tables to Altair charts in one theme. Each subject has a module of its own."""

from gridclear.charts.fuels import fuel_colours
from gridclear.charts.theme import COLOURS

__all__ = ["COLOURS", "fuel_colours"]
