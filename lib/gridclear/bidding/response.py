"""One player's best response to the bids of the others."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from itertools import cycle

import numpy as np
import pandas as pd

from gridclear.algorithms.infeasibility import explain
from gridclear.bidding.auction import Accounts, Operator
from gridclear.bidding.dynamic import DynamicProgram, is_small_and_simple
from gridclear.bidding.game import BidVariable, Game
from gridclear.bidding.search import METHODS, Tangent
from gridclear.commitment import CommitmentModel
from gridclear.errors import InfeasibleError, InputError, suggest
from gridclear.pricing.ties import tie_breaking_costs
from gridclear.solve import Options
from gridclear.solve.deadline import Deadline

# Profits this close are a tie, which the lowest bid wins.
SAME_PROFIT = 1e-4


@dataclass(frozen=True, eq=False)
class Response:
    """The bids after a player's move, its expected accounts, and the schedules that it found.

    Each schedule is paired with the bytes of the bids at which it was cleared.
    """

    markups: np.ndarray
    expected: Accounts
    curve: pd.DataFrame
    schedules: list[tuple[bytes, np.ndarray]]


class Bidder:
    """Clears the market at any bids. Each solve starts from the best of the `known` schedules.

    Bids that are among the `solved` need no solve.
    """

    def __init__(self, game: Game, method: str, solved: Mapping[bytes, np.ndarray] | None = None):
        if method not in METHODS:
            raise InputError(f"There is no method {method!r}. {suggest(method, METHODS)}")
        self.game, self.method, self.options = game, METHODS[method], Options(game.solver)
        model = CommitmentModel(game.case, reserve_rule=game.reserve_rule)
        self.operator = Operator(model, game.recovery)
        try:
            scale = self.operator.program.linear(self.operator.program.matrices).value
        except InfeasibleError:
            raise InfeasibleError(explain(model, Deadline(self.options))) from None
        self.charges = tie_breaking_costs(self.operator.program, scale)
        # A scan stays the paper's own loop, and a solver that was asked for is used.
        usual = method == "search" and game.solver == "highs"
        quick = usual and is_small_and_simple(self.operator.program)
        self._dynamic = DynamicProgram(self.operator.program) if quick else None
        self.known: list[np.ndarray] = []
        self._solved, self._asked = solved or {}, list[bytes]()

    def clear(self, markups: np.ndarray) -> np.ndarray:
        """One integer program: the least-cost schedule at these bids."""
        self._asked.append(key := markups.tobytes())
        self.known.append(self._solved[key] if key in self._solved else self._solve(markups))
        return self.known[-1]

    def _solve(self, markups: np.ndarray) -> np.ndarray:
        program, cost = self.operator.program, self.operator.cost(markups) + self.charges
        quick = self._dynamic
        if quick and quick.suits(cost) and (x := quick.commit(cost)) is not None:
            return x
        start = min(self.known, key=cost.dot, default=None)
        try:
            x = program.search(replace(program.with_cuts, cost=cost), lambda: self.options, start)[
                1
            ]
        except InfeasibleError:
            raise InfeasibleError(explain(program.model, Deadline(self.options))) from None
        return self.operator.dispatch(x, markups)[0]

    def _settle(self, commitment: np.ndarray, markups: np.ndarray, units: list[int]) -> Accounts:
        """Accounts that are valid for these units, by merit order unless their bids tie."""
        operator, program = self.operator, self.operator.program
        if self._dynamic and self._dynamic.suits(cost := operator.cost(markups)):
            on, bids = commitment[program.on].round(), cost[program.output]
            equals = (abs(bids[units, None] - bids) < 1e-6) * on[units, None] * on
            if equals.sum(axis=1).max() <= 1:
                x, energy, reserve = self._dynamic.dispatch(on, cost)
                return operator.accounts(x, markups, energy[None], reserve * x[program.reserve])
        return operator.settle(commitment, markups)

    def sweep(self, variable: BidVariable, markups: np.ndarray, units: list[int]) -> list[Accounts]:
        """The accounts of some units at every bid of one variable, with other bids as they are."""
        operator = self.operator
        at_cost = operator.cost(variable.moved(markups, 0))
        direction = operator.cost(variable.moved(markups, 1)) - at_cost

        def solve(markup: float) -> Tangent:
            x = self.clear(variable.moved(markups, markup))
            return Tangent(x, (at_cost + self.charges) @ x, direction @ x)

        accounts: list[Accounts] = []
        on, idle = operator.program.on[variable.unit, variable.periods], None
        for markup, tangent in zip(variable.grid, self.method(solve, variable.grid), strict=True):
            # The bid of a unit that is off changes nothing, so its schedule is priced only once.
            moved = variable.moved(markups, markup)
            accounts.append(
                accounts[-1] if tangent is idle else self._settle(tangent.solution, moved, units)
            )
            idle = tangent if tangent.solution[on].max() < 0.5 else None
        return accounts

    def respond(self, player: str, markups: np.ndarray, known: list[np.ndarray]) -> Response:
        """Set each bid variable in turn to its most profitable bid, until none moves."""
        self.known, self._asked, variables = list(known), [], self.game.bid_variables[player]
        units = sorted({variable.unit for variable in variables})
        curve, seen, settled = None, set(), 0
        for turn, variable in cycle(enumerate(variables)):
            accounts = self.sweep(variable, markups, units)
            profits = np.array([each.profit[units].sum() for each in accounts])
            best = int(np.argmax(profits >= profits.max() - SAME_PROFIT))
            settled = settled + 1 if variable.grid[best] == variable.markup(markups) else 1
            markups = variable.moved(markups, variable.grid[best])
            if curve is None:
                bids = pd.Index((variable.cost + variable.grid).round(9), name="bid")
                curve = pd.DataFrame([each.of(units) for each in accounts], bids)
            if settled == len(variables) or (turn, markups.tobytes()) in seen:
                break
            seen.add((turn, markups.tobytes()))
        met = list(zip(self._asked, self.known[len(known) :], strict=True))
        return Response(markups, accounts[best], curve, met)


def profit_curve(
    game: Game, unit: str, *, bids: Mapping[str, float] | str = "cost", method: str = "search"
) -> pd.DataFrame:
    """A unit's output and profit at each of its possible energy bids, as in the paper's Figure 2.

    Parameters
    ----------
    game, unit
        The rules, and the name of one unit, which makes one energy bid for all periods.
    bids
        The other players' bids: `cost`, `cap`, `random`, or a dict of bids per MWh by unit.
    method
        As for `play`.

    Returns
    -------
    DataFrame
        By `bid` per MWh: the `output` in MWh, and the `revenue`, `as_bid` cost, true `cost`,
        `additional_payment` and `profit`.
    """
    alone = replace(game, players=[unit], firms=False, reserve_bids=False, block_hours=None)
    if len(alone.teams[next(iter(alone.teams))]) > 1:
        raise InputError(f"A profit curve is for one unit, and {unit} names several.")
    return Bidder(alone, method).respond(next(iter(alone.teams)), game.markups(bids), []).curve
