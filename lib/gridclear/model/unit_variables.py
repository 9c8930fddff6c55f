"""A fleet's data and variables, in which its constraints and costs are written."""

import numpy as np

from gridclear.cases.kinds.commitment_case import CommitmentCase
from gridclear.cases.kinds.fuel_costs import BURNT
from gridclear.model.component import Component, require_case
from gridclear.model.labelled import Labelled
from gridclear.model.size import check_size

COMMITMENT_COSTS = ("no_load_cost", "startup_cost", "shutdown_cost")


class UnitVariables(Component):
    """Arrays are units by periods. `out` marks the periods in which a unit is on outage."""

    name, made_whole = "units", True

    def __init__(self, case: CommitmentCase, holds_reserve: bool):
        case = require_case(case, type(self).__name__).checked()
        check_size(case)
        names = case.units.index
        super().__init__(case, names, case.units["bus"])
        self.p_min: np.ndarray = case.hourly("p_min").to_numpy().T
        self.p_max: np.ndarray = case.hourly("p_max").to_numpy().T
        self.floor = np.minimum(self.p_min, 0)  # below 0 for a unit that draws power
        self.draws = self.floor.any(axis=1)
        self.was_on = self.column("initial_hours") > 0
        self.out = self._outages()
        self.on = Labelled(case, names, "on", boolean=True)
        self.start = Labelled(case, names, "start", bounds=[0, 1])
        self.stop = Labelled(case, names, "stop", bounds=[0, 1])
        bounds = [self.floor, np.maximum(self.p_max, 0)]
        self.injection = self.output = Labelled(case, names, "output", bounds=bounds)
        span = self.p_max - self.floor
        self.reserve_max = np.minimum(self.column("reserve_max"), span) * holds_reserve
        self.reserve = Labelled(case, names, "reserve", bounds=[0, self.reserve_max])

    def _outages(self) -> np.ndarray:
        """No capacity is an outage, unless being on means nothing, as for solar at night."""
        lumpy = (self.column("p_min") > 0) | (self.p_min > 0)
        for name in COMMITMENT_COSTS:
            lumpy |= (self.column(name) != 0) | (self.hourly(name) != 0).any(axis=1, keepdims=True)
        if (steps := self.case.startup_costs) is not None:
            lumpy |= self.case.units.index.isin(steps["unit"])[:, None]
        return lumpy & (self.p_max == 0) & (self.floor == 0) & (self.column("no_outages") != 1)

    def column(self, name: str) -> np.ndarray:
        """A column of the units table, shaped to broadcast over periods."""
        return self.case.units[name].to_numpy(float)[:, None]

    def hourly(self, name: str) -> np.ndarray:
        """The same for a column that availability, or the price of fuel, may vary by period."""
        varies = name in self.case.availability or name in BURNT
        return self.case.hourly(name).to_numpy().T if varies else self.column(name)

    def in_periods(self, hours: np.ndarray) -> np.ndarray:
        return np.ceil(hours / self.case.period_hours - 1e-9)
