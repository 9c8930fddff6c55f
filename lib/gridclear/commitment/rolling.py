"""One day of a rolling run: solve two days, keep one, and carry the units' state over the seam."""

from dataclasses import replace

import numpy as np
import pandas as pd

from gridclear.cases.kinds.commitment_case import CommitmentCase
from gridclear.commitment.results import Schedule


def two_days(case: CommitmentCase, day: int) -> CommitmentCase:
    """The case's day of that number, from 0, and the day after it if there is one."""
    periods = case.periods[case.days.isin(case.days.unique()[day : day + 2])]
    window = case.window(periods[0], len(periods) * case.period_hours)
    return replace(window, day_turn=case.periods[0])


def state_after(case: CommitmentCase, schedule: Schedule) -> pd.DataFrame:
    """The initial-state columns of `units` for the period after a schedule ends."""
    on = schedule.on.to_numpy()
    sign = np.where(on[-1] > 0, 1, -1)
    unchanged = np.cumprod(on[::-1] == on[-1], axis=0).sum(axis=0)
    # A blank means off for longer than any minimum time.
    earlier = case.units["initial_hours"].fillna(-np.inf).to_numpy()
    carried = np.where((unchanged == len(on)) & (np.sign(earlier) == sign), earlier, 0)
    hours = sign * unchanged * case.period_hours + carried
    state = pd.DataFrame(
        {
            "initial_hours": np.where(np.isinf(hours), np.nan, hours),
            "initial_output": schedule.output.iloc[-1] * on[-1],
            "initial_p_min": case.hourly("p_min").iloc[len(on) - 1],
        }
    )
    if "ramp_limits_reserve" in case.units:
        state["initial_reserve"] = schedule.reserve.iloc[-1]
    return state


def from_state(case: CommitmentCase, state: pd.DataFrame | None) -> CommitmentCase:
    return case if state is None else replace(case, units=case.units.assign(**state))
