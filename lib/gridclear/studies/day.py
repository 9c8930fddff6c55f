"""One day of one trajectory: the unit of work that is sent to a worker, and saved."""

import zlib
from contextlib import suppress
from dataclasses import dataclass, field, replace
from types import NoneType

import numpy as np
import pandas as pd

from gridclear.algorithms import milp
from gridclear.algorithms.near_optimal import Draw
from gridclear.algorithms.search import SEARCHES, Search, chosen
from gridclear.commitment import (
    Clearing,
    CommitmentCase,
    CommitmentModel,
    DemandCurve,
    Prices,
    Schedule,
)
from gridclear.commitment.clearing import clear_by
from gridclear.commitment.rolling import first_day
from gridclear.errors import InfeasibleError, InputError
from gridclear.model.commitment import ComponentLike
from gridclear.pricing.hull import PROVEN, hull_of
from gridclear.real_time.rules import Constrain, RealTime
from gridclear.solve import Options, Outcome
from gridclear.studies.own_commitment import self_committed

PICKS = ("rounded", "solver", "best", "sampled")
HULL_GAP = 1e-9


@dataclass(frozen=True)
class Trajectory:
    """How each day of one trajectory is solved. A sampled study's reference has the pick `best`."""

    options: Options
    reserve_rule: str
    demand_curve: DemandCurve | None
    shed_penalty: float | None
    components: tuple[ComponentLike, ...] = ()
    pick: str = "rounded"
    hull: bool = False
    constraints: Constrain | None = None
    horizon: float | None = None
    real_time: RealTime | None = None
    forecast: pd.DataFrame | None = None  # prices by period and unit, on which units self-commit

    def model(self, case: CommitmentCase, rules: RealTime | None = None) -> CommitmentModel:
        """With the user's constraints. Any `rules` put prices on shortage and surplus."""
        own, shed = self.components, self.shed_penalty
        model = CommitmentModel(
            rules.priced(case) if rules else case,
            reserve_rule=self.reserve_rule,
            demand_curve=self.demand_curve,
            shed_penalty=rules.lost_load_price if rules and shed is None else shed,
            components=rules.components(self.reserve_rule, own) if rules else own,
        )
        if self.constraints and not isinstance(self.constraints(model), CommitmentModel | NoneType):
            raise InputError(
                "constraints must add to model.constraints or model.cost, and return nothing."
            )
        return model

    @property
    def labels(self) -> dict[str, float]:
        elasticity = self.demand_curve.elasticity if self.demand_curve else 0.0
        return {"elasticity": elasticity, "gap": self.options.gap}


@dataclass(frozen=True)
class Day:
    """The outcome of the entire window, with the schedule and prices of the day that is kept.

    `hull` holds convex hull prices, and `facts` their optimality gap and how a schedule was drawn.
    """

    outcome: Outcome
    schedule: Schedule
    prices: Prices
    hull: Prices | None = None
    facts: dict[str, float] = field(default_factory=dict)
    notes: tuple[str, ...] = ()


def solve_day(window: CommitmentCase, trajectory: Trajectory) -> Day:
    """Clear the window and keep its first day. Nothing but the arguments reaches the solver."""
    if trajectory.forecast is not None:
        window = self_committed(window, trajectory.forecast)
    cleared, search = _auction(window, trajectory)
    kept = len(first_day(window).periods)
    facts = dict(search.record) if isinstance(search, Draw) else {}
    status = "time_limit" if facts.pop("late", False) else cleared.status
    outcome = Outcome(status, cleared.cost, cleared.bound)
    notes = tuple(note for note in cleared.notes if note != cleared.caveat)
    day = Day(outcome, cleared.schedule.head(kept), cleared.prices.head(kept), None, facts, notes)
    if not trajectory.hull:
        return day
    hull = hull_of(cleared, HULL_GAP)
    if hull.gap > PROVEN:
        day = replace(day, outcome=replace(outcome, status="time_limit"))
    return replace(day, hull=hull.prices.head(kept), facts=facts | {"hull_gap": hull.gap})


def _auction(window: CommitmentCase, trajectory: Trajectory) -> tuple[Clearing, Search]:
    """Before real time, units are committed to meet the forecast in full wherever they can."""
    if rules := trajectory.real_time:
        search = _search(model := trajectory.model(window), trajectory)
        with suppress(InfeasibleError):
            cleared = clear_by(search, model, trajectory.options, explained=False)
            if rules.caps(cleared.prices):
                return cleared, search
    search = _search(model := trajectory.model(window, rules), trajectory)
    return clear_by(search, model, trajectory.options), search


def _search(model: CommitmentModel, trajectory: Trajectory) -> Search:
    """Which schedule a loose gap returns depends on the search, and that is what is studied."""
    if trajectory.pick == "best":
        return SEARCHES[chosen(model, "auto")]
    if trajectory.pick == "sampled":
        window = zlib.crc32(f"{model.case.periods[0]} {float(trajectory.options.gap)!r}".encode())
        return Draw(np.random.default_rng([trajectory.options.seed, window]))
    return milp.leave_to_solver if trajectory.pick == "solver" else milp.commit
