import numpy as np
import pandas as pd
import pytest

from gridclear.errors import InfeasibleError, InputError
from gridclear.participants import offers_for, price_maker, price_taker, read_producer_case
from gridclear.solve import Options
from tests.participants.by_hand import best_profit, prices_table, random_unit, tables_of
from tests.participants.transcribed import add_unit, new_model, rows

UNIT = pd.DataFrame([{"name": "a", "p_max": 100, "energy_cost": 10}])


def producer(units=UNIT, prices=(30,), **tables):
    return read_producer_case({"units": units, "prices": prices_table(prices), **tables})


def curve(*steps):
    return pd.DataFrame(steps, columns=["quota", "price"])


@pytest.mark.parametrize("seed", range(12))
def test_price_taker_matches_dynamic_programming(seed):
    rng = np.random.default_rng(seed)
    units, prices = [random_unit(rng, name) for name in "ab"], rng.integers(-10, 80, 12)
    options = Options(("highs", "scip")[seed % 2])
    plan = price_taker(producer(pd.DataFrame(units), prices), options=options)
    expected = [best_profit([unit], 12, lambda t, q: prices[t] * q) for unit in units]
    assert plan.accounts["profit"].tolist() == pytest.approx(expected, abs=1e-5)


def test_bundled_price_taker_and_maker_match_a_transcription():
    tables, case = tables_of("producer_day"), read_producer_case("producer_day")
    for maker, profit in (
        (False, price_taker(case).profit),
        (True, price_maker(case).strategic.profit),
    ):
        model = new_model()
        powers, costs = zip(
            *(add_unit(model, tables, u, 24) for u in rows(tables, "units")), strict=True
        )
        revenue = 0
        for t, forecast in enumerate(tables["prices"]["price"]):
            quota = sum(power[t] for power in powers)
            if not maker:
                revenue += forecast * quota
                continue
            book, earned = rows(tables, "orders", period=t + 1), model.addVar()
            chosen = {price: model.addVar(vtype="B") for price in {o["price"] for o in book}}
            parts = {price: model.addVar() for price in chosen}
            for price, part in parts.items():
                room = sum(
                    o["quantity"] for o in book if o["side"] == "bid" and o["price"] >= price
                )
                room -= sum(
                    o["quantity"] for o in book if o["side"] == "offer" and o["price"] < price
                )
                model.addCons(part <= room * chosen[price])
            model.addCons(sum(chosen.values()) <= 1)
            model.addCons(sum(parts.values()) == quota)
            model.addCons(earned == sum(price * part for price, part in parts.items()))
            revenue += earned
        model.setObjective(revenue - sum(costs), "maximize")
        model.optimize()
        assert profit == pytest.approx(model.getObjVal())


def test_half_hours_are_paid_as_half_hours():
    prices = pd.DataFrame({"period": pd.date_range("2024", periods=4, freq="30min"), "price": 30})
    assert price_taker(read_producer_case({"units": UNIT, "prices": prices})).profit == 4000


def test_offers_win_the_plan_at_any_price_within_the_margin():
    case, rng = read_producer_case("producer_day"), np.random.default_rng(0)
    plan = price_taker(case)
    offers = offers_for(case, plan, margin=4)
    assert (offers.groupby(["period", "unit"])["price"].diff().dropna() >= 0).all()
    assert offers["quantity"].sum() == pytest.approx(24 * 650)
    for _ in range(5):
        prices = case.prices + rng.uniform(-3.99, 3.99, 24)
        won = offers["quantity"] * (offers["price"] <= offers["period"].map(prices))
        won = won.groupby([offers["period"], offers["unit"]]).sum().unstack()
        assert won[plan.output.columns].to_numpy() == pytest.approx(plan.output.to_numpy())


def test_offers_follow_costs_that_change_by_period():
    blocks = [("a", None, 100, 10), ("a", 2, 40, 20), ("a", 2, 60, 50)]
    case = producer(
        prices=(30, 30),
        offers=pd.DataFrame(blocks, columns=["unit", "period", "quantity", "price"]),
    )
    offers = offers_for(case, price_taker(case))[["period", "quantity", "price", "planned"]]
    assert offers.to_numpy().tolist() == [[1, 100, 10, True], [2, 40, 20, True], [2, 60, 50, False]]


@pytest.mark.parametrize("seed", range(10))
def test_price_maker_matches_enumeration(seed):
    rng = np.random.default_rng(seed)
    units = [random_unit(rng, name, ramps=False) for name in "ab"]
    quotas = [[*np.sort(rng.choice(range(1, 8), 3, replace=False)), 20] for _ in range(4)]
    prices = np.sort(rng.integers(-5, 90, (4, 4)))[:, ::-1]
    curves = pd.DataFrame(
        {"period": np.repeat([1, 2, 3, 4], 4), "quota": np.ravel(quotas), "price": prices.ravel()}
    )
    found = price_maker(producer(pd.DataFrame(units), [0] * 4, quota_curves=curves))
    expected = best_profit(units, 4, lambda t, q: q * prices[t][np.searchsorted(quotas[t], q)])
    assert found.strategic.profit == pytest.approx(expected, abs=1e-4)
    assert found.gain >= -1e-4


def test_a_flat_curve_makes_a_price_taker():
    tables = tables_of("producer_day")
    case = read_producer_case(tables | {"quota_curves": tables["prices"].assign(quota=9999)})
    found = price_maker(case)
    assert found.strategic.profit == pytest.approx(price_taker(case).profit)
    assert found.gain == pytest.approx(0, abs=1e-4)


def test_withholding_by_hand():
    found = price_maker(producer(quota_curves=curve((40, 60), (200, 25))))
    assert found.table.iloc[0].tolist() == [100, 25, 40, 60, 60]
    assert found.gain == 40 * 50 - 100 * 15


def test_an_order_book_gives_the_residual_demand():
    book = [("bid", 90, 100), ("bid", 40, 30), ("offer", 20, 60), ("offer", 50, 50), ("bid", 70, 0)]
    orders = pd.DataFrame(book, columns=["side", "price", "quantity"]).assign(zone="x")
    steps = producer(orders=orders).quota_curves
    assert steps[["quota", "price"]].to_numpy().tolist() == [[40, 50], [70, 40], [130, 20]]


def test_a_rising_curve_is_refused():
    with pytest.raises(InputError, match=r"quota_curves, row 2, column price: .*curve rises"):
        producer(quota_curves=curve((40, 60), (200, 65)))


def test_a_curve_too_short_for_a_must_run_unit_names_the_period():
    case = producer(UNIT.assign(p_min=70, must_run=True), quota_curves=curve((40, 60)))
    with pytest.raises(InfeasibleError, match="period 1, the units must produce 30 MW more"):
        price_maker(case)


def test_a_unit_at_odds_with_itself_is_named():
    unit = UNIT.assign(must_run=True, min_down=5, initial_hours=-1)
    with pytest.raises(InfeasibleError, match="unit 'a' has no feasible schedule"):
        price_taker(producer(unit))
