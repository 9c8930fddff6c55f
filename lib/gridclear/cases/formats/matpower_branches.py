"""MATPOWER's branches as lines, with their limits on angles as limits on flow."""

import numpy as np
import pandas as pd

from gridclear.cases.tables.notes import listing
from gridclear.network import BASE_MVA

SMALLEST_REACTANCE = 1e-6
HEADROOM = 10  # for another load, and for negative reactances


def read_branches(
    branch: pd.DataFrame, base: float, reach: float, notes: list[str]
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Lines, and the fixed flows that make their limits the same both ways.

    A flow between 10 and 50 MW is a fixed 30 MW, plus a line of 20 MW whose phase shift stands
    for the angle that those 30 MW take. `reach` is the most MW that the case can send anywhere.
    """
    reactance = branch["br_x"] * branch["tap"].replace(0, 1) * BASE_MVA / base
    if (reactance == 0).any():
        names = listing(branch.loc[reactance == 0, "name"])
        notes.append(f"A reactance of zero is taken as {SMALLEST_REACTANCE:g} per unit: {names}.")
        reactance = reactance.replace(0, SMALLEST_REACTANCE)
    per_degree = np.radians(BASE_MVA) / reactance
    rating = branch["rate_a"].replace(0, np.inf)
    low, high = _flow_limits(branch, per_degree, rating)
    if (tighter := (low > -rating) | (high < rating)).any():
        names = listing(branch.loc[tighter, "name"])
        notes.append(f"Angle limits are tighter than the rating, and set the capacity: {names}.")
    uneven = ~np.isclose(low, -high, rtol=1e-12, atol=0)
    far = HEADROOM * (reach + (branch["shift"] * per_degree).abs().sum())
    far = np.minimum(far, 180 * per_degree.abs())
    low = low.mask(uneven & np.isinf(low), np.minimum(high, 0) - far)
    high = high.mask(uneven & np.isinf(high), np.maximum(low, 0) + far)
    fixed = ((low + high) / 2).where(uneven, 0.0)
    shift = branch["shift"] + fixed / per_degree
    lines = pd.DataFrame(
        {
            "name": branch["name"],
            "from_bus": branch["f_bus"].astype(str),
            "to_bus": branch["t_bus"].astype(str),
            "reactance": reactance,
            "capacity": (high - fixed).replace({np.inf: np.nan, 0: 1e-9}),
        }
        | ({"phase_shift": shift} if shift.any() else {})
    )
    offsets = lines[["from_bus", "to_bus"]].assign(low=fixed, high=fixed, efficiency=1.0, cost=0.0)
    if uneven.any():
        notes.append(
            "Where angle limits differ by direction, a branch's flow is that of its line plus that "
            f"of a fixed DC line beside it: {listing(branch.loc[uneven, 'name'])}."
        )
    return lines, offsets.set_axis(lines["name"].rename(None) + " (fixed part)")[uneven]


def _flow_limits(
    branch: pd.DataFrame, per_degree: pd.Series, rating: pd.Series
) -> tuple[pd.Series, pd.Series]:
    """An angle limit is none if it is 360 degrees or beyond, or if both of a branch's are 0."""
    free = (branch["angmin"] == 0) & (branch["angmax"] == 0)
    ends = [
        (branch[key].mask(free | (branch[key].abs() >= 360), open_end) - branch["shift"])
        * per_degree
        for key, open_end in (("angmin", -np.inf), ("angmax", np.inf))
    ]
    return np.minimum(*ends).clip(lower=-rating), np.maximum(*ends).clip(upper=rating)
