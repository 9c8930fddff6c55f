"""Expected profit against its conditional value at risk."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from gridclear.errors import InputError, require_number


def cvar(profits: np.ndarray, probability: np.ndarray, confidence: float) -> np.ndarray:
    """The mean profit of the worst `1 - confidence` of the probability, along the last axis."""
    order = np.argsort(profits, axis=-1)
    reached = np.minimum(np.cumsum(probability[order], axis=-1), 1 - confidence)
    weights = np.diff(reached, axis=-1, prepend=0) / (1 - confidence)
    return (weights * np.take_along_axis(profits, order, axis=-1)).sum(axis=-1)


@dataclass(frozen=True)
class RiskPreference:
    """The objective (1 - `risk_weight`) × expected profit + `risk_weight` × CVaR."""

    probability: np.ndarray
    risk_weight: float
    confidence: float

    def __post_init__(self) -> None:
        require_number(risk_weight=self.risk_weight, confidence=self.confidence)
        if not 0 <= self.risk_weight <= 1:
            raise InputError(f"risk_weight must be from 0 to 1, not {self.risk_weight}.")
        if not 0 <= self.confidence < 1:
            raise InputError(f"confidence must be at least 0 and below 1, not {self.confidence}.")

    def worth(self, profits: np.ndarray) -> np.ndarray:
        tail = cvar(profits, self.probability, self.confidence)
        return (1 - self.risk_weight) * (profits @ self.probability) + self.risk_weight * tail


def frontier(portfolios: pd.DataFrame) -> pd.DataFrame:
    """The portfolios that are best for some risk weight, with the weight from which each is."""
    expected, tail = portfolios["expected"].to_numpy(), portfolios["cvar"].to_numpy()
    noise = 1e-9 * (1 + abs(expected).max())
    top = np.flatnonzero(expected >= expected.max() - noise)
    rows, weights = [top[np.argmax(tail[top] >= tail[top].max() - noise)]], [0.0]
    while (safer := np.flatnonzero(tail > tail[rows[-1]] + noise)).size:
        lost, gained = expected[rows[-1]] - expected[safer], tail[safer] - tail[rows[-1]]
        overtakes = lost / (lost + gained)
        best = np.lexsort((-gained, overtakes.round(12)))[0]
        rows.append(safer[best])
        weights.append(overtakes[best])
    return portfolios.iloc[rows][["expected", "cvar"]].assign(from_risk_weight=weights)
