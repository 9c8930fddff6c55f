"""What a dispatch expects of the periods after its own: the forecast, plus the present error.

Arrays have a column for each period.
"""

import numpy as np
import pandas as pd

from gridclear.cases.case import derive
from gridclear.cases.kinds.commitment_case import CommitmentCase
from gridclear.model.unit_variables import UnitVariables
from gridclear.real_time.commitment import Course


class Outlook:
    """`weather` lists the units that are always on, have no ramps, and have actuals of their own.

    Their limits change from one dispatch to the next, within those of the `widened` case.
    """

    def __init__(self, window: CommitmentCase, course: Course):
        case, units = course.case, UnitVariables(course.case, False)
        self.parts = round(window.period_hours / case.period_hours)
        self.case, self.at, self.out = case, units.at, units.out
        given = (window.actual_availability.get(name) for name in ("p_min", "p_max"))
        known = case.units.index.isin([n for table in given if table is not None for n in table])
        free = np.isinf(case.units[["ramp_up", "ramp_down"]]).all(axis=1).to_numpy()
        self.weather = np.flatnonzero(known & free & course.must.all(axis=1) & ~units.draws)
        self.actual = {"load": case.load.to_numpy().T}
        self.actual |= {"p_min": units.p_min[self.weather], "p_max": units.p_max[self.weather]}
        self.forecast = dict(self.actual)
        if window.actual_load is not None:
            self.forecast["load"] = self._smooth(window.load)
        for name in ("p_min", "p_max"):
            self.forecast[name] = self._smooth(window.stated(name))[self.weather]
        self.ceiling = np.maximum(self.actual["p_max"], self.forecast["p_max"]).max(
            1, keepdims=True
        )
        self.tripped = units.out & (window.stated("p_max").to_numpy().T > 0).repeat(self.parts, 1)

    def _smooth(self, table: pd.DataFrame) -> np.ndarray:
        """A straight line from the middle of each day-ahead period to that of the next."""
        middles = (np.arange(len(table) * self.parts) + 0.5) / self.parts - 0.5
        lines = [np.interp(middles, np.arange(len(table)), each) for each in table.to_numpy().T]
        return np.array(lines)

    def widened(self) -> CommitmentCase:
        p_min, p_max = (self.case.stated(name).to_numpy(copy=True) for name in ("p_min", "p_max"))
        p_min[:, self.weather], p_max[:, self.weather] = 0, self.ceiling.T
        limits = {"p_min": p_min, "p_max": p_max}
        tables = {
            k: pd.DataFrame(v, self.case.periods, self.case.units.index) for k, v in limits.items()
        }
        return derive(self.case, availability=self.case.availability | tables)

    def expected(self, now: slice) -> dict[str, np.ndarray]:
        """`load` by bus, and the weather's `p_min` and `p_max`, as seen in the first period."""
        seen = {}
        for name, forecast in self.forecast.items():
            actual = self.actual[name][:, [now.start]]
            seen[name] = actual + (forecast[:, now] - forecast[:, [now.start]])
            seen[name] = np.maximum(seen[name], np.minimum(forecast[:, now], actual).clip(max=0))
        seen["p_max"] = np.minimum(seen["p_max"], self.ceiling)
        return seen | {"p_min": np.minimum(seen["p_min"], seen["p_max"])}

    def unforeseen(self, now: slice, output: np.ndarray) -> np.ndarray:
        """By bus, the last `output` of units that have yet to trip, and so are still counted on."""
        hidden = self.tripped[:, now] & ~self.out[:, [now.start]]
        by_bus = np.zeros((len(self.actual["load"]), hidden.shape[1]))
        np.add.at(by_bus, self.at, hidden * output[:, None])
        return by_bus
