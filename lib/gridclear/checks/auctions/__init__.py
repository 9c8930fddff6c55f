"""Checks an auction's tables against its rules. It shares no code with the auctions."""

from typing import Any

from gridclear.checks.auctions.blocks import block_auction_faults
from gridclear.checks.auctions.ledger import ledger_faults
from gridclear.checks.auctions.one_period import one_period_faults
from gridclear.checks.auctions.outcome import read_outcome
from gridclear.checks.ledger import check_ledger
from gridclear.errors import InputError


def check_auction(auction: Any) -> list[str]:
    """Each way in which the reported awards, flows, prices and ledger break a rule. Empty if none.

    It checks that the outcome is allowed, and that its welfare is as reported, but not that it is
    the best. Both auctions run it before they return.

    Parameters
    ----------
    auction
        A result of `clear_auction` or `clear_blocks`, or a changed copy of one.

    Returns
    -------
    list of str
        A sentence for each fault, with at most five of a kind.

    Raises
    ------
    InputError
        If it is given anything but a cleared auction.

    Examples
    --------
    >>> from dataclasses import replace
    >>> from gridclear.blocks import clear_blocks
    >>> auction = clear_blocks("one_block")
    >>> check_auction(auction)
    []
    >>> check_auction(replace(auction, prices=auction.prices.assign(price=50)))[0]
    'The order 1, gas trades at a loss.'
    """
    if not all(hasattr(auction, table) for table in ("case", "awards", "flows", "ledger")):
        raise InputError(
            "check_auction takes the result of clear_auction or clear_blocks, not a "
            f"{type(auction).__name__}."
        )
    outcome = read_outcome(auction)
    if isinstance(outcome, str):
        return [outcome]
    rules = one_period_faults if hasattr(auction, "rule") else block_auction_faults
    return [
        *rules(auction, outcome),
        *check_ledger(auction.ledger),
        *ledger_faults(auction, outcome),
    ]
