"""One period of (2.2), as a linear program whose state is the water in the reservoirs."""

import cvxpy as cp
import numpy as np

from gridclear.cases.kinds.hydro_case import HM3_PER_HOUR, HydroCase
from gridclear.commitment import Fleet
from gridclear.errors import InfeasibleError
from gridclear.participants.plant import one_period
from gridclear.solve.matrix import compile_problem
from gridclear.solve.quadratic import cheapest_level, tangents


class Stage:
    """A period's matrices, with the places where its state and its outcome enter them.

    The objective is in units of `scale`. `given` holds the constraints that fix the opening
    storage, the inflows and the deliveries, in that order, and `column` each variable's columns.
    The case's last period has its end values, unless more periods are to be `continued`.
    """

    def __init__(
        self, case: HydroCase, position: int, shortfall_penalty: float, continued: bool = False
    ):
        self.case, self.period = case, case.hours.index[position]
        self.hours, self.scale = float(case.hours.iloc[position]), money_scale(case)
        self.penalty, self.is_last = shortfall_penalty, position == len(case.hours) - 1
        outcomes = case.outcomes[case.outcomes["period"] == self.period]
        self.probability, self.price = (outcomes[c].to_numpy() for c in ("probability", "price"))
        self.inflow = outcomes[case.reservoirs.index].to_numpy(float)
        # l(ω) of (2.2): the MW that the contracts take in each outcome, and the income from them.
        contracts, volume = case.contracts, outcomes.set_index("period")["volume"]
        self.deliveries = contracts.deliveries(volume).to_numpy(float)
        self.contract_price = contracts.price.loc[self.period].to_numpy()
        self.owed = self.deliveries.sum(axis=1)
        self.income = self.hours * self.deliveries @ self.contract_price
        self.income += self.is_last * contracts.terms["fee"].sum()

        count = len(case.reservoirs)
        self.release_max = HM3_PER_HOUR * self.hours * self.limit("flow_max")
        self.opening, self.arrives = cp.Variable(count), cp.Variable(count)
        self.storage = cp.Variable(
            count, bounds=[self.limit("storage_min"), self.limit("storage_max")]
        )
        self.release = cp.Variable(count, bounds=[0, self.release_max])
        self.spill, self.power = (cp.Variable(count, nonneg=True) for _ in range(2))
        self.sold, self.short = (cp.Variable(1, nonneg=True) for _ in range(2))
        self.delivered, self.thermal, self.future = (cp.Variable(1) for _ in range(3))
        fleet = Fleet(one_period(case.plant, position), linear=True)
        cost, units = cp.sum(fleet.cost), fleet.constraints.values()
        self._check_contracts(fleet)
        given = [self.opening == 0, self.arrives == 0, self.delivered == 0]
        output = head_dependent_output(self)
        constraints = [*given, *units, water_balance(self), *output]
        constraints += [self.thermal == cp.sum(fleet.output), energy_balance(self)]
        loss = self.hours * cost / self.scale
        if self.is_last and not continued:
            constraints += end_value(self)
        self.matrices = compile_problem(
            cp.Problem(cp.Minimize(loss - cp.sum(self.future)), constraints)
        ).relaxed()
        if self.matrices.squares.size:
            self._add_likely_tangents()
        self.given = np.concatenate([self.matrices.rows_of(each) for each in given]).astype(
            np.int32
        )
        self.at_full_head = self.matrices.rows_of(output[0])
        self.column = {
            name: self.matrices.columns_of(variable).astype(np.int32)
            for name, variable in vars(self).items()
            if isinstance(variable, cp.Variable)
        }
        self.traded = np.concatenate([self.column["sold"], self.column["short"]])
        # A shortfall on the contracts is bought in at the pool price plus the penalty.
        prices = np.column_stack([-self.price, self.price + self.penalty])
        self.trade_costs = self.hours * prices / self.scale

    def limit(self, name: str) -> np.ndarray:
        return self.case.reservoirs[name].to_numpy(float)

    def head_gain(self, storage: np.ndarray | cp.Expression) -> np.ndarray | cp.Expression:
        """The MWh per hm³ above `energy_empty`, which rise in line with storage."""
        span = self.limit("storage_max") - self.limit("storage_min")
        rise = self.limit("energy_full") - self.limit("energy_empty")
        slope = np.divide(rise, span, out=np.zeros_like(rise), where=span > 0)
        return (storage - self.limit("storage_max")) @ np.diag(slope) + rise

    def _add_likely_tangents(self) -> None:
        """A pair that meet at the output that suits each pool price. Most solves need no others."""
        model = self.matrices
        net_costs = model.cost - self.hours * self.price[:, None] / self.scale
        levels = cheapest_level(model, model.squares, net_costs)
        levels = np.vstack([levels * (1 - 1e-6), levels * (1 + 1e-6)])
        self.matrices = model.with_rows(tangents(model.squares, levels, len(model.cost)), 0.0)

    def _check_contracts(self, fleet: Fleet) -> None:
        most = fleet.p_max.sum() + self.case.turbine_capacity
        if self.owed.max() > most + 1e-6:
            raise InfeasibleError(
                f"The contracts ({', '.join(map(repr, self.case.contracts.terms.index))}) cannot "
                f"be served: in period {self.period} they take {self.owed.max():,.6g} MW, and "
                f"all the turbines and units together make at most {most:,.6g} MW."
            )


def money_scale(case: HydroCase) -> float:
    """A unit of money in which a period's sums are in the hundreds, for the solver's sake."""
    power = case.turbine_capacity + case.plant.units["p_max"].sum()
    return max(1e-3, 1e-3 * power * case.hours.mean() * case.outcomes["price"].abs().mean())


def water_balance(stage: Stage) -> cp.Constraint:
    """Ax + By = b(ω): what one reservoir releases or spills reaches the next in the period."""
    reservoirs = stage.case.reservoirs
    feeds = reservoirs.index.to_numpy()[:, None] == reservoirs["downstream"].to_numpy()
    leaving = stage.release + stage.spill
    return stage.storage == stage.opening + stage.arrives + feeds @ leaving - leaving


def head_dependent_output(stage: Stage) -> list[cp.Constraint]:
    """p = g(x, y), replaced by the least concave function above it (McCormick's envelope)."""
    gain = stage.head_gain((stage.opening + stage.storage) / 2)
    at_full = cp.multiply(stage.limit("energy_full"), stage.release)
    at_empty = cp.multiply(stage.limit("energy_empty"), stage.release)
    energy = stage.hours * stage.power
    return [energy <= at_full, energy <= at_empty + cp.multiply(stage.release_max, gain)]


def energy_balance(stage: Stage) -> cp.Constraint:
    """s + Σ l = Σ p: what the contracts do not take is sold to the pool."""
    return stage.sold + stage.delivered == cp.sum(stage.power) + stage.thermal + stage.short


def end_value(stage: Stage) -> list[cp.Constraint]:
    """v(y) of (2.2): the water left at the end fills the steps of its value function."""
    blocks, names = stage.case.end_values, stage.case.reservoirs.index
    left = cp.Variable(len(blocks), bounds=[0, blocks["quantity"].to_numpy()])
    gather = names.to_numpy()[:, None] == blocks["reservoir"].to_numpy()
    worth = blocks["value"].to_numpy() / stage.scale @ left
    return [gather @ left <= stage.storage, stage.future == worth]
