"""The constraints and costs that a user has added to a model, and each party's share of them."""

from typing import Any

import cvxpy as cp
import numpy as np
import pandas as pd
from cvxpy.atoms.affine.add_expr import AddExpression
from cvxpy.reductions.dcp2cone.dcp2cone import Dcp2Cone
from cvxpy.reductions.eval_params import replace_params_with_consts

from gridclear.errors import InputError, suggest
from gridclear.model.commitment import CommitmentModel
from gridclear.model.component import flat, refuse_blanks
from gridclear.model.ownership import ADDED_COST, NETWORK, Ownership
from gridclear.model.requirements import AddedRequirement
from gridclear.results.schedule import NO_POSITIONS, POSITIONS
from gridclear.solve.matrix import PACKED, is_linear


class Additions:
    """The added `cost` and `constraints`, made linear, with any parameters at their present values.

    A piecewise linear term, such as `cp.pos`, becomes a variable with constraints of its own, which
    follow the user's under the same name. `requirements` are the constraints that have a price.
    """

    def __init__(self, model: CommitmentModel, constraints: dict[str, Any], cost: cp.Expression):
        self.periods, self.free_of_charge = model.case.periods, set(model.free_of_charge)
        self.constraints: dict[str, list[cp.Constraint]] = {}
        for name, given in constraints.items():
            parts = [_linear(each, f"constraints[{name!r}]") for each in flat({name: given})]
            self.constraints[name] = [own for own, _ in parts] + [c for _, p in parts for c in p]
        self.cost, pieces = _linear(cost, "The added cost")
        if pieces:
            self.constraints[ADDED_COST] = self.constraints.get(ADDED_COST, []) + pieces
        self.ownership = owned = Ownership(model, self.constraints, self.cost)
        self.requirements = []
        for name, each in self.constraints.items():
            low, high = owned.owners_in(owned.matrices.all_rows_of(each))
            if (shared := low < high).any() | (network := high == NETWORK).any():
                self.requirements.append(AddedRequirement(name, each, shared, network))

    def costs(self) -> pd.DataFrame:
        """The added cost at the variables' present values, by period and party."""
        owned, matrices = self.ownership, self.ownership.matrices
        columns = np.flatnonzero(matrices.cost)
        owners, periods = owned.owner[columns], owned.period[columns]
        amounts = (matrices.cost * self._values())[columns]
        if matrices.offset:  # a constant is the sole owner's, or else the account's
            sole = owners[0] if len(set(owners)) == 1 else len(owned.party) - 1
            owners, periods = np.append(owners, sole), np.append(periods, len(self.periods) - 1)
            amounts = np.append(amounts, matrices.offset)
        party, names = pd.factorize(np.array(owned.party, object)[owners])
        table = np.zeros((len(self.periods), len(names)))
        np.add.at(table, (periods, party), amounts)
        return pd.DataFrame(table.round(9) + 0.0, self.periods, pd.Index(list(names), name="party"))

    def positions(self) -> pd.DataFrame:
        """What each party supplies to each requirement at present, as `Schedule.positions`."""
        owned, x, tables = self.ownership, self._values(), []
        for each in self.requirements:
            rows = owned.matrices.all_rows_of(each.constraints)[each.elements]
            entries, account = owned.rows[rows].tocoo(), owned.parties.account(each.name)
            # A compiled inequality limits what is used, and an equality fixes what is supplied.
            sign = np.where(np.isfinite(owned.matrices.row_lower[rows]), 1, -1)[entries.row]
            table = pd.DataFrame(
                {
                    "element": each.elements[entries.row],
                    "period": self.periods[owned.period[entries.col]],
                    "party": np.array(owned.party, object)[owned.owner[entries.col]],
                    "quantity": sign * entries.data * x[entries.col],
                }
            )
            table = table.groupby(["element", "period", "party"], sort=False).sum().round(9)
            table = table.reset_index().query("quantity != 0 and party != @account")
            charged = each.name not in self.free_of_charge
            tables.append(table.assign(requirement=each.name, account=account, charged=charged))
        return pd.concat(tables or [NO_POSITIONS], ignore_index=True)[POSITIONS]

    def weights(self, variable: cp.Variable) -> tuple[np.ndarray, np.ndarray]:
        """Where a variable is used, and where a lower value may be better or be required."""
        matrices = self.ownership.matrices
        rows = matrices.all_rows_of(flat(self.constraints))
        if variable not in self.ownership.variables:
            return np.zeros(variable.shape, bool), np.zeros(variable.shape, bool)
        columns = matrices.columns_of(variable)
        part, cost = self.ownership.rows[rows][:, columns], matrices.cost[columns]
        equality = np.isfinite(matrices.row_lower[rows])
        used = (abs(part).sum(axis=0) > 0) | (cost != 0)
        costly = (part.maximum(0).sum(axis=0) + abs(part[equality]).sum(axis=0) > 0) | (cost > 0)
        return used.reshape(variable.shape, order="F"), costly.reshape(variable.shape, order="F")

    def _values(self) -> np.ndarray:
        values = {each: each.value for each in self.ownership.variables}
        return np.nan_to_num(self.ownership.matrices.point(values))


def additions_to(model: CommitmentModel) -> Additions | None:
    """What the model has now that it did not have when it was built, if anything."""
    names: dict[int, str] = {}
    for name, given in model.constraints.items():
        for each in flat({name: given}):
            if id(each) in names:  # its two copies would share one price
                raise InputError(
                    f"constraints[{name!r}] repeats a constraint of {names[id(each)]!r}."
                )
            names[id(each)] = name
    built = {id(each) for each in flat(model.as_built.constraints)}
    constraints = {
        name: given
        for name, given in model.constraints.items()
        if name != "balance" and name not in model.reserves.constraints
        if not built.issuperset(map(id, flat({name: given})))
    }
    for name in model.free_of_charge - constraints.keys():
        hint = suggest(str(name), constraints)
        raise InputError(f"free_of_charge: no added constraint is called {name!r}. {hint}")
    if not constraints and model.cost is model.as_built.cost:
        return None
    cost = cp.Expression.cast_to_const(model.cost)
    if cost.size != 1:
        raise InputError(f"model.cost has the shape {cost.shape}. Add it up with cp.sum.")
    return Additions(model, constraints, _difference(cost, model.as_built.cost))


def _difference(cost: cp.Expression, built: cp.Expression) -> cp.Expression:
    """`cost - built`, without the terms that they share, so that only what was added is compiled.

    Terms are compared by identity, as `==` makes a constraint in cvxpy.
    """
    added, removed = _terms(cost), []
    for term in _terms(built):
        place = next((k for k, other in enumerate(added) if other is term), None)
        if place is None:
            removed.append(-term)
        else:
            del added[place]
    return cp.sum(sum(added + removed, cp.Constant(0)))


def _terms(cost: cp.Expression) -> list[cp.Expression]:
    return (
        [t for each in cost.args for t in _terms(each)]
        if isinstance(cost, AddExpression)
        else [cost]
    )


def _linear(given: Any, what: str) -> tuple[Any, list[cp.Constraint]]:
    """A constraint or a cost made linear, and the constraints that define its new variables."""
    if any(each.value is None for each in given.parameters()):
        raise InputError(f"{what} has a parameter with no value.")
    is_cost = isinstance(given, cp.Expression)
    if given.parameters() and is_cost:
        given = replace_params_with_consts(given)
    elif given.parameters():
        given = type(given)(*map(replace_params_with_consts, given.args))
    refuse_blanks(given, what)
    problem = cp.Problem(cp.Minimize(given if is_cost else 0), [] if is_cost else [given])
    packed = any(each.attributes[name] for each in given.variables() for name in PACKED)
    if packed or not is_linear(problem):
        raise InputError(f"{what} must be linear, or piecewise linear and convex.")
    linear, pieces = Dcp2Cone().canonicalize_tree(given, False)
    sides = [given] if is_cost else given.args
    if not pieces and all(side.is_affine() for side in sides):
        return given, []  # the user's own object, so that it gets its dual value
    return linear, pieces
