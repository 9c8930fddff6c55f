"""Storage, outages and users' components across the seams of a rolling run."""

from dataclasses import replace
from functools import partial

import numpy as np
import pandas as pd
import pytest

from gridclear import InputError
from gridclear.commitment import Component, read_commitment_case
from gridclear.studies import day, rolling, run_study
from tests.commitment.test_model import one_bus


def dear_mornings(**store):
    """Energy is cheap in each day's last four hours, and dear in the next day's first two."""
    load = np.tile([150, 150, *[100] * 18, 50, 50, 50, 50], 3)
    tables = one_bus(load, p_max=[100, 100], energy_cost=[10, 50])
    store = {"name": "battery", "p_max": 10, "energy_max": 20, "charge_efficiency": 0.5} | store
    return read_commitment_case(tables | {"storage": pd.DataFrame([store])})


def roll(case, **settings):
    return run_study(case, **{"days": 3, "gaps": [0], "reserve_rule": "none"} | settings)


def quantities(study):
    return study.components.pivot(index="period", columns="quantity", values="value")


def test_the_level_carries_over_and_a_day_of_filling_is_not_made_whole():
    study = roll(dear_mornings())
    done = quantities(study)
    assert done["energy"].to_numpy() == pytest.approx((done.charge / 2 - done.discharge).cumsum())
    assert done["energy"][[24, 26, 48, 72]].tolist() == [20, 0, 20, 0]
    days = study.settlement.query("unit == 'battery'")
    assert days["surplus"].tolist() == [-400, 1000 - 400, 1000] and not days["make_whole"].any()


def test_a_cyclic_store_ends_each_window_no_lower_than_it_began():
    level = quantities(roll(dear_mornings(cyclic=True, initial_energy=5)))["energy"]
    assert level[[2, 24, 48, 72]].tolist() == [0, 20, 20, 20]


def test_a_unit_that_must_run_may_rest_after_an_outage_at_the_seam():
    rules = {"must_run": [True, False], "min_down": [5, 0], "initial_hours": 9}
    tables = one_bus([50] * 48, p_min=[10, 0], p_max=100, energy_cost=[90, 10], **rules)
    tables["availability"] = pd.DataFrame({"period": [23], "unit": "g0", "p_max": 0})
    dispatch = roll(read_commitment_case(tables), days=2).dispatch
    assert dispatch.query("unit == 'g0' and on == 0")["period"].tolist() == [23, 24, 25, 26, 27]


class Tank(Component):
    """30 MWh of fuel that is never refilled."""

    def __init__(self, case, price=20):
        super().__init__(case, ["tank"])
        burnt, left = self.variable("burnt", 0, 5), self.variable("left")
        self.injection, self.cost = burnt, price * burnt
        self.constraints = {"fuel": left == self.previous(left, 30) - burnt}


def test_a_checkpoint_holds_every_component_and_knows_when_one_changes(tmp_path, monkeypatch):
    run = partial(roll, dear_mornings(), checkpoint=tmp_path)
    first = run(components=[Tank])
    assert first.components.query("quantity == 'burnt'")["value"].sum() == pytest.approx(30)
    monkeypatch.setattr(rolling, "solve_day", None)
    again = run(components=[Tank])
    for name, table in first.tables().items():
        pd.testing.assert_frame_equal(getattr(again, name), table, check_exact=True)
    for others in ([partial(Tank, price=21)], []):
        with pytest.raises(InputError, match="differs in its components"):
            run(components=others)


def test_an_instance_cannot_serve_a_second_window():
    case = replace(dear_mornings(), storage=None)
    with pytest.raises(
        InputError, match=r"Tank was made for other periods or buses. Pass its class"
    ):
        roll(case, components=[Tank(case)])


def test_a_day_whose_hull_prices_are_not_proven_counts_as_stopped(monkeypatch):
    proven = day.hull_of
    monkeypatch.setattr(day, "hull_of", lambda *given: replace(proven(*given), gap=0.01))
    study = roll(dear_mornings(), days=1, hull=True)
    assert study.windows["status"].tolist() == ["time_limit"]
