"""Two settlements: the day-ahead schedule at its own prices, and deviations at real time's."""

from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from gridclear.cases.kinds.retiming import copied_to
from gridclear.cases.tables.periods import containing
from gridclear.commitment.settlement import Settlement
from gridclear.results.ledger import ledger_of
from gridclear.results.schedule import NO_POSITIONS, Schedule

NEGLIGIBLE = 1e-7  # MWh


class TwoSettlements:
    """`day_ahead` and `real_time` each settle one market's whole schedule, for the same day."""

    def __init__(self, day_ahead: Settlement, real_time: Settlement):
        self.day_ahead, self.real_time = day_ahead, real_time
        sold = replace(day_ahead.schedule, positions=NO_POSITIONS, added_cost=pd.DataFrame())
        self.sold: Schedule = self._repeated(sold)
        self.bought_back = self._at(self.sold)

    def _repeated(self, part: Any) -> Any:
        periods = self.real_time.case.periods
        return copied_to(part, periods, containing(self.day_ahead.case.periods, periods))

    def _at(self, schedule: Schedule, **prices: Any) -> Settlement:
        case, changed = self.real_time.case, replace(self.real_time.prices, **prices)
        return Settlement(case, schedule, changed, offered=np.zeros(schedule.on.shape))

    @cached_property
    def accounts(self) -> pd.DataFrame:
        """By day and seller. Make-whole covers the loss over both markets, but not `own_loss`."""
        done = self.real_time.accounts
        table = done[["energy"]].assign(
            day_ahead_revenue=self.day_ahead.accounts["revenue"],
            real_time_revenue=done["revenue"] - self.bought_back.accounts["revenue"],
        )
        revenue = table["day_ahead_revenue"] + table["real_time_revenue"]
        loss = (done["cost"] - revenue - self.own_loss().clip(lower=0)).round(7)
        make_whole = loss.clip(lower=0) * self.real_time.made_whole
        surplus = revenue - done["cost"] + make_whole
        return table.assign(
            revenue=revenue, cost=done["cost"], make_whole=make_whole, surplus=surplus
        )

    def own_loss(self) -> pd.Series:
        """What a unit lost on the part of its day-ahead sale that its own limits ruled out."""
        case, sold, prices = self.real_time.case, self.sold, self.real_time.prices
        on = sold.on * self.real_time.schedule.on
        p_min, p_max = (case.hourly(name) * on for name in ("p_min", "p_max"))
        deliverable = sold.output.clip(p_min, p_max)
        lacking = (1 - (p_max - deliverable) / sold.reserve).clip(0, 1).fillna(sold.on - on)
        ruled_out = replace(
            sold,
            output=sold.output - deliverable,
            reserve=sold.reserve * lacking,
            ten_minute=sold.ten_minute * lacking,
            products={name: held * lacking for name, held in sold.products.items()},
        )
        before = self._repeated(self.day_ahead.prices)
        rises = {name: table - before.reserves[name] for name, table in prices.reserves.items()}
        lost = self._at(ruled_out, energy=prices.energy - before.energy, reserves=rises)
        return lost.accounts["revenue"] * lost.sellers.isin(case.units.index)

    @cached_property
    def ledger(self) -> pd.DataFrame:
        """Real time's make-whole is the amount over both markets, less that of the day ahead."""
        done, sold = (each.table(each.payments) for each in (self.real_time, self.bought_back))
        keys = ["product", "period", "party", "location", "price"]
        both = pd.concat([done, sold.assign(quantity=-sold["quantity"])])
        net = both.groupby(keys, sort=False, as_index=False)["quantity"].sum()
        more = (self.accounts["make_whole"] - self.day_ahead.accounts["make_whole"]).round(6)
        repaid = self.real_time.table([self.real_time.repaid(more.to_numpy())])
        deviations = ledger_of([net[abs(net["quantity"]) > NEGLIGIBLE], repaid], "real_time")
        parts = [self.day_ahead.ledger, deviations]
        return pd.concat([each for each in parts if len(each)] or parts[:1], ignore_index=True)
