"""Shunts, which consume the same power in every period, whatever the load and the price."""

import numpy as np

from gridclear.cases.kinds.commitment_case import CommitmentCase
from gridclear.model.component import Component


class Shunts(Component):
    """They are named for their buses, and the load pays for what they consume."""

    name, account = "shunts", "load_payment"

    def __init__(self, case: CommitmentCase):
        assert case.shunts is not None
        consumption = case.shunts.groupby("bus")["consumption"].sum()
        super().__init__(case, consumption.index, consumption.index)
        self.injection = self.most = -np.outer(consumption, np.ones(len(case.periods)))
