"""One day of a rolling run: solve a window, keep its first day, and carry every state over."""

import math
from collections.abc import Iterable

from gridclear.cases.case import derive
from gridclear.cases.kinds.commitment_case import CommitmentCase
from gridclear.cases.kinds.retiming import with_day_repeated
from gridclear.model.commitment import ComponentLike
from gridclear.model.component import Before
from gridclear.model.storage import Storage
from gridclear.model.units import Fleet


def window_of(case: CommitmentCase, day: int, horizon: float | None = None) -> CommitmentCase:
    """The window that begins on this day, counted from 0. It has `horizon` hours, or two days.

    It has all of that day. It ends with the case, unless the case's `tomorrow` is `repeated`.
    """
    days = case.days.unique()[day : day + (2 if horizon is None else 1)]
    periods = case.periods[case.days.isin(days)]
    count = max(len(periods), math.ceil((horizon or 0) / case.period_hours - 1e-9))
    if horizon and case.tomorrow == "repeated":
        window = with_day_repeated(case.window(periods[0], len(periods) * case.period_hours), count)
    else:
        window = case.window(
            periods[0], min(count * case.period_hours, case.hours_from(periods[0]))
        )
    return derive(window, day_turn=case.periods[0] if case.day_turn is None else case.day_turn)


def first_day(window: CommitmentCase) -> CommitmentCase:
    return window.window(hours=(window.days == window.days[0]).sum() * window.period_hours)


def resumed(
    window: CommitmentCase, before: Before | None, components: Iterable[ComponentLike] = ()
) -> CommitmentCase:
    """The window, with each component in the state in which the one `before` left it.

    A store's level carries over, and its `final_energy` applies at the end of each window.
    """
    if before is not None:
        done = before.schedule.components
        window = derive(window, carried={name: each.last() for name, each in done.items()})
    for maker in (Fleet, Storage, *components):
        kind = getattr(maker, "func", maker)  # a partial stands for its class
        window = kind.resume(window, before) if hasattr(kind, "resume") else window
    return window
