"""Committing unit by unit gives the whole model's optimum, and never a bound above it."""

import cvxpy as cp
import numpy as np
import pytest

from gridclear import InfeasibleError, InputError
from gridclear.algorithms.lagrangian import decomposition as decomposed
from gridclear.algorithms.lagrangian import relaxation
from gridclear.algorithms.search import chosen
from gridclear.commitment import CommitmentModel, DemandCurve, clear, read_commitment_case
from gridclear.pricing import Market, compare_rules, elmp, hull, rules, solve_hull
from gridclear.pricing import subproblems as sellers
from gridclear.solve import Options
from tests.commitment.random_cases import flexible_tables, random_tables, secure_tables
from tests.commitment.test_components import Diesel
from tests.commitment.test_planner import odd_fleet
from tests.commitment.test_ramping import slow_units
from tests.shared import shared

RULES = ("none", "fixed", "any_outage", "paper")


def modelled(tables, seed, **settings):
    return CommitmentModel(read_commitment_case(tables), reserve_rule=RULES[seed % 4], **settings)


def with_storage_and_lines(seed):
    return modelled(flexible_tables(seed), seed)


def with_elastic_demand(seed):
    curve = DemandCurve(-0.1, steps=8)
    return modelled(random_tables(seed), seed, demand_curve=curve, shed_penalty=400)


def with_every_kind_of_unit(seed):
    tables = odd_fleet(seed, count=6, hours=8)
    tables["load"]["system"] = np.random.default_rng(seed).integers(80, 260, 8)
    tables["units"]["max_daily_energy"] = [150, *[np.nan] * 5]
    return modelled(tables, seed % 3, shed_penalty=300)


def with_users_rows(seed):
    model = modelled(slow_units(seed), seed % 2, components=[Diesel])
    fleet = model.fleet
    model.constraints["emissions"] = cp.sum(fleet.output[:3].T @ [1, 0.8, 0.5]) <= 500
    model.constraints["crew"] = cp.sum(fleet.start[:3], axis=0) <= 1
    model.constraints["wear"] = cp.sum(fleet.on["c"]) <= 5
    if seed % 3 == 1:
        model.constraints["budget"] = cp.sum(fleet.cost[:2]) <= 9000
    if seed % 3 == 2:
        model.constraints["minimum_up_time"] = model.constraints["minimum_up_time"].expr <= 0
    return model


def compare(make, seeds, monkeypatch):
    floors, rounding, feasible = [], decomposed._Prices.round, 0
    monkeypatch.setattr(
        decomposed._Prices, "round", lambda self: floors.append(self.root.value) or rounding(self)
    )
    monkeypatch.setattr(decomposed, "OPENED", (2,))
    for seed in seeds:
        model = make(seed)
        try:
            least = clear(model, method="whole").cost
        except InfeasibleError:
            with pytest.raises(InfeasibleError):
                clear(model, method="decomposed")
            continue
        floors.clear()
        day = clear(model, Options(("highs", "scip")[seed % 5 == 1]), method="decomposed")
        assert (day.status, day.cost) == ("optimal", pytest.approx(least, rel=1e-7)), seed
        assert floors[0] <= least + 1e-4
        if seed % 2 == 0:
            loose = clear(model, Options(gap=0.02), method="decomposed")
            assert loose.bound - 1e-4 <= least <= loose.cost + 1e-4 and loose.gap <= 0.02
        feasible += 1
    return feasible


KINDS = [with_storage_and_lines, with_elastic_demand, with_every_kind_of_unit, with_users_rows]


@pytest.mark.parametrize("make", KINDS)
def test_at_gap_zero_it_equals_the_whole_model(make, monkeypatch):
    assert compare(make, range(4), monkeypatch) >= 3


@pytest.mark.slow
@pytest.mark.parametrize("make", KINDS)
def test_so_it_does_on_many_more(make, monkeypatch):
    assert compare(make, range(4, 44), monkeypatch) >= 20


def with_outages(seed):
    return CommitmentModel(secure_tables(seed), security="n-1", shed_penalty=300)


@pytest.mark.parametrize("threshold", ["LONG", "DENSE"])
@pytest.mark.parametrize(
    ("make", "seeds"),
    [
        (with_outages, range(3)),
        *(pytest.param(k, range(3, 15), marks=pytest.mark.slow) for k in (with_outages, *KINDS)),
    ],
)
def test_so_it_does_by_the_short_cuts_for_a_slow_master(threshold, make, seeds, monkeypatch):
    monkeypatch.setattr(decomposed, threshold, -1)
    monkeypatch.setattr(decomposed, "EARLY", 1)
    assert compare(make, seeds, monkeypatch) >= len(seeds) / 2


def test_so_it_does_by_a_hurried_dive(monkeypatch):
    dive, dives = relaxation.Relaxation.dive, []
    monkeypatch.setattr(decomposed, "DENSE", -1)
    monkeypatch.setattr(decomposed, "EARLY", 1)
    monkeypatch.setattr(
        relaxation.Relaxation, "dive", lambda *a: dives.append(dive(*a[:-1], True)) or dives[-1]
    )
    assert compare(with_outages, [1], monkeypatch) == len(dives) == 1


def test_pricing_keeps_a_stores_direction_while_it_adds_lines(monkeypatch):
    assert compare(with_storage_and_lines, [32], monkeypatch) == 1


@pytest.mark.parametrize("seed", [1, 2, 7])
def test_a_large_fleets_way_to_hull_prices_gives_the_same_dual_value(seed, monkeypatch):
    model = with_storage_and_lines(seed)
    usual = solve_hull(Market(model))
    for module in (hull, sellers):
        monkeypatch.setattr(module, "is_large", lambda fleet: True)
    market = Market(model)
    found = solve_hull(market)
    assert len(market._offered[0].subproblems.unit_solver.units) >= 6
    assert found.lower == pytest.approx(usual.lower) and found.gap < 1e-8
    lost = compare_rules(market, {"hull": lambda _: found.prices}).totals["lost_opportunity"]
    assert lost.item() == pytest.approx(market.cost - found.lower, abs=1e-2)


@pytest.mark.parametrize(
    ("make", "seed"), [(with_storage_and_lines, 1), (with_users_rows, 0), (with_outages, 2)]
)
def test_a_large_fleets_way_to_elmp_prices_is_as_good_for_the_relaxation(make, seed, monkeypatch):
    market, found = Market(make(seed)), []
    program = market._offered[0].program
    relaxed, maximise = program.linear(program.matrices).value, hull._maximise
    monkeypatch.setattr(rules, "MANY_STATES", 0)
    monkeypatch.setattr(hull, "_maximise", lambda *a: found.append(maximise(*a)) or found[-1])
    assert elmp(market).energy.equals(found[0].prices.energy)
    assert found[0].lower == pytest.approx(relaxed, rel=1e-8)


def test_only_a_large_fleet_is_decomposed_unasked():
    case = read_commitment_case("new_england")
    large, short = (CommitmentModel(case.window(hours=hours)) for hours in (24, 4))
    assert [chosen(model, "auto") for model in (large, short)] == ["decomposed", "whole"]
    assert chosen(short, "auto", repeated=True) == "decomposed"
    assert chosen(CommitmentModel("three_units"), "auto", repeated=True) == "whole"
    with pytest.raises(InputError, match="Did you mean 'decomposed'"):
        clear(short, method="decompose")


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "value"),
    [
        ("rts_gmlc-2020-09-20", 2_953_378),
        ("rts_gmlc-2020-01-27", 1_226_663),
        ("ca-2014-09-01_reserves_3", 48_399.5),
        ("ferc-2015-01-01_lw", 84_786_146),
        ("ferc-2015-07-01_hw", 55_084_598),
    ],
)
def test_pglibs_dual_values_are_those_of_a_separate_program(name, value):
    model = CommitmentModel(read_commitment_case(shared(f"pglib-uc/{name}.json")))
    found = solve_hull(clear(model, Options(gap=0.01)), gap=1e-7)
    assert found.lower == pytest.approx(value, rel=1e-5)
