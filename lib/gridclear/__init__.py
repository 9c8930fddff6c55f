"""Formulation helpers under the gridclear notebooks. See docs/api.md for the public names."""

from gridclear.errors import (
    GridclearError,
    GridclearWarning,
    InfeasibleError,
    InputError,
    TimeLimitError,
)

__all__ = ["GridclearError", "GridclearWarning", "InfeasibleError", "InputError", "TimeLimitError"]
