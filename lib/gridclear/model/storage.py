"""Storage: batteries, and reservoirs with or without pumps. Arrays are stores by periods."""

import cvxpy as cp
import numpy as np

from gridclear.cases.case import derive
from gridclear.cases.kinds.commitment_case import CommitmentCase
from gridclear.model.arrays import previous
from gridclear.model.component import Before, Component, Constraints, one_way

RESERVE_HOURS = 1.0


class Storage(Component):
    """`charge` and `discharge` are MW at the bus, and `energy` is the level at a period's end."""

    name = "storage"

    def __init__(self, case: CommitmentCase):
        assert case.storage is not None
        self.table = case.storage
        super().__init__(case, self.table.index, self.table["bus"])
        self.most = self.column("p_max")
        self.charge = self.variable("charge", 0, self.column("charge_max"))
        self.discharge = self.variable("discharge", 0, self.most)
        self.energy = self.variable("energy", self.column("energy_min"), self.column("energy_max"))
        self.spill = self.variable("spill", 0, self.column("inflow"))
        self.reserve = self.variable("reserve", 0, self.column("reserve_max"))
        self.injection = self.discharge - self.charge
        out, into = self.column("energy_cost"), self.column("charge_cost")
        self.cost = self.per_period(
            cp.multiply(out, self.discharge) + cp.multiply(into, self.charge)
        )
        round_trip = self.column("charge_efficiency") * self.column("discharge_efficiency")
        wasteful = (round_trip < 1) | (out + into != 0)
        at_once = wasteful & (self.column("simultaneous") == 1)
        self.constraints = {
            **energy_balance(self),
            **end_levels(self),
            **backed_reserve(self),
            **one_way("storage_direction", self.charge, self.discharge, wasteful & ~at_once),
        }
        # Where it wastes nothing to run both ways, only the net flow is reported.
        both = cp.minimum(self.charge, self.discharge)
        both = cp.multiply(np.broadcast_to(at_once, self.shape), both)
        self.quantities["charge"] = cp.pos(-self.injection) + both
        self.quantities["discharge"] = cp.pos(self.injection) + both

    def column(self, name: str) -> np.ndarray:
        return self.case.by_name_and_period("storage", name)

    @classmethod
    def resume(cls, window: CommitmentCase, before: Before | None) -> CommitmentCase:
        """The level carries over, and a cyclic store ends each window no lower than it began."""
        if (table := window.storage) is None:
            return window
        if before is not None:
            level = before.schedule.components[cls.name]["energy"].iloc[-1]
            table = table.assign(
                initial_energy=level.clip(
                    0, before.case.by_name_and_period("storage", "energy_max").max(axis=1)
                )
            )
        begun = table["initial_energy"].where(table["cyclic"])
        table = table.assign(
            final_energy=np.fmax(table["final_energy"], begun),
            cyclic=table["cyclic"] & begun.isna(),
        )
        return derive(window, storage=table)

    def targets(self) -> list[str]:
        return [name for name in ("final_energy", "cyclic") if name in self.constraints]

    def missed(self, target: str, member: str, amount: float) -> str:
        where = f"{self.case.origins.get(member, 'storage')}, column {target}"
        return f"{where}: {member} would miss its end level by {amount:,.6g} MWh."


def energy_balance(stores: Storage) -> Constraints:
    """The level keeps what does not leak, and changes by what flows in and out."""
    hours = stores.column("hours") if "hours" in stores.table else stores.case.period_hours
    initial = stores.column("initial_energy")
    before = previous(stores.energy, np.nan_to_num(initial))
    if (free := np.isnan(initial)).any():  # a cyclic store begins wherever it chooses to end
        before += cp.multiply(free, stores.energy[:, -1:]) @ np.eye(1, stores.shape[1])
    gain = (
        cp.multiply(stores.column("charge_efficiency"), stores.charge)
        - cp.multiply(1 / stores.column("discharge_efficiency"), stores.discharge)
        + stores.column("inflow")
        - stores.spill
    )
    kept = (1 - stores.column("standing_loss")) ** hours
    return {"storage_level": stores.energy == cp.multiply(kept, before) + cp.multiply(hours, gain)}


def end_levels(stores: Storage) -> Constraints:
    """A store ends at or above `final_energy`, and a cyclic one where it began."""
    table, last, rows = stores.table, stores.energy[:, -1], {}
    if table["final_energy"].any():
        rows["final_energy"] = last >= table["final_energy"].to_numpy()
    if (pinned := (table["cyclic"] & table["initial_energy"].notna()).to_numpy()).any():
        began = table["initial_energy"].fillna(0).to_numpy()
        rows["cyclic"] = cp.multiply(pinned, last - began) == 0
    return rows


def backed_reserve(stores: Storage) -> Constraints:
    """Reserve is room to inject more, or to charge less, with the energy to sustain it."""
    deliverable = cp.multiply(stores.column("discharge_efficiency"), stores.energy)
    return {
        "storage_headroom": stores.injection + stores.reserve <= stores.most,
        "storage_backing": RESERVE_HOURS * stores.reserve <= deliverable,
    }


def downward_room(stores: Storage, held: cp.Expression) -> list[cp.Constraint]:
    """Downward reserve is room to charge more, or to inject less, with the space to sustain it."""
    stored = RESERVE_HOURS * cp.multiply(stores.column("charge_efficiency"), held)
    return [
        stores.injection - held >= -stores.column("charge_max"),
        stores.energy + stored <= stores.column("energy_max"),
        held <= np.minimum(stores.column("reserve_max"), stores.most + stores.column("charge_max")),
    ]
