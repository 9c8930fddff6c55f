"""What the market needs to know of anything that injects or draws power."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any, NamedTuple

import cvxpy as cp
import numpy as np
import pandas as pd
import scipy.sparse as sp

from gridclear.cases.kinds.commitment_case import CommitmentCase
from gridclear.errors import InputError, suggest
from gridclear.model.arrays import previous
from gridclear.model.labelled import Labelled
from gridclear.results.schedule import ACCOUNTS, Activity, Schedule
from gridclear.solve.matrix import Switch

# A name holds one constraint, or a list of them.
Constraints = dict[str, Any]


class Before(NamedTuple):
    """The last window of a rolling run, and the part of its schedule that was kept."""

    case: CommitmentCase
    schedule: Schedule


def require_case(case: Any, asker: str) -> CommitmentCase:
    if not isinstance(case, CommitmentCase):
        kind = type(case).__name__
        raise InputError(f"{asker} needs a case from read_commitment_case, not a {kind}.")
    return case


class Component:
    """Anything that injects or draws power. Subclass it, and pass it in a model's `components`.

    Its arrays have a row for each of `names`, at `buses`, and a column for each period. Repeat a
    name for each bus that it touches, as a DC line does. Make variables with `variable`, carry
    state over from the day before with `previous`, and then set the attributes below.

    Pass the class, or a `functools.partial` of it, so that each window of a rolling run can make
    its own instance. For one window an instance will do. `model.components[name]` is the instance,
    for writing constraints that join it to others.

    Attributes
    ----------
    injection
        MW into the bus, negative for what is drawn. It is required, and must be linear.
    constraints
        A constraint, or a list of them, under each name. By default there are none.
    cost
        Money in each period, linear or convex piecewise linear. By default 0.
    reserve
        MW that it could add within ten minutes. By default none. Only units count as contingencies
        under the reserve rules `paper` and `any_outage`.
    made_whole
        Whether its daily losses are repaid, by make-whole payments or by the rule `min_make_whole`.
        By default they are not.
    account
        By default it is paid its buses' prices, and `settle` has a row for each name.
        `congestion_rent` makes it a part of the network instead.

    Notes
    -----
    The checker verifies the balance, the lines and the reserve with its injections included. Give
    it a `check` for its own rules, in which `done["draw"]` is a variable by period and name.
    Without one, the result's `notes` say that those rules are unchecked.

    `ip` fixes its binaries, and `elmp` relaxes them. `convex_hull` and lost opportunity costs use
    its exact best response. Under `aic` it may scale its schedule down, but not up.

    If a case is infeasible, each of its constraints is relaxed in turn, and the message names the
    one in the way. A checkpoint identifies it by its compiled model, and refuses to resume after
    that has changed.
    """

    account = "energy_revenue"
    made_whole = False
    # The most that each row can inject. A finite value makes some reserve rules faster.
    most: Any = np.inf

    def __init__(self, case: CommitmentCase, names: Sequence[str], buses: Any = None):
        self.name: str = getattr(self, "name", type(self).__name__)
        self.case = require_case(case, self.name)
        self.names = pd.Index([names] if isinstance(names, str) else names, name="name")
        if buses is None and len(case.load.columns) > 1:
            raise InputError(f"{self.name} needs its buses, as {case.name} has several.")
        buses = case.load.columns[0] if buses is None else buses
        self.buses = pd.Index([buses] * len(self.names) if isinstance(buses, str) else buses)
        if len(self.buses) != len(self.names):
            raise InputError(f"{self.name} needs one bus for each of its {len(self.names)} names.")
        self.at: np.ndarray = case.load.columns.get_indexer(self.buses)
        for bus in self.buses[self.at < 0]:
            raise InputError(f"{self.name}: no bus {bus!r}. {suggest(str(bus), case.load.columns)}")
        self.members = self.names.unique()
        self.shape = len(self.names), len(case.periods)
        self.injection: Any = None
        self.cost: Any = 0.0
        self.reserve: Any = None
        self.constraints: Constraints = {}
        self.quantities: dict[str, cp.Expression] = {}  # what a schedule reports, by member

    def variable(
        self, name: str, low: Any = 0.0, high: Any = np.inf, *, boolean: bool = False
    ) -> Labelled:
        """Make a variable by name and period, which the schedule reports under `name`."""
        shape = len(self.members), len(self.case.periods)
        bounds = [np.broadcast_to(np.asarray(end, float), shape).copy() for end in (low, high)]
        attributes = {"boolean": True} if boolean else {}
        if not boolean or (bounds[0] > 0).any() or (bounds[1] < 1).any():
            attributes["bounds"] = bounds  # type: ignore[assignment]
        self.quantities[name] = made = Labelled(self.case, self.members, name, **attributes)
        return made

    def previous(self, variable: Labelled, initial: Any = 0.0) -> cp.Expression:
        """Each period's previous value: at first `initial`, or the last window's final value."""
        if (carried := self.case.carried.get(self.name)) is not None:
            initial = carried[variable.name()][self.members]
        return previous(variable, np.asarray(initial, float).reshape(-1, 1))

    def per_period(self, per_hour: cp.Expression) -> cp.Expression:
        """A cost per hour as the cost of each period, given its length and its weight."""
        return cp.multiply(np.broadcast_to(self.case.weighted_hours, per_hour.shape), per_hour)

    def check(self, done: Activity) -> Iterable[str] | None:
        """Yield each fault in `done` as a sentence, without using the component's constraints."""
        return None

    @classmethod
    def resume(cls, window: CommitmentCase, before: Before | None) -> CommitmentCase:
        """A window of a rolling run, given any state that `previous` does not carry."""
        return window

    def scaled_down(self, room: float) -> list[cp.Constraint]:
        """For `aic`: constraints that let it do less than scheduled, but only `room` MW more.

        Its binaries may then fall from 1, which spreads their costs over what it sells.
        """
        if self.account == "congestion_rent":
            return []
        binaries = [each for each in self.quantities.values() if _is_binary(each)]
        share = binaries[0] if len(binaries) == 1 and binaries[0].shape == self.shape else 1
        return [
            *(each <= each.value for each in binaries),
            *(
                amount <= cp.multiply(np.maximum(amount.value, 0), share) + room
                for amount in (self.injection, -self.injection, self.reserve)
                if amount is not None
            ),
        ]

    def targets(self) -> list[str]:
        """The constraints that are worth relaxing, to explain why a case has no schedule."""
        return list(self.constraints)

    def missed(self, target: str, member: str, amount: float) -> str:
        return f"{member} would miss its constraint {target} by {amount:,.6g}."

    def activity(self, fast: Any, products: Mapping[str, Any], their_cost: Any) -> Activity:
        """The present values of its variables. `fast` is the ten-minute part of its reserve."""
        rows = pd.MultiIndex.from_arrays([self.names, self.buses], names=["name", "bus"])

        def table(amount: Any, columns: pd.Index = rows) -> pd.DataFrame:
            values = np.zeros(self.shape) if amount is None else amount.value
            return pd.DataFrame(np.round(values.T, 9) + 0.0, self.case.periods, columns)

        quantities = {name: table(each, self.members) for name, each in self.quantities.items()}
        amounts = map(table, (self.injection, self.reserve, fast, self.cost + their_cost))
        held = {name: table(each) for name, each in products.items()}
        return Activity(*amounts, self.account, self.made_whole, quantities, held)  # type: ignore[call-arg]

    def terms(self) -> list[Any]:
        """All that it puts into a model: its injection, cost, any reserve, and its constraints."""
        amounts = (self.injection, self.cost, self.reserve)
        return [each for each in amounts if each is not None] + flat(self.constraints)

    def validate(self) -> None:
        """Put `injection`, `cost` and `reserve` in the component's shape, or say why not."""
        if not hasattr(self, "quantities"):
            raise InputError(f"{type(self).__name__} must first call super().__init__.")
        if self.injection is None:
            raise InputError(f"{self.name} must set its injection.")
        if self.account not in ACCOUNTS:
            raise InputError(f"{self.name}: account must be one of {', '.join(ACCOUNTS)}.")
        for name in ("injection", "cost", "reserve"):
            if (given := getattr(self, name)) is not None:
                setattr(self, name, self._shaped(name, cp.Expression.cast_to_const(given)))
        used = {each.id for term in self.terms() for each in term.variables()}
        for name, quantity in self.quantities.items():
            if isinstance(quantity, Labelled) and quantity.id not in used:
                raise InputError(f"{self.name} does not use its variable {name}.")

    def _shaped(self, name: str, amount: cp.Expression) -> cp.Expression:
        if not (amount.is_pwl() and amount.is_convex() if name == "cost" else amount.is_affine()):
            kind = "linear, or piecewise linear and convex" if name == "cost" else "linear"
            raise InputError(f"{self.name}: its {name} must be {kind}.")
        if amount.shape == self.shape:
            return amount
        if amount.is_constant() and amount.size == 1:
            return cp.Constant(np.full(self.shape, np.asarray(amount.value).item()))
        if (1, *amount.shape) == self.shape:
            return cp.reshape(amount, self.shape, order="F")
        raise InputError(
            f"{self.name}: its {name} has the shape {amount.shape}. It needs a row for each name "
            f"and a column for each period, which is {self.shape}."
        )


def refuse_blanks(term: cp.Expression | cp.Constraint, what: str) -> None:
    """A solver may never return from a NaN. Only a constraint may have an infinite limit."""
    for constant in term.constants():
        values = constant.value.data if sp.issparse(constant.value) else constant.value
        if np.isnan(values).any() or (isinstance(term, cp.Expression) and np.isinf(values).any()):
            raise InputError(f"{what} has a number that is blank (NaN) or infinite.")


def _is_binary(amount: cp.Expression) -> bool:
    return isinstance(amount, cp.Variable) and amount.attributes["boolean"] is True


def flat(constraints: Mapping[str, Any]) -> list[cp.Constraint]:
    """Named constraints and lists of them, as one list."""
    found = []
    for name, given in constraints.items():
        for each in given if isinstance(given, list | tuple) else [given]:
            if not isinstance(each, cp.Constraint):
                raise InputError(
                    f"constraints[{name!r}] holds a {type(each).__name__}. It needs a comparison "
                    "that has a variable in it, or a list of those."
                )
            found.append(each)
    return found


def one_way(name: str, ahead: Labelled, back: Labelled, wasteful: np.ndarray) -> Constraints:
    """Of two variables with upper bounds, at most one is above zero, in the `wasteful` rows.

    Where using both wastes nothing, only their difference matters, and no binary is needed.
    """
    most_ahead, most_back = ahead.bounds[1], back.bounds[1]
    both = wasteful.reshape(len(most_ahead), -1) & (most_ahead > 0) & (most_back > 0)
    if not both.any():
        return {}
    way = Switch((int(both.sum()),), name)
    return {
        name: [
            ahead[both] <= cp.multiply(most_ahead[both], way),
            back[both] <= cp.multiply(most_back[both], 1 - way),
        ]
    }
