"""The pool's ledger and its checker, and how its auctions are called and shown."""

import pickle

import pandas as pd
import pytest

from gridclear.checks.pool import check_schedule
from gridclear.errors import GridclearError, InputError
from gridclear.participants import loads
from gridclear.pool import (
    compare,
    multi_period_auction,
    read_pool_case,
    single_period_auctions,
    walrasian_auction,
)

TABLES = {
    "units": pd.DataFrame(
        [
            {"name": "town", "p_min": 5, "p_max": 100, "energy_cost": 20, "startup_cost": 100},
            {"name": "roof", "p_max": 4, "energy_cost": 5, "owner": "town"},
        ]
    ),
    "consumers": pd.DataFrame(
        [{"name": "town", "d_min": 1, "d_max": 30, "value": 50, "max_energy": 45, "ramp_up": 20}]
    ),
    "demand": pd.DataFrame({"period": [1, 2], "consumer": "town", "d_max": [10, 30]}),
    "case_settings": pd.DataFrame({"currency": ["USD"]}),
}


@pytest.fixture(scope="module")
def auction():
    return multi_period_auction(TABLES, solver="scip")


def test_the_ledger_and_the_surplus_by_hand(auction):
    """The town uses 40 MWh, makes 8 on its roof at 5, and buys 32 at 20 from its namesake."""
    paid = auction.ledger.groupby("party")[["quantity", "amount"]].sum()
    assert paid.T.to_dict("list") == {"town": [32, 640], "town (account)": [-32, -640]}
    surplus = {("producer", "town"): -100, ("consumer", "town"): 2000 - 640 - 40}
    assert auction.surplus.to_dict() == pytest.approx(surplus)


@pytest.mark.parametrize(
    ("output", "served", "rule"),
    [
        ([[6, 4], [25, 4]], [10, 30], "balance: the pool in period 2, by 1"),
        ([[4, 4], [24, 4]], [8, 28], "minimum output: town in period 1, by 1"),
        ([[7, 4], [26, 4]], [11, 30], "most demand: town in period 1, by 1"),
        ([[5, 4], [26, 4]], [9, 30], "demand ramp up: town in period 2, by 1"),
        ([[6, 4], [36, 4]], [10, 40], "most energy: town in period 2, by 5"),
        ([[5, 4], [5, 4]], [0, 9], "least demand: town in period 1, by 1"),
        ([[5, 4], [5, 4]], [2, 9], "self-production: town in period 1, by 2"),
    ],
)
def test_the_checker_names_a_broken_rule(auction, output, served, rule):
    on, schedule = auction.on, auction.schedule
    assert check_schedule(auction.case, on, schedule.output, schedule.served) == []
    output, served = pd.DataFrame(output, on.index, on.columns), schedule.served.assign(town=served)
    assert rule in check_schedule(auction.case, on, output, served)


@pytest.mark.parametrize(
    "design", [multi_period_auction, single_period_auctions, walrasian_auction]
)
def test_a_model_with_the_wrong_utility_is_stopped(monkeypatch, design):
    utilities = loads.utilities
    monkeypatch.setattr(loads, "utilities", lambda *given: (2 * utilities(*given)[0], {}))
    with pytest.raises(GridclearError, match=r"independent check\.\nsurplus: that of town"):
        design(TABLES, **({"rounds": 2} if design is walrasian_auction else {}))


def test_results_show_plot_and_pickle(auction):
    for result in (auction, walrasian_auction(TABLES, rounds=2)):
        saved = pickle.loads(pickle.dumps(result))
        assert repr(saved) == repr(result) and len(repr(saved)) < 100
        assert "<table" in saved._repr_html_() and "USD/MWh" in saved.plot().to_json()
        assert saved.ledger["amount"].sum() == pytest.approx(0, abs=1e-6)


def test_an_auction_that_stops_at_a_gap_is_verified_and_says_so(auction):
    loose = multi_period_auction(read_pool_case("pool_day"), gap=0.5)
    assert loose.status == "gap_reached" and "one near-optimal schedule" in repr(loose)
    assert loose.surplus.sum() == pytest.approx(loose.welfare)
    assert (auction.status, auction.gap, auction.caveat) == ("optimal", 0, "")


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: multi_period_auction(None), "A case is a name"),
        (lambda: single_period_auctions(TABLES, gapp=0), "Did you mean 'gap'"),
        (lambda: multi_period_auction(TABLES, options=0.1), "options must be an Options"),
        (lambda: walrasian_auction(TABLES, rounds="5"), "rounds must be a whole number, 1 or more"),
        (lambda: walrasian_auction(TABLES, price_makers=["town"]), "maps names to slopes"),
        (lambda: read_pool_case(TABLES, load_value="high"), "load_value must be a number"),
        (lambda: compare([1]), "compare needs the result of an auction"),
    ],
)
def test_a_wrong_argument_gets_a_sentence(call, message):
    with pytest.raises(InputError, match=message):
        call()
