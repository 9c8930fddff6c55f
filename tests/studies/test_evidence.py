"""Each statistic on made-up studies whose answer is known, and whose opposite is tried too."""

import numpy as np
import pandas as pd
import pytest

from gridclear import InputError
from gridclear.studies import Evidence, Study
from gridclear.studies.resampling import estimated, random_walk_test
from tests.studies.test_picks import SAMPLED, study

YEAR = pd.date_range("2005-01-01", periods=365)


def made_up(gains, *, hull=None, prices=None, days=YEAR, status="optimal"):
    """`gains` maps each looser gap to days by units. A day has one period, and costs 1 + gap."""

    def accounts(by_gap):
        by_gap = by_gap | {0.0: 0 * next(iter(by_gap.values()))}
        tables = {gap: pd.DataFrame(100 + each, days).stack() for gap, each in by_gap.items()}
        rows = pd.concat(tables, names=["gap", "day", "unit"]).reset_index(name="surplus")
        totals = rows.groupby(["gap", "day"], as_index=False)["surplus"].sum()
        totals = totals.assign(cost=1000 * (1 + totals["gap"]), make_whole=0.0, load_payment=1.0)
        return rows.assign(elasticity=0.0), totals.assign(elasticity=0.0, online=1.0)

    settlement, totals = accounts(gains)
    windows = totals[["elasticity", "gap", "day", "cost"]].assign(shed=0.0, status=status)
    system = windows[["elasticity", "gap", "day"]].assign(period=windows["day"], load=50.0)
    system = system.assign(slack=0.0, congestion=0.0)
    if prices:
        windows, totals, system = (
            pd.concat([table, table.assign(elasticity=-0.1)], ignore_index=True)
            for table in (windows, totals, system)
        )
        for (column, elasticity, gap), values in prices.items():
            system.loc[(system["elasticity"] == elasticity) & (system["gap"] == gap), column] += (
                values
            )
    more = (
        dict(zip(["hull_settlement", "hull_totals"], accounts(hull), strict=True)) if hull else {}
    )
    return Study(windows, windows, windows, system, settlement, totals=totals, **more)


def noise(seed, shape=(365, 6)):
    return np.random.default_rng(seed).normal(size=shape).round(2)


def value(estimates):
    return estimates.table["value"].tolist()


def test_the_money_by_hand():
    """Each day one unit gains 30 and two lose 5. At hull prices the first gains 4."""
    gains = np.tile([30.0, -5, -5], (365, 1))
    found = Evidence.of(made_up({0.01: gains}, hull={0.01: gains.clip(0, 4)}))
    assert value(found.moved()) == [365 * 40] and value(found.moved("convex_hull")) == [365 * 4]
    assert value(found.moved_beyond_cost()) == [365 * 30]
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
