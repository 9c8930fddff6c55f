"""Reserve requirements held at a schedule's own, so that units only face prices.

Two rules size reserve by the largest outputs, which no uniform price can steer. Under the
paper's rule, the two contingency units also stay barred from selling reserve.
"""

from copy import copy

import cvxpy as cp
import numpy as np

from gridclear.algorithms.lazy_constraints import LazyConstraints
from gridclear.commitment import Schedule
from gridclear.model.prepared import PreparedModel
from gridclear.model.reserves import Reserves, online_capacity, two_products
from gridclear.pricing.compiled_model import CompiledModel
from gridclear.pricing.subproblems import LagrangianSubproblems


class FixedReserveRequirements:
    """The sellers that schedules of one model face. Those with equal requirements share them."""

    def __init__(self, lines: LazyConstraints, program: CompiledModel | None = None):
        """`lines` are a dispatch's. `program` is the model's own, if that has been compiled."""
        self._lines, self._model, self._program, self._key = lines, lines.model, program, b""
        self._sellers: LagrangianSubproblems | None = None

    def sellers(
        self, schedule: Schedule, values: dict[cp.Variable, np.ndarray]
    ) -> tuple[LagrangianSubproblems, np.ndarray]:
        """The sellers, and the solution with these `values` as a point of their program."""
        if self._model.reserves.ten_minute is None:
            program = self._program = self._program or CompiledModel(self._model, self._lines)
            return self.last, program.point(values)
        needs, able = _requirements(self._model, schedule)
        key = (needs.round(7) + 0.0).tobytes() + able.tobytes()
        if self._program is None or key != self._key:
            self._key, self._sellers = key, None
            self._program = CompiledModel(_holding(self._model, needs, able), self._lines)
        return self.last, self._program.point(values)

    @property
    def last(self) -> LagrangianSubproblems:
        """The last program's sellers."""
        assert self._program is not None
        self._sellers = self._sellers or LagrangianSubproblems(self._program)
        return self._sellers


def _requirements(model: PreparedModel, schedule: Schedule) -> tuple[np.ndarray, np.ndarray]:
    """The ten-minute and the total requirement by area, and the units able to sell reserve."""
    fleet, zones = model.fleet, model.zones
    tables = [t.to_numpy().T for t in (schedule.output, schedule.reserve, schedule.ten_minute)]
    needs, able = np.zeros((2, zones.areas.count)), np.ones(fleet.shape)
    for units, areas in zones.areas.groups(fleet.at):
        output, held, fast = (np.pad(table[units], ((0, 1), (0, 0))) for table in tables)
        if model.reserve_rule == "paper":
            largest, free = np.lexsort((held, -output.round(5)), axis=0)[:2], np.ones_like(output)
            lost = np.take_along_axis(output, largest, axis=0)
            np.put_along_axis(free, largest, lost == 0, axis=0)
            needs[:, areas], able[units] = (lost[0], lost.sum(axis=0)), free[:-1]
        else:
            others = ~np.eye(len(output), dtype=bool)
            pair = (output + fast)[:, None] + fast[None, :]
            both = np.sort(output + held, axis=0)[-2:].sum(axis=0)
            needs[:, areas] = pair[others].max(axis=0), both
    # Rounding must not leave the schedule short of its own requirement.
    stored = sum(
        zones.areas.total(schedule.components[each.name].reserve.to_numpy().T, each.at)
        for each in zones.holders
    )
    needs = np.minimum(needs, [zones.total(table) + stored for table in (tables[2], tables[1])])
    return needs, able


def _holding(model: PreparedModel, needs: np.ndarray, able: np.ndarray) -> PreparedModel:
    fleet, zones, ten_minute = model.fleet, model.zones, model.reserves.ten_minute
    assert ten_minute is not None
    rows = two_products(fleet, zones, fleet.on, ten_minute, needs)
    rows["contingency_reserve"] = fleet.reserve <= cp.multiply(able * fleet.p_max, fleet.on)
    holding = copy(model)
    holding.reserves = Reserves(online_capacity(fleet, zones, fleet.on), rows, ten_minute)
    holding.constraints = {
        name: row
        for name, row in model.constraints.items()
        if name not in model.reserves.constraints
    } | rows
    return holding
