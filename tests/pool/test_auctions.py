import numpy as np
import pandas as pd
import pytest
from scipy.optimize import minimize

from gridclear.cases.formats.omie import read_omie_curves
from gridclear.errors import InfeasibleError, InputError
from gridclear.pool import (
    compare,
    multi_period_auction,
    read_pool_case,
    single_period_auctions,
    walrasian_auction,
)
from gridclear.solve import Options
from tests.participants.by_hand import random_unit, tables_of
from tests.participants.transcribed import multi_period
from tests.shared import shared

UNIT = {"name": "a", "p_max": 100, "energy_cost": 20}


def with_load(units, load, **options):
    load = pd.DataFrame({"period": range(1, len(load) + 1), "system": load})
    return read_pool_case({"units": pd.DataFrame(units), "load": load}, **options)


def cross(orders):
    """Walk up the sorted offers and down the sorted bids: volume, welfare and the last offer."""
    offers, bids = (
        sorted(orders.loc[orders["side"] == side, ["price", "quantity"]].to_numpy().tolist())
        for side in ("offer", "bid")
    )
    volume, welfare, price = 0, 0, np.nan
    while offers and bids and offers[0][0] <= bids[-1][0]:
        amount, price = min(offers[0][1], bids[-1][1]), offers[0][0]
        volume, welfare = volume + amount, welfare + amount * (bids[-1][0] - price)
        offers[0][1] -= amount
        bids[-1][1] -= amount
        offers, bids = ([order for order in side if order[1] > 1e-9] for side in (offers, bids))
    return volume, welfare, price


@pytest.mark.parametrize("seed", range(6))
def test_a_single_period_crosses_the_sorted_curves(seed):
    rng = np.random.default_rng(seed)
    orders = pd.DataFrame(
        {"side": ["bid", "offer"] * 15, "price": rng.uniform(-20, 90, 30), "zone": "x"}
    ).assign(quantity=rng.uniform(1, 50, 30))
    found = single_period_auctions(read_pool_case({"orders": orders}))
    here = found.schedule.output.to_numpy().sum(), found.welfare, found.prices["price"].item()
    assert here == pytest.approx(cross(orders))


def test_the_published_iberian_match():
    source = read_omie_curves(shared("omie") / "OfferAndDemandCurve_1_20090102.TXT", matched=True)
    found = single_period_auctions(read_pool_case({"orders": source.tables["orders"].cells}))
    assert found.schedule.served.to_numpy().sum() == pytest.approx(25_312.1)
    assert found.prices["price"].item() == pytest.approx(53.69)


def random_tables(seed):
    rng = np.random.default_rng(seed)
    units = pd.DataFrame([random_unit(rng, name) for name in "abcd"])
    town = {"name": "town", "d_max": 9, "value": 70, "quadratic_value": 2}
    mill = {"name": "mill", "max_energy": 14, "ramp_up": 1, "ramp_down": 2}
    return {
        "units": units.assign(owner=[None, None, None, "town"]),
        "consumers": pd.DataFrame([town, mill]),
        "demand": pd.DataFrame(
            {"period": range(1, 6), "consumer": "town", "value": rng.integers(20, 90, 5)}
        ),
        "bids": pd.DataFrame({"consumer": "mill", "quantity": 2, "price": [60, 33]}),
    }


@pytest.mark.parametrize("seed", [*range(5), "pool_day"])
def test_every_schedule_is_feasible_and_none_beats_the_multi_period_auction(seed):
    tables = tables_of(seed) if seed == "pool_day" else random_tables(seed)
    case = read_pool_case(seed if seed == "pool_day" else tables)
    options, count = Options("scip" if seed == 1 else "highs"), len(case.plant.periods)
    best = multi_period_auction(case, options=options)
    walras = walrasian_auction(case, rounds=25, options=options)
    assert best.welfare == pytest.approx(multi_period(tables, count))
    assert (walras.dual_values >= best.welfare - 1e-4).all()
    for auction in (single_period_auctions(case, options=options), best, walras):
        schedule = auction.schedule.output.join(auction.schedule.served)
        assert auction.welfare == pytest.approx(multi_period(tables, count, schedule))
        assert auction.welfare <= best.welfare + 1e-4
        assert auction.surplus.sum() == pytest.approx(auction.welfare)


@pytest.mark.parametrize("seed", range(3))
def test_with_quadratic_costs_the_auction_equals_scip_on_the_true_squares(seed):
    tables = random_tables(seed)
    tables["units"]["quadratic_cost"] = [3, 0, 7, 1]
    assert multi_period_auction(tables).welfare == pytest.approx(multi_period(tables, 5))


def test_the_repair_by_hand():
    """Hour 2 alone drops the steam unit, which then could not return in hour 3."""
    steam = UNIT | {"p_min": 50, "min_down": 2, "initial_hours": 9, "no_load_cost": 2000}
    case = with_load([steam, UNIT | {"name": "b", "energy_cost": 50}], [100, 60, 100], load_value=0)
    found = single_period_auctions(case)
    assert found.cleared.output["a"].tolist() == [100, 0, 100]
    assert found.schedule.output["a"].tolist() == [100, 50, 100]
    assert (found.moved, found.welfare) == (100, -(6000 + 250 * 20 + 10 * 50))
    assert multi_period_auction(case).welfare == -(6000 + 260 * 20)


def test_the_papers_price_and_the_dual_can_differ():
    case = with_load([UNIT, UNIT | {"name": "b", "p_min": 40, "energy_cost": 50}], [120])
    assert multi_period_auction(case).prices.iloc[0].tolist() == [50, 20]


def test_single_periods_see_hourly_offers_but_no_start_up_cost():
    tables = {
        "units": pd.DataFrame([UNIT | {"p_min": 10}, UNIT | {"name": "b", "energy_cost": 50}]),
        "load": pd.DataFrame({"period": [1, 2], "system": 60}),
        "availability": pd.DataFrame([{"period": 1, "unit": "a", "startup_cost": 9000}]),
        "offers": pd.DataFrame(
            {"unit": "a", "period": [None, 2], "quantity": 100, "price": [20, 25]}
        ),
    }
    found = single_period_auctions(read_pool_case(tables, load_value=0))
    assert found.prices["price"].tolist() == [20, 25]
    assert found.welfare == -(9000 + 60 * 45)


def test_a_convex_auction_by_hand():
    """Supply 20 + q meets demand 80 - 2q at 20 MW and a price of 40."""
    town = {"name": "town", "d_max": 99, "value": 80, "quadratic_value": 1}
    case = read_pool_case(
        {"units": pd.DataFrame([UNIT | {"quadratic_cost": 0.5}]), "consumers": pd.DataFrame([town])}
    )
    best, walras = multi_period_auction(case), walrasian_auction(case, step=0.5)
    assert best.prices.iloc[0].tolist() == pytest.approx([40, 40], abs=1e-3)
    assert best.surplus.tolist() == pytest.approx([200, 400], abs=0.05)
    assert walras.ending == "converged"
    assert walras.prices["price"].item() == pytest.approx(40, abs=0.01)
    assert walrasian_auction(case, rounds=3).ending == "unfinished"


@pytest.mark.parametrize("seed", range(5))
def test_the_walrasian_auction_reaches_the_quadratic_program(seed):
    rng = np.random.default_rng(seed)
    linear, curve, values = (
        rng.uniform(10, 40, 2),
        rng.uniform(0.05, 0.3, 2),
        rng.uniform(50, 120, 4),
    )
    units = {"name": ["a", "b"], "p_max": 90, "energy_cost": linear, "quadratic_cost": curve}
    town = {"name": "town", "d_max": 300, "quadratic_value": 0.2, "max_energy": 350}
    case = read_pool_case(
        {
            "units": pd.DataFrame(units).assign(ramp_up=15, ramp_down=15),
            "consumers": pd.DataFrame([town]),
            "demand": pd.DataFrame({"period": range(1, 5), "consumer": "town", "value": values}),
        }
    )

    def loss(x):
        p = x.reshape(4, 2)
        d = p.sum(axis=1)
        return ((p @ linear + p**2 @ curve).sum() - values @ d + 0.2 * d @ d) / 1000

    def slack(x):
        change = np.diff(x.reshape(4, 2), axis=0).ravel()
        return [*(15 - change), *(15 + change), 350 - x.sum()]

    limits = {"type": "ineq", "fun": slack}
    exact = minimize(loss, np.zeros(8), bounds=[(0, 90)] * 8, constraints=limits, tol=1e-12)
    walras = walrasian_auction(case)
    assert walras.ending == "converged"
    for value in (walras.welfare, walras.bound, multi_period_auction(case).welfare):
        assert value == pytest.approx(-1000 * exact.fun, rel=1e-5)
    assert walras.cleared.output.to_numpy().ravel() == pytest.approx(exact.x, abs=0.1)


def test_the_bundled_convex_case_converges_to_the_duals():
    case = read_pool_case("pool_convex")
    best, walras = multi_period_auction(case), walrasian_auction(case)
    assert walras.ending == "converged"
    assert walras.welfare == pytest.approx(best.welfare)
    assert walras.prices["price"].to_numpy() == pytest.approx(best.prices["dual"], abs=0.02)


def test_oscillation_and_the_duality_gap_by_hand():
    """The unit wants 0 or 100 MW either side of 30, its mean cost. 60 MW costs 2,200, not 1,800."""
    case = with_load([UNIT | {"startup_cost": 1000}], [60], load_value=0)
    for step in (None, 0.1):
        found = walrasian_auction(case, rounds=100, step=step)
        assert found.ending == "oscillating"
        assert set(found.shortage[1]) == {60, -40}
        assert found.welfare == -2200
        assert found.bound == pytest.approx(-1800, abs=0.1)


def test_a_commitment_case_says_what_was_assumed():
    case = with_load([UNIT], [0, 50, 100], load_value=300)
    table = compare(
        single_period_auctions(case), multi_period_auction(case), walrasian_auction(case, rounds=5)
    )
    assert table["welfare"].tolist() == pytest.approx([150 * 280] * 3)
    assert table["producers"].notna().all()
    assert "assumed to be worth 300 per MWh" in case.notes[-1]


def test_a_long_case_runs_its_first_day_and_says_so():
    case = with_load([UNIT], [50] * 200)
    assert len(case.plant.periods) == 24 and "24 of the case's 200 hours" in case.notes[0]


@pytest.mark.parametrize(
    "design", [single_period_auctions, multi_period_auction, walrasian_auction]
)
def test_load_that_cannot_be_served_names_its_period(design):
    with pytest.raises(InfeasibleError, match="period 2, 30 MW of demand cannot be served"):
        design(with_load([UNIT], [50, 130]))


def test_a_consumer_at_odds_with_itself_is_named():
    tables = random_tables(0)
    tables["demand"] = pd.DataFrame(
        {"period": [1, 2], "consumer": "mill", "d_min": [0, 4], "d_max": [0, 4]}
    )
    with pytest.raises(InfeasibleError, match="consumer 'mill' has no feasible schedule"):
        multi_period_auction(read_pool_case(tables))


def test_a_case_without_demand_is_refused():
    with pytest.raises(InputError, match=r"Add consumers\.csv or load\.csv"):
        read_pool_case({"units": pd.DataFrame([UNIT])})
