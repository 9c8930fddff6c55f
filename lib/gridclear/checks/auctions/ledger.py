"""That an auction's ledger says the same as its other tables."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

from gridclear.checks.auctions.one_period import prices_faced
from gridclear.checks.auctions.outcome import MW, SHARE, Outcome, each

CENT = 0.01


def ledger_faults(auction: Any, outcome: Outcome) -> Iterator[str]:
    ledger, trades, one_period = auction.ledger, outcome.trades, hasattr(auction, "rule")
    faced = [prices_faced(auction, t) if one_period else t.zonal_price for t in trades]
    due = np.concatenate([-t.buys * t.energy * p for t, p in zip(trades, faced, strict=True)])
    ids = np.concatenate([np.asarray(t.rows["id"]) for t in trades])
    number, parties = pd.factorize(np.concatenate([ids, np.asarray(ledger["party"])]))
    party, period = number[len(ids) :], outcome.period_of(ledger)
    amount, product = ledger["amount"].to_numpy(float), np.asarray(ledger["product"])
    is_account = party > number[: len(ids)].max()

    # What each party is due for its energy in each period, less what the ledger pays it.
    paid, count = ~is_account & (product == "energy"), len(outcome.periods)
    keys = np.concatenate([*(t.period for t in trades), period[paid]])
    keys += count * np.append(number[: len(ids)], party[paid])
    keys, key = np.unique(keys, return_inverse=True)
    sums = np.append(due, -amount[paid])
    wrong = abs(np.bincount(key, sums)) > CENT + SHARE * np.bincount(key, abs(sums))

    def name(place: int) -> str:
        return f"{parties[keys[place] // count]} in period {outcome.periods[keys[place] % count]}"

    yield from each(wrong, name, "The ledger does not pay {} for its award at its price.")
    if one_period:
        rent = np.bincount(period, amount * (is_account & (product == "energy")), count)
        allowed = (MW + SHARE * np.bincount(trades[0].period, trades[0].energy, count)) * 10
        allowed = CENT + allowed * abs(outcome.prices).max(axis=1)
        wrong = abs(rent - auction.periods["congestion_rent"].to_numpy(float)) > allowed
        yield from each(wrong, outcome.periods, "The ledger has the wrong rent in period {}.")
    else:
        total = amount[(product == "side_payment") & (amount > 0)].sum()
        if abs(total - (auction.side_payments or 0)) > CENT + SHARE * total:
            yield f"The ledger has side payments of {total:,.2f}."
