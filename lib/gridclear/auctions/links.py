"""The transfer limits between zones, as arrays."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd
import scipy.sparse as sp

from gridclear.cases.kinds.zonal_case import ZonalCase


@dataclass(frozen=True)
class FlowDomain:
    """Flow-based limits on the links' flows, `loading @ flow <= ram`, in MWh.

    `node` gives the first node of each limit's period.
    """

    node: np.ndarray
    loading: sp.csr_array
    ram: np.ndarray


@dataclass(frozen=True)
class Links:
    """Each link carries from `start` to `end` between `-backward` and `forward`, in MWh.

    `nodes` counts the nodes, each of which is a zone in a period. A limit below 0 forces a flow.

    Orders that last several periods trade at a node of their own. Its link has no limits and the
    `end` -1, and its column of `shares` divides its flow among those periods. So the price there is
    their mean. Such nodes and links come after the others.
    """

    nodes: int
    start: np.ndarray
    end: np.ndarray
    forward: np.ndarray
    backward: np.ndarray
    shares: sp.csc_array | None = None
    domain: FlowDomain | None = None

    @classmethod
    def unlimited(cls, zones: int, periods: int = 1) -> "Links":
        """For a case with no links, in which energy moves freely, by way of the first zone."""
        end = np.flatnonzero(np.arange(periods * zones) % zones)
        return cls(periods * zones, end - end % zones, end, *np.full((2, len(end)), np.inf))

    @cached_property
    def ordinary(self) -> np.ndarray:
        """Which links join two zones."""
        return self.end >= 0

    @cached_property
    def exports(self) -> sp.csc_array:
        """The incidence matrix, which turns flows into each node's net export."""
        start, end = self.start[self.ordinary], self.end[self.ordinary]
        count = len(start)
        places = np.append(start, end), np.tile(np.arange(count), 2)
        exports = sp.csc_array((np.repeat([1.0, -1.0], count), places), (self.nodes, count))
        if self.shares is None:
            return exports
        own_nodes = ones(self.start[~self.ordinary], self.nodes).T
        return sp.hstack([exports, own_nodes - self.shares], format="csc")

    @property
    def plain(self) -> bool:
        """Whether there are only transfer limits between zones.

        Then every price is within the range of the orders' prices, and more supply raises none.
        """
        return self.shares is None and self.domain is None

    @property
    def one_way_bounds(self) -> tuple[np.ndarray, np.ndarray]:
        """The least and the most of each forward flow, and then of each backward flow."""
        least = -np.append(self.backward, self.forward)
        return least.clip(0), np.append(self.forward, self.backward).clip(0)

    def among(self, numbers: np.ndarray) -> "Links":
        """The links among some nodes. `numbers` are their new ones, and -1 for the rest."""
        kept, nodes = numbers[self.start] >= 0, np.flatnonzero(numbers >= 0)
        ends = numbers[self.start[kept]], np.where(self.ordinary, numbers[self.end], -1)[kept]
        shares = None
        if self.shares is not None and not self.ordinary[kept].all():
            shares = self.shares[:, kept[~self.ordinary]][nodes]
        if domain := self.domain:
            own = (node := numbers[domain.node]) >= 0
            domain = FlowDomain(node[own], domain.loading[own][:, kept], domain.ram[own])
        return Links(len(nodes), *ends, self.forward[kept], self.backward[kept], shares, domain)

    def with_shares(self, shares: sp.csc_array) -> "Links":
        """These links, and a new node with its link for each column of `shares`."""
        count = shares.shape[1]
        unlimited = np.full(count, np.inf)
        return Links(
            self.nodes + count,
            np.append(self.start, self.nodes + np.arange(count)),
            np.append(self.end, np.full(count, -1)),
            np.append(self.forward, unlimited),
            np.append(self.backward, unlimited),
            sp.vstack([shares, sp.csc_array((count, count))], format="csc"),
        )


def ones(columns: np.ndarray, width: int) -> sp.csr_array:
    """A row for each entry, with 1 in the column that it names, if it names one."""
    rows = np.flatnonzero(columns >= 0)
    return sp.csr_array((np.ones(len(rows)), (rows, columns[rows])), (len(columns), width))


def sorted_links(case: ZonalCase) -> pd.DataFrame:
    """The case's links by period, in an order that does not depend on the file's."""
    key = ["period", "from_zone", "to_zone", "capacity", "reverse_capacity"]
    return case.links.sort_values(key, ignore_index=True) if len(case.links) else case.links
