"""The transfer limits between zones, as arrays."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd
import scipy.sparse as sp

from gridclear.cases.kinds.zonal_case import ZonalCase


@dataclass(frozen=True)
class Links:
    """Each link carries from `start` to `end` between `-backward` and `forward`, in MWh.

    Its ends are among so many `nodes`. A node is a zone in a period.
    """

    nodes: int
    start: np.ndarray
    end: np.ndarray
    forward: np.ndarray
    backward: np.ndarray

    @classmethod
    def unlimited(cls, zones: int, periods: int = 1) -> "Links":
        """For a case with no links, in which energy moves freely, by way of the first zone."""
        end = np.flatnonzero(np.arange(periods * zones) % zones)
        return cls(periods * zones, end - end % zones, end, *np.full((2, len(end)), np.inf))

    @cached_property
    def exports(self) -> sp.csc_array:
        """The incidence matrix, which turns flows into each node's net export."""
        count = len(self.start)
        places = np.append(self.start, self.end), np.tile(np.arange(count), 2)
        return sp.csc_array((np.repeat([1.0, -1.0], count), places), (self.nodes, count))

    def among(self, numbers: np.ndarray) -> "Links":
        """The links among some nodes. `numbers` are their new ones, and negative for the rest."""
        kept = numbers[self.start] >= 0
        ends = numbers[self.start[kept]], numbers[self.end[kept]]
        return Links(int(numbers.max()) + 1, *ends, self.forward[kept], self.backward[kept])


def sorted_links(case: ZonalCase) -> pd.DataFrame:
    """The case's links by period, in an order that does not depend on the file's."""
    key = ["period", "from_zone", "to_zone", "capacity", "reverse_capacity"]
    return case.links.sort_values(key, ignore_index=True) if len(case.links) else case.links
