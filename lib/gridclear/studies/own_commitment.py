"""The commitment that units choose for themselves, on their own forecasts of prices."""

import cvxpy as cp
import pandas as pd

from gridclear.cases.case import derive
from gridclear.commitment import CommitmentCase, Fleet
from gridclear.real_time.commitment import is_quick
from gridclear.solve import solve


def self_committed(window: CommitmentCase, prices: pd.DataFrame) -> CommitmentCase:
    """The window with each slow unit held to the states that earn most at its own `prices`.

    Those are by period and unit. Quick units are left to the operator.
    """
    if not len(slow := window.units.index[~is_quick(window.units)]):
        return window
    fleet = Fleet(derive(window, units=window.units.loc[slow]), linear=True)
    paid = prices.loc[window.periods, slow].to_numpy().T * window.weighted_hours
    profit = cp.sum(cp.multiply(paid, fleet.output) - fleet.cost)
    solve(cp.Problem(cp.Maximize(profit), list(fleet.constraints.values())))
    on = pd.DataFrame(fleet.on.value.T > 0.5, window.periods, slow)
    must_run, p_max = window.stated("must_run"), window.stated("p_max")
    must_run[slow], p_max[slow] = 1.0 * on, p_max[slow] * on
    # A chosen shutdown is not an outage, so ramp limits still apply around it.
    never_out = slow[~fleet.out.any(axis=1)]
    units = window.units.assign(
        no_outages=window.units["no_outages"].mask(window.units.index.isin(never_out), True)
    )
    hourly = window.availability | {"must_run": must_run, "p_max": p_max}
    return derive(window, units=units, availability=hourly)
