"""One day of a rolling run: solve two days, keep one, and carry every state over the seam."""

from collections.abc import Iterable

from gridclear.cases.case import derive
from gridclear.cases.kinds.commitment_case import CommitmentCase
from gridclear.model.commitment import ComponentLike
from gridclear.model.component import Before
from gridclear.model.storage import Storage
from gridclear.model.units import Fleet


def two_days(case: CommitmentCase, day: int) -> CommitmentCase:
    """The case's day of that number, from 0, and the day after it if there is one."""
    periods = case.periods[case.days.isin(case.days.unique()[day : day + 2])]
    window = case.window(periods[0], len(periods) * case.period_hours)
    return derive(window, day_turn=case.periods[0])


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
