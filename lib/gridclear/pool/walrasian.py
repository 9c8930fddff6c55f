"""Section 5.3: the operator announces trial prices, and participants answer with quantities."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

import cvxpy as cp
import numpy as np
import pandas as pd

from gridclear.cases.catalog import CaseLike
from gridclear.cases.kinds.commitment_case import CommitmentCase
from gridclear.cases.kinds.pool import read_pool_case
from gridclear.errors import InfeasibleError, InputError, require_number
from gridclear.pool.auctions import explain, repair
from gridclear.pool.makers import PriceMakers
from gridclear.pool.market import Participants, is_convex
from gridclear.pool.results import Auction, marginal_offer, quantities, settle
from gridclear.solve import Options, solve
from gridclear.solve.outcome import options_from

GROW, SHRINK = 1.2, 0.5
SMALLEST_MOVE = 1e-5  # per MWh: a solver could miss a smaller move
CONVEX_ROUNDS, OTHER_ROUNDS, WATCHED_ROUNDS = 300, 60, 20


@dataclass(frozen=True, eq=False, repr=False)
class WalrasianAuction(Auction):
    """The result of a Walrasian auction: an `Auction`, with the history of its rounds.

    Attributes
    ----------
    ending
        `converged` if no imbalance exceeds the tolerance. `oscillating` if, over the last 20
        rounds, some period swings between shortage and surplus, and the swings are not shrinking.
        Otherwise it is `unfinished`, and more `rounds` may help.
    trial_prices, shortage
        By round and period: the price per MWh, and demand less supply in MW.
    dual_values
        The participants' total surplus in each round, which no feasible schedule's welfare exceeds.
    bound
        The least dual value. Its distance from the welfare of (5.2) is an upper limit on the
        duality gap. With price makers there is no such bound, and it is infinite.
    swings
        By unit, the widest range of its output in any one period over the last 20 rounds, in MW.
    price_swings
        By period, the range over those rounds of the trial price (`called`), and of the most
        expensive accepted offer (`dearest_bid`).
    """

    ending: str
    bound: float
    dual_values: pd.Series
    trial_prices: pd.DataFrame
    shortage: pd.DataFrame
    swings: pd.Series
    price_swings: pd.DataFrame

    def _headline(self) -> str:
        return f"{super()._headline()}, {self.ending} after {len(self.shortage)} rounds"


def answers_problem(
    participants: Participants, prices: cp.Parameter, makers: PriceMakers | None = None
) -> cp.Problem:
    """Steps 2 to 4. The problem separates: each participant solves (2.3), (2.4), (3.2) or (4.2)."""
    trade = participants.hours * prices @ participants.surplus_power
    constraints = participants.constraints
    if makers:
        trade, constraints = trade - makers.forgone(), constraints + makers.constraints
    return cp.Problem(cp.Maximize(participants.welfare + trade), constraints)


def next_move(move: np.ndarray, shortage: np.ndarray) -> np.ndarray:
    """Step 6: a price moves against its imbalance, faster if that persists, slower if it flips."""
    turned = move * shortage < 0
    move = np.where(shortage == 0, move, move * np.where(turned, -SHRINK, GROW))
    return np.sign(move) * np.maximum(abs(move), SMALLEST_MOVE)


def walrasian_auction(
    case: CaseLike,
    *,
    rounds: int | None = None,
    step: float | None = None,
    tolerance: float = 1e-4,
    options: Options | None = None,
    progress: Callable[[int, int], None] | None = None,
    price_makers: Mapping[str, float] | None = None,
    **settings: Any,
) -> WalrasianAuction:
    """Adjust trial prices until supply meets demand: the Walrasian auction of Section 5.3.

    Prices start at the median offer, with any quadratic cost taken at half output. If the rounds
    run out, the round with the least dual value is repaired and settled.

    Parameters
    ----------
    case
        A bundled name, a path, a dict of DataFrames, or a case from `read_pool_case`.
    rounds
        The most rounds to hold: by default 300 for a convex case, and 60 for any other.
    step
        The change in price for each MW of shortage. By default, each period's move instead grows
        by a fifth while its imbalance keeps its sign, and halves when the sign changes.
    tolerance
        The imbalance that ends the auction, as a fraction of the greatest demand.
    options, **settings
        How to solve: an `Options`, or its fields as keywords, such as `solver` and `time_limit`.
    progress
        Called with the number of rounds held, and their limit.
    price_makers
        Owners or units, each with the fall in price that it expects for one more MW of its own.
        Each assumes a linear price-quota curve through the trial price and its last output, so the
        auction ends away from the optimum. Their outputs must converge as well as the balance, or
        else the most nearly balanced round is taken.

    Returns
    -------
    WalrasianAuction
        An `Auction` with its `ending`, and `trial_prices` (per MWh) and `shortage` (MW) by round.

    Raises
    ------
    InputError
        For a bad case or setting.
    InfeasibleError
        With the participant whose own limits conflict, or the first period that cannot balance.

    Examples
    --------
    >>> walrasian_auction("pool_convex").ending
    'converged'
    """
    options = options_from(options, settings, ["rounds", "step", "tolerance", "price_makers"])
    case = read_pool_case(case)
    convex, periods = is_convex(case), case.plant.periods
    rounds = (CONVEX_ROUNDS if convex else OTHER_ROUNDS) if rounds is None else rounds
    require_number(rounds=rounds, least=1, whole=True)
    require_number(tolerance=tolerance, step=0 if step is None else step, least=0)
    if step == 0:
        raise InputError("step must be above 0. Leave it out for moves that adapt.")
    participants, called = Participants(case, convex), cp.Parameter(len(periods))
    makers = PriceMakers(participants, price_makers) if price_makers else None
    problem = answers_problem(participants, called, makers)
    bids = _bids_at_half_output(case.plant)
    prices = np.full(len(periods), np.median(bids))
    move = np.full(len(periods), 0.1 * max(1.0, float(np.median(abs(bids)))))
    log, answers, outcomes, ending = [], [], [], ""
    while not ending:
        called.value = prices
        try:
            outcome = solve(problem, options)
        except InfeasibleError:
            raise explain(participants, options) from None
        shortage = -participants.surplus_power.value
        allowed = tolerance * abs(participants.served.value).sum(axis=0).max() + 1e-6
        log.append(
            (prices, shortage, np.inf if makers else outcome.bound, marginal_offer(participants))
        )
        answers.append(quantities(participants))
        outcomes.append(outcome)
        if progress:
            progress(len(log), rounds)
        if max(abs(shortage).max(), makers.follow() if makers else 0) <= allowed:
            ending = "converged"
        elif len(log) == rounds:
            ending = _why_not(np.array([row[1] for row in log]), allowed)
        elif step is None:
            felt = np.where(abs(shortage) > allowed / 10, shortage, 0)
            move = next_move(move, felt)
            prices = prices + np.where(felt == 0, 0, move)
        else:
            prices = prices + step * shortage

    index = pd.RangeIndex(1, len(log) + 1, name="round")
    trials, shortages, values, offers = (np.array(column) for column in zip(*log, strict=True))
    errors = abs(shortages).sum(axis=1) if makers else values
    final = len(log) - 1 if ending == "converged" else int(np.argmin(errors))
    outputs = np.array([answer.output for answer in answers])
    ranges = {"called": _range(trials), "dearest_bid": _range(offers)}
    outcomes.append(repair(participants, answers[final], options))
    paid = pd.DataFrame({"price": trials[final]}, periods)
    return WalrasianAuction(
        **vars(settle("walrasian", participants, answers[final], paid, outcomes)),
        ending=ending,
        bound=float(values.min()),
        dual_values=pd.Series(values, index, name="dual_value"),
        trial_prices=pd.DataFrame(trials, index, periods),
        shortage=pd.DataFrame(shortages, index, periods),
        swings=pd.Series(_range(outputs).max(axis=0), case.plant.units.index, name="swing"),
        price_swings=pd.DataFrame(ranges, periods),
    )


def _bids_at_half_output(plant: CommitmentCase) -> np.ndarray:
    """Every offer step's price by period, with any quadratic cost's slope at half of `p_max`."""
    prices = plant.hourly_blocks[1]
    rise = plant.units["quadratic_cost"] * plant.hourly("p_max")
    return prices.to_numpy() + rise[prices.columns.get_level_values("unit")].to_numpy()


def _range(by_round: np.ndarray) -> np.ndarray:
    recent = by_round[-WATCHED_ROUNDS:]
    return np.fmax.reduce(recent) - np.fmin.reduce(recent)


def _why_not(shortages: np.ndarray, allowed: float) -> str:
    """Oscillating: some period is still swinging between shortage and surplus."""
    recent = shortages[-WATCHED_ROUNDS:]
    if len(recent) < WATCHED_ROUNDS:
        return "unfinished"
    halves = np.split(recent, 2)
    swinging = [(half.max(axis=0) > allowed) & (half.min(axis=0) < -allowed) for half in halves]
    earlier, later = (np.ptp(half, axis=0) for half in halves)
    return (
        "oscillating"
        if (np.all(swinging, axis=0) & (later > 0.9 * earlier)).any()
        else "unfinished"
    )
