"""Which contracts to sign: (2.1), (3.1) and (4.1), with CVaR as the risk term.

Once the contracts are signed, each scenario is a small problem of its own, and more profit in
one can never lower the CVaR. So valuing every portfolio in every scenario is exact, and gives
the entire frontier at once.
"""

from collections.abc import Callable
from dataclasses import dataclass, field
from itertools import combinations
from typing import Any

import numpy as np
import pandas as pd
from scipy.optimize import brentq

from gridclear.cases.catalog import CaseLike
from gridclear.cases.kinds.participant import ParticipantCase
from gridclear.errors import InfeasibleError, InputError
from gridclear.participants.operation import Solution, operation_of
from gridclear.participants.plant import Solved, status_and_gap
from gridclear.participants.risk import RiskPreference, cvar, frontier
from gridclear.participants.trader import Trader
from gridclear.solve import Options
from gridclear.solve.outcome import options_from

MOST_OFFERED = 10
FAR = 1e7  # per MWh: no break-even price is sought beyond this
Portfolio = frozenset[str]


@dataclass(frozen=True, eq=False, repr=False)
class Selection(Solved):
    """The best portfolio of contracts, with each contract's break-even price and the risk frontier.

    Attributes
    ----------
    signed, best, objective
        The contracts to hold, the name of that portfolio, and its objective.
    decisions
        For each contract on offer: its `decision`, its mean `price`, the `gain` from signing it,
        its `break_even` price, and the `reason` if it cannot be served. The break-even price shifts
        the contract's price in all periods until signing and refusing are equally good, with the
        other decisions fixed.
    portfolios, frontier
        The `expected` profit and `cvar` of every portfolio, and of those that are best for some
        risk weight.
    profits
        By portfolio and scenario.
    schedule, ledger
        The best portfolio's expected operation, and its payments in each `scenario`. Each scenario
        is laid out and verified as an `Operation` is.
    """

    signed: tuple[str, ...]
    best: str
    objective: float
    decisions: pd.DataFrame
    portfolios: pd.DataFrame
    frontier: pd.DataFrame
    profits: pd.DataFrame
    schedule: pd.DataFrame
    status: str
    gap: float
    ledger: pd.DataFrame
    case: ParticipantCase = field(repr=False)
    _chart = "participants.frontier_chart"

    def _headline(self) -> str:
        objective = f"{self.objective:,.2f} {self.case.currency}"
        return f"Contracts to add in {self.case.name}: {self.best}, for an objective of {objective}"

    def _main_table(self) -> pd.DataFrame:
        return self.decisions


def select_contracts(
    case: CaseLike,
    *,
    role: str = "producer",
    risk_weight: float = 0.5,
    confidence: float = 0.9,
    options: Options | None = None,
    progress: Callable[[int, int], None] | None = None,
    **settings: Any,
) -> Selection:
    """Choose the contracts to sign, by expected profit and conditional value at risk (CVaR).

    Parameters
    ----------
    case
        A bundled name, a path, a dict of DataFrames, or a producer's or a buyer's case.
    role
        A `producer` (2.1) serves its sale contracts, and only sells to the pool. An `esco` (3.1),
        or energy service company, also serves `load.csv` with no tariff, and both buys and sells.
        A `consumer` (4.1) chooses its own demand for a concave utility, and only buys.
    risk_weight
        The weight of the CVaR in the objective, from 0 to 1. The rest is on expected profit.
    confidence
        The CVaR is the mean profit of the worst `1 - confidence` of the probability.
    options, **settings
        How to solve: an `Options`, or its fields as keywords, such as `solver` and `time_limit`.
    progress
        Called with the number of portfolios done, and their total.

    Returns
    -------
    Selection
        `decisions` has each offered contract's `side`, `decision`, mean `price` and `break_even`
        price (per MWh), and the `gain` from signing it. Both hold the other decisions as they are.

    Raises
    ------
    InputError
        For a bad case or setting, or more than ten contracts on offer.
    InfeasibleError
        If the contracts already signed cannot be served, with the scenario and the period.

    Notes
    -----
    **Scenarios.** They have the periods of `prices.csv`. A scenario's `probability` goes on any or
    all of its rows, and the probabilities must sum to 1 within 0.001. If all are blank, the
    scenarios are equally likely.

    **Past prices.** `case.with_history(read_price_history(path), count=10, seed=0)` draws the
    scenarios from a history, as `-p history PATH` does in the lessons. It reads `DA_LMP` from ISO
    New England's `*_smd_hourly_ZONE.csv`, OMIE's daily reports and `marginalpdbc` files, or a table
    of `period, price` with timestamps. Each scenario is an unbroken stretch that begins at the
    case's time of day. Where clocks change, a skipped hour takes the mean of its neighbours, and a
    repeated hour the mean of its two prices. No currency is converted.

    **Contracts.** A discount's threshold `above` is the total MWh or, if `discount_on` is `period`,
    each period's MW. A negative discount is a surcharge. An offered contract that cannot be served
    is refused, with the scenario and period as its `reason`. Each contract on offer doubles the
    work.

    **Editing a case.** Edit the units in `case.plant`, and the prices in `case.prices` or
    `case.scenarios`. If the files gave only one of those two, the other follows it.
    `case.contracts.terms` holds wherever `profiles.csv` gives nothing. For single periods, edit
    `case.contracts.quantity` or `price`. An edit that cannot take effect is refused, and the
    message says what to edit instead.

    Examples
    --------
    >>> import pandas as pd
    >>> units = pd.DataFrame([{"name": "steam", "p_max": 100, "energy_cost": 30}])
    >>> coin = pd.DataFrame({"scenario": ["low", "high"], "period": 1, "price": [40, 80]})
    >>> deal = pd.DataFrame([{"name": "fixed", "side": "sale", "quantity": 100, "price": 55}])
    >>> select_contracts({"units": units, "scenarios": coin, "contracts": deal}).signed
    ('fixed',)
    """
    options = options_from(options, settings, ["role", "risk_weight", "confidence"])
    trader = Trader(case, role, options)
    case, chance = trader.case, trader.case.scenarios.probability
    preference = RiskPreference(chance.to_numpy(), risk_weight, confidence)
    terms = case.contracts.terms
    terms = terms[terms.index.isin([*trader.sales, *trader.purchases])]
    held, offered = frozenset(terms.index[terms["signed"]]), terms.index[~terms["signed"]]
    if len(offered) > MOST_OFFERED:
        raise InputError(
            f"contracts.csv offers {len(offered)} contracts, and every combination is valued, so "
            f"the limit is {MOST_OFFERED}. Mark some as signed, or leave some out."
        )
    choices = [c for size in range(len(offered) + 1) for c in combinations(offered, size)]
    plans: dict[Portfolio, list[Solution]] = {}
    for done, choice in enumerate(choices, 1):
        if found := _operate(trader, held.union(choice)):
            plans[held.union(choice)] = found
        if progress:
            progress(done, len(choices))
    if not plans:
        names = ", ".join(map(repr, terms.index[terms["signed"]]))
        subject = f"The signed contracts ({names}) cannot be served" if held else "There is no plan"
        raise InfeasibleError(f"{subject}: {_reason(trader, held)}.")

    labels = [" + ".join(n for n in offered if n in signed) or "(none)" for signed in plans]
    values = np.array([_profits(plan) for plan in plans.values()])
    profits = pd.DataFrame(values, pd.Index(labels, name="portfolio"), chance.index)
    worth = preference.worth(values)
    tail = cvar(values, preference.probability, confidence)
    portfolios = pd.DataFrame({"expected": profits @ chance, "cvar": tail, "objective": worth})
    # Of portfolios that tie, the first has the fewest contracts.
    first = int(np.argmax(worth >= worth.max() - 1e-9 * (1 + abs(worth.max()))))
    best = list(plans)[first]
    decisions = pd.DataFrame(
        [_decision(trader, preference, plans, best, name) for name in offered],
        index=offered,
        columns=["side", "decision", "price", "break_even", "gain", "reason"],
    )
    operations = [operation_of(case, role, solution) for solution in plans[best]]
    ledger = pd.concat(
        [each.ledger for each in operations], keys=chance.index, names=["scenario", None]
    )
    status, gap = status_and_gap(plan.outcome for found in plans.values() for plan in found)
    return Selection(
        signed=tuple(name for name in terms.index if name in best),
        best=labels[first],
        objective=float(worth[first]),
        decisions=decisions,
        portfolios=portfolios,
        frontier=frontier(portfolios),
        profits=profits,
        schedule=sum(p * each.schedule for p, each in zip(chance, operations, strict=True)),
        status=status,
        gap=gap,
        ledger=ledger.reset_index("scenario").reset_index(drop=True),
        case=case,
    )


def _operate(trader: Trader, signed: Portfolio, shifts: dict | None = None) -> list[Solution]:
    """The operation in every scenario, or nothing if one cannot be served."""
    price, volume = trader.case.scenarios.price, trader.case.scenarios.volume
    try:
        return [trader.operate(signed, price[name], volume[name], shifts) for name in price]
    except InfeasibleError:
        return []


def _reason(trader: Trader, signed: Portfolio) -> str:
    price, volume = trader.case.scenarios.price, trader.case.scenarios.volume
    for name in price:
        try:
            trader.operate(signed, price[name], volume[name])
        except InfeasibleError:
            return f"in scenario {name!r}, {trader.explain()}"
    return ""


def _profits(plans: list[Solution]) -> np.ndarray:
    return np.array([plan.profit for plan in plans])


def _decision(
    trader: Trader,
    preference: RiskPreference,
    plans: dict[Portfolio, list[Solution]],
    best: Portfolio,
    name: str,
) -> tuple:
    having, lacking = best | {name}, best - {name}
    side, price = trader.case.contracts.overview().loc[name, ["side", "price"]]
    if having not in plans:
        reason = f"It cannot be served: {_reason(trader, having)}."
        return side, "refuse", price, np.nan, np.nan, reason
    if lacking not in plans:
        reason = f"It is needed. Without it, {_reason(trader, lacking)}."
        return side, "accept", price, np.nan, np.nan, reason
    target = float(preference.worth(_profits(plans[lacking])))
    gain = float(preference.worth(_profits(plans[having]))) - target
    shift = _break_even(trader, preference, having, plans[having], name, target)
    return side, "accept" if name in best else "refuse", price, price + shift, gain, ""


def _break_even(
    trader: Trader,
    preference: RiskPreference,
    signed: Portfolio,
    plans: list[Solution],
    name: str,
    target: float,
) -> float:
    """The change in a contract's price at which signing it is worth `target`.

    With operation fixed, profit is linear in the price. A buyer then takes a different amount
    at the new price, so the two steps alternate until nothing moves (Dinkelbach's method).
    """
    sign = -1.0 if name in trader.purchases else 1.0
    noise, shift = 1e-9 * (1 + abs(target)), 0.0

    def surplus(change: float, allowance: float = noise) -> float:
        energy = trader.hours * np.array([plan.deliveries[name].power.sum() for plan in plans])
        return (
            float(preference.worth(_profits(plans) + sign * change * energy)) - target - allowance
        )

    # A purchase that goes unused says nothing of its value, so lower its price until it pays.
    while sign < 0 and surplus(0) <= 0 and surplus(-FAR) <= 0 and shift > -FAR:
        shift = 8 * shift - 16
        plans = _operate(trader, signed, {name: shift})
    while surplus(-FAR) * surplus(FAR) < 0:
        change = brentq(surplus, -FAR, FAR, xtol=1e-9)
        shift += change
        if sign > 0:
            return shift
        plans = _operate(trader, signed, {name: shift})
        if surplus(0, allowance=100 * noise) <= 0:
            return shift
    return np.nan
