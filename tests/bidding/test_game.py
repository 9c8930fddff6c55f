from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from distributed import LocalCluster

from gridclear import InfeasibleError, InputError
from gridclear.bidding import Game, play, profit_curve
from gridclear.commitment import CommitmentModel, settle
from gridclear.pricing import Market
from tests.pricing.tiny import commitments, make, seeded

# `block` is needed for 10 MW and must give 40, unless `dear` is cheaper.
UNITS = {"name": ["big", "block", "dear"], "p_min": [0, 40, 0], "p_max": [100, 50, 100]}
UNITS |= {"energy_cost": [10, 20, 100]}
DUOPOLY = {"name": ["a", "b", "dear"], "p_max": [100, 100, 200], "energy_cost": [10, 11, 30]}


def last(played, column="bid"):
    return played.bids.groupby("unit")[column].last().to_dict()


def assert_same_play(first, second):
    for table in ("bids", "offers", "market", "curves"):
        pd.testing.assert_frame_equal(getattr(first, table), getattr(second, table), atol=1e-5)


@pytest.mark.parametrize(
    ("seed", "features", "rules"),
    [
        (0, {}, {}),
        (1, {"ramps": True}, {"step": 0.7, "cap": 26, "players": ["A", "B"]}),
        (2, {"lines": True}, {"recovery": "none"}),
        (3, {}, {"solver": "scip", "recovery": "cost"}),
        (4, {"hours": 2}, {"players": ["A+B"], "reserve_bids": True, "block_hours": 1, "step": 5}),
    ],
)
def test_search_equals_scan(seed, features, rules):
    game = Game(seeded(seed, **features), **({"cap": 34, "step": 2} | rules))
    searched, scanned = (play(game, 2, method=method) for method in ("search", "scan"))
    assert_same_play(searched, scanned)
    assert searched.solves < scanned.solves


@pytest.mark.parametrize("seed", range(3))
def test_profits_equal_those_of_enumeration(seed):
    case = seeded(seed, count=3, reserve=False)
    true = case.units["energy_cost"].to_numpy()
    curve = profit_curve(Game(case, cap=36, step=2), "A")
    for bid, profit in curve["profit"].items():
        every = list(commitments(case, np.array([bid, *true[1:]])))
        least = min(cost for cost, *_ in every)
        profits = [
            max((prices - true[0]) @ output[0] - fixed[0], (bid - true[0]) * output[0].sum())
            for cost, _, output, fixed, prices in every
            if cost < least + 1e-9
        ]
        assert min(abs(profit - each) for each in profits) < 1e-5


def test_the_fast_settlement_equals_the_general_one_over_two_days():
    case = seeded(5, hours=27, lines=True)
    played = play(Game(case), 0)
    market = Market(CommitmentModel(case))
    daily = settle(case, market.schedule, market.prices)
    assert last(played, "profit") == pytest.approx(daily.groupby("unit")["surplus"].sum().to_dict())
    assert played.market.at[0, "uplift"] == pytest.approx(daily["make_whole"].sum())


@pytest.mark.parametrize(
    ("recovery", "bid", "profit"), [("bid", 32, 480), ("cost", 20, 0), ("none", 35, 0)]
)
def test_each_recovery_by_hand(recovery, bid, profit):
    """`block` runs while 40 MW at its bid cost less than 30 at 10 and 10 at 100: up to 32.5."""
    game = Game(make(UNITS, [110]), players=["block"], recovery=recovery, cap=40, step=3)
    played = play(game, 1)
    assert (last(played)["block"], last(played, "profit")["block"]) == (bid, profit)


def test_a_firm_raises_a_price_that_its_units_would_undercut():
    case = make(DUOPOLY | {"owner": ["firm", "firm", None]}, [90])
    apart = play(Game(case, players=["a", "b"], cap=30), 1)
    assert last(apart) == {"a": 11, "b": 11}
    together = play(Game(case, players=["a", "b"], cap=30, firms=True), 1, opening={"b": 30})
    assert last(together, "profit") == {"a": 90 * 20, "b": 0}
    assert (apart.exact, together.exact) == (True, False)


def test_block_bids_differ_between_slack_and_tight_hours():
    game = Game(make(DUOPOLY, [90, 190]), players=["a"], cap=40, block_hours=1)
    assert play(game, 1).offers.set_index("round").loc[1, "bid"].tolist() == [11, 30]


def test_a_reserve_bid_rises_to_its_rival():
    units = {"name": ["base", "a", "b"], "p_max": 100, "energy_cost": [1, 20, 21]}
    case = make(units | {"reserve_max": [0, 50, 50], "reserve_cost": [0, 0, 8]}, [50], 30)
    played = play(Game(case, players=["a"], cap=25, reserve_bids=True), 1)
    assert (last(played, "reserve_bid"), last(played, "profit")) == ({"a": 8}, {"a": 240})


def test_offer_blocks_move_together():
    offers = {"unit": "a", "quantity": [50, 50], "price": [5, 10]}
    game = Game(make(DUOPOLY, [190], offers=offers), players=["a"], cap=40)
    played = play(game, 1)
    assert played.bids["bid"].tolist() == [10, 30]
    assert played.bids["profit"].iloc[1] == 90 * 30 - 50 * 5 - 40 * 10


def test_settled_bids_are_a_cycle_of_one_and_need_no_more_solves():
    game = Game(make(UNITS, [110]), players=["block"], cap=40)
    short, long = play(game, 2), play(game, 9)
    assert (long.cycle, long.solves) == ((1, 1), short.solves)
    assert long.bids["bid"].tolist() == [20] + [32] * 9
    assert play(game, 1).cycle is None


def test_a_longer_cycle_repeats_what_playing_on_would_give():
    game = Game(make(DUOPOLY, [120]), players=["a", "b"], cap=29, step=2)
    played = play(game, 30)
    bids = played.bids.pivot(index="round", columns="unit", values="bid")
    first, length = played.cycle
    assert length > 1
    assert bids.loc[first].tolist() == bids.loc[first + length].tolist()
    again = play(game, 1, opening=bids.loc[29].to_dict())
    assert last(again) == last(played)
    assert last(again, "profit") == last(played, "profit")


def test_openings():
    game = Game(make(DUOPOLY, [120]), players=["a", "b"], cap=29, step=2)
    assert last(play(game, 0, opening="cap")) == {"a": 28, "b": 29}
    draws = [last(play(game, 0, opening="random", seed=seed)) for seed in (1, 1, 2)]
    assert draws[0] == draws[1] != draws[2]


def test_the_order_of_rows_does_not_matter_even_for_twins():
    twins = pd.DataFrame(UNITS).iloc[[0, 1, 1, 2]].assign(name=["big", "x", "y", "dear"])
    plays = [
        play(Game(make(t, [110, 115]), players=["x", "y"], cap=30)) for t in (twins, twins[::-1])
    ]
    pd.testing.assert_frame_equal(plays[0].bids, plays[1].bids)


def test_two_workers_give_the_same_play_as_one():
    game = Game(seeded(0), cap=34, step=4)
    assert_same_play(play(game, 2, workers=2), play(game, 2))


def test_each_response_is_a_task_on_the_scheduler():
    game = Game(make(DUOPOLY, [120]), players=["a", "b"], cap=29, step=6)
    local = {"host": "127.0.0.1", "protocol": "tcp://", "dashboard_address": "127.0.0.1:0"}
    with LocalCluster(n_workers=1, threads_per_worker=1, processes=False, **local) as cluster:
        assert_same_play(play(game, 2, scheduler=cluster.scheduler_address), play(game, 2))
        assert cluster.workers[0].state.executed_count == 4


def test_no_workers_is_refused():
    with pytest.raises(InputError, match="workers must be 1 or more"):
        play(Game(make(UNITS, [110])), workers=0)


@pytest.mark.parametrize(
    ("rules", "message"),
    [
        ({"cap": 50}, "cap of 50 is below the cost of dear, which is 100"),
        ({"players": ["blok"]}, "no unit 'blok'. Did you mean 'block'"),
        ({"players": ["big", "big+block"]}, "big is named twice"),
        ({"players": []}, "players is empty"),
        ({"step": 0}, "step must be above 0"),
        ({"step": 1e-9}, "more than 100,000 bids"),
        ({"block_hours": 0.5}, "whole number of periods"),
        ({"recovery": "all"}, "no recovery 'all'"),
        ({"order": "random"}, "no order .random."),
        ({"firms": True}, "column owner"),
    ],
)
def test_bad_rules_are_refused(rules, message):
    with pytest.raises(InputError, match=message):
        Game(make(UNITS, [110]), **rules)


def test_load_that_cannot_be_served_names_its_period():
    game = Game(make(UNITS, [110]))
    with pytest.raises(InfeasibleError, match="period 2"):
        play(replace(game, case=make(UNITS, [110, 900])))


@pytest.mark.parametrize("recovery", ["cost", "none"])
def test_an_earlier_play_saves_solves_and_changes_no_bid(recovery):
    game = Game(make(UNITS, [110, 155]), players=["big", "block"], cap=50)
    first, other = play(game, 1), replace(game, recovery=recovery)
    alone, helped = play(other, 2), play(other, 2, earlier=first)
    assert_same_play(alone, helped)
    assert helped.solves < alone.solves
    with pytest.raises(InputError, match="on the same case"):
        play(replace(game, case=make(UNITS, [120, 155])), 1, earlier=first)


def test_in_turn_each_player_sees_the_moves_before_its_own():
    """Whoever moves first sets the price at the cap, and the other then has no reason to move."""
    game = Game(make(DUOPOLY, [120]), players=["a", "b"], cap=29, order="sequential")
    for players, bids in ((["a", "b"], {"a": 29, "b": 11}), (["b", "a"], {"a": 10, "b": 29})):
        played = play(replace(game, players=players), 3)
        assert last(played) == bids
        assert played.cycle[1] == 1
        assert last(played, "profit") == last(played, "realised")
    assert play(replace(game, order="simultaneous"), 6).cycle[1] > 1


def test_a_checkpoint_resumes_and_extends_a_play(tmp_path):
    game = Game(make(DUOPOLY, [120]), players=["a", "b"], cap=29, step=2)
    play(game, 2, checkpoint=tmp_path)
    resumed, whole = play(game, 3, checkpoint=tmp_path), play(game, 3)
    assert_same_play(resumed, whole)
    assert resumed.solves < whole.solves


@pytest.mark.parametrize(
    "change",
    [{"order": "sequential"}, {"cap": 25}, {"players": ["b"]}, {"case": make(DUOPOLY, [90])}],
)
def test_a_checkpoint_gives_no_round_of_another_game(tmp_path, change):
    game = Game(make(DUOPOLY, [120]), players=["a", "b"], cap=29, step=2)
    play(game, 1, checkpoint=tmp_path)
    other = replace(game, **change)
    assert_same_play(play(other, 1, checkpoint=tmp_path), play(other, 1))


@pytest.mark.parametrize(
    "damage", [lambda text: text[:99], lambda text: text.replace("12.", "13.")]
)
def test_a_damaged_checkpoint_is_refused(tmp_path, damage):
    game = Game(make(UNITS, [110]), players=["block"], cap=40)
    play(game, 1, checkpoint=tmp_path)
    (path,) = tmp_path.iterdir()
    path.write_text(damage(path.read_text()))
    with pytest.raises(InputError, match=f"{path.name} is damaged"):
        play(game, 1, checkpoint=tmp_path)
