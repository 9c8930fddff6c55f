"""Verifying a ledger, from its own columns."""

import numpy as np
import pandas as pd

from gridclear.errors import GridclearError

# Quantities balance only to a solver's tolerance, in MWh, and sums to a share of their size.
QUANTITY_ERROR, SHARE_ERROR = 1e-3, 1e-7


def check_ledger(ledger: pd.DataFrame) -> list[str]:
    """The ways in which a ledger is unsound. Empty if each period's payments add up to zero."""
    quantity, price, amount = (ledger[c].to_numpy(float) for c in ("quantity", "price", "amount"))
    if not np.isfinite(amount).all():
        return ["ledger: some amount is blank or infinite"]
    if not np.allclose(amount, quantity * price):
        return ["ledger: some amount is not its quantity times its price"]
    period, periods = pd.factorize(ledger["period"], use_na_sentinel=False)
    left, is_lump_sum = np.bincount(period, amount), abs(quantity) == 1
    allowed = SHARE_ERROR * np.bincount(period, abs(amount))
    allowed = allowed + QUANTITY_ERROR * (1 + abs(price[~is_lump_sum]).max(initial=0))
    return [
        f"ledger: the payments of period {periods[k]} add up to {left[k]:,.2f}, not to zero"
        for k in np.flatnonzero(abs(left) > allowed)[:1]
    ]


def raise_faults(faults: list[str]) -> None:
    """No result is returned once a checker has found a fault in it."""
    if faults:
        raise GridclearError("The result failed the independent check.\n" + "\n".join(faults))
