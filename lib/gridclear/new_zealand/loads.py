"""Each node's load: as stated or, in real time, scaled to a forecast less the losses.

Numbers in brackets are those of SPD's model formulation, as vSPD cites them.
"""

import pandas as pd

from gridclear.cases.kinds.new_zealand import NewZealandCase
from gridclear.errors import InputError

SHORT = 1e-6  # MW


class Loads:
    """The `load` of one interval by node, which `revise` changes after each solve.

    `dropped` is the MW that no live node has taken over from dead nodes and shortfalls.
    """

    def __init__(self, case: NewZealandCase):
        self.case, self.settings = case, case.intervals.iloc[0]
        self.nodes, self.islands = (
            case.pricing_nodes.set_index("node"),
            case.islands.set_index("island"),
        )
        self.alive = pd.Series(self.nodes.index.isin(case.node_buses["node"]), self.nodes.index)
        self.real_time = bool(self.islands["supply"].notna().any())
        self.solves, self.moved = 0, dict[str, float]()
        self.unscaled, self.was_short = set[str](), set[str]()
        self.load = self._required(self.islands["losses"])
        self.dropped = float(self.load[~self.alive].sum())

    def revise(self, unserved: pd.Series, losses: pd.Series) -> bool:
        """Take in a solve's `unserved` load by node, and its `losses` by island.

        True if the interval must be solved again.
        """
        self.solves += 1
        if self.solves >= self.settings["most_solves"]:
            return False
        short = unserved.reindex(self.nodes.index, fill_value=0.0).where(self.alive, self.load)
        again = self.settings["transfers_shortfall"] and self._transfer(short[short > SHORT])
        if again := bool(again or (self.real_time and self.solves == 1)):
            self.load = self._required(losses)
            unrevised = Loads(self.case)._required(losses)
            self.dropped = float(unrevised.sum() - self.load[self.alive].sum())
        return again

    def _required(self, losses: pd.Series) -> pd.Series:
        nodes, moved = self.nodes, pd.Series(self.moved, dtype=float).reindex(self.nodes.index)
        if self.real_time:
            return self._scaled(self.islands["supply"] - losses, moved)
        bids = self.case.offers.query("kind == 'bid' and quantity > 0")["node"]
        return moved.fillna(nodes["load"].fillna(0).mask(nodes.index.isin(bids) & self.alive, 0.0))

    def _scaled(self, served: pd.Series, moved: pd.Series) -> pd.Series:
        """(4.10.6): scale conforming loads until their island's loads add up to its forecast."""
        nodes = self.nodes
        usual, conforming = nodes["usual_load"], nodes["conforming"]
        estimate = self._stretched(usual, conforming & (usual > 0), served)
        initial = moved.fillna(nodes["load"]).fillna(estimate)
        free = conforming & ~nodes["overridden"] & (initial >= 0) & moved.isna()
        free &= ~nodes.index.isin(self.unscaled)
        load = self._stretched(initial, free, served + self.islands["change"])
        return load + nodes["instructed_shed"].fillna(0).where(moved.isna(), 0.0)

    def _stretched(self, load: pd.Series, free: pd.Series, total: pd.Series) -> pd.Series:
        island = self.nodes["island"]
        fixed, stretching = (
            load.where(which, 0.0).groupby(island).sum() for which in (~free, free)
        )
        factor = ((total - fixed) / stretching).where(stretching > 0, 1.0).fillna(1.0)
        for name in factor.index[factor <= 0]:
            raise InputError(
                f"{self.case.name}, islands, column supply: in {name} it leaves nothing for the "
                "conforming loads, once the losses and the other loads are taken off."
            )
        return load.mask(free, load * island.map(factor))

    def _transfer(self, short: pd.Series) -> bool:
        """(7.2): a shortfall that may be an error of the model moves to a node nearby.

        A true shortfall stays, but real time no longer scales that load. True if any is new.
        """
        nodes, changed, now = self.nodes, False, self.load.to_dict()
        self.was_short |= set(short.index)
        set_by_hand = nodes["overridden"] | nodes["instructed_shed"].notna()
        usable = self.alive & ~set_by_hand & ~nodes.index.isin(self.was_short)
        for node, amount in short[~set_by_hand[short.index]].items():
            if nodes.at[node, "in_doubt"] or not self.alive[node] or node in self.moved:
                amount += self.settings["transfer_margin"] * self.alive[node]
                self.moved[node], changed = max(now[node] - amount, 0.0), True
                if target := first_along(nodes["transfer_to"], node, usable):
                    self.moved[target] = now[target] = now[target] + amount
            elif self.real_time and node not in self.unscaled:
                self.unscaled.add(node)
                changed = True
        return changed


def first_along(following: pd.Series, node: str, usable: pd.Series) -> str | None:
    """The first node after this one, by `transfer_to`, that is `usable`."""
    seen = {node}
    while pd.notna(node := following[node]) and node not in seen:
        if usable[node]:
            return node
        seen.add(node)
    return None
