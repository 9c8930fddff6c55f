"""The survivable market's ledger and its checks, and how it is called and shown."""

import pickle
from dataclasses import replace

import pytest

from gridclear.errors import GridclearError, InputError
from gridclear.solve import Options
from gridclear.survivable import clear_in_sequence, clear_market, investment_signals, settle
from gridclear.survivable.market import Blocks
from tests.survivable.small import one_bus


@pytest.fixture(scope="module")
def cleared():
    return clear_market("three_buses")


def test_the_ledger_by_hand(cleared):
    ledger = settle(cleared, tariff=3).ledger.set_index(["party", "product"])
    trades = ledger[["quantity", "price"]].round(6).T.to_dict("list")
    assert trades["coal", "energy"] == [20, 40] and trades["load", "reserve"] == [-110, 4]
    assert trades["buyer from river", "curtailment"] == [-10, 25]
    assert trades["operator", "reserve"] == [110 - 190, 4]
    assert ledger["amount"].sum() == pytest.approx(0, abs=1e-6)
    assert cleared.ledger.equals(settle(cleared).ledger)


def test_suppliers_may_have_the_names_of_accounts():
    settlement = settle(clear_market(one_bus([10, 20], ("load", 50, 1, 1), ("operator", 50, 9, 2))))
    energy = settlement.ledger.query("product == 'energy'").groupby("party")["amount"].sum()
    assert energy.to_dict() == pytest.approx({"load": 30, "load (account)": -30})
    assert settlement.payments["party"].tolist() == ["supplier", "supplier", "load", "operator"] * 2


def test_a_schedule_that_does_not_meet_the_load_is_not_settled(cleared):
    short = replace(cleared, schedule=cleared.schedule.assign(output=[70, 15, 10, 0]))
    with pytest.raises(GridclearError, match="payments of period 1 add up to -"):
        settle(short)


def test_costs_that_do_not_follow_from_the_bids_are_stopped(monkeypatch):
    costs = Blocks.costs
    monkeypatch.setattr(Blocks, "costs", lambda self, amounts: 2 * costs(self, amounts))
    with pytest.raises(GridclearError, match=r"coal is 580\.00, but the model has 1,160\.00"):
        clear_market("three_buses")


def test_a_result_is_settled_as_it_was_cleared():
    cleared = clear_market("three_buses")
    cleared.case.suppliers.loc[2, "energy_price"] = 99
    assert settle(cleared).prices["energy_price"].item() == 40


def test_rules_and_options_are_keywords():
    """With a margin of 100%, a reserves 10 MW more at 1."""
    case = one_bus(10, ("a", 50, 1, 1), ("b", 50, 9, 2))
    assert clear_market(case, margin=2, solver="scip").cost == pytest.approx(50)
    assert clear_in_sequence(case, margin=0, time_limit=60).cost == pytest.approx(40)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: clear_market(3), "A case is a name"),
        (lambda: clear_market("three_buses", Options()), "rules must be a Rules"),
        (lambda: clear_market("three_buses", margn=1), "Did you mean 'margin'"),
        (lambda: clear_market("three_buses", shield=None), "shield must be MW"),
        (lambda: clear_market("three_buses", extend=lambda model: None), "cvxpy constraints"),
        (lambda: settle("three_buses"), "settle needs the result of clear_market, not a str"),
        (lambda: investment_signals(None), "needs the result of clear_market"),
    ],
)
def test_a_wrong_argument_gets_a_sentence(call, message):
    with pytest.raises(InputError, match=message):
        call()


def test_results_show_plot_and_pickle(cleared):
    for result in (cleared, settle(cleared), investment_signals(cleared)):
        saved = pickle.loads(pickle.dumps(result))
        assert repr(saved) == repr(result) and len(repr(saved)) < 100 and "€" in repr(saved)
        assert "<table" in saved._repr_html_() and saved.plot().to_dict()
    assert "(€)" in settle(cleared).plot().to_json(ensure_ascii=False)


def test_a_result_with_a_lambda_is_saved_without_it():
    cleared = clear_market("three_buses", extend=lambda model: [model.reserved[3] >= 20])
    saved = pickle.loads(pickle.dumps(cleared))
    assert saved.ledger.equals(cleared.ledger)
    with pytest.raises(InputError, match="saved without its extend function"):
        investment_signals(saved)


def test_an_unproven_result_says_so(cleared):
    rounded = clear_market(one_bus(10.5, *((n, 50, 1, 1) for n in "abcde")), method="rounded")
    assert rounded.status == "gap_reached" and not cleared.caveat
    assert all("one near-optimal schedule" in repr(each) for each in (rounded, settle(rounded)))
