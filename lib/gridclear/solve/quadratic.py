"""Convex quadratic costs, made exact with linear programs alone.

A `Square` stands for the square of another variable, and the model bounds it below by tangents, at
first eleven. That is a relaxation, so its bounds hold. `exact` finds the true optimum for fixed
integers, and `OuterApproximation` adds the tangents there until the bound meets it (Duran and
Grossmann's outer approximation).

Where the binary `on` is relaxed, a square stands for root² / on. That is its *perspective*: the
cost of running at root / on for that share of the time. Tangents are then added around each answer
until none is understated (Kelley's cutting planes), which finds that level to about two parts in a
million. `elmp`, `aic`, `solve_relaxed` and a hydro producer's thermal units use this.
"""

from contextlib import suppress
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import scipy.sparse as sp

from gridclear.errors import GridclearError, InputError, TimeLimitError
from gridclear.solve.deadline import Deadline
from gridclear.solve.lazy_binaries import rounded
from gridclear.solve.linear import LinearProgram, Solution
from gridclear.solve.matrix import NO_SQUARES, Matrices, Run
from gridclear.solve.outcome import Options, Outcome, incumbent, out_of_time, outcome_from_bounds

SLOPE_ERROR = 1e-6  # of a marginal cost, which is ten times the solver's own tolerance
# A square this far below its root's, in MW², is understated. A solver could not tell less.
UNDERSTATED = 4e-6
# Multiplying a tangent at a MW by (SHARP / a)² lets a solver tell roots apart to a millionth.
SHARP = 1e3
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
    """Solve a program with no free integers, from a point `near` its optimum."""
    square, root, on = model.squares
    counted = (model.cost[square] > 0) & (model.upper[on] > 0)
    if (model.lower[on[counted]] < 1).any():
        found = _by_tangents(model, model.squares[:, counted], deadline)
    else:
        found = _by_chords(model, model.squares[:, counted], near, deadline)
    x = found.x
    x[square] = x[root] * running_level(model.squares, x)
    try:
        model.verify(x)
    except GridclearError:
        raise InputError("A quadratic cost cannot be part of a constraint.") from None
    return found._replace(value=float(model.cost @ x + model.offset))


def _by_chords(
    model: Matrices, squares: np.ndarray, near: np.ndarray, deadline: Deadline | None
) -> Exact:
    """Each square becomes chords that are finest around a centre.

    The centre moves to the answer, which never raises the cost, until the answer lies among the
    finest chords.
    """
    (height, width), (square, root, _) = model.rows.shape, squares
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
        raise unsettled()
    cost[root] += 2 * weight * centre - solution.duals[height:]
    return Exact(solution.value, x, solution.duals[:height], solution.reduced[:width], cost)


def _by_tangents(model: Matrices, squares: np.ndarray, deadline: Deadline | None) -> Exact:
    solution, added = solve_refining(LinearProgram(model), squares, deadline)
    duals, of_added = np.split(solution.duals, [len(model.row_lower)])
    cost = model.cost - of_added @ sp.vstack(added, format="csr")
    return Exact(solution.value, solution.x, duals, solution.reduced, cost)


def solve_refining(
    program: LinearProgram, squares: np.ndarray, deadline: Deadline | None = None
) -> tuple[Solution, list[sp.csr_array]]:
    """The exact optimum, and the tangents that it took. The program does not keep them."""
    height, added = program.shape[0], []
    try:
        for _ in range(MOST_ROUNDS):
            solution = program.solve(deadline)
            added.append(rows := missing_tangents(squares, solution.x, sharp=True))
            if not (count := rows.shape[0]):
                return solution, added
            program.add_sparse_rows(rows, np.full(count, -np.inf), np.zeros(count))
        raise unsettled()
    finally:
        program.keep_rows(height)


def unsettled() -> GridclearError:
    return GridclearError(f"The quadratic costs did not converge in {MOST_ROUNDS} rounds.")


def running_level(squares: np.ndarray, x: np.ndarray) -> np.ndarray:
    """Each root while it is on: root / on, or 0 where it never is."""
    _, root, on = squares
    return np.where(x[on] > FINEST, x[root] / np.maximum(x[on], FINEST), 0)


def cheapest_level(model: Matrices, squares: np.ndarray, cost: np.ndarray) -> np.ndarray:
    """Where each root would run at this linear `cost`, if it had only its bounds to keep."""
    square, root, _ = squares
    level = -cost[..., root] / np.maximum(2 * model.cost[square], 1e-30)
    return np.clip(level, model.lower[root], model.upper[root])


def tangents(squares: np.ndarray, levels: np.ndarray, width: int) -> sp.csr_array:
    """Tangents, as `rows @ x <= 0`. Each row of `levels` has a point for every square."""
    levels = np.atleast_2d(levels)
    squares, at = np.tile(squares, len(levels)), levels.ravel()
    new = np.unique(np.column_stack([squares[0], at.round(9)]), axis=0, return_index=True)[1]
    new = new[at[new] != 0]
    return _rows(squares[:, new], at[new], np.ones(len(new)), width)


def _rows(squares: np.ndarray, at: np.ndarray, scale: np.ndarray, width: int) -> sp.csr_array:
    """For each square, `scale` times (2 at root - at² on - square)."""
    weights = np.column_stack([-scale, 2 * at * scale, -(at**2) * scale]).ravel()
    return sp.csr_array((weights, squares.T.ravel(), 3 * np.arange(len(at) + 1)), (len(at), width))


def missing_tangents(squares: np.ndarray, x: np.ndarray, *, sharp: bool = False) -> sp.csr_array:
    """Tangents at each square that `x` understates, and halfway to the nearest on either side.

    `sharp` ones are scaled up, for marginal costs as exact as those of `exact`.
    """
    (square, root, on), level = squares, running_level(squares, x)
    short = level * x[root] - np.maximum(x[square], 0)
    rough = short * (_sharpening(level) if sharp else 1) > UNDERSTATED
    distance = np.sqrt(short[rough] / x[on[rough]])
    at = (level[rough] + np.outer([-0.5, 0, 0.5], distance)).ravel()
    scale = _sharpening(at) if sharp else np.ones(len(at))
    return _rows(np.tile(squares[:, rough], 3), at, scale, len(x))


def _sharpening(level: np.ndarray) -> np.ndarray:
    return (SHARP / np.maximum(abs(level), 1)) ** 2


def touching(model: Matrices, points: np.ndarray) -> Matrices:
    """The model with the tangents at each row of `points`."""
    rows = tangents(model.squares, points[:, model.squares[1]], len(model.cost))
    return model.with_rows(rows, 0.0)


def on_tangents(model: Matrices, rows: sp.csr_array) -> Matrices:
    """A plain linear model, with these among its `tangents`. No cost in it is too high."""
    height = len(model.row_lower)
    added = slice(model.tangents.start or height, height + rows.shape[0])
    return replace(model.with_rows(rows, 0.0), squares=NO_SQUARES, tangents=added)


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
                # With the tangents at its optimum, the model's cost is exact for these integers.
                repeated = (key := x[choices].round().astype(int).tobytes()) in seen
                if not repeated:
                    seen.add(key)
                    self.points.append(dispatched(model, x, deadline))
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


def dispatched(model: Matrices, x: np.ndarray, deadline: Deadline) -> np.ndarray:
    """The true optimum for the integers of `x`, and for its switches if those get stuck."""
    fixed = model.fixing(x)
    found, stuck = rounded(fixed, exact(fixed, x, deadline).x)
    if not len(stuck):
        return found
    return exact(replace(fixed, integer=model.integer | model.switch).fixing(x), x, deadline).x
