"""Who decides each variable in a user's constraints and costs, and in which period."""

import cvxpy as cp
import numpy as np
import scipy.sparse as sp
from scipy.sparse.csgraph import connected_components

from gridclear.errors import InputError
from gridclear.model.commitment import CommitmentModel
from gridclear.model.component import Component, flat
from gridclear.model.labelled import Labelled
from gridclear.results.ledger import Parties
from gridclear.solve.matrix import compile_problem
from gridclear.solve.windows import UNKNOWN, extremes, spread_periods

NETWORK = 0
ADDED_COST = "added_cost"


class Ownership:
    """The `owner` and `period` of each column of `matrices`, which hold the user's additions.

    An owner is the AC network, load, a member of a component, or a constraint's account, and
    `party` has its name in the ledger. A variable of the user's own belongs to the one owner whose
    variables it is tied to, as the excess over a unit's limit does. If it is tied to several or to
    none, as the shortfall of a system-wide floor is, it belongs to its constraint's account.
    """

    def __init__(
        self,
        model: CommitmentModel,
        constraints: dict[str, list[cp.Constraint]],
        cost: cp.Expression,
    ):
        self.parties = Parties.among(model.sellers(), lossy=bool(model.case.losses))
        self.party, self._by_row = [self.parties.congestion], {}
        self._by_row[model.exports] = np.full(model.exports.shape[0], NETWORK)
        self._by_row[model.flows] = np.full(model.flows.shape[0], NETWORK)
        self.variables = {v for term in (cost, *flat(constraints)) for v in term.variables()}
        hints = [cp.Variable() <= 0]  # a problem needs some variable
        for component in model.components.values():
            hints += self._enrol(model, component)
        for variable in self.variables - self._by_row.keys():
            if isinstance(variable, Labelled):
                raise InputError(
                    f"An added constraint or cost has the variable {variable.name()} of another "
                    "model. Write it again with this model's variables."
                )
        problem = cp.Problem(cp.Minimize(cost), [*flat(constraints), *hints])
        self.matrices = matrices = compile_problem(problem)
        self.rows = matrices.rows.tocsr()
        self.owner, self.period = np.full((2, len(matrices.cost)), UNKNOWN)
        for variable, owners in self._by_row.items():
            if variable.id in matrices.first_column:
                columns = matrices.columns_of(variable).reshape(variable.shape, order="F")
                self.owner[columns], self.period[columns] = owners[:, None], range(columns.shape[1])
        self._spread_owners(self.rows[self.matrices.all_rows_of(hints)].tocoo())
        self._spread_owners(self.rows.tocoo())
        spread_periods(self.period, self.rows.tocoo(), last=len(model.case.periods) - 1)
        for name, each in constraints.items():
            self._open_account(name, self.rows[self.matrices.all_rows_of(each)].indices)
        self._open_account(ADDED_COST, np.arange(len(self.owner)))

    def owners_in(self, rows: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The lowest and the highest owner in each row. They are equal if it has only one."""
        entries = self.rows[rows].tocoo()
        return extremes(entries.row, self.owner[entries.col], len(rows))

    def _enrol(self, model: CommitmentModel, component: Component) -> list[cp.Constraint]:
        """Number its members, and give constraints that tie its unlabelled variables to them."""
        owners = len(self.party) + np.arange(len(component.members))
        if component is model.demand:
            owners[:] = owners[0]
        self.party += list(self.parties.of(component.members, component.account))
        if component is model.fleet and model.reserves.ten_minute is not None:
            self._by_row[model.reserves.ten_minute] = owners
        if holding := model.reserves.holdings.get(component.name):
            by_name = owners[component.members.get_indexer(component.names)]
            self._by_row |= {held: by_name for pool in holding.pools for held in pool.held.values()}
        if component is model.components.get("dc_lines") and model.case.dc_lines is not None:
            self._by_row[model.flows][len(model.case.lines) :] = owners
        own = {variable for term in component.terms() for variable in term.variables()}
        labelled = {variable for variable in own if isinstance(variable, Labelled)}
        self._by_row |= dict.fromkeys(labelled, owners)
        if own & self.variables <= labelled:
            return []
        terms = [term for term in component.terms() if isinstance(term, cp.Expression)]
        bounds = [cp.Variable(component.shape) for _ in terms]
        self._by_row |= dict.fromkeys(
            bounds, owners[component.members.get_indexer(component.names)]
        )
        ties = [term <= bound for term, bound in zip(terms, bounds, strict=True)]
        # Each of the fleet's unlabelled variables is in its cost, so its constraints add nothing.
        return ties if component is model.fleet else ties + flat(component.constraints)

    def _spread_owners(self, entries: sp.coo_array) -> None:
        """An unknown column that is tied to only one owner, even indirectly, is that owner's."""
        (height, width), row, column = entries.shape, entries.row, entries.col
        while True:
            known = self.owner[column] != UNKNOWN
            low, high = extremes(row[known], self.owner[column[known]], height)
            link = ~known & (low == high)[row]
            edges = np.ones(link.sum()), (column[link], width + row[link])
            graph = sp.coo_array(edges, shape=(width + height,) * 2)
            group = connected_components(graph, directed=False)[1]
            low, high = extremes(group[column[link]], low[row[link]], len(group))
            if not (settled := (low == high)[group[:width]]).any():
                return
            self.owner[settled] = low[group[:width]][settled]

    def _open_account(self, name: str, columns: np.ndarray) -> None:
        self.owner[columns[self.owner[columns] == UNKNOWN]] = len(self.party)
        self.party.append(self.parties.account(name))
