"""Every entry point takes a case in any form, and every result shows, plots and pickles."""

import pickle
from dataclasses import replace

import pytest

from gridclear import InputError
from gridclear.bidding import Game, play
from gridclear.commitment import (
    CommitmentModel,
    clear,
    energy_account,
    read_commitment_case,
    settle,
)
from gridclear.paths import DATA
from gridclear.pricing import (
    Market,
    compare_rules,
    elmp,
    find_equilibrium,
    sample_near_optimal,
    solve_hull,
    surplus_ranges,
)
from gridclear.solve import Options
from gridclear.studies import run_study


@pytest.fixture(scope="module")
def case():
    return replace(read_commitment_case("three_units"), currency="CHF").checked()


@pytest.fixture(scope="module")
def day(case):
    return clear(case)


def test_clear_takes_a_name_a_path_tables_a_case_or_a_model(case):
    forms = ["three_units", DATA / "three_units", case.tables(), case, CommitmentModel(case)]
    assert [clear(each, gap=1e-6).cost for each in forms] == [7800] * 5
    assert clear(case, Options("scip"), start=2, hours=1, time_limit=60).cost == 4400


def test_a_day_is_settled_by_itself_or_at_other_prices(case, day):
    assert settle(day).equals(settle(case, day.schedule, day.prices))
    assert settle(Market(day)).equals(settle(day))
    other = elmp(day)
    paid = (other.energy * day.schedule.served).sum(axis=None)
    assert energy_account(day, prices=other)["load_payment"] == pytest.approx(paid)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda day: clear(42), "42|int"),
        (lambda day: clear(day), "Clearing"),
        (lambda day: clear("three_units", 0.01), "as in gap=0.01"),
        (lambda day: clear("three_units", gaps=0.01), "Did you mean 'gap'"),
        (lambda day: clear("three_units", reserve="none"), "Did you mean 'reserve_rule'"),
        (lambda day: clear("three_units", shed_penalty="high"), "a cost per MWh"),
        (lambda day: clear("three_units", demand_curve=-0.1), "must be a DemandCurve"),
        (lambda day: clear("three_units", components=dict), "must be a list"),
        (lambda day: clear(CommitmentModel(day.case), hours=2), "already built"),
        (lambda day: settle(day.case), r"as in settle\(day\)"),
        (lambda day: settle(day, day.prices), r"settle\(day, prices=other\)"),
        (lambda day: settle(day.case.window(hours=2), day.schedule, day.prices), "other periods"),
        (lambda day: day.shadow_price("balanse"), "Did you mean 'balance'"),
        (lambda day: day.price_interval(9, "system"), "no period '9'"),
        (lambda day: day.price_interval(1, "north"), "no bus 'north'"),
        (lambda day: compare_rules(day.prices), "Prices"),
        (lambda day: surplus_ranges(day, "1%"), "tolerance must be a number"),
        (lambda day: day.case.add("units", name=["a", "b"]), "add takes one row"),
        (lambda day: play(day.case), "play needs a Game"),
        (lambda day: run_study(day.case, days=1, gaps=0), "a list of gaps"),
    ],
)
def test_a_wrong_argument_gets_a_sentence(day, call, message):
    with pytest.raises(InputError, match=message):
        call(day)


RESULTS = {
    "clearing": lambda day: day,
    "prices": lambda day: day.prices,
    "market": Market,
    "comparison": compare_rules,
    "equilibrium": find_equilibrium,
    "hull": solve_hull,
    "ranges": lambda day: surplus_ranges(day, 0.002, rules={"elmp": elmp}),
    "sample": lambda day: sample_near_optimal(day, 0.002, samples=1),
    "study": lambda day: run_study(day.case, days=1, gaps=[0]),
    "play": lambda day: play(Game(day.case, step=50), rounds=0),
}


@pytest.mark.parametrize("name", RESULTS)
def test_a_result_shows_as_a_table_and_plots_in_its_currency_after_pickling(day, name):
    made = RESULTS[name](day)
    result = pickle.loads(pickle.dumps(made))
    assert result._repr_html_() == made._repr_html_() and "<table" in result._repr_html_()
    assert len(repr(result)) < 100
    chart = result.plot().to_json()
    assert "CHF" in chart and "\\u00a4" not in chart and "¤" not in chart


def test_a_pickled_day_keeps_its_accounts_and_says_what_it_cannot_do(day):
    kept = pickle.loads(pickle.dumps(day))
    assert kept.ledger.equals(day.ledger) and settle(kept).equals(settle(day))
    assert kept.shadow_price("balance").tolist() == [[20, 80, 20]]
    assert "base" in kept.schedule.plot().to_json()
    for pickled in (kept, pickle.loads(pickle.dumps(Market(day)))):
        with pytest.raises(InputError, match="Clear its model again"):
            compare_rules(pickled)
