"""The search on an integer solver: take the best welfare, and cut it off if no prices support it.

Each cut starts the solver afresh, so this suits books on which few outcomes fail.
"""

from dataclasses import replace

import numpy as np
import scipy.sparse as sp

from gridclear.auctions.blocks.market import BlockMarket
from gridclear.auctions.blocks.search import IN, OUT, BlockSearch
from gridclear.auctions.blocks.supporting_prices import SupportingPrices
from gridclear.auctions.blocks.welfare import welfare_model
from gridclear.errors import InfeasibleError, TimeLimitError
from gridclear.solve import Options
from gridclear.solve.matrix import Matrices
from gridclear.solve.problems import solve_matrices


class CuttingSearch(BlockSearch):
    """A search with a single branch: the entire market, less the choices that cuts exclude."""

    def __init__(self, market: BlockMarket, options: Options, *, side_payments: bool):
        super().__init__(market, options, side_payments=side_payments)
        self._tried: list[np.ndarray] = []

    def _advance(self) -> None:
        try:
            outcome, x = solve_matrices(self._model(), replace(self._deadline.remaining(), gap=0))
        except InfeasibleError:
            self._queue.clear()
            return
        except TimeLimitError:
            return
        self.branches += 1
        self._queue[0].key = max(self._queue[0].key, outcome.bound - self.market.settled)
        self._tried.append(choices := np.where(x[-self.market.count :] > 0.5, IN, OUT))
        optimum = self._solve(choices)
        if optimum and not self._keep_if_priced(SupportingPrices(self.market, optimum.allocation)):
            self._try_tied_allocations(optimum.allocation)
            self._dive(choices)

    def _model(self) -> Matrices:
        """The welfare program, and for each block a binary that says whether it is accepted."""
        model, count = welfare_model(self.market), self.market.count
        ratio, each = sp.eye_array(count, len(model.cost)), sp.eye_array(count)
        tried = np.reshape(self._tried, (-1, count))
        rows = sp.block_array(
            [
                [model.rows, None],
                [ratio, -each],
                [-ratio, sp.diags_array(self.market.blocks.least)],
                [None, sp.csr_array(2.0 * tried - 1)],  # at least one choice differs
            ]
        )
        most = np.concatenate([model.row_upper, np.zeros(2 * count), tried.sum(axis=1) - 1])
        least = np.pad(model.row_lower, (0, 2 * count + len(tried)), constant_values=-np.inf)
        bounds = (
            np.append(model.lower, self._forced == IN),
            np.append(model.upper, self._forced != OUT),
        )
        whole = Matrices.linear(np.pad(model.cost, (0, count)), rows, (least, most), bounds)
        return replace(whole, integer=np.arange(len(whole.cost)) >= len(model.cost))
