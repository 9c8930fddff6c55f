"""Producers who answer a trial price with (2.4), knowing that their own sales lower it."""

from collections.abc import Mapping

import cvxpy as cp
import numpy as np

from gridclear.errors import InputError, require_number, suggest
from gridclear.pool.market import Participants
from gridclear.solve.matrix import Square


class PriceMakers:
    """Each sees a linear price-quota curve through the trial price and its `last` quota.

    `slopes` gives the fall in price for each MW more, by owner or by unit.
    """

    def __init__(self, participants: Participants, slopes: Mapping[str, float]):
        if not isinstance(slopes, Mapping):
            raise InputError(
                f"price_makers maps names to slopes, as in {{'a': 0.1}}, not {slopes!r}."
            )
        case, self._participants = participants.case, participants
        units = case.plant.units[~case.self_production]
        names = list(dict.fromkeys([*units["owner"].dropna(), *units.index]))
        for name, slope in slopes.items():
            if name not in names:
                raise InputError(
                    f"price_makers: no producer in {case.name} is, or is owned by, {name!r}. "
                    f"{suggest(str(name), names)}"
                )
            require_number(slope=slope)
            if not slope > 0:
                raise InputError(f"price_makers: the slope of {name} must be above 0, not {slope}.")
        every = case.plant.units
        owns = np.array([(every.index == n) | (every["owner"] == n) for n in slopes])
        owns &= ~case.self_production.to_numpy()
        for unit in every.index[owns.sum(axis=0) > 1]:
            raise InputError(f"price_makers: {unit} is named twice, once through its owner.")
        most = owns @ participants.fleet.p_max
        self.quota = cp.Variable(most.shape, bounds=[0, most], name="quota")
        self.constraints = [self.quota == owns @ participants.output]
        self._square = cp.square(self.quota)
        if not participants.convex:
            self._square = Square(self.quota, np.arange(len(most)))
            self.constraints.append(self._square.tangents(0 * most, most))
        self._slopes = np.array(list(slopes.values()), dtype=float)
        self.last = cp.Parameter(self.quota.shape, value=np.zeros(self.quota.shape))

    def forgone(self) -> cp.Expression:
        """Revenue at the trial price, less that on the curve: slope times q times (q - last)."""
        lost = cp.sum(self._square - cp.multiply(self.last, self.quota), axis=1)
        return self._participants.hours * self._slopes @ lost

    def follow(self) -> float:
        """Note the quotas just given, and return the most that any has moved."""
        moved = float(abs(self.quota.value - self.last.value).max())
        self.last.value = self.quota.value
        return moved
