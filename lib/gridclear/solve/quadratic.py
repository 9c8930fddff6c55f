"""Convex quadratic costs, made exact with linear programs alone.

A `Square` stands for the square of another variable, and the model holds it above some tangents.
That is a relaxation, so its bounds hold. `exact` finds the true optimum for fixed integers, and
`OuterApproximation` adds the tangents there until the bound meets it (Duran and Grossmann's outer
approximation).
"""

from contextlib import suppress
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import scipy.sparse as sp

from gridclear.errors import GridclearError, InputError, TimeLimitError
from gridclear.solve.deadline import Deadline
from gridclear.solve.lazy_binaries import rounded
from gridclear.solve.linear import LinearProgram
from gridclear.solve.matrix import NO_SQUARES, Matrices, Run
from gridclear.solve.outcome import Options, Outcome, incumbent, out_of_time, outcome_from_bounds

SLOPE_ERROR = 1e-6  # of a marginal cost, which is ten times the solver's own tolerance
PRICE_ERROR = 2e-3  # the same in a relaxation, where only tangents can be refined
FINEST = 1e-6  # the narrowest segment
GROWTH = 3  # each segment ends this many times as far from the centre as the last
MOST_ROUNDS = 200


class Exact(NamedTuple):
    """An optimum with its duals, and the linear `cost` at which both are optimal too."""

    value: float
    x: np.ndarray
    duals: np.ndarray
    reduced: np.ndarray
    cost: np.ndarray


def exact(model: Matrices, near: np.ndarray, deadline: Deadline | None) -> Exact:
    """Solve a program with no open integers, from a point `near` its optimum.

    Each square becomes chords that are finest around a centre. The centre moves to the answer,
    which never raises the cost, until the answer lies among the finest chords.
    """
    (height, width), squares = model.rows.shape, model.squares
    square, root, _ = squares[:, (model.cost[squares[0]] > 0) & (model.upper[squares[2]] > 0)]
    weight, count = model.cost[square], len(square)
    finest = np.maximum(SLOPE_ERROR / (2 * weight), FINEST)
    reach = (model.upper - model.lower)[root] / finest
    steps = int(np.log(reach.max(initial=1)) / np.log(GROWTH)) + 2
    ends = np.pad(finest[:, None] * GROWTH ** np.arange(steps, dtype=float), ((0, 0), (1, 0)))
    slopes, widths = weight[:, None] * (ends[:, 1:] + ends[:, :-1]), np.diff(ends)
    # A row for each square: its root, less the segments above the centre, plus those below it.
    segments = sp.kron(sp.eye_array(count), np.ones((1, steps)))
    picked = sp.eye_array(width, format="csr")[root]
    rows = sp.block_array([[model.rows, None, None], [picked, -segments, segments]])
    cost, zeros = model.cost.copy(), np.zeros(count)
    cost[square] = 0
    program = LinearProgram(
        Matrices.linear(
            np.r_[cost, slopes.ravel(), slopes.ravel()],
            rows,
            (np.r_[model.row_lower, zeros], np.r_[model.row_upper, zeros]),
            (
                np.r_[model.lower, np.zeros(2 * widths.size)],
                np.r_[model.upper, *[widths.ravel()] * 2],
            ),
        )
    )
    centre = np.clip(near, model.lower, model.upper)[root]
    for _ in range(MOST_ROUNDS):
        program.set_cost(cost[root] + 2 * weight * centre, root)
        program.set_limits(centre, centre, height + np.arange(count))
        solution = program.solve(deadline)
        x = solution.x[:width].copy()
        if (abs(x[root] - centre) <= (1 + GROWTH) * finest).all():
            break
        centre = x[root]
    else:
        raise GridclearError(f"The quadratic costs did not settle in {MOST_ROUNDS} rounds.")
    x[squares[0]] = x[squares[1]] ** 2
    try:
        model.verify(x)
    except GridclearError:
        raise InputError("A quadratic cost cannot be part of a constraint.") from None
    cost[root] += 2 * weight * centre - solution.duals[height:]
    value = float(model.cost @ x + model.offset)
    return Exact(value, x, solution.duals[:height], solution.reduced[:width], cost)


def touching(model: Matrices, points: np.ndarray) -> Matrices:
    """The model with the tangents at each row of `points`, scaled by the binary that is on."""
    square, root, on = np.tile(model.squares, len(points))
    at = points[:, model.squares[1]].ravel()
    new = np.unique(np.column_stack([square, at.round(9)]), axis=0, return_index=True)[1]
    square, root, on, at = (each[new[at[new] != 0]] for each in (square, root, on, at))
    places = np.tile(np.arange(len(at)), 3), np.r_[root, on, square]
    rows = sp.csr_array(
        (np.r_[2 * at, -(at**2), -np.ones(len(at))], places), (len(at), len(model.cost))
    )
    return model.with_rows(rows, 0.0)


def on_tangents(model: Matrices, x: np.ndarray) -> Matrices:
    """A linear model whose costs are exact at `x`, and nowhere too high."""
    if not model.squares.size:
        return model
    tighter = touching(model, x[None])
    added = slice(len(model.row_lower), len(tighter.row_lower))
    return replace(tighter, squares=NO_SQUARES, tangents=added)


def refined(model: Matrices, squares: np.ndarray, x: np.ndarray) -> Matrices | None:
    """A relaxed model with tangents wherever those at `x` misstate a marginal cost. Else None."""
    square, root, on = squares
    point = x.copy()
    point[root] = x[root] / np.maximum(x[on], FINEST)
    error = 2 * model.cost[square] * np.sqrt(np.maximum(point[root] * x[root] - x[square], 0))
    if not (rough := (error > PRICE_ERROR) & (x[on] > FINEST)).any():
        return None
    tighter = touching(replace(model, squares=squares[:, rough]), point[None])
    return replace(tighter, squares=NO_SQUARES)


class OuterApproximation:
    """Solves as `run` does, until the gap asked for holds on the true cost."""

    def __init__(self, run: Run):
        self.run, self.points = run, list[np.ndarray]()

    def __call__(
        self, model: Matrices, options: Options, start: np.ndarray | None
    ) -> tuple[Outcome, np.ndarray]:
        if not (model.cost[model.squares[0]] > 0).any():
            return self.run(model, options, start)
        deadline, floor, best, seen = Deadline(options), -np.inf, None, set()
        choices = model.integer | model.switch
        with suppress(TimeLimitError):
            while True:
                tighter = touching(model, np.array(self.points)) if self.points else model
                outcome, x = self.run(tighter, deadline.with_repair_time(), start)
                floor = max(floor, model.sign * outcome.bound)
                # With the tangents at its optimum, the model costs a set of integers exactly.
                repeated = (key := x[choices].round().astype(int).tobytes()) in seen
                if not repeated:
                    seen.add(key)
                    self.points.append(_dispatched(model, x, deadline))
                    best = (
                        self.points[-1]
                        if best is None
                        else min(best, self.points[-1], key=model.cost.dot)
                    )
                assert best is not None
                start, value = best, model.value(best)
                no_choice = (model.lower == model.upper)[choices].all()
                if no_choice or (repeated and outcome.status == "optimal"):
                    return outcome_from_bounds(value, value), best
                late = outcome.status == "time_limit"
                so_far = incumbent(value, floor, model.sign, options.gap, timed_out=late)
                if late or repeated or so_far.gap <= options.gap:
                    return so_far, best
        if best is None:
            raise out_of_time(options)
        return incumbent(model.value(best), floor, model.sign, options.gap, timed_out=True), best


def _dispatched(model: Matrices, x: np.ndarray, deadline: Deadline) -> np.ndarray:
    """The true optimum for the integers of `x`, and for its switches if those get stuck."""
    fixed = model.fixing(x)
    found, stuck = rounded(fixed, exact(fixed, x, deadline).x)
    if not len(stuck):
        return found
    return exact(replace(fixed, integer=model.integer | model.switch).fixing(x), x, deadline).x
