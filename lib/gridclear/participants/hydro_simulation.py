"""A release policy on random paths, under the concave model or with the true head."""

from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy import stats

from gridclear.cases.kinds.hydro_case import HydroCase
from gridclear.checks.amounts import disagreements
from gridclear.checks.ledger import QUANTITY_ERROR, check_ledger, raise_faults
from gridclear.errors import InputError, require_number
from gridclear.participants.hydro_policy import Policy, StageSolver
from gridclear.participants.operation import POOL, pay_counterparties
from gridclear.results.display import Result
from gridclear.results.ledger import account_name, ledger_of

WATER = ("opening", "storage", "release", "spill")
POWER = ("thermal", "sold", "short")


@dataclass(frozen=True, eq=False, repr=False)
class Simulation(Result):
    """The profits, storage and output of a release policy on random paths.

    Sales are verified against output in each period, and each path's profit against its payments.

    Attributes
    ----------
    profits
        By path: the payments received, less thermal costs, plus the end value of the water.
    water
        By path, period and reservoir: the `opening` and closing `storage`, `release` and `spill` in
        hm³, and the MWh of planned `energy` and of `true_energy` that the head allows.
    power
        By path and period: the `price`, and the MW of `hydro` and `thermal` output, `sold` to the
        pool, and `short` on the contracts.
    ledger
        Each `path`'s payments between the `producer`, the `pool` and the contracts' counterparties,
        for the products `energy`, `shortfall`, `contract` and `fee`.
    """

    profits: pd.Series
    water: pd.DataFrame
    power: pd.DataFrame
    ledger: pd.DataFrame
    case: HydroCase = field(repr=False)
    _chart = "hydro.storage_fans"

    @property
    def interval(self) -> tuple[float, float]:
        """The 95% confidence interval of the policy's expected profit."""
        half = stats.t.ppf(0.975, len(self.profits) - 1) * self.profits.sem()
        return float(self.profits.mean() - half), float(self.profits.mean() + half)

    @property
    def head_error(self) -> float:
        """The fraction by which the planned hydro energy exceeds the true energy."""
        energy, true = self.water["energy"].sum(), self.water["true_energy"].sum()
        return float(energy / true - 1) if true > 0 else 0.0

    def __repr__(self) -> str:
        profit = f"{self.profits.mean():,.0f} {self.case.currency}".strip()
        return f"<{len(self.profits)} paths of {self.case.name}: mean profit {profit}>"

    def _main_table(self) -> pd.DataFrame:
        return self.power.drop(columns="path").groupby("period").mean()


class Trades(NamedTuple):
    """One period on every path. `sold` (MWh) and `price` have a column for the pool, one for the
    shortfall, and one for each contract. `unpaid` is the end value of water less thermal costs,
    and `made` is the MWh that the turbines and the units produce.
    """

    sold: np.ndarray
    price: np.ndarray
    unpaid: np.ndarray
    made: np.ndarray


def simulate(policy: Policy, paths: int, seed: int, true_head: bool) -> Simulation:
    require_number(paths=paths, seed=seed, least=0, whole=True)
    if paths < 2:
        raise InputError(f"A confidence interval needs at least 2 paths, not {paths}.")
    rng = np.random.default_rng([seed, 1])
    opening, periods = np.tile(policy.initial, (paths, 1)), []
    for solver in policy.horizon:
        outcomes = rng.choice(len(solver.stage.price), paths, p=solver.stage.probability)
        periods.append(_one_period(solver, opening, outcomes, true_head))
        opening = periods[-1][1]["storage"].to_numpy().reshape(paths, -1)
    by_period, water, power, trades = zip(*periods, strict=True)
    profits, case = sum(by_period), policy.case
    water, power = (pd.concat(tables, ignore_index=True) for tables in (water, power))
    return Simulation(profits, water, power, _ledger(case, trades, profits), case)


def _ledger(case: HydroCase, trades: tuple[Trades, ...], profits: pd.Series) -> pd.DataFrame:
    """Every path's payments, verified against its output and profit. Fees are paid at the end."""
    sold, price, unpaid, made = (np.stack(part, axis=1) for part in zip(*trades, strict=True))
    terms, count = case.contracts.terms, len(case.hours)
    producer, pool = (account_name(name, terms.index) for name in ("producer", POOL))
    cells, bus = pd.RangeIndex(unpaid.size), case.plant.load.columns[0]  # of paths by periods
    sold, price = (table.reshape(len(cells), -1) for table in (sold, price))
    fees = terms["fee"].to_numpy()
    due = np.outer(cells % count == count - 1, fees != 0).astype(float)
    ledger = ledger_of(
        part
        for others, product, quantity, paid in (
            ([pool], "energy", sold[:, :1], price[:, :1]),
            ([pool], "shortfall", sold[:, 1:2], price[:, 1:2]),
            (list(terms.index), "contract", sold[:, 2:], price[:, 2:]),
            (list(terms.index), "fee", due, fees),
        )
        for part in pay_counterparties(cells, producer, others, product, bus, quantity, paid)
    )
    path, position = np.divmod(ledger["period"].to_numpy(int), count)
    received = np.bincount(path, ledger["amount"] * (ledger["party"] == producer), len(profits))
    found = pd.Series(received + unpaid.sum(axis=1), profits.index)
    size = ledger["amount"].abs().sum() / len(profits)
    worst = [(found - profits).abs().idxmax()]
    wrong = disagreements("profit by path", found[worst], profits[worst], size=size)
    own = ledger[(ledger["party"] == producer) & (ledger["product"] != "fee")]
    spare = made.ravel() - np.bincount(own["period"].to_numpy(int), own["quantity"], made.size)
    if not (unsold := abs(spare).max()) <= QUANTITY_ERROR + 1e-6 * made.max():
        wrong.append(f"balance: in some period, sales differ from output by {unsold:.4g} MWh")
    raise_faults(check_ledger(ledger) + wrong)
    ledger.insert(0, "path", profits.index[path])
    return ledger.assign(period=case.hours.index[position])


def _one_period(
    solver: StageSolver, opening: np.ndarray, outcomes: np.ndarray, true_head: bool
) -> tuple[pd.Series, pd.DataFrame, pd.DataFrame, Trades]:
    """The profit, water, power and trades of one period on every path."""
    stage, decide = solver.stage, solver.solve_at_true_head if true_head else solver.solve
    solved = [decide(storage, outcome) for storage, outcome in zip(opening, outcomes, strict=True)]
    columns = np.array([solution.x for _, solution in solved])
    x = {name: columns[:, places] for name, places in stage.column.items()}
    later = 0 if stage.is_last else x["future"][:, 0]
    profit = stage.scale * (np.array([value for value, _ in solved]) - later)
    per_hm3 = stage.limit("energy_empty") + stage.head_gain((x["opening"] + x["storage"]) / 2)
    x["energy"] = stage.hours * x["power"]
    x["true_energy"] = np.minimum(x["energy"], per_hm3 * x["release"])
    sold = stage.hours * np.hstack([x["sold"], -x["short"], stage.deliveries[outcomes]])
    if true_head:  # any energy still missing first reduces sales, and is then a shortfall
        missing = (x["energy"] - x["true_energy"]).sum(axis=1)
        short = np.maximum(missing - stage.hours * x["sold"][:, 0], 0)
        profit -= stage.price[outcomes] * missing + stage.penalty * short
        sold[:, :2] -= np.column_stack([missing - short, short])
    pool_prices = stage.price[outcomes, None] + [0, stage.penalty]
    prices = np.hstack([pool_prices, np.tile(stage.contract_price, (len(outcomes), 1))])
    unpaid = -stage.scale * (columns @ stage.matrices.cost + stage.matrices.offset + later)
    hydro = x["true_energy" if true_head else "energy"].sum(axis=1)
    made = hydro + stage.hours * x["thermal"][:, 0]
    paths = pd.RangeIndex(1, len(outcomes) + 1, name="path")
    water = pd.DataFrame(
        {name: x[name].ravel() for name in (*WATER, "energy", "true_energy")},
        pd.MultiIndex.from_product([paths, stage.case.reservoirs.index]),
    )
    power = pd.DataFrame(
        {"price": stage.price[outcomes], "hydro": x["power"].sum(axis=1)}
        | {name: x[name][:, 0] for name in POWER},
        paths,
    )
    water, power = (table.assign(period=stage.period).reset_index() for table in (water, power))
    return (
        pd.Series(profit, paths, name="profit"),
        water,
        power,
        Trades(sold.round(9), prices, unpaid, made),
    )
