"""DC lines, whose flows are chosen and not left to Kirchhoff. Arrays are lines by periods."""

import cvxpy as cp
import numpy as np

from gridclear.cases.kinds.commitment_case import CommitmentCase
from gridclear.model.component import Component, one_way


class DCLines(Component):
    """`flow` is MW at the sending end, and is positive from `from_bus` to `to_bus`."""

    name, account = "dc_lines", "congestion_rent"

    def __init__(self, case: CommitmentCase):
        table = case.dc_lines
        assert table is not None
        super().__init__(case, [*table.index] * 2, [*table["from_bus"], *table["to_bus"]])
        efficiency, least, price = (
            case.by_name_and_period("dc_lines", column)
            for column in ("efficiency", "min_flow", "energy_cost")
        )
        most_ahead, most_back = _capacities(case)
        least = np.minimum(least, most_ahead)  # a line that is derated or out carries what it can
        most_back = np.where(least > 0, 0.0, most_back)
        ahead, back = self.variable("ahead", least, most_ahead), self.variable("back", 0, most_back)
        if price.any():
            paid = self.per_period(cp.multiply(price, ahead + back))
            self.cost = cp.vstack([paid, np.zeros(paid.shape)])
        self.injection = cp.vstack(
            [cp.multiply(efficiency, back) - ahead, cp.multiply(efficiency, ahead) - back]
        )
        self.most = np.vstack([efficiency * most_back, efficiency * most_ahead])
        self.constraints = one_way("dc_direction", ahead, back, (efficiency < 1) | (price != 0))
        self.quantities = {"flow": ahead - back}

    def targets(self) -> list[str]:
        return []


def _capacities(case: CommitmentCase) -> tuple[np.ndarray, np.ndarray]:
    """A period's own capacity holds both ways, but raises no `reverse_capacity` that differs."""
    assert case.dc_lines is not None
    ahead, back = (case.dc_lines[[name]].to_numpy() for name in ("capacity", "reverse_capacity"))
    given = case.capacities(case.dc_lines.index)
    reverse = np.where((ahead == back) & ~np.isnan(given), given, np.fmin(back, given))
    return np.where(np.isnan(given), ahead, given), reverse
