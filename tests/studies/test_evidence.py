"""Each statistic on made-up studies whose answer is known, and whose opposite is tried too."""

import numpy as np
import pandas as pd
import pytest

from gridclear import InputError
from gridclear.studies import Evidence
from gridclear.studies.resampling import estimated, random_walk_test
from tests.studies.made_up import YEAR, made_up, noise, placebo
from tests.studies.test_picks import SAMPLED, study


def value(estimates):
    return estimates.table["value"].tolist()


def test_the_money_by_hand():
    """Each day one unit gains 30 and two lose 5. At hull prices the first gains 4."""
    gains = np.tile([30.0, -5, -5], (365, 1))
    found = Evidence.of(made_up({0.01: gains}, hull={0.01: gains.clip(0, 4)}))
    assert value(found.moved()) == [365 * 40] and value(found.moved("convex_hull")) == [365 * 4]
    assert value(found.moved_beyond_cost()) == [365 * 30]
    assert value(found.daily_over_cost()) == pytest.approx([4])
    undone = Evidence.of(made_up({0.01: gains * (-1) ** np.arange(365)[:, None]}))
    assert value(undone.moved()) == [40] and value(undone.moved_daily()) == [365 * 40]
    assert value(found.between_generators()) == [0.5]
    assert value(found.removed_by_hull()) == pytest.approx([0.9])
    assert value(found.change("cost")) == pytest.approx([0.01])
    assert value(found.change("surplus")) == pytest.approx([20 / 300])
    assert found.gains(0.01)[0].tolist() == [210] * 51 + [240]
    assert found.moved_beyond_cost().above(0)
    assert Evidence.of(made_up({0.01: gains / 10})).moved_beyond_cost().above(0) is False


def test_intervals_cover_the_truth_as_often_as_they_say():
    for blocks in (4, 52):
        covered = 0
        for sample in np.random.default_rng(blocks).normal(3, 1, (300, blocks, 1)):
            found = estimated(sample / blocks, lambda totals: totals, [0], intervals=True)
            covered += found.above(3) is None
        assert 0.91 < covered / 300 < 0.98


def test_a_bias_outgrows_a_walk_and_luck_does_not():
    def end(gains):
        return Evidence.of(made_up({0.01: gains})).growth(0.01).iloc[-1]

    biased = end(np.ones((365, 4)))
    assert biased["size"] == 2 * 365 and biased["walk"] == round(2 * np.sqrt(51 * 49 + 64), 2)
    assert biased["high"] == pytest.approx(1.96 * 1.14 * biased["walk"], rel=0.1)
    lucky = pd.DataFrame([random_walk_test(noise(n, (20, 6))).iloc[-1] for n in range(200)])
    assert (lucky["size"] > lucky["high"]).mean() < 0.06
    repaid = end(np.diff(noise(0, (366, 6)), axis=0))
    assert repaid["size"] < repaid["walk"] / 3


@pytest.mark.parametrize(("share", "verdict"), [(0.1, False), (0.5, None), (2, True)])
def test_whether_a_tighter_gap_helps(share, verdict):
    drift = np.arange(6.0)
    gains = {0.01: drift + noise(0), 0.001: share * (drift + noise(0)[::-1])}
    left = Evidence.of(made_up(gains)).spread_left()
    assert value(left) == pytest.approx([share], rel=1e-3) and left.above(0.5) is verdict


@pytest.mark.parametrize(("quarter", "verdict"), [(3, True), (1, False)])
def test_the_quarter_with_the_widest_spread(quarter, verdict):
    gains = noise(0) * np.where(YEAR.quarter == quarter, 3, 1)[:, None]
    spread = pd.Series(gains.sum(axis=1)).groupby(YEAR.quarter).std()
    found = Evidence.of(made_up({0.01: gains})).third_quarter()
    assert value(found) == pytest.approx([spread[3] / spread.drop(3).max()])
    assert found.above(1) is verdict


def test_prices_and_load():
    a, b, c = noise(0, (3, 365))
    prices = {
        ("slack", 0, 0.01): 4 * a,
        ("congestion", 0, 0.01): b,
        ("slack", -0.1, 0.01): c,
        ("congestion", -0.1, 0.01): 3 * b,
        ("load", -0.1, 0.01): -2,
        ("load", -0.1, 0.001): 0.5,
    }
    found = Evidence.of(made_up({0.01: noise(1), 0.001: noise(2)}, prices=prices))
    spread = [np.append(each, np.zeros(365)).std() for each in (4 * a, b, c)]
    assert value(found.congestion_over_slack()) == pytest.approx([spread[1] / spread[0]])
    assert value(found.damping("slack")) == pytest.approx([spread[2] / spread[0]])
    assert found.damping("slack").below(1) and found.damping("congestion").below(1) is False
    assert value(found.load_change(-0.1)) == pytest.approx([-0.04, 0.01])
    assert found.load_distance_left(-0.1).text(".0%") == "25% (25% to 25%) at 0.001"


def test_too_few_days_or_a_stopped_window_give_no_verdict():
    def found(days, **settings):
        return Evidence.of(made_up({0.01: 50 + noise(0)[:days]}, days=YEAR[:days], **settings))

    assert found(7).moved().above(0) and not found(7).in_every_quarter()
    assert found(365).in_every_quarter() and not found(330).in_every_quarter()
    stopped = found(365, status="time_limit")
    assert found(6).moved().above(0) is stopped.moved().above(0) is None
    assert not stopped.in_every_quarter()
    assert [found(days).days["block"].nunique() for days in (27, 28)] == [27, 4]


def test_a_real_study_and_one_with_nothing_to_compare():
    both = study(**SAMPLED)
    found = Evidence.of(both)
    by_unit = both.differences("settlement").groupby("unit")["surplus"].sum()
    assert value(found.moved()) == pytest.approx([by_unit.abs().sum()], abs=0.2)
    last = both.dispatch.query("period == 24 and gap == 0")["output"].tolist()
    assert found.starts.query("day == 2 and gap == 0")["initial_output"].tolist() == last
    alone = Evidence.of(study(days=1, gaps=[0]))
    for each in (alone.moved(), alone.spread_left(), alone.third_quarter(), alone.damping("slack")):
        assert each.text(".0f") == "nothing to compare" and each.above(0) is None


def test_studies_of_other_days_add_up():
    first, second = (made_up({0.01: np.ones((7, 2))}, days=YEAR[n : n + 7]) for n in (0, 100))
    assert value(Evidence.of(first + second).moved()) == [28]
    with pytest.raises(InputError, match="share a day"):
        first + first


def test_a_placebo_is_one_more_column_and_can_take_the_reference_s_place():
    """Each day a unit gains 3 at the loose gap, and 1 in the second reference."""
    ones = np.ones((365, 1))
    found = Evidence.of(made_up({0.01: 3 * ones}), placebo=placebo(ones))
    assert found.gaps == [0.01, 0] and found.compared == [0.01, "placebo"]
    assert value(found.moved()) == [3 * 365, 365] and value(found.daily_over_placebo()) == [3]
    assert found.change("surplus").text(".0%").endswith("; 1% (1% to 1%) in the placebo")
    assert value(found.against_placebo().change("surplus")) == pytest.approx([2 / 101, -1 / 101])
    assert value(Evidence(**found.tables()).moved()) == value(found.moved())
    with pytest.raises(InputError, match="A placebo must have the study's days"):
        Evidence.of(made_up({0.01: ones}), placebo=placebo(ones[:7], days=YEAR[:7]))


def test_the_common_price_effect_and_each_unit_s_own_remainder():
    """Units of 2 and 10 MW earn 100 a day, and the price is 1 lower all day.

    That takes 48 from the first. It would take 240 from the second, which is made whole.
    """
    gains = np.tile([-41.0, -100], (365, 1))
    lower = {("slack", 0, 0.01): -1}
    found = Evidence.of(made_up({0.01: gains}, prices=lower, output=[2, 10]))
    assert (found.gains(0.01, part="common").sum() / 365).tolist() == [-48, -100]
    assert (found.gains(0.01, part="own").sum() / 365).tolist() == [7, 0]
    assert value(found.moved(part="own")) == [7 * 365]
    assert found.by_bus()["spread"].tolist() == [0, 0]


def test_a_unit_that_does_the_same_work_has_only_the_common_effect():
    """The steam unit costs 10 more than the peaker, and lowers the price from 80 to 30."""
    units = {"name": ["base", "steam", "peaker"], "p_max": [100, 50, 50], "min_up": 1}
    units |= {"energy_cost": [20, 30, 80], "startup_cost": [0, 1510, 0]}
    load = pd.DataFrame({"period": [1], "system": 130})
    hour = {"units": pd.DataFrame(units), "load": load}
    found = Evidence.of(study(hour, days=1, gaps=[0.004, 0], pick="sampled"))
    assert found.gains(0.004, part="common").iloc[0].to_dict() == {
        "base": -5000,
        "peaker": 0,
        "steam": 0,
    }
    assert value(found.moved(part="own")) == [0]
