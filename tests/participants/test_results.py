"""The participants' ledgers and their checks, and how their models are called and shown."""

import pickle
from importlib import import_module

import pandas as pd
import pytest

from gridclear.errors import GridclearError, InputError
from gridclear.participants import (
    extensive_form,
    hydro_stage,
    offers_for,
    pool_response,
    price_maker,
    price_taker,
    select_contracts,
    solve_hydro,
    trader,
)
from tests.participants.by_hand import prices_table

DOLLARS = {"case_settings": pd.DataFrame({"currency": ["USD"]})}
PRODUCER = DOLLARS | {
    "units": pd.DataFrame([{"name": "pool", "p_max": 10, "energy_cost": 20}]),
    "prices": prices_table([10, 50]),
    "quota_curves": pd.DataFrame({"quota": [5, 10], "price": [60, 30]}),
}
ESCO = DOLLARS | {
    "prices": prices_table([10, 90]),
    "contracts": pd.DataFrame(
        [
            {"name": "homes", "side": "sale", "quantity": 10, "price": 60, "signed": True},
            {"name": "swing", "side": "purchase", "quantity": 10, "price": 50, "fee": 30},
        ]
    ),
    "discounts": pd.DataFrame([{"contract": "swing", "above": 10, "discount": 5}]),
}
LAKE = {"name": "lake", "storage_max": 1, "initial_storage": 1, "flow_max": 200, "energy_full": 100}
HYDRO = DOLLARS | {
    "reservoirs": pd.DataFrame([LAKE]),
    "outcomes": pd.DataFrame({"period": [1, 2], "hours": 10, "price": [20, 80], "lake": 0}),
    "contracts": pd.DataFrame(
        [{"name": "mill", "side": "sale", "quantity": 2, "price": 55, "fee": 7}]
    ),
}


def received(ledger):
    return pytest.approx(ledger.groupby(["party", "product"])["amount"].sum().to_dict())


def test_a_producers_ledger_by_hand():
    plan = price_taker(PRODUCER, solver="scip")
    assert received(plan.ledger) == {("pool", "energy"): 500, ("pool (account)", "energy"): -500}
    assert plan.accounts.loc["pool"].tolist() == pytest.approx([10, 500, 200, 300])
    assert price_maker(PRODUCER).ledger["amount"].tolist() == pytest.approx([300, 300, -300, -300])


def test_a_buyers_ledger_by_hand():
    """Hour 1 is bought in the pool at 10, and hour 2 under the contract, at 50 less 5."""
    chosen = select_contracts(ESCO, role="esco")
    assert received(chosen.ledger) == {
        ("esco", "energy"): -100,
        ("esco", "contract"): 1200 - 450,
        ("esco", "fee"): -30,
        ("pool", "energy"): 100,
        ("homes", "contract"): -1200,
        ("swing", "contract"): 450,
        ("swing", "fee"): 30,
    }
    assert chosen.objective == pytest.approx(620) and set(chosen.ledger["scenario"]) == {"forecast"}
    assert pool_response(ESCO, role="esco").energy.to_dict() == {"homes": 20, "swing": 0}


def test_a_hydro_ledger_by_hand():
    """Of the lake's 100 MWh, the contract takes 40, and the rest sell at 80."""
    ledger = solve_hydro(HYDRO).simulate(paths=2).ledger.query("path == 2")
    assert received(ledger.query("party != 'producer'")) == {
        ("pool", "energy"): -4800,
        ("mill", "contract"): -2200,
        ("mill", "fee"): -7,
    }
    assert ledger.groupby("period")["amount"].sum().to_dict() == {1: 0, 2: 0}


def test_a_producers_model_with_the_wrong_revenue_is_stopped(monkeypatch):
    module = import_module("gridclear.participants.price_taker")
    problem = module.price_taker_problem
    monkeypatch.setattr(module, "price_taker_problem", lambda fleet, p: problem(fleet, p + 1))
    with pytest.raises(GridclearError, match=r"all parties is 300\.00, but the model has 310\.00"):
        price_taker(PRODUCER)


def test_a_buyers_model_with_the_wrong_discount_is_stopped(monkeypatch):
    tiers = trader.tiers
    monkeypatch.setattr(trader, "tiers", lambda *given: (tiers(*given)[0], 2 * tiers(*given)[1]))
    with pytest.raises(GridclearError, match="contract price: swing in period 2, by 5"):
        select_contracts(ESCO, role="esco")


def test_a_hydro_model_with_the_wrong_prices_is_stopped(monkeypatch):
    build = hydro_stage.Stage.__init__

    def with_doubled_prices(stage, *given, **named):
        build(stage, *given, **named)
        stage.trade_costs *= 2

    monkeypatch.setattr(hydro_stage.Stage, "__init__", with_doubled_prices)
    with pytest.raises(GridclearError, match=r"is 7,007\.00, but the model has 11,807\.00"):
        solve_hydro(HYDRO).simulate(paths=2)


def test_a_hydro_model_that_sells_more_than_it_makes_is_stopped(monkeypatch):
    def with_a_free_megawatt(stage):
        return stage.sold + stage.delivered == sum(stage.power) + stage.thermal + stage.short + 1

    monkeypatch.setattr(hydro_stage, "energy_balance", with_a_free_megawatt)
    with pytest.raises(GridclearError, match="sales differ from output"):
        solve_hydro(HYDRO).simulate(paths=2)


def test_results_show_plot_and_pickle():
    policy = solve_hydro(HYDRO)
    buyers = pool_response(ESCO, role="esco"), select_contracts(ESCO, role="esco")
    for result in (price_taker(PRODUCER), price_maker(PRODUCER), *buyers, policy):
        saved = pickle.loads(pickle.dumps(result))
        assert repr(saved) == repr(result) and len(repr(saved)) < 100 and "USD" in repr(saved)
        assert "<table" in saved._repr_html_() and "(USD" in saved.plot().to_json()
    run = pickle.loads(pickle.dumps(saved.simulate(paths=2)))
    assert run.profits.tolist() == pytest.approx([7007, 7007])  # so the saved policy has its cuts
    assert "<table" in run._repr_html_() and run.plot().to_dict()


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: price_taker(5), "A case is a name"),
        (lambda: price_maker(PRODUCER, timelimit=5), "Did you mean 'time_limit'"),
        (lambda: offers_for(PRODUCER, PRODUCER), "needs the result of price_taker, not a dict"),
        (lambda: offers_for("producer_day", price_taker(PRODUCER)), "other units or periods"),
        (lambda: select_contracts(ESCO, role=None), "There is no role None"),
        (lambda: select_contracts(PRODUCER, risk_weight="high"), "risk_weight must be a number"),
        (lambda: solve_hydro(HYDRO, iterations=0), "iterations must be a whole number, 1 or more"),
        (lambda: solve_hydro(HYDRO).water_values(None), "needs the result of simulate"),
        (lambda: extensive_form(PRODUCER), r"reservoirs\.csv is missing"),
    ],
)
def test_a_wrong_argument_gets_a_sentence(call, message):
    with pytest.raises(InputError, match=message):
        call()
