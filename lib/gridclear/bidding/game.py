"""The rules of the game: who plays, and what each may bid."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, field
from functools import cached_property

import numpy as np
import pandas as pd

from gridclear.bidding.auction import RECOVERIES
from gridclear.cases.case import BuiltFrom
from gridclear.commitment import CommitmentCase, read_commitment_case
from gridclear.errors import InputError, suggest
from gridclear.model.commitment import reserve_rule_of
from gridclear.pricing.ties import energy_costs

ENERGY, RESERVE = 0, 1
MOST_BIDS = 100_000
ORDERS = ("simultaneous", "sequential")


@dataclass(frozen=True, eq=False)
class BidVariable:
    """One price that a player sets: a unit's energy bid in some periods, or its reserve bid."""

    product: int
    unit: int
    periods: slice
    cost: float
    grid: np.ndarray  # of mark-ups over cost

    def moved(self, markups: np.ndarray, markup: float) -> np.ndarray:
        moved = markups.copy()
        moved[self.product, self.unit, self.periods] = markup
        return moved

    def markup(self, markups: np.ndarray) -> float:
        return float(markups[self.product, self.unit, self.periods][0])


@dataclass(frozen=True, eq=False)
class Game:
    """The rules of a bidding game: the players, their possible bids, and how losses are repaid.

    Parameters
    ----------
    case
        A `CommitmentCase`, or anything that `read_commitment_case` reads.
    players
        Units, or firms written as `"U2+U3"`. By default every unit plays.
    step, cap
        Bids run from a unit's marginal cost up to `cap`, in increments of `step`, both per MWh. A
        unit with offer steps, a quadratic cost or costs that vary by period bids its highest
        marginal cost, and its entire offer curve shifts with that bid.
    recovery
        A day's loss is repaid as `bid`, at true `cost`, or not at all (`none`).
    order
        Under `simultaneous`, all players respond to the last round's bids. Under `sequential`, they
        move in the order listed, and each sees the moves before its own. Either way, the market
        clears once all have moved.
    firms
        Whether players with the same `owner` in `units.csv` act as one.
    reserve_bids
        Whether a unit also bids for reserve, from its `reserve_cost` up to the cap.
    block_hours
        A unit makes a separate energy bid for each span of this many hours. By default it makes one
        bid for the entire case.
    reserve_rule, solver
        As for `clear`.

    Raises
    ------
    InputError
        For an unknown player, a cap below a player's cost, or a step that is not above 0.

    Examples
    --------
    >>> Game("three_units", players=["base+steam"]).teams
    {'base+steam': ['base', 'steam']}
    """

    case: CommitmentCase
    _: KW_ONLY
    players: Sequence[str] | None = None
    step: float = 1.0
    cap: float = 150.0
    recovery: str = "bid"
    order: str = "simultaneous"
    firms: bool = False
    reserve_bids: bool = False
    block_hours: float | None = None
    reserve_rule: str | None = None
    solver: str = "highs"
    _source: BuiltFrom = field(init=False, repr=False)

    def __post_init__(self) -> None:
        case = read_commitment_case(self.case)
        vars(self).update(case=case, _source=BuiltFrom(self.case, case))
        if not 0 < self.step < math.inf:
            raise InputError(f"step must be above 0, not {self.step:g}.")
        if not math.isfinite(self.cap):
            raise InputError(f"cap must be a finite number, not {self.cap:g}.")
        if self.recovery not in RECOVERIES:
            hint = suggest(self.recovery, RECOVERIES)
            raise InputError(f"There is no recovery {self.recovery!r}. {hint}")
        if self.order not in ORDERS:
            raise InputError(f"There is no order {self.order!r}. {suggest(self.order, ORDERS)}")
        if self.reserve_bids and reserve_rule_of(case, self.reserve_rule) == "none":
            raise InputError("reserve_bids needs a market for reserve, but reserve_rule is none.")
        self.bid_variables  # noqa: B018  (checks the players and the cap)

    @cached_property
    def costs(self) -> pd.Series:
        """Each unit's highest true marginal cost in any period."""
        return pd.Series(energy_costs(self.case).max(axis=1), self.case.units.index)

    @cached_property
    def teams(self) -> dict[str, list[str]]:
        """The units that each player bids for."""
        units = self.case.units.index
        players = [self.players] if isinstance(self.players, str) else self.players
        teams = [
            [name] if name in units else [part.strip() for part in str(name).split("+")]
            for name in (units if players is None else players)
        ]
        names = pd.Index([name for team in teams for name in team])
        if names.empty:
            raise InputError("players is empty. Name at least one unit.")
        for name in names[~names.isin(units)]:
            hint = suggest(name, units)
            raise InputError(f"players: {self.case.name} has no unit {name!r}. {hint}")
        for name in names[names.duplicated()]:
            raise InputError(f"players: {name} is named twice.")
        if not self.firms:
            return {"+".join(team): team for team in teams}
        owners = self.case.units["owner"][names]
        if owners.isna().all() or len(teams) < len(names):
            raise InputError(
                "The option firms groups single players by the column owner of units.csv. "
                "Fill that column, or leave firms off and join units in players, as in A+B."
            )
        grouped: dict[tuple[bool, str], list[str]] = {}
        for name, owner in owners.items():
            grouped.setdefault((True, name) if pd.isna(owner) else (False, owner), []).append(name)
        return {"+".join(team): team for team in grouped.values()}

    @cached_property
    def bid_variables(self) -> dict[str, list[BidVariable]]:
        """The prices that each player sets, by player."""
        return {
            player: [variable for unit in team for variable in self._variables_of(unit)]
            for player, team in self.teams.items()
        }

    def _variables_of(self, name: str) -> list[BidVariable]:
        case, count = self.case, len(self.case.periods)
        length = count if self.block_hours is None else self.block_hours / case.period_hours
        if not (1 - 1e-9 <= length < math.inf and math.isclose(length, round(length))):
            raise InputError(
                f"block_hours must be a whole number of periods of {case.period_hours:g} h, "
                f"not {self.block_hours:g}."
            )
        unit, cost, size = case.units.index.get_loc(name), self.costs[name], round(length)
        grid = self._grid(name, "cost", cost)
        variables = [
            BidVariable(ENERGY, unit, slice(t, t + size), cost, grid) for t in range(0, count, size)
        ]
        if self.reserve_bids and case.units.at[name, "reserve_max"] > 0:
            cost = case.units.at[name, "reserve_cost"]
            grid = self._grid(name, "reserve cost", cost)
            variables.append(BidVariable(RESERVE, unit, slice(0, count), cost, grid))
        return variables

    def _grid(self, name: str, what: str, cost: float) -> np.ndarray:
        if cost > self.cap + 1e-9:
            raise InputError(
                f"The cap of {self.cap:g} is below the {what} of {name}, which is {cost:g}. "
                f"Raise cap, or leave {name} out of players."
            )
        steps = max(self.cap - cost, 0) / self.step + 1e-9
        if steps >= MOST_BIDS:
            raise InputError(
                f"A step of {self.step:g} gives {name} more than {MOST_BIDS:,} bids to try. "
                "Raise step, or lower cap."
            )
        return np.arange(math.floor(steps) + 1) * float(self.step)

    def markups(self, bids: Mapping[str, float] | str = "cost", seed: int = 0) -> np.ndarray:
        """Bids as mark-ups per MWh over the costs of energy and reserve, by unit and period.

        `bids` is `cost`, `cap` or `random` for the players' energy, or maps units to energy bids.
        """
        units = self.case.units.index
        markups = np.zeros((2, len(units), len(self.case.periods)))
        if not isinstance(bids, str):
            for name, bid in bids.items():
                if name not in units:
                    hint = suggest(str(name), units)
                    raise InputError(f"bids: {self.case.name} has no unit {name!r}. {hint}")
                if not self.costs[name] <= bid <= max(self.cap, self.costs[name]):
                    raise InputError(
                        f"bids: {name} must bid between its cost, {self.costs[name]:g}, "
                        f"and the cap, {self.cap:g}, not {bid:g}."
                    )
                markups[ENERGY, units.get_loc(name)] = bid - self.costs[name]
            return markups
        choices = {"cost": np.min, "cap": np.max, "random": np.random.default_rng(seed).choice}
        if bids not in choices:
            raise InputError(f"There is no opening {bids!r}. {suggest(bids, choices)}")
        for variable in (
            variable for variables in self.bid_variables.values() for variable in variables
        ):
            if variable.product == ENERGY:
                markups = variable.moved(markups, choices[bids](variable.grid))  # type: ignore[operator]
        return markups
