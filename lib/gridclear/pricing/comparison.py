"""Judging pricing rules: side payments, lost opportunities, and what load pays."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd

from gridclear.commitment import Prices, settle
from gridclear.commitment.clearing import read_activity
from gridclear.commitment.settlement import earnings, load_payments
from gridclear.errors import InputError
from gridclear.pricing.market import Market, MarketLike, as_market
from gridclear.pricing.rules import RULES, Rule


@dataclass(frozen=True, eq=False)
class Comparison:
    """One schedule under several rules: `totals` by rule, `units` by rule and unit, and `prices`.

    `lost_opportunity` is the sum of `lost_by_units`, `lost_by_network` and `lost_by_reserves`.
    `load_payment` is the sum of `energy_payment`, `reserve_payment` and `make_whole`.
    Storage and users' components count as units, and DC lines as the network.
    """

    totals: pd.DataFrame
    units: pd.DataFrame
    prices: dict[str, Prices]

    def _repr_html_(self) -> str:
        return str(self.totals.round(2)._repr_html_())


def apply_rule(market: Market, name: str, rule: Rule) -> Prices:
    """A rule's prices, checked, as the rule may be a user's."""
    prices, case = rule(market), market.case
    if not isinstance(prices, Prices):
        raise InputError(
            f"The rule {name} returned {type(prices).__name__}, not Prices. "
            "Build them with dataclasses.replace(market.prices, energy=...)."
        )
    for field in ("energy", "reserve", "ten_minute"):
        table, like = getattr(prices, field), getattr(market.prices, field)
        if not (
            isinstance(table, type(like))
            and all(a.equals(b) for a, b in zip(table.axes, like.axes, strict=True))
            and np.isfinite(table.to_numpy(float)).all()
        ):
            raise InputError(
                f"The rule {name} must give finite {field} prices, laid out like "
                f"market.prices.{field}: a row for each of the {len(case.periods)} periods."
            )
    return prices


def unit_accounts(market: Market, prices: Prices) -> pd.DataFrame:
    """The settlement of each unit, with make-whole found day by day and then added up."""
    daily = settle(market.case, market.schedule, prices)
    return daily.groupby("unit", sort=False).sum()


def lost_opportunity(market: Market, prices: Prices) -> tuple[pd.Series, float, float]:
    """What each unit, the network and the buyer of reserves would gain by acting alone.

    Together they are the schedule's cost less the Lagrangian dual at these prices.
    """
    sellers, x = market._offered
    duals, model = sellers.duals(prices), sellers.program.model
    traders = [each for each in model.components.values() if each.account == "energy_revenue"]
    convex, network, endless = sellers.subproblems.part < 0, np.ones(len(x), dtype=bool), []
    best = np.where(convex, x, sellers.subproblems.best(sellers.net_cost(duals)))
    for trader in traders:
        columns = sellers.columns_of(trader) & network
        network &= ~columns
        if (found := sellers.best(duals, columns & convex)) is None:
            endless += list(trader.members)
        else:
            best[columns & convex] = found

    def profits(point: np.ndarray) -> pd.Series:
        sellers.program.assign(point)
        parts = []
        for each in traders:
            got = earnings(read_activity(model, each), prices, model.case.period_hours)
            profit = got["energy_revenue"] + got["reserve_revenue"] - got["cost"]
            parts.append(pd.Series(profit.sum(axis=0), each.names))
        return pd.concat(parts).groupby(level=0, sort=False).sum().rename_axis("unit")

    by_units = profits(best) - profits(x)
    by_units[endless] = np.inf
    by_network = np.inf
    if (found := sellers.best(duals, network & convex)) is not None:
        best[network & convex] = found
        by_network = sellers.net_cost(duals)[network] @ (x - best)[network]
    spare = (duals * (sellers.supply @ x - sellers.demand))[sellers.is_reserve].sum()
    # At a price below zero, the operator would buy reserve without end.
    reserves = np.inf if (duals[sellers.is_reserve] < -1e-7).any() else spare
    return by_units, by_network, reserves


def compare_rules(market: MarketLike, rules: Mapping[str, Rule] | None = None) -> Comparison:
    """Price one schedule by each rule, by default those of `RULES`, and settle it.

    `Comparison` gives the columns. Raises `InputError` if demand responds to price or may be shed.

    >>> from gridclear.commitment import CommitmentModel, read_commitment_case
    >>> model = CommitmentModel(read_commitment_case("hua_baldick_1"), reserve_rule="none")
    >>> compare_rules(model).totals["lost_opportunity"][["ip", "convex_hull"]].round().tolist()
    [2000.0, 1430.0]
    """
    market, totals, units, priced = as_market(market), {}, {}, {}
    for name, rule in checked(rules).items():
        prices = priced[name] = apply_rule(market, name, rule)
        by_units, by_network, by_reserves = lost_opportunity(market, prices)
        accounts = units[name] = unit_accounts(market, prices).assign(lost_opportunity=by_units)
        paid = load_payments(market.case, market.schedule, prices, accounts)
        totals[name] = {
            "make_whole": paid["make_whole"],
            "lost_opportunity": by_units.sum() + by_network + by_reserves,
            "load_payment": sum(paid.values()),
            "lost_by_units": by_units.sum(),
            "lost_by_network": by_network,
            "lost_by_reserves": by_reserves,
            "energy_payment": paid["energy"],
            "reserve_payment": paid["reserve"],
        }
    return Comparison(
        totals=pd.DataFrame(totals).T.rename_axis("rule").round(4) + 0.0,
        units=pd.concat(units, names=["rule"]).round(4) + 0.0,
        prices=priced,
    )


def checked(rules: Mapping[str, Rule] | None) -> Mapping[str, Rule]:
    if rules is None:
        return RULES
    if not isinstance(rules, Mapping) or not rules or not all(map(callable, rules.values())):
        raise InputError("rules must map names to functions, as in RULES | {'mine': my_rule}.")
    return rules
