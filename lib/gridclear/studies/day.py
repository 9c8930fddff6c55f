"""One day of one trajectory: the unit of work that is sent to a worker, and saved."""

from dataclasses import dataclass

from gridclear.commitment import (
    CommitmentCase,
    CommitmentModel,
    DemandCurve,
    Prices,
    Schedule,
    clear,
)
from gridclear.commitment.model import ComponentLike
from gridclear.solve import Options, Outcome


@dataclass(frozen=True)
class Trajectory:
    """How each day of one trajectory is solved."""

    options: Options
    reserve_rule: str | None
    demand_curve: DemandCurve | None
    shed_penalty: float
    components: tuple[ComponentLike, ...] = ()

    @property
    def labels(self) -> dict[str, float]:
        elasticity = self.demand_curve.elasticity if self.demand_curve else 0.0
        return {"elasticity": elasticity, "gap": self.options.gap}


@dataclass(frozen=True)
class Day:
    """The outcome of the whole window, with the schedule and prices of the day that is kept."""

    outcome: Outcome
    schedule: Schedule
    prices: Prices


def first_day(window: CommitmentCase) -> CommitmentCase:
    return window.window(hours=(window.days == window.days[0]).sum() * window.period_hours)


def solve_day(window: CommitmentCase, trajectory: Trajectory) -> Day:
    """Clear the window and keep its first day. Nothing but the arguments reaches the solver."""
    model = CommitmentModel(
        window,
        reserve_rule=trajectory.reserve_rule,
        demand_curve=trajectory.demand_curve,
        shed_penalty=trajectory.shed_penalty,
        components=trajectory.components,
    )
    # Which schedule a loose gap returns depends on the search, and that is what is studied.
    cleared = clear(model, trajectory.options, method="whole")
    kept = len(first_day(window).periods)
    outcome = Outcome(cleared.status, cleared.cost, cleared.bound)
    return Day(outcome, cleared.schedule.head(kept), cleared.prices.head(kept))
