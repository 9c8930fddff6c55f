"""Prices on the integer decisions, and the equilibrium that they support: (11) to (31)."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
import scipy.sparse as sp

from gridclear.commitment import CommitmentCase
from gridclear.pricing.lost_opportunity import lost_opportunity
from gridclear.pricing.market import MarketLike, as_market
from gridclear.pricing.subproblems import LagrangianSubproblems
from gridclear.results.display import Result
from gridclear.results.schedule import stacked
from gridclear.solve import Options
from gridclear.solve.linear import LinearProgram
from gridclear.solve.matrix import Matrices
from gridclear.solve.problems import solve_matrices


@dataclass(frozen=True, eq=False, repr=False)
class Equilibrium(Result):
    """The `integer_prices` of being on, starting and stopping, and each unit's `settlement`.

    Equations are numbered as in Andrianesis, Liberopoulos and Kozanidis (2009).

    Attributes
    ----------
    integer_prices
        By period and unit: `on`, `start` and `stop`, and `on_price`, `start_price` and
        `stop_price`. The price of being on is not unique for a unit that is off.
    settlement
        By unit, in the case's currency: `revenue` and `cost`. `total_payment` is (24),
        `integer_payment` its part for the integer decisions, and `total_profit` the profit that it
        leaves. `best_profit` is the most that the unit could earn in (20) to (23). Under bid
        recovery (28), `additional_payment` repays each day's loss, and `profit` is what the unit
        keeps.
    """

    integer_prices: pd.DataFrame
    settlement: pd.DataFrame
    case: CommitmentCase
    _chart = "pricing.recovery_bars"

    def _main_table(self) -> pd.DataFrame:
        return self.settlement

    def __repr__(self) -> str:
        return f"<Equilibrium of {self.case.name}, with prices on the integer decisions>"


def own_limits(sellers: LagrangianSubproblems) -> Matrices:
    """(21) to (23): the constraints on a unit's quantities, and none among binaries alone.

    Every limit is a multiple of `on`, so that its rent is part of the price of being on.
    """
    program, fleet = sellers.program, sellers.program.model.fleet
    whole, owned = program.matrices, sellers.columns_of(fleet)
    binary, lower, upper = whole.integer.copy(), whole.lower.copy(), whole.upper.copy()
    binary[program.changes] = True
    rows = sellers.rows_in(owned & ~binary)
    upper[program.output] = upper[program.reserve] = np.inf
    lower[program.output[fleet.draws]] = -np.inf
    limits = replace(
        whole,
        rows=whole.rows[rows],
        row_lower=whole.row_lower[rows],
        row_upper=whole.row_upper[rows],
        lower=np.where(owned, lower, 0),
        upper=np.where(owned, upper, 0),
        integer=binary & owned,
        switch=whole.switch & owned,
    )
    pick, most = sp.eye_array(len(whole.cost), format="csr"), fleet.reserve_max.ravel()
    held, on = pick[program.reserve.ravel()], pick[program.on.ravel()]
    return limits.with_rows(held - sp.diags_array(most) @ on, 0.0)


def find_equilibrium(market: MarketLike) -> Equilibrium:
    """Price the integer decisions, pay (24), and solve each unit's own problem at those prices.

    Parameters
    ----------
    market
        A `Market`, the result of `clear`, or anything that `clear` takes.

    Returns
    -------
    Equilibrium
        `integer_prices` by period and unit, and a `settlement` by unit, in the case's currency.

    Examples
    --------
    >>> paid = find_equilibrium("three_units").settlement
    >>> bool((paid["total_profit"] == paid["best_profit"]).all())
    True
    """
    market = as_market(market)
    sellers, x = market._offered
    duals = sellers.duals(market.prices)
    sellers = sellers.touching(x, duals)
    program, case = sellers.program, market.case
    blocks, owned = sellers.block[program.on[:, 0]], sellers.columns_of(program.model.fleet)
    limits = replace(own_limits(sellers), cost=sellers.net_cost(duals))
    fixed = LinearProgram(limits.fixing(x)).solve()
    prices = np.where(limits.integer, fixed.reduced, 0)  # (11) to (13)
    net_cost = limits.cost - prices
    best = solve_matrices(replace(limits, cost=net_cost), Options(market.options.solver))[1]

    def by_unit(values: np.ndarray) -> pd.Series:
        return pd.Series(np.bincount(sellers.block[owned], values[owned])[blocks], case.units.index)

    def table(values: np.ndarray) -> pd.DataFrame:
        return pd.DataFrame(values.T.round(6) + 0.0, case.periods, case.units.index)

    decisions = dict(zip(("on", "start", "stop"), (program.on, *program.changes), strict=True))
    accounts = market._settled(market.prices).by_seller()
    settlement = accounts[["revenue", "cost"]].assign(integer_payment=by_unit(prices * x))
    settlement = settlement.fillna({"integer_payment": 0.0})  # only units are paid for decisions
    settlement["total_payment"] = settlement["revenue"] + settlement["integer_payment"]
    settlement["total_profit"] = settlement["total_payment"] - settlement["cost"]
    settlement["best_profit"] = settlement["total_profit"] + by_unit(net_cost * (x - best))
    if program.model.others:
        alone = settlement["total_profit"] + lost_opportunity(market, market.prices)[0]
        settlement["best_profit"] = settlement["best_profit"].fillna(alone)
    settlement["additional_payment"] = accounts["make_whole"]
    settlement["profit"] = accounts["surplus"]
    tables = {name: table(x[columns].round()).astype(int) for name, columns in decisions.items()}
    tables |= {f"{name}_price": table(prices[columns]) for name, columns in decisions.items()}
    return Equilibrium(stacked(tables), settlement.round(4) + 0.0, case.checked())
