"""Opening a checkpoint of format 1. The file itself is left as it is.

Format 1 has one digest of all inputs, which leaves out columns at their defaults. It stores the
reserve prices as means with offsets by bus, and may have no digest of its content.
"""

from collections.abc import Iterator
from itertools import product
from typing import Any

import numpy as np
import pandas as pd

from gridclear.cases.kinds.hourly import mean_offers
from gridclear.commitment import CommitmentCase, check_schedule
from gridclear.model.reserves import RULES
from gridclear.studies.day import Day, Trajectory
from gridclear.studies.inputs import deciding, digest, input_digests, plain, settings_of, tables_of

PARTS = {"format", "inputs", "outcome", "schedule", "prices"}
COSTS = ("energy", "quadratic", "no_load", "startup", "shutdown", "reserve")
LIMITS = ("ramp_up", "ramp_down", "reserve_max", "max_daily_energy", "capacity")
ZEROS = ("p_min", "min_up", "min_down", "must_run", "ramp_limits_reserve")
DEFAULTS = dict.fromkeys((*ZEROS, *(f"{c}_cost" for c in COSTS)), 0) | dict.fromkeys(LIMITS, np.inf)
DEFAULTS |= {"phase_shift": 0, "initial_outage": 0}


def from_format_1(
    content: dict[str, Any], window: CommitmentCase, trajectory: Trajectory
) -> dict[str, Any]:
    """The content as format 2 has it. `inputs` differ from this run's if the run was another."""
    if "digest" not in content and content.keys() != PARTS:
        raise ValueError("Only a day with a digest can have hull prices or facts.")
    inputs = input_digests(window, trajectory)
    rules = [rule for rule, old in _digests(window, trajectory) if old == content["inputs"]]
    if not rules:
        inputs = {"case, start or settings": content["inputs"]}
    elif trajectory.reserve_rule not in rules:
        inputs["reserve_rule"] = rules[0]
    prices = {name: _prices(content[name]) for name in ("prices", "hull") if name in content}
    return content | prices | {"inputs": inputs}


def passes_the_checker(day: Day, case: CommitmentCase, trajectory: Trajectory) -> bool:
    """What can be verified of a day that has no digest of its content."""
    faults = check_schedule(
        case,
        day.schedule,
        reserve_rule=trajectory.reserve_rule,
        demand_curve=trajectory.demand_curve,
        shed_penalty=trajectory.shed_penalty,
    )
    return not faults and bool(np.isfinite(day.prices.energy.to_numpy(float)).all())


def _digests(window: CommitmentCase, trajectory: Trajectory) -> Iterator[tuple[str, str]]:
    """Each digest that these inputs could have had, with the reserve rule that it stands for."""
    settings = settings_of(window, trajectory)
    settings["pick"] = None if trajectory.pick == "rounded" else trajectory.pick
    rules = [
        (None, "paper" if window.reserve is None else "fixed"),
        *zip(RULES, RULES, strict=True),
    ]
    # A unit with offers had the energy_cost that was written, or else 0 in place of their mean.
    cost = window.units["energy_cost"]
    is_mean = cost == mean_offers(window.offers, window.timed_offers).reindex(cost.index)
    tables = plain(_without_defaults(tables_of(bare := deciding(window))))
    # Labels counted only if they were added in Python.
    labelled = product((bare.units, window.units), (cost.mask(is_mean, 0.0), cost))
    units = (table.assign(energy_cost=each) for table, each in labelled)
    for table, (written, rule) in product(map(plain, map(_without_defaults, units)), rules):
        old_settings = plain(settings | {"reserve_rule": written})
        yield rule, digest(tables | {"units": table, "trajectory": old_settings})


def _without_defaults(value: Any) -> Any:
    if isinstance(value, dict):
        return {name: _without_defaults(each) for name, each in value.items()}
    if not isinstance(value, pd.DataFrame):
        return value
    idle = [n for n, column in value.items() if (column.isna() | (column == DEFAULTS.get(n))).all()]
    return value.drop(columns=idle)


def _prices(old: dict[str, Any]) -> dict[str, Any]:
    reserves, buses = {}, old["energy"]["bus"]
    for name in ("ten_minute", "reserve"):
        offsets = old.get("offsets", {}).get(name, {"values": np.zeros(len(buses))})
        values = np.array(old[name]["values"])[:, None] + offsets["values"]
        reserves[name] = {"values": values.tolist(), "bus": buses}
    return {"energy": old["energy"], "lines": old["lines"], "reserves": reserves}
