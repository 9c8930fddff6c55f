"""Comparing sums of money that a checker has worked out with those of a model."""

from typing import Any

import numpy as np
import pandas as pd

# Sums agree to a solver's tolerance: a share of all the money involved, and a cent.
SHARE_ERROR, MONEY_ERROR = 1e-5, 0.01


def disagreements(
    what: str, found: pd.Series, stated: Any = None, total: float | None = None, *, size: float = 0
) -> list[str]:
    """Where the amounts `found` for each party are not those `stated`, or miss the model's `total`.

    `size` is the money involved, where that is more than these amounts, as for a net profit.
    """
    allowed = MONEY_ERROR + SHARE_ERROR * max(size, found.abs().sum())
    pairs = [] if stated is None else list(zip(found.index, found, np.asarray(stated), strict=True))
    pairs += [] if total is None else [("all parties", found.to_numpy().sum(), total)]
    return [
        f"{what}: that of {party} is {ours:,.2f}, but the model has {theirs:,.2f}"
        for party, ours, theirs in pairs
        if not abs(ours - theirs) <= allowed
    ][:5]
