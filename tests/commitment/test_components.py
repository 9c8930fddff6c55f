"""Users' own components, and the model's conveniences from Python."""

import copy
import pickle
import re
from functools import partial
from pathlib import Path

import cvxpy as cp
import numpy as np
import pandas as pd
import pytest

from gridclear import GridclearError, InfeasibleError, InputError
from gridclear.commitment import CommitmentModel, Component, clear, read_commitment_case, settle
from gridclear.pricing import RULES, compare_rules, find_equilibrium, solve_hull
from tests.commitment.test_model import one_bus

PAGE = (Path(__file__).parents[2] / "docs" / "components.md").read_text(encoding="utf-8")
CARBON, CLASS, USE, TRANCHES = re.findall(r"```python\n(.*?)```", PAGE, re.S)


@pytest.fixture(scope="module")
def case():
    return read_commitment_case("three_units")


def test_the_manuals_cap_on_carbon_runs_in_a_short_cell():
    exec(CARBON, {})
    assert len(CARBON.splitlines()) < 30


class Diesel(Component):
    """A unit of 10 to 50 MW, written as a user might, with a cost that has a kink at 20 MW."""

    made_whole = True

    def __init__(self, case, fixed=300):
        super().__init__(case, ["diesel"])
        on, output = self.variable("on", boolean=True), self.variable("output")
        self.injection = output
        self.cost = fixed * on + 40 * output + 5 * cp.pos(output - 20)
        self.constraints = {"diesel_limits": [output >= 10 * on, output <= 50 * on]}


def test_the_documented_component_is_short_and_does_all_that_the_page_says():
    assert len(CLASS.splitlines()) < 30
    names = {}
    exec(CLASS + USE, names)
    day, study = names["day"], names["study"]
    # The second hour's 5 MWh wait for the third, when the base unit has room.
    assert (day.cost, day.notes) == (pytest.approx(7800 + 15 * 20 + 5), ())
    assert day.schedule.components["Laundry"]["draw"]["laundry"].tolist() == [5, 0, 10]
    assert settle(day.case, day.schedule, day.prices).loc[(1, "laundry"), "surplus"] == -305
    assert list(compare_rules(day).totals.index) == list(RULES)
    done = study.components.pivot(index="period", columns="quantity", values="value")
    assert len(done) == 48 and done["waiting"].to_numpy() == pytest.approx(
        (5 - done["draw"]).cumsum()
    )


@pytest.mark.parametrize("rule", ["none", "paper"])
def test_a_user_s_unit_is_treated_as_the_same_unit_in_the_table_would_be(rule):
    units = {"p_max": [100, 300, 300], "energy_cost": [20, 200, 210], "reserve_max": [0, 300, 300]}
    tables = one_bus([80, 130, 105], **units)
    own = CommitmentModel(read_commitment_case(tables), reserve_rule=rule, components=[Diesel])
    row = {"name": "diesel", "p_min": 10, "p_max": 50, "no_load_cost": 300, "reserve_max": 0}
    tables["units"] = pd.concat([tables["units"], pd.DataFrame([row])], ignore_index=True)
    tables["offers"] = pd.DataFrame({"unit": "diesel", "quantity": [20, 30], "price": [40, 45]})
    listed = CommitmentModel(read_commitment_case(tables), reserve_rule=rule)
    # A cost with a kink relaxes less tightly than offer blocks do, which shows under these two.
    rules = {name: RULES[name] for name in RULES if name not in ("elmp", "aic")}
    ours, theirs = compare_rules(own, rules), compare_rules(listed, rules)
    pd.testing.assert_frame_equal(ours.totals, theirs.totals, atol=1e-2)
    pd.testing.assert_frame_equal(ours.units, theirs.units, atol=1e-2)
    assert ours.totals.loc["ip", "make_whole"] > 0
    assert compare_rules(own, {"aic": RULES["aic"]}).totals.loc["aic", "make_whole"] < 1


def test_a_component_with_no_check_is_said_to_be_unchecked(case):
    day = clear(CommitmentModel(case, components=[partial(Diesel, fixed=0)]))
    assert day.notes == ("Diesel has no check of its own, so its rules and costs are unchecked.",)
    assert "Diesel has no check" in repr(day)


def test_a_fault_that_a_component_finds_stops_the_run(case):
    class Strict(Diesel):
        def check(self, done):
            return ["it ran"] * int(done["on"].any(axis=None))

    with pytest.raises(GridclearError, match=r"independent check.\nStrict: it ran"):
        clear(CommitmentModel(case, components=[Strict]))


def test_an_import_with_no_limit_caps_hull_prices_and_can_lose_without_end(case):
    class Imports(Component):
        def __init__(self, case):
            super().__init__(case, "imports")
            self.injection = self.variable("power")
            self.cost = 55 * self.injection

    day = clear(CommitmentModel(case, components=[Imports]))
    assert solve_hull(day).prices.energy.max(axis=None) == pytest.approx(55)
    plain = clear(CommitmentModel(case)).prices  # 80 in the second hour
    lost = compare_rules(day, {"high": lambda market: plain}).units["lost_opportunity"]
    assert lost["high", "imports"] == np.inf and np.isfinite(lost["high"].drop("imports")).all()
    best = find_equilibrium(day).settlement
    assert best["best_profit"].tolist() == pytest.approx(best["total_profit"].tolist())


@pytest.mark.parametrize(
    ("need", "message"),
    [(200, "sink would miss its constraint need by 50"), (450, "miss its constraint need by 150")],
)
def test_the_constraint_in_the_way_is_named(case, need, message):
    class Sink(Component):
        def __init__(self, case):
            super().__init__(case, ["sink"])
            draw = self.variable("draw", 0, 50 if need == 200 else 500)
            self.injection = -draw
            self.constraints = {"need": cp.sum(draw, axis=1) >= need}

    with pytest.raises(InfeasibleError, match=message):
        clear(CommitmentModel(case, components=[Sink]))


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda c: setattr(c, "injection", None), "must set its injection"),
        (lambda c: setattr(c, "cost", cp.sum(c.cost)), r"its cost has the shape \(\)"),
        (lambda c: setattr(c, "cost", cp.square(c.injection)), "its cost must be linear"),
        (lambda c: c.variable("spare"), "does not use its variable spare"),
        (lambda c: c.constraints.update(balance=[]), "Two constraints are called 'balance'"),
        (lambda c: c.constraints.update(odd=True), r"constraints\['odd'\] holds a bool"),
        (lambda c: setattr(c, "members", pd.Index(["base"])), "'base' is in use"),
        (lambda c: Component.__init__(c, c.case, ["a"], ["sistem"]), "Did you mean 'system'"),
    ],
)
def test_a_badly_written_component_is_refused(case, change, message):
    with pytest.raises(InputError, match=message):
        component = Diesel(case)
        change(component)
        CommitmentModel(case, components=[component])


def test_power_written_straight_into_the_balance_is_refused(case):
    model, extra = CommitmentModel(case), cp.Variable((1, 3), "battery", bounds=[-30, 30])
    model.constraints["balance"] = model.constraints["balance"].expr + extra == 0
    with pytest.raises(InputError, match="battery, which belongs to no component"):
        clear(model)


def test_the_cuts_go_when_a_constraint_that_implies_them_is_loosened():
    tables = one_bus([90], p_max=[100, 100], energy_cost=10, no_load_cost=[1, 500])
    tables["reserve"] = pd.DataFrame({"period": [1], "requirement": 50})
    model = CommitmentModel(tables)
    model.constraints["reserve"] = model.constraints["reserve"].expr <= 50
    with pytest.raises(GridclearError, match="reserve requirement: the system in period 1, by"):
        clear(model)  # with the cuts it would have started g1, and called that optimal


def test_variables_are_picked_by_name_and_period(case):
    output = CommitmentModel(case).fleet.output
    output.value = np.arange(9.0).reshape(3, 3)
    assert output["steam"].value.tolist() == [3, 4, 5]
    assert (output["steam", 2].value, output[1, 2].value, output.loc[:, 3].value[0]) == (4, 5, 2)
    assert output[["peaker", "base"], [1, 3]].value.tolist() == [[6, 8], [0, 2]]
    assert output["base":"steam", 2:3].value.tolist() == [[1, 2], [4, 5]]
    with pytest.raises(InputError, match=r"output has no row 'stem'. Did you mean 'steam'"):
        output["stem"]
    with pytest.raises(InputError, match=r"no period '0'. Its periods run from 1 to 3"):
        output["steam", 0]


def test_times_pick_periods_too():
    on = CommitmentModel(read_commitment_case("new_england_small").window(hours=3)).fleet.on
    on.value = np.tile([0, 1, 0], (26, 1))
    assert on[:, "2005-01-01 01:00"].value.all() and not on[:, pd.Timestamp("2005")].value.any()


def test_a_name_can_hold_a_list_of_constraints(case):
    model = CommitmentModel(case)
    model.constraints["caps"] = [model.fleet.output["base", t] <= 95 for t in (1, 2)]
    day = clear(model)
    # The steam unit now takes the second hour's 35 MW, at 10 more than the base unit.
    assert (day.cost, day.shadow_price("caps")) == (7860, pytest.approx([0, 10]))
    assert compare_rules(day).totals.loc["ip", "make_whole"] == 1510
    assert model.problem().solve(solver=cp.HIGHS) == pytest.approx(7860)


def test_a_cleared_result_is_priced_as_it_was_cleared(case):
    model = CommitmentModel(case)
    expected, day = compare_rules(model).totals, clear(model)
    model.constraints["steam_runs"] = model.fleet.on["steam", 2] == 1
    assert clear(model).cost == 7810
    pd.testing.assert_frame_equal(compare_rules(day).totals, expected)
    pd.testing.assert_frame_equal(compare_rules(case).totals, expected)


def test_a_model_can_be_copied_and_pickled(case):
    model = CommitmentModel(case)
    for twin in (copy.deepcopy(model), pickle.loads(pickle.dumps(model))):
        twin.constraints["steam_runs"] = twin.fleet.on["steam", 2] == 1
        assert (clear(twin).cost, clear(model).cost) == (7810, 7800)


def test_the_pages_mill_buys_only_where_the_price_is_within_its_bid():
    exec(TRANCHES, names := {})
    day = names["day"]
    taken, prices = day.schedule.components["bids"]["taken"].to_numpy().ravel(), day.prices.slack
    assert taken[prices < 30].tolist() == pytest.approx([10] * (prices < 30).sum())
    assert taken.any() and not taken[prices > 30].any()
