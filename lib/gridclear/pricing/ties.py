"""Choosing among schedules of equal cost, so that no answer depends on the solver."""

import numpy as np
from scipy.stats import rankdata

from gridclear.commitment import CommitmentCase
from gridclear.pricing.compiled_model import CompiledModel

# The tie-breaking costs add up to no more than this share of the cost, or this much apiece.
LOTTERY_SHARE, LEAST_CHARGE = 1e-7, 1e-4


def energy_costs(case: CommitmentCase) -> np.ndarray:
    """The highest marginal cost, by unit and period."""
    return case.highest_marginal_costs.to_numpy().T


def merit_order(case: CommitmentCase) -> np.ndarray:
    """Each unit's rank by true cost, and then by name."""
    return np.lexsort((case.units.index.to_numpy(str), energy_costs(case).max(axis=1))).argsort()


def dispatch_weights(program: CompiledModel, order: np.ndarray, bids: np.ndarray) -> np.ndarray:
    """Appendix B: reserve goes to the lowest energy bid, and equal bids rank by true cost.

    Among equal bids the cheaper unit fills with energy first, which the paper leaves open.
    """
    by_cost = (order[:, None] + 1) / (4 * len(order))
    weights = np.zeros(len(program.matrices.cost))
    weights[program.reserve] = rankdata(bids.round(7), "dense", axis=0) + by_cost
    weights[program.output] = 2 * by_cost
    return weights


def tie_breaking_costs(program: CompiledModel, cost: float) -> np.ndarray:
    """A tiny charge for each period online, drawn once, which picks among equal commitments.

    It does not depend on bids, so least cost stays concave in them. It is never paid.
    """
    draws = np.random.default_rng(0).uniform(0.5, 1, len(program.matrices.cost))
    charges = draws * program.matrices.integer
    by_name = program.case.units.index.argsort()
    charges[program.on[by_name]] = draws[: program.on.size].reshape(program.on.shape)
    return charges * max(LOTTERY_SHARE * abs(cost) / np.count_nonzero(charges), LEAST_CHARGE)
