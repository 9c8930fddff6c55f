"""A store's own rules."""

from collections.abc import Iterator
from functools import partial

import numpy as np

from gridclear.cases.kinds.commitment_case import CommitmentCase
from gridclear.checks.commitment.tables import Breach, before, column, values, varied
from gridclear.results.schedule import Schedule


def storage_rules(case: CommitmentCase, schedule: Schedule) -> Iterator[Breach]:
    if (stores := case.storage) is None:
        return
    done, names, each = (
        schedule.components["storage"],
        stores.index,
        partial(varied, case, "storage"),
    )
    hours = each("hours") if "hours" in stores else case.period_hours
    charge, discharge, level = (
        values(done[key], names) for key in ("charge", "discharge", "energy")
    )
    held = values(done.reserve.droplevel("bus", axis=1), names)
    injected = values(done.injection.droplevel("bus", axis=1), names)
    yield "storage's injection", abs(injected - discharge + charge), names
    yield "charging limit", np.maximum(-charge, charge - each("charge_max")), names
    yield "discharging limit", np.maximum(-discharge, discharge - each("p_max")), names
    one_way = column(stores, "simultaneous") != 1
    yield "charging and discharging at once", one_way * np.minimum(charge, discharge), names
    yield (
        "storage's capacity",
        np.maximum(each("energy_min") - level, level - each("energy_max")),
        names,
    )

    initial = column(stores, "initial_energy")
    initial = np.where(np.isnan(initial), level[-1], initial)
    stored = hours * charge * each("charge_efficiency")
    drawn = hours * discharge / each("discharge_efficiency")
    leaked = before(level, initial) * (1 - (1 - each("standing_loss")) ** hours)
    from_inflow = level - before(level, initial) - stored + drawn + leaked
    excess = np.maximum(-from_inflow, from_inflow - hours * each("inflow"))
    yield "storage's level", excess, names
    last = (np.arange(len(level)) == len(level) - 1)[:, None]
    yield "final energy", last * (column(stores, "final_energy") - level), names
    yield "cyclic level", last * column(stores, "cyclic") * abs(level - initial), names

    yield "storage's reserve", np.maximum(-held, held - column(stores, "reserve_max")), names
    yield "storage's headroom", injected + held - each("p_max"), names
    yield "energy behind reserve", held / each("discharge_efficiency") - level, names
