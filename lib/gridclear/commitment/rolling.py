"""One day of a rolling run: solve a window, keep its first day, and carry every state over."""

from collections.abc import Iterable

import numpy as np

from gridclear.cases.case import derive
from gridclear.cases.kinds.commitment_case import CommitmentCase
from gridclear.model.commitment import ComponentLike
from gridclear.model.component import Before
from gridclear.model.storage import Storage
from gridclear.model.units import Fleet


def window_of(case: CommitmentCase, day: int, horizon: float | None = None) -> CommitmentCase:
    """From the case's day of that number, counted from 0: so many hours, or else two days.

    It has all of that day, and ends no later than the case.
    """
    days = case.days.unique()[day : day + (2 if horizon is None else 1)]
    periods = case.periods[case.days.isin(days)]
    ahead = np.ceil(min(horizon or 0, case.hours_from(periods[0])) / case.period_hours - 1e-9)
    window = case.window(periods[0], max(len(periods), ahead) * case.period_hours)
    return derive(window, day_turn=case.periods[0] if case.day_turn is None else case.day_turn)


def first_day(window: CommitmentCase) -> CommitmentCase:
    return window.window(hours=(window.days == window.days[0]).sum() * window.period_hours)


def resumed(
    window: CommitmentCase, before: Before | None, components: Iterable[ComponentLike] = ()
) -> CommitmentCase:
    """The window, with each component in the state in which the one `before` left it."""
    if before is not None:
        done = before.schedule.components
        window = derive(window, carried={name: each.last() for name, each in done.items()})
    for maker in (Fleet, Storage, *components):
        kind = getattr(maker, "func", maker)  # a partial stands for its class
        window = kind.resume(window, before) if hasattr(kind, "resume") else window
    return window
