"""Formulation helpers under the gridclear notebooks. See docs/api.md for the public names."""

from gridclear.errors import GridclearError, InfeasibleError, InputError, TimeLimitError

__all__ = ["GridclearError", "InfeasibleError", "InputError", "TimeLimitError"]
