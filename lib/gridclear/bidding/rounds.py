"""Playing the game: every round, each player answers the others' bids."""

import time
from collections.abc import Callable, Iterator, Mapping
from concurrent.futures import Executor
from contextlib import nullcontext
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd

from gridclear.bidding.auction import Accounts
from gridclear.bidding.checkpoint import Checkpoint, Moves
from gridclear.bidding.game import ENERGY, RESERVE, Game
from gridclear.bidding.response import Bidder, Response
from gridclear.cases.case import same
from gridclear.errors import InputError
from gridclear.parallel import executor
from gridclear.results.display import Result

# How many recent schedules are kept as starting points. They change the speed, not the bids.
REMEMBERED = 200


@dataclass(frozen=True, eq=False, repr=False)
class Play(Result):
    """The bids and payments in each round of a game, where round 0 is the opening.

    Bids are per MWh, and sums of money are for the entire case, in its currency.

    Attributes
    ----------
    bids
        `round, unit, bid, profit, realised, additional_payment, cost, reserve_bid, player`. `bid`
        is the unit's mean over the periods. `profit` is what it expects from its response, and
        `realised` is its profit once all players have moved.
    offers
        `round, unit, product, first_period, bid`: each separate bid for energy or reserve.
    market
        By `round`: `energy_payment, reserve_payment, uplift, consumer_cost, production_cost`.
    curves
        By `round`, `player` and `bid`: the player's accounts at each value of its first bid.
    cycle
        The first round whose bids recur and the length of the cycle, which is 1 if the bids
        converge. It is None if no bids recur.
    exact
        Whether every best response is exact on the grid of bids. A player with several bids changes
        one at a time until no single change helps, which gives only a local optimum.
    solves
        The number of integer programs solved, without those of responses read from a checkpoint.
    """

    bids: pd.DataFrame
    offers: pd.DataFrame
    market: pd.DataFrame
    curves: pd.DataFrame
    cycle: tuple[int, int] | None
    exact: bool
    solves: int
    solve_seconds: float
    _game: Game | None = field(default=None, repr=False)
    _first_round: dict[bytes, np.ndarray] = field(default_factory=dict, repr=False)
    _chart = "bidding.consumer_costs"

    @property
    def currency(self) -> str:
        return self._game.case.currency if self._game else ""

    def _main_table(self) -> pd.DataFrame:
        return self.bids.pivot(index="round", columns="unit", values="bid")

    def __repr__(self) -> str:
        return f"<Energy bids per MWh in {len(self.market) - 1} rounds after the opening>"


@dataclass(frozen=True, eq=False)
class _Round:
    moves: Moves
    cleared: Accounts


def _respond(
    game: Game,
    method: str,
    solved: dict[bytes, np.ndarray],
    player: str,
    markups: np.ndarray,
    known: list[np.ndarray],
) -> Response:
    return Bidder(game, method, solved).respond(player, markups, known)


def _responses(
    game: Game, respond: Callable[..., Response], pool: Executor | None, markups: np.ndarray
) -> Iterator[tuple[str, Response]]:
    """Each player's response in one round. Only simultaneous ones can share a `pool`."""
    if pool and game.order == "simultaneous":
        jobs = {player: pool.submit(respond, player, markups) for player in game.teams}
        yield from ((player, job.result()) for player, job in jobs.items())
        return
    for player in game.teams:
        response = respond(player, markups)
        if game.order == "sequential":
            markups = response.markups
        yield player, response


def _moves(game: Game, before: np.ndarray, responses: dict[str, Response]) -> Moves:
    markups, expected = before.copy(), np.zeros(before.shape[1])
    for player, response in responses.items():
        units = game.case.units.index.get_indexer(game.teams[player])
        markups[:, units] = response.markups[:, units]
        expected[units] = response.expected.profit[units]
    return Moves(markups, expected, {player: each.curve for player, each in responses.items()})


def play(
    game: Game,
    rounds: int = 2,
    *,
    opening: Mapping[str, float] | str = "cost",
    seed: int = 0,
    method: str = "search",
    workers: int = 1,
    scheduler: str | None = None,
    progress: Callable[[int, int], None] | None = None,
    earlier: Play | None = None,
    checkpoint: str | Path | None = None,
) -> Play:
    """Play rounds of best responses, simultaneously or in turn.

    Once bids recur, the later rounds are copied from the earlier ones, and need no solving.

    Parameters
    ----------
    game, rounds
        The rules, and how many rounds follow the opening.
    opening, seed
        The first bids: `cost`, `cap`, `random` with that seed, or a dict of bids per MWh by unit.
    method
        `scan` solves an integer program for every bid, as the paper does. `search` finds the same
        bids, usually with far fewer.
    workers, scheduler
        The number of local processes, or the address of a Dask scheduler, over which simultaneous
        responses are spread. The bids are the same. A fleet as small as the Greek one is quicker in
        one process, and moves in turn always use one.
    progress
        Called with the number of responses found, and their total.
    earlier
        Another `Play` on the same case, whose first round's schedules are reused. It may have any
        `recovery`, since that changes no schedule.
    checkpoint
        A folder in which each finished round is saved, so that a later call can resume or extend
        the game. Games can share a folder, as each file is named by a hash of the case, the rules
        and the previous bids.

    Returns
    -------
    Play
        `bids` by round and unit, per MWh, and `market` by round, in the case's currency.

    Raises
    ------
    InputError
        For an opening bid outside a unit's range, or a damaged checkpoint file.
    InfeasibleError
        If the case has no feasible schedule.

    Notes
    -----
    **The dynamic program.** Under `search` with HiGHS, a market like the paper's needs no solver.
    Such a market has one bus, at most 10 units and 48 periods, one offer step for each unit, free
    reserve, and no ramps, outages or storage. Each on/off state of the fleet is dispatched in merit
    order, and dynamic programming finds the cheapest path through the states. Branching on any
    minimum up or down time that the path violates makes it exact. The solver takes over after 200
    nodes, and a linear program prices any bid that ties with another unit's. Every round that is
    played is priced by the linear program, and passes the checker.

    **Ties in the dispatch.** A second linear program applies the paper's preferences. Units with
    exactly equal bids can still leave a choice of who produces. That changes no price, but it can
    change those units' profits, and so a later round.

    **Ties between commitments.** Each period online carries a tiny charge, which is drawn once from
    the unit's name and is never paid. The charges add up to at most 1e-7 of the cost, or are up to
    1e-4 each if that is more, so a schedule is least-cost to within their sum. On the Greek day
    that sum is under €1, and integer bids give integer costs.

    **Ties in profit.** Profits within 1e-4 are equal, and the lowest such bid is taken.

    Examples
    --------
    >>> game = Game("three_units", players=["base"], cap=29, step=3)
    >>> play(game, rounds=1).bids["bid"].tolist()
    [20.0, 29.0]
    """
    if not isinstance(game, Game):
        raise InputError(f"play needs a Game, as in play(Game(case)), not a {type(game).__name__}.")
    game._source.refuse_edits("game")
    if rounds < 0:
        raise InputError(f"rounds must be 0 or more, not {rounds}.")
    if workers < 1:
        raise InputError(f"workers must be 1 or more, not {workers}.")
    solved, first_round = _reusable(earlier, game), dict[bytes, np.ndarray]()
    began, bidder = time.perf_counter(), Bidder(game, method, solved)
    markups = game.markups(opening, seed)
    known = [bidder.clear(markups)]
    cleared = bidder.operator.checked(known[0], markups)
    history, cycle = [_Round(Moves(markups, cleared.profit), cleared)], None
    solves, saved = int(markups.tobytes() not in solved), Checkpoint(checkpoint, game)
    in_process = game.order == "sequential" or (workers == 1 and scheduler is None)
    respond = bidder.respond if in_process else partial(_respond, game, method, solved)
    tick, count = progress or (lambda done, total: None), len(game.teams)
    with nullcontext() if in_process else executor(workers, scheduler) as pool:
        while len(history) <= rounds and cycle is None:
            before, responses = history[-1].moves.markups, {}
            if (moves := saved.load(before)) is None:
                for player, each in _responses(game, partial(respond, known=known), pool, before):
                    responses[player] = each
                    tick((len(history) - 1) * count + len(responses), rounds * count)
                saved.save(before, moves := _moves(game, before, responses))
            else:
                tick(len(history) * count, rounds * count)
            found = [pair for each in responses.values() for pair in each.schedules]
            first_round.update(found if len(history) == 1 else ())
            bidder.known, markups = known + [schedule for _, schedule in found], moves.markups
            cleared = bidder.operator.checked(bidder.clear(markups), markups)
            known = list({x.round(3).tobytes(): x for x in bidder.known}.values())[-REMEMBERED:]
            solves += sum(key not in solved for key, _ in found) + (markups.tobytes() not in solved)
            for number, past in enumerate(history):
                if np.allclose(past.moves.markups, markups, rtol=0, atol=1e-9):
                    cycle = number, len(history) - number
            history.append(_Round(moves, cleared))
    if cycle:
        tick(rounds * count, rounds * count)
    while cycle and len(history) <= rounds:
        history.append(history[-cycle[1]])
    return Play(
        bids=_bids(game, history),
        offers=_offers(game, history),
        market=_market(history),
        curves=_curves(history),
        cycle=cycle,
        exact=all(len(variables) == 1 for variables in game.bid_variables.values()),
        solves=solves,
        solve_seconds=time.perf_counter() - began,
        _game=game,
        _first_round=first_round,
    )


def _reusable(earlier: Play | None, game: Game) -> dict[bytes, np.ndarray]:
    if earlier is None or (past := earlier._game) is None:
        return {}
    if not same(past.case, game.case) or past.reserve_rule != game.reserve_rule:
        raise InputError("earlier must be a play on the same case, under the same reserve_rule.")
    return earlier._first_round


def _bids(game: Game, history: list[_Round]) -> pd.DataFrame:
    units = game.case.units
    rows = [
        {
            "round": number,
            "unit": name,
            "bid": game.costs[name] + past.moves.markups[ENERGY, unit].mean(),
            "profit": past.moves.expected[unit],
            "realised": past.cleared.profit[unit],
            "additional_payment": past.cleared.additional_payment[unit],
            "cost": game.costs[name],
            "reserve_bid": units.at[name, "reserve_cost"] + past.moves.markups[RESERVE, unit, 0],
            "player": player,
        }
        for number, past in enumerate(history)
        for player, team in game.teams.items()
        for name, unit in zip(team, units.index.get_indexer(team), strict=True)
    ]
    return _tidy(pd.DataFrame(rows))


def _offers(game: Game, history: list[_Round]) -> pd.DataFrame:
    rows = [
        {
            "round": number,
            "unit": game.case.units.index[variable.unit],
            "product": ("energy", "reserve")[variable.product],
            "first_period": game.case.periods[variable.periods.start],
            "bid": variable.cost + variable.markup(past.moves.markups),
        }
        for number, past in enumerate(history)
        for variables in game.bid_variables.values()
        for variable in variables
    ]
    return _tidy(pd.DataFrame(rows))


def _market(history: list[_Round]) -> pd.DataFrame:
    rows = [
        {
            "energy_payment": past.cleared.energy_payment,
            "reserve_payment": past.cleared.reserve_payment,
            "uplift": past.cleared.additional_payment.sum(),
        }
        for past in history
    ]
    table = pd.DataFrame(rows).rename_axis("round")
    table["consumer_cost"] = table.sum(axis=1)
    table["production_cost"] = [
        past.cleared.cost.sum() + past.cleared.storage_cost for past in history
    ]
    return _tidy(table)


def _curves(history: list[_Round]) -> pd.DataFrame:
    curves = {
        (number, player): curve
        for number, past in enumerate(history)
        for player, curve in past.moves.curves.items()
    }
    return pd.concat(curves, names=["round", "player"]) if curves else pd.DataFrame()


def _tidy(table: pd.DataFrame) -> pd.DataFrame:
    """Without the solver's noise, or zeros that print with a sign."""
    numbers = table.select_dtypes(float)
    return table.assign(**(numbers.round(6) + 0.0))
