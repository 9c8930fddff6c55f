"""Demand that responds to price, as data for the model and the checker."""

from dataclasses import dataclass

import numpy as np

from gridclear.errors import InputError

HIGHEST_PRICE, LOWEST_PRICE = 1000.0, 10.0


@dataclass(frozen=True)
class DemandCurve:
    """A demand curve of constant `elasticity` through each hour's load at `retail_price`.

    Its equal `steps` run between the demands at prices of 1,000 and 10 per MWh. Demand below them
    is firm.
    """

    elasticity: float
    retail_price: float = 120.0
    steps: int = 100

    def __post_init__(self) -> None:
        if not self.elasticity < 0:
            raise InputError(f"An elasticity must be below zero, not {self.elasticity}.")
        if not LOWEST_PRICE < self.retail_price < HIGHEST_PRICE:
            raise InputError(f"retail_price must be between 10 and 1,000, not {self.retail_price}.")
        if self.steps < 1:
            raise InputError(f"A demand curve needs at least one step, not {self.steps}.")

    @property
    def edges(self) -> np.ndarray:
        """Where the steps begin and end, as multiples of the load."""
        ends = (np.array([HIGHEST_PRICE, LOWEST_PRICE]) / self.retail_price) ** self.elasticity
        return np.linspace(ends[0], ends[1], self.steps + 1)

    @property
    def values(self) -> np.ndarray:
        """What each step is worth per MWh: the curve's price at its middle."""
        middles = (self.edges[:-1] + self.edges[1:]) / 2
        return self.retail_price * middles ** (1 / self.elasticity)
