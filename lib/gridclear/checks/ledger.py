"""Verifying a ledger, from its own columns."""

import numpy as np
import pandas as pd

from gridclear.errors import GridclearError

# Quantities balance only to a solver's tolerance, in MWh, and sums to a share of their size.
QUANTITY_ERROR, SHARE_ERROR = 1e-3, 1e-7


def check_ledger(ledger: pd.DataFrame) -> list[str]:
    """The ways in which a ledger is unsound. Empty if each period's payments add up to zero."""
    amount, worth = ledger["amount"], ledger["quantity"] * ledger["price"]
    if not np.isfinite(amount.to_numpy(float)).all():
        return ["ledger: some amount is blank or infinite"]
    if not np.allclose(amount, worth):
        return ["ledger: some amount is not its quantity times its price"]
    period = ledger["period"]
    left = amount.groupby(period, dropna=False).sum()
    allowed = SHARE_ERROR * amount.abs().groupby(period, dropna=False).sum()
    is_lump_sum = ledger["quantity"].abs() == 1
    allowed += QUANTITY_ERROR * (1 + ledger["price"].abs().mask(is_lump_sum, 0).max())
    return [
        f"ledger: the payments of period {when} add up to {total:,.2f}, not to zero"
        for when, total in left[left.abs() > allowed].head(1).items()
    ]


def raise_faults(faults: list[str]) -> None:
    """No result is returned once a checker has found a fault in it."""
    if faults:
        raise GridclearError("The result failed the independent check.\n" + "\n".join(faults))
