"""Sioshansi and Tignor's claims, and our own two questions, judged on a study's evidence.

Each function gives the keywords of `Report.claim`. docs/gap_experiment.md explains the criteria.
"""

from typing import Any

import pandas as pd

from gridclear.studies.evidence import Evidence
from gridclear.studies.resampling import PLACEBO, Key
from gridclear.studies.statistics import NOTHING, surplus_regression

Claim = dict[str, Any]
OURS = "Our own questions"
SEARCHES = {
    "solver": "Stopping branch and cut at a gap of",
    "rounded": "Stopping a warm-started solver at a gap of",
    "best": "Stopping our own search at a gap of",
    "sampled": "Drawing schedules at random within",
}
TABLE_4 = pd.Series(
    [-16_386, -4_149, 65, -81, -1_013, 1_502],
    ["constant", "min_up", "ramp_up", "no_load_cost", "p_min", "p_max"],
)
SIGNIFICANT = 0.01  # as in the paper
COLLINEAR = 10  # above this variance inflation, a coefficient cannot be read alone
CONGESTED = 0.01  # the least share of hours from which congestion is judged
SMALL = 0.0025  # the change in annual load that the paper stays within
BEYOND_COST = "the daily surplus moved exceeds the sizes of the daily changes in cost"
NEEDS_A_WEEK = "needs a week of days, with no window stopped by the clock"
NEEDS_A_YEAR = "needs a whole year, with no window stopped by the clock"
NEEDS_A_SOLVER = "needs a solver, as each draw is made to use most of its tolerance"


def study_claims(evidence: Evidence, pick: str) -> list[Claim]:
    """Judge Sioshansi and Tignor's claims, and our own, on a study run with this `pick`.

    Each verdict is a dict of keywords for `Report.claim`.

    A claim about one gap is left out of a run that is too short for it, and if that gap returned
    the reference itself. Random draws stand in for no solver, so they test none of the paper's
    claims about one gap.
    """
    parted = _parted(evidence) if evidence.sound else []
    stopped = [gap for gap in parted if pick != "sampled"]
    looser = [gap for gap in evidence.gaps if gap in parted]
    return [
        *(moves_more_than_cost(evidence, gap) for gap in stopped),
        *(do_not_cancel(evidence, gap) for gap in stopped if evidence.in_every_quarter()),
        remain_at_a_millionth(evidence),
        can_lose_everything(evidence),
        can_triple(evidence),
        tighter_gap_does_not_help(evidence, pick),
        largest_in_summer(evidence),
        peakers_vary_most(evidence),
        flexible_units_vary_most(evidence),
        congestion_moves_more(evidence),
        dearest_bus_moves_most(evidence),
        *(transfer_to_generators(evidence, gap, pick) for gap in looser),
        *(beyond_placebo(evidence, gap, pick) for gap in looser if PLACEBO in evidence.compared),
    ]


def moves_more_than_cost(evidence: Evidence, gap: Key) -> Claim:
    ratio = evidence.daily_over_cost().at(gap)
    return _claim(
        f"{_at(evidence, gap)}, profits move by more than total cost does",
        "Abstract",
        paper="very close in cost, with very different surpluses",
        ours=BEYOND_COST,
        **_with_remedy(f"{ratio.cells('.1f').iloc[0]} times as much, day by day", ratio.above(1)),
    )


def do_not_cancel(evidence: Evidence, gap: Key) -> Claim:
    end = evidence.growth(gap).iloc[-1]
    size, low, high = end[["size", "low", "high"]] / end["walk"]
    return _claim(
        f"{_at(evidence, gap)}, a year's gains and losses do not cancel",
        "Figure 1, Section 4",
        paper="they do not necessarily zero out",
        ours="they outgrow 97.5% of the random walks that take the same weekly steps",
        here=f"{size:.1f} times a random walk, where luck gives {low:.1f} to {high:.1f}",
        holds=bool(size > high),
    )


def remain_at_a_millionth(evidence: Evidence) -> Claim:
    tight = [gap for gap in evidence.gaps[:-1] if gap <= 1e-6]
    ratio = evidence.daily_over_cost().at(*tight)
    tested = bool(tight) and evidence.in_every_quarter()
    return _claim(
        "Even at a gap of 0.0001%, profits move by more than total cost does",
        "Table 1",
        paper="one unit gains 1.1 million USD in a year",
        ours=BEYOND_COST,
        here=f"{ratio.text('.1f')} times as much"
        if tested
        else "needs a year at gaps of 1e-6 and 0",
        holds=ratio.above(1) if tested else None,
    )


def can_lose_everything(evidence: Evidence) -> Claim:
    changes = _relative_gains(evidence)
    ruined = changes[changes["gain"] <= -0.995].drop_duplicates("unit")
    here = f"the worst loses {-changes['gain'].min():.0%}"
    if len(ruined):
        here = f"{len(ruined)} do, of which the richest had {ruined['surplus'].max():,.0f}"
    return _claim(
        "Over a year, a unit can lose all its profit",
        "Table 1",
        paper="−100% at every gap",
        **_over_a_year(evidence, here, bool(len(ruined)) if len(changes) else None),
    )


def can_triple(evidence: Evidence) -> Claim:
    here, holds = "no unit earns", None
    if len(changes := _relative_gains(evidence)):
        best = changes.loc[changes["gain"].idxmax()]
        here, holds = f"up to {best['gain']:+,.0%}, on {best['surplus']:,.0f}", best["gain"] > 2
    return _claim(
        "Over a year, a unit can more than triple its profit",
        "Tables 1 and 2",
        paper="up to +1,783%, on 26,000 USD",
        **_over_a_year(evidence, here, holds),
    )


def tighter_gap_does_not_help(evidence: Evidence, pick: str) -> Claim:
    left = evidence.spread_left()
    here = f"of the spread at the loosest gap, {left.text('.0%')}"
    holds = False if left.below(1) else True if left.below(0.5) is False else None
    if pick == "sampled":
        here, holds = NEEDS_A_SOLVER, None
    return _claim(
        "A tighter gap does not generally reduce the differences",
        "Table 1, Section 4",
        paper="twice the spread at 0.01% as at 1%, but 60% of it without one unit",
        ours="the standard deviation of units' gains is not smaller at every tighter gap than at "
        "the loosest, and over half of it is left at one",
        **_over_a_year(evidence, here, holds),
    )


def largest_in_summer(evidence: Evidence) -> Claim:
    summer = evidence.third_quarter().at(*_parted(evidence))
    return _claim(
        "Daily differences vary most in summer",
        "Table 3",
        paper="1.2 to 1.4 times the next quarter's",
        ours="the third quarter's standard deviation is above every other's, at every gap",
        **_over_a_year(evidence, summer.text(".2f"), summer.above(1)),
    )


def peakers_vary_most(evidence: Evidence) -> Claim:
    ratio = evidence.peakers_over_others()
    here = f"{ratio.text('.1f')} times as much as other units', as a share of profit"
    if ratio.table["value"].isna().all():
        here = "needs peakers that earn, and other units whose profits differ"
    return _claim(
        "Peakers' profits differ most between schedules",
        "Abstract",
        paper="more prone to surplus differences",
        ours="among units that earn, those with a capacity factor under 10% have the higher "
        "median of standard deviation over mean",
        **_over_a_year(evidence, here, ratio.above(1)),
    )


def flexible_units_vary_most(evidence: Evidence) -> Claim:
    fit, r_squared = paper_regression(evidence)
    traits = fit.drop("constant")
    agrees = traits["coefficient"] * traits["paper"] > 0
    significant = traits["p_value"] < SIGNIFICANT
    opposed = significant & ~agrees & (traits["inflation"] < COLLINEAR)
    holds = True if agrees.all() and significant.sum() >= 3 else False if opposed.any() else None
    here = (
        f"{agrees.sum()} of 5 signs agree, {(agrees & significant).sum()} significantly; "
        f"R² {r_squared:.2f}"
    )
    if holds is None:
        here += "; it would take units whose traits vary more independently"
    return _claim(
        "A regression links flexibility to more variable profit",
        "Table 4",
        paper="5 signs, all significant; R² 0.64",
        ours="all five signs agree, three of them significantly; it differs if an opposite sign "
        "is significant, with a variance inflation under 10",
        **_over_a_year(evidence, here if pd.notna(r_squared) else "nothing to fit", holds),
    )


def congestion_moves_more(evidence: Evidence) -> Claim:
    ratio = evidence.congestion_over_slack()
    return _claim(
        "Congestion cost differs more between schedules than the system price does",
        "Table 5",
        paper="2.07 times the standard deviation",
        **_if_congested(evidence, f"{ratio.text('.2f')} times", ratio.above(1)),
    )


def dearest_bus_moves_most(evidence: Evidence) -> Claim:
    here, holds = "there is nothing to compare", None
    if len(evidence.buses):
        buses, ratio = evidence.by_bus(), evidence.dearest_bus_over_next()
        dearest, holds = buses["price"].idxmax(), ratio.above(1)
        rival = buses["spread"].drop(dearest).nlargest(1).index
        here = f"{ratio.text('.2f')} times as much in {dearest} as in {', '.join(map(str, rival))}"
    return _claim(
        "Congestion cost differs most at the bus with the highest prices",
        "Section 3.1.3",
        paper="3 times as much in Connecticut as elsewhere",
        ours="a bus's congestion cost is its price less the system price",
        **_if_congested(evidence, here, holds),
    )


def transfer_to_generators(evidence: Evidence, gap: float, pick: str) -> Claim:
    sides = [evidence, *([evidence.against_placebo()] if PLACEBO in evidence.compared else [])]
    changes = [side.change("surplus").at(gap) for side in sides]
    first, *second = (change.cells("+.2%").iloc[0] for change in changes)
    return _claim(
        f"{SEARCHES[pick]} {gap_name(gap)} raises generators' profit by more than chance explains",
        "Our experiment",
        by=OURS,
        paper=None,
        ours="the interval of the change in their total profit is above zero, against each "
        "reference",
        here=", and against the placebo ".join([f"their profit changes by {first}", *second]),
        holds=all(change.above(0) for change in changes),
    )


def beyond_placebo(evidence: Evidence, gap: float, pick: str) -> Claim:
    ratio = evidence.daily_over_placebo().at(gap)
    return _claim(
        f"{SEARCHES[pick]} {gap_name(gap)} moves clearly more profit than the placebo does",
        "Our experiment",
        by=OURS,
        paper=None,
        ours="the interval of the ratio of the daily surplus moved is above 1",
        here=f"{ratio.cells('.2f').iloc[0]} times as much, day by day",
        holds=bool(ratio.above(1)),
    )


def demand_claims(evidence: Evidence, pick: str) -> list[Claim]:
    """Judge the paper's claims on elastic demand, as dicts of keywords for `Report.claim`."""
    return [
        annual_load_barely_moves(evidence),
        hourly_load_moves(evidence),
        tighter_gap_steadies_load(evidence, pick),
        elasticity_damps(evidence, "slack"),
        elasticity_damps(evidence, "congestion"),
    ]


def annual_load_barely_moves(evidence: Evidence) -> Claim:
    changes = {each: evidence.load_change(each) for each in evidence.elasticities}
    worst = max(changes, key=lambda each: changes[each].table["value"].abs().sum())
    small = [j for each in changes.values() for j in (each.below(SMALL), each.above(-SMALL))]
    here = f"at elasticity {worst:g}, {changes[worst].text('+.3%')}"
    holds = False if False in small else None if None in small else True
    if not evidence.in_every_quarter(days=5):
        here, holds = "needs five days or more of each quarter", None
    return _claim(
        "With elastic demand, annual load barely depends on the gap",
        "Section 3.2",
        paper="under 0.25%",
        **_with_remedy(here, holds),
    )


def hourly_load_moves(evidence: Evidence) -> Claim:
    hourly = evidence.largest_hourly_load_change(evidence.elasticities[0])
    totals = pd.concat(evidence.load_change(each).table for each in evidence.elasticities)
    holds = hourly > max([SMALL, *totals["value"].abs()]) if evidence.compared else None
    return _claim(
        "The load of single hours depends on the gap",
        "Figure 4",
        paper="hours lie off the diagonal",
        ours="by over 0.25%, and more than the total does",
        **_over_a_week(evidence, f"up to {hourly:.2%} in an hour", holds),
    )


def tighter_gap_steadies_load(evidence: Evidence, pick: str) -> Claim:
    left = evidence.load_distance_left(evidence.elasticities[0])
    found = (NEEDS_A_SOLVER, None) if pick == "sampled" else (left.text(".0%"), left.below(1))
    return _claim(
        "Tighter gaps bring hourly load closer to the optimum's",
        "Figure 4",
        paper="closer at 1e-4 and 1e-6 than at 1e-2",
        ours="the distance left is under 100% of the loosest gap's",
        **_over_a_week(evidence, *found),
    )


def elasticity_damps(evidence: Evidence, price: str) -> Claim:
    name, printed, judged = {
        "slack": ("system price", "27% to 32%", _over_a_week),
        "congestion": ("congestion cost", "8% to 21%", _if_congested),
    }[price]
    left = evidence.damping(price)
    return _claim(
        f"Elasticity damps the differences in the {name}",
        "Table 5",
        paper=f"{printed} of the spread under fixed load",
        ours="the spread left is under 100%, at every elasticity",
        **judged(evidence, left.text(".0%"), left.below(1)),
    )


def paper_regression(evidence: Evidence) -> tuple[pd.DataFrame, float]:
    """The `surplus_regression` and its R², with Table 4's coefficients in the column `paper`."""
    fit, r_squared = surplus_regression(
        evidence.by_unit("surplus"), evidence.units.set_index("unit")
    )
    return fit.assign(paper=TABLE_4), r_squared


def gap_name(gap: Key) -> str:
    """The label of a gap in a table or a chart: a percentage, or `placebo`."""
    return gap if isinstance(gap, str) else f"{100 * gap:g}%"


def _claim(claim: str, source: str, **rest: Any) -> Claim:
    return {"claim": claim, "source": source, **rest}


def _at(evidence: Evidence, gap: Key) -> str:
    if gap == PLACEBO:
        return f"Between two searches to a gap of {gap_name(evidence.gaps[-1])}"
    return f"At a gap of {gap_name(gap)}"


def _parted(evidence: Evidence) -> list[Key]:
    """A trajectory that returned the reference itself says nothing either way."""
    return [gap for gap in evidence.compared if evidence.gains(gap).any(axis=None)]


def _relative_gains(evidence: Evidence) -> pd.DataFrame:
    """The `gain` in each trajectory of every unit that earns a `surplus` in the reference."""
    surplus = evidence.by_unit("surplus")
    earning = surplus[surplus.iloc[:, -1] > NOTHING]
    base = earning.iloc[:, -1].rename("surplus")
    gains = earning.iloc[:, :-1].div(base, axis=0) - 1
    return gains.melt(ignore_index=False, value_name="gain").join(base).reset_index()


def _over_a_year(evidence: Evidence, here: str, holds: Any) -> Claim:
    if not evidence.in_every_quarter():
        return {"here": NEEDS_A_YEAR, "holds": None}
    return _with_remedy(here, holds)


def _over_a_week(evidence: Evidence, here: str, holds: Any) -> Claim:
    return _with_remedy(here, holds) if evidence.sound else {"here": NEEDS_A_WEEK, "holds": None}


def _if_congested(evidence: Evidence, here: str, holds: bool | None) -> Claim:
    congestion = evidence.hours.query("elasticity == 0")["congestion"]
    if not (congestion > NOTHING).mean() >= CONGESTED:
        return {"here": "needs a network that is congested in 1% of hours or more", "holds": None}
    return _over_a_week(evidence, here, holds)


def _with_remedy(here: str, holds: Any) -> Claim:
    if holds is not None:
        return {"here": here, "holds": bool(holds)}
    remedy = "" if "needs" in here or "would take" in here else "; it would take a longer run"
    return {"here": here + remedy, "holds": None}
