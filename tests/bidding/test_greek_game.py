"""The paper's game, against values from an independent solve of its model."""

import pandas as pd
import pytest

from gridclear.bidding import Game, play, profit_curve
from gridclear.commitment import read_commitment_case

PLAYERS = [f"U{number}" for number in range(2, 10)]


def greek(**rules):
    return Game(read_commitment_case("greek_day"), players=PLAYERS, **rules)


def test_the_paper_tries_724_bids_a_round():
    assert sum(len(each[0].grid) for each in greek().bid_variables.values()) == 724


@pytest.mark.parametrize("solver", ["highs", pytest.param("scip", marks=pytest.mark.slow)])
@pytest.mark.parametrize(("unit", "bid", "profit"), [("U2", 129, 76_800), ("U6", 70, 10_344)])
def test_first_best_responses(solver, unit, bid, profit):
    profits = profit_curve(greek(solver=solver), unit)["profit"]
    assert (profits.idxmax(), profits.max()) == pytest.approx((bid, profit))


@pytest.mark.slow
def test_search_equals_scan_for_three_rounds():
    searched, scanned = (play(greek(), 3, method=method) for method in ("search", "scan"))
    assert scanned.solves == 3 * 724 + 4
    assert searched.solves < scanned.solves / 5
    pd.testing.assert_frame_equal(searched.bids, scanned.bids, atol=1e-3, rtol=0)
    pd.testing.assert_frame_equal(searched.curves, scanned.curves, atol=1e-3, rtol=0)
