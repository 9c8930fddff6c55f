"""An interval with all of its rules, solved, and read as tables."""

from functools import cached_property

import numpy as np
import pandas as pd

from gridclear.algorithms import milp
from gridclear.algorithms.lazy_constraints import LazyConstraints
from gridclear.commitment import Clearing
from gridclear.commitment.clearing import clear_by
from gridclear.new_zealand import limits
from gridclear.new_zealand.interval import OFFERED, Interval, Market
from gridclear.new_zealand.loads import first_along
from gridclear.new_zealand.risks import cover_risks
from gridclear.new_zealand.sharing import free_to_lend, share
from gridclear.results.ledger import account_name, ledger_of
from gridclear.solve.deadline import Deadline

SLIGHT = 1e-5  # MW


class Solution(Interval):
    """An interval at its optimal dispatch, with no artificial losses on the `ordered` lines."""

    def __init__(self, market: Market, load: pd.Series, ordered: pd.Index, deadline: Deadline):
        super().__init__(market, load)
        self.limit("losses", limits.losses(self, ordered))
        self.limit("ramps", limits.ramps(self))
        self.limit("reserve_limits", limits.reserve_limits(self))
        self.limit("node_constraints", limits.node_constraints(self))
        free = free_to_lend(self)
        self.lent, self.risks = share(self, free), cover_risks(self, free)
        self._lines, self._options = LazyConstraints(self.model), deadline.options
        # Ordered lines come with penalty prices, at which a plain search loses its precision.
        self.outcome = (milp.commit if len(ordered) else milp.commit_few)(self._lines, deadline)

    def _values(self, name: str) -> np.ndarray:
        return self.taken(name).value if name in self.tranches else np.zeros(0)

    def burning(self) -> pd.Index:
        """The lines that lose more than they would with their segments filled in order."""
        rows = self.market.segments.assign(taken=self._values("segments"))
        flow = (rows["taken"] * rows["sign"]).groupby(rows["line"]).transform("sum")
        begins = rows.groupby(["line", "sign"])["high"].cumsum() - rows["high"]
        due = (flow * rows["sign"] - begins).clip(0, rows["high"])
        burnt = ((due - rows["taken"]) * rows["injects"]).groupby(rows["line"]).sum()
        return burnt.index[burnt > SLIGHT]

    def flow_table(self) -> pd.DataFrame:
        segments, lines = self.market.segments, self.case.lines.set_index("name")
        lost = (-segments["injects"] * self._values("segments")).groupby(segments["line"]).sum()
        flow = pd.Series(self.flows.value, self.model.grid.all_lines)
        table = pd.DataFrame({"flow": flow, "loss": lost.add(lines["fixed_loss"], fill_value=0)})
        return table.reindex(lines.index).rename_axis("line").reset_index()

    def losses(self) -> pd.Series:
        """Losses by island. A pole's fixed loss is half in each, and the rest is on arrival."""
        lines = self.case.lines
        halves = lines["fixed_loss"] * lines["dc"]
        lost = (self.flow_table()["loss"] - halves).groupby(lines["island"]).sum()
        return lost.reindex(self.case.islands["island"], fill_value=0.0) + halves.sum() / 2

    def unserved(self) -> pd.Series:
        short = pd.Series(self._values("unserved")).groupby(self.scarcity["node"]).sum()
        return short.reindex(self.load.index, fill_value=0.0)

    @cached_property
    def priced(self) -> Clearing:
        """Priced, settled and checked by the library, with the integers that were found."""
        return clear_by(
            lambda *_: self.outcome, self._lines, self._options, explained=False, hints=False
        )

    def tables(self) -> dict[str, pd.DataFrame]:
        day, pools = self.priced, self.market.pools.to_frame(index=False)
        risks = self.risks.rows[["island", "product", "event", "kind", "name"]]
        if len(risks):
            amounts = {"needed": self.risks.needed.value, "shortfall": self.risks.shortfall.value}
            risks = risks.assign(**amounts, price=day.shadow_price("risk"))
        held = {name: self._values(name) for name in ("held", "borrowed")}
        loads = pd.DataFrame({"load": self.load, "unserved": self.unserved()})
        return {
            "prices": self._prices(),
            "reserve_prices": pools.assign(price=day.shadow_price("island_reserve")),
            "awards": self._awards(),
            "loads": loads.rename_axis("node").reset_index(),
            "flows": self.flow_table(),
            "binding": day.binding[["line", "flow", "limit", "price"]],
            "reserves": pools.assign(**held, lent=self.lent.value),
            "risks": risks.reindex(columns=[*risks.columns[:5], "needed", "shortfall", "price"]),
            "violations": self._violations(),
            "ledger": self._ledger(),
        }

    def _prices(self) -> pd.DataFrame:
        """A dead node may take the price of the first live one that it transfers to."""
        prices = self.priced.prices.energy.iloc[0][self.load.index]
        following = self.case.pricing_nodes.set_index("node")["transfer_to"]
        alive = pd.Series(following.index.isin(prices.index), following.index)
        if self.case.intervals["transfers_price"].item():
            for node in alive.index[~alive]:
                if source := first_along(following, node, alive):
                    prices[node] = prices[source]
        return prices.rename_axis("node").reset_index(name="price")

    def _awards(self) -> pd.DataFrame:
        """A unit's output fills its tranches of energy from the cheapest up."""
        offers, output = self.offers, self.priced.schedule.output.iloc[0]
        energy = offers[offers["kind"] == "energy"].sort_values("price", kind="stable")
        before = energy.groupby("party")["quantity"].cumsum() - energy["quantity"]
        cleared = (energy["party"].map(output) - before).clip(0, energy["quantity"])
        for name in (name for name in OFFERED if name in self.tranches):
            at = offers.index[pd.Index(offers["name"]).get_indexer(self.tranches[name].names)]
            cleared = pd.concat([cleared, pd.Series(self._values(name), at)])
        return (
            self.case.offers.drop(columns="period").assign(cleared=cleared).fillna({"cleared": 0})
        )

    def _violations(self) -> pd.DataFrame:
        """An imbalance is above 0 for power that a bus lacks, and below 0 for a surplus."""
        imbalance = self.priced.schedule.components["imbalance"].injection.iloc[0]
        amounts = {"balance": imbalance.groupby("bus").sum()}
        amounts |= {kind: pd.Series(x.value, names) for kind, (names, x) in self.violations.items()}
        binding = self.priced.binding.set_index("line")
        flow, limit = (binding[column].astype(float) for column in ("flow", "limit"))
        amounts["flow"] = (abs(flow) - abs(limit)).abs()
        table = pd.concat(amounts, names=["kind", "name"])
        return table[abs(table) > SLIGHT].reset_index(name="amount")

    def _ledger(self) -> pd.DataFrame:
        """The library's ledger, summed by seller, with one account that buys reserve."""
        rows = self.priced.ledger.query("product != 'make_whole'")
        parties = self.offers.set_index("name")["party"]
        party, is_energy = (
            rows["party"].map(parties).fillna(rows["party"]),
            rows["product"] == "energy",
        )
        trades = is_energy | party.isin([*parties, "congestion"])
        rows = rows.assign(party=party.where(trades, account_name("reserve", set(parties))))
        risks, pools = self.risks.rows, self.market.pools.to_frame(index=False)
        labels = {
            "island_reserve": (pools["product"], pools["island"]),
            "risk": (risks["product"] + " risk", risks["island"] + ", " + risks["name"]),
        }
        for requirement, columns in labels.items():
            own = rows["product"] == requirement
            element = rows.loc[own, "location"].str.removeprefix("element ").astype(int)
            rows.loc[own, ["product", "location"]] = np.column_stack(columns)[element]
        keys = ["period", "party", "product", "location", "price"]
        rows = (
            rows.groupby(keys, as_index=False, sort=False)["quantity"].sum().round({"quantity": 9})
        )
        market = "real_time" if self.case.islands["supply"].notna().any() else "day_ahead"
        return ledger_of([rows], market)
