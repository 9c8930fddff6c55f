"""The real-time market: hand cases, and seeded ones against `clear` and against the plan."""

import cvxpy as cp
import numpy as np
import pandas as pd
import pytest

from gridclear import InputError
from gridclear.commitment import check_ledger, clear, read_commitment_case
from gridclear.studies import RealTime, run_market
from tests.commitment import random_cases


def tables(units, load, actual, minutes=60, **more):
    """One bus. Load is forecast by the hour, and the `actual` one is in periods of `minutes`."""

    def series(values, step):
        times = pd.date_range("2030-01-01", periods=len(values), freq=f"{step}min")
        return pd.DataFrame({"period": times, "system": values, "minutes": step})

    given = {"units": pd.DataFrame(units), "load": series(load, 60)}
    return given | {"actual_load": series(actual, minutes)} | more


def real_time(run):
    return run.days[0].markets["real_time"]


def received(run):
    return run.ledger.groupby(["market", "party"])["amount"].sum().round(6).to_dict()


BASE = {"name": "base", "p_max": 100, "energy_cost": 20, "initial_hours": 9}
PEAKER = {"name": "peaker", "p_min": 10, "p_max": 50, "energy_cost": 80, "startup_cost": 300}


def test_the_hand_case_is_exact():
    run = run_market("wind_shortfall")
    assert run.prices["price"].tolist() == [20, 80]
    assert run.dispatch["output"].tolist() == [50, 90, 0, 20, 100, 20]
    assert received(run) == {
        ("day_ahead", "base"): 1800,
        ("day_ahead", "load"): -2800,
        ("day_ahead", "wind"): 1000,
        ("real_time", "base"): 800,
        ("real_time", "peaker"): 1600,
        ("real_time", "wind"): -2400,
    }
    assert run.accounts["surplus"].tolist() == [-1400, 600, 0]
    assert run.totals[["cost", "day_ahead_cost", "load_payment"]].iloc[0].tolist() == [
        3600,
        1800,
        2800,
    ]
    assert run_market("wind_shortfall", real_time=False).markets == ["day_ahead"]


def test_a_quick_unit_starts_and_is_made_whole_but_a_slow_one_stays_off():
    run = run_market(tables([BASE, PEAKER], [90], [120]))
    assert real_time(run).schedule.output.iloc[0].tolist() == [100, 20]
    assert run.accounts["make_whole"].tolist() == [0, 300]
    assert received(run)["real_time", "load"] == -30 * 80 - 300
    for slow in ({"min_up": 2}, {"quick_start": False}):
        run = run_market(tables([BASE, PEAKER | slow], [90], [120]))
        assert run.system["shed"].tolist() == [0, 20] and run.prices["price"].tolist() == [20, 1e4]
    run = run_market(tables([BASE, PEAKER], [90], [120]), real_time=RealTime(quick_starts=False))
    assert run.system["shed"].tolist() == [0, 20]


def test_make_whole_is_over_both_markets():
    """The peaker is 900 short a day ahead. Real time pays it 10 MW at 100 that cost 80."""
    oil = {"name": "oil", "p_max": 99, "energy_cost": 100}
    run = run_market(
        tables([BASE, PEAKER | {"p_max": 20}, oil | {"energy_cost": 300}], [105], [130])
    )
    assert run.prices["price"].tolist() == [20, 300]
    lumps = run.ledger.query("product == 'make_whole' and party == 'peaker'")
    assert lumps["amount"].tolist() == [900, -900]
    assert run.accounts["surplus"][1] == 10 * 300 + 10 * 20 - 20 * 80 - 300


def test_surplus_and_a_shortage_of_reserve_have_prices():
    rules = RealTime(shortage_price=700, surplus_price=50)
    run = run_market(tables([BASE | {"p_min": 60}], [90], [40]), real_time=rules)
    assert run.system["surplus"].tolist() == [0, 20] and run.prices["price"].tolist() == [20, -50]
    reserve = pd.DataFrame({"period": [pd.Timestamp("2030-01-01")], "requirement": 10})
    done = real_time(run_market(tables([BASE], [80], [95], reserve=reserve), real_time=rules))
    assert (done.prices.slack.iloc[0], done.prices.reserve.iloc[0]) == (720, 700)


def test_the_look_ahead_expects_the_error_to_last_and_does_not_see_what_will_happen():
    """Slow coal costs more than wind, so it climbs early only for a rise that it expects."""
    coal = BASE | {"name": "coal", "ramp_up": 10, "initial_output": 20}
    others = [
        {"name": "wind", "p_max": 50, "energy_cost": 0},
        {**PEAKER, "p_min": 0, "startup_cost": 0},
    ]

    def first_output(forecast, actual, ahead=3):
        run = run_market(tables([coal, *others], forecast, actual), real_time=RealTime(ahead))
        return real_time(run).schedule.output["coal"].iloc[0]

    assert first_output([60, 60], [60, 90]) == 10
    assert first_output([60, 85], [60, 60]) == 25
    assert first_output([60, 85], [63, 60]) == 28
    assert first_output([60, 85], [60, 85], ahead=0) == 10


def test_a_trip_is_a_surprise_and_its_cost_is_the_owners():
    coal = BASE | {"name": "coal", "p_min": 30, "min_down": 2, "min_up": 3}
    gas = BASE | {"name": "gas", "energy_cost": 30, "ramp_up": 20, "initial_output": 0}
    oil = {"name": "oil", "p_max": 99, "energy_cost": 100}
    trip = pd.DataFrame({"period": ["2030-01-01 01:00"], "unit": "coal", "p_max": 0})
    run = run_market(tables([coal, gas, oil], [50] * 4, [50] * 4, actual_availability=trip))
    output = real_time(run).schedule.output
    assert output["coal"].tolist() == [50, 0, 0, 50]
    assert output["gas"].tolist()[:3] == [0, 20, 40]
    assert run.accounts["make_whole"][0] == 0 > run.accounts["surplus"][0]


def test_five_minute_ramps_and_a_planned_stop():
    coal = BASE | {"p_min": 12, "ramp_down": 48, "no_load_cost": 400, "min_up": 2}
    gas = {"name": "gas", "p_max": 200, "energy_cost": 30}
    given = tables([coal | {"initial_output": 90}, gas], [100, 100, 5], [100] * 24 + [5] * 12, 5)
    output = real_time(run_market(given)).schedule.output["base"]
    assert output.iloc[23] == 48 and output.iloc[24] == 0  # what an hour's ramp allows
    assert output.iloc[9:24].tolist() == [100, *range(100, 47, -4)]


def test_a_store_keeps_to_its_plan_until_load_would_be_shed_and_carries_over_midnight():
    store = {"name": ["battery"], "p_max": 20, "energy_max": 20, "initial_energy": 20}
    store = pd.DataFrame(store | {"energy_cost": 25})
    actual = [80] * 23 + [110] + [80] * 24
    run = run_market(tables([BASE], [80] * 48, actual, storage=store))
    level = run.components.query("quantity == 'energy'").groupby("market")["value"].agg(list)
    assert level["day_ahead"] == [20] * 48 and not run.system["shed"].any()
    assert level["real_time"][22:24] == [20, 10] and level["real_time"][-1] == 20
    assert run.days[1].final.case.storage["initial_energy"].item() == 10


def test_real_time_prepares_for_the_stops_of_tomorrows_auction():
    coal = BASE | {"p_min": 40, "shutdown_ramp": 40, "min_up": 2}
    given = tables(
        [coal, {"name": "gas", "p_max": 50, "energy_cost": 21}], [70] * 24 + [10] * 6, [75] * 24
    )
    output = real_time(run_market(given, days=1, real_time=RealTime(0))).schedule.output
    assert output["base"].tolist()[-2:] == [75, 40]


def cap(model):
    tonnes = cp.sum([1, 0.4] @ model.fleet.output) * model.case.period_hours
    model.constraints["carbon"] = tonnes <= 120


def test_a_users_cap_holds_in_both_markets_and_is_settled():
    units = [BASE, {"name": "gas", "p_max": 200, "energy_cost": 50}]
    run = run_market(tables(units, [80] * 2, [90] * 8, 15), constraints=cap, real_time=RealTime(1))
    for cleared in run.days[0].markets.values():
        tonnes = cleared.schedule.output.sum() @ [1, 0.4] * cleared.case.period_hours
        assert (
            tonnes == pytest.approx(120) and 0 < cleared.prices.requirements["carbon"][0] < 50.001
        )
    assert received(run)["day_ahead", "carbon"] == 6000
    assert not check_ledger(run.ledger.query("market == 'real_time'"))


def test_a_users_constraint_gives_way_only_where_nothing_else_can():
    def floor(model):
        model.constraints["inertia"] = model.fleet.on["base"] >= 1

    trip = pd.DataFrame({"period": ["2030-01-01 01:00"], "unit": "base", "p_max": 0})
    given = tables([BASE | {"p_min": 5}, PEAKER], [40] * 2, [40] * 2, actual_availability=trip)
    assert run_market(given, constraints=floor).notes == ("Real time violated inertia.",)
    with pytest.raises(InputError, match=r"must add to model.constraints"):
        run_market(given, constraints=lambda model: model.fleet.on >= 1)


KINDS = {
    "plain": (random_cases.random_tables, {}),
    "two losses": (random_cases.random_tables, {"reserve_rule": "any_outage"}),
    "flexible": (random_cases.flexible_tables, {}),
    "secure": (random_cases.secure_tables, {"security": "n-1"}),
    "products": (random_cases.product_tables, {}),
    "lossy": (random_cases.secure_tables, {"losses": True}),
    "quadratic": (random_cases.flexible_tables, {}),
}


def seeded(kind, seed):
    make, settings = KINDS[kind]
    given = make(seed)
    if kind == "lossy":
        given["lines"] = given["lines"].assign(resistance=0.03)
    if kind == "quadratic":
        given["units"]["quadratic_cost"] = np.where(given["units"].index > 1, 0.05, 0)
    return given, settings


@pytest.mark.parametrize("seed", [0, 2, 8])
@pytest.mark.parametrize("kind", KINDS)
def test_nothing_deviates_from_a_perfect_forecast(kind, seed):
    given, settings = seeded(kind, seed)
    run = run_market(given | {"actual_load": given["load"]}, **settings)
    smooth = kind in ("lossy", "quadratic")
    deviations = run.ledger.query("market == 'real_time' and product != 'make_whole'")
    assert (abs(deviations["quantity"]) < 0.05 * smooth).all()
    assert run.totals["cost"][0] == pytest.approx(
        run.totals["day_ahead_cost"][0], abs=smooth + 1e-6
    )


def surprised(given, seed, parts):
    """The same on a clock, with other loads in shorter periods, one trip and one derating."""
    rng, case = np.random.default_rng([seed, 7]), read_commitment_case(given)
    given, step = case.tables(), pd.Timedelta(hours=case.period_hours)
    for name, table in given.items():
        if "period" in table and case.periods.dtype.kind != "M" and table["period"].notna().any():
            times = pd.Timestamp("2030-01-01") + (table["period"].astype(float) - 1) * step
            given[name] = table.assign(period=times, minutes=times.notna().map({True: 60}))
    periods = pd.date_range("2030-01-01", periods=parts * len(case.periods), freq=step / parts)
    load = case.load.iloc[np.arange(len(periods)) // parts].set_axis(periods.rename("period"))
    load *= rng.uniform(0.4, 1.8, load.shape)
    units = rng.choice(case.units.index[:5], 2, replace=False)
    events = {
        "period": rng.choice(periods, 2),
        "unit": units,
        "minutes": step / parts / pd.Timedelta("1min"),
    }
    events["p_max"] = [0, 0.7 * case.units["p_max"][units[1]]]
    wind = pd.DataFrame(
        {"period": periods, "unit": "wind", "p_max": rng.uniform(0, 300, len(periods))}
    )
    actual = pd.concat([pd.DataFrame(events), wind[wind["unit"].isin(case.units.index)]])
    return given | {"actual_load": load.reset_index(), "actual_availability": actual}


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("kind", KINDS)
def test_any_surprise_is_dispatched_and_each_market_closes(kind, seed):
    given, settings = seeded(kind, seed)
    run = run_market(surprised(given, seed, 3), real_time=RealTime(seed), **settings)
    sums = run.ledger.groupby(["market", "period"])["amount"].sum()
    assert len(sums["real_time"]) == 3 * len(sums["day_ahead"]) and abs(sums).max() < 0.05
    paid = run.ledger.groupby("party")["amount"].sum().reindex(run.accounts["unit"], fill_value=0)
    assert paid.tolist() == pytest.approx(list(run.accounts.eval("surplus + cost")), abs=1e-3)


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("settings", [{"security": "n-1"}, {"losses": True}])
def test_with_nothing_to_link_the_periods_it_is_the_auction_on_the_actuals(seed, settings):
    given = seeded("lossy", seed)[0]
    given["units"] = given["units"][["name", "bus", "p_max", "energy_cost"]]
    del given["availability"], given["reserve"]
    actual = given["load"].set_index("period") * np.random.default_rng(seed).uniform(0.5, 2, (3, 4))
    run = run_market(given | {"actual_load": actual.reset_index()}, **settings)
    alone = clear(given | {"load": actual.reset_index()}, shed_penalty=1e4, **settings)
    done, error = real_time(run), 0.05 if "losses" in settings else 1e-6
    assert done.prices.parts().iloc[:, 2:].to_numpy() == pytest.approx(
        alone.prices.parts().iloc[:, 2:].to_numpy(), abs=error
    )
    assert done.schedule.output.to_numpy() == pytest.approx(
        alone.schedule.output.to_numpy(), abs=2 * error
    )
    assert done.prices.binding["price"].sum() == pytest.approx(
        alone.binding["price"].sum(), abs=9 * error
    )


def test_a_stopped_run_resumes_to_the_same_tables(tmp_path):
    given = surprised(random_cases.product_tables(2, hours=27), 2, 2)

    def run(**more):
        return run_market(given, days=2, gap=0.01, constraints=roomy, real_time=RealTime(1), **more)

    def roomy(model):
        model.constraints["tie"] = model.flows["ab"] + model.fleet.output["spare_a"] <= 5

    def stop(done, total):
        if done == 3:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        run(checkpoint=tmp_path, progress=stop)
    solved = []
    resumed, whole = run(checkpoint=tmp_path, progress=lambda *now: solved.append(now)), run()
    assert solved == [(4, 4)]
    for name in ("prices", "dispatch", "ledger", "binding", "lines", "reserve_prices", "totals"):
        pd.testing.assert_frame_equal(getattr(resumed, name), getattr(whole, name))
    given["actual_load"].loc[0, "a"] += 1
    with pytest.raises(InputError, match="differs in its actual_load"):
        run(checkpoint=tmp_path)


def test_a_quick_unit_does_not_run_up_to_an_outage_that_would_delay_its_committed_start():
    """It is committed for hour 2, and out for a quarter hour before. So it rests all of hour 1."""
    quarters = pd.date_range("2030-01-01", periods=8, freq="15min")
    peaker = PEAKER | {"p_min": 5, "min_down": 1, "initial_hours": 5, "startup_cost": 0}
    case = {
        "units": pd.DataFrame([BASE | {"initial_hours": 5}, peaker]),
        "load": pd.DataFrame({"period": quarters[::4], "system": [90, 120]}),
        "actual_load": pd.DataFrame({"period": quarters, "system": 120}),
        "actual_availability": pd.DataFrame(
            {"period": quarters[3:4], "minutes": 15, "unit": PEAKER["name"], "p_max": 0}
        ),
    }
    run = run_market(case, real_time=RealTime(look_ahead=0))
    assert real_time(run).schedule.on[PEAKER["name"]].tolist() == [0] * 4 + [1] * 4
