"""Judging pricing rules: side payments, lost opportunities, and what load pays."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd

from gridclear.cases.case import copied
from gridclear.checks.ledger import check_ledger, raise_faults
from gridclear.commitment import CommitmentCase, Prices, Schedule
from gridclear.commitment.settlement import Settlement
from gridclear.errors import InputError, suggest
from gridclear.pricing.lost_opportunity import lost_opportunity
from gridclear.pricing.market import Market, MarketLike, as_market
from gridclear.pricing.rules import RULES, Rule
from gridclear.results.display import Result


@dataclass(frozen=True, eq=False, repr=False)
class Comparison(Result):
    """One schedule, priced and settled under several rules. Money is in the case's currency.

    Lost opportunity cost is infinite if prices differ across a path with no limit, or if reserve
    has a negative price. `lost_by_requirements` is what the account of a user's constraint pays for
    more than it needs. Every best response is exact.

    Attributes
    ----------
    totals
        By rule. `load_payment` is the sum of `energy_payment`, `reserve_payment` and `make_whole`.
        `lost_opportunity` is the sum of `lost_by_units`, `lost_by_network` and `lost_by_reserves`,
        of `lost_by_load` where load may be shed, and of `lost_by_requirements` where a user's
        constraint has a price. Storage and users'
        components count as units, and DC lines as the network.
    units
        By rule and unit: the columns of `settle`, and `lost_opportunity`.
    prices, ledgers
        By rule: the `Prices`, and every payment at them.
    case, schedule, caveat
        What was priced, and a sentence if that is not proven optimal.
    """

    totals: pd.DataFrame
    units: pd.DataFrame
    prices: dict[str, Prices]
    case: CommitmentCase
    schedule: Schedule
    caveat: str
    _chart = "pricing.rule_totals"

    @property
    def ledgers(self) -> dict[str, pd.DataFrame]:
        case = self.case.unedited()
        return {rule: Settlement(case, self.schedule, p).ledger for rule, p in self.prices.items()}

    def _main_table(self) -> pd.DataFrame:
        return self.totals

    def __repr__(self) -> str:
        summary = f"{self.case.name} under the rules {', '.join(map(str, self.prices))}"
        return f"<{f'{summary}. {self.caveat}'.rstrip('. ')}>"


def settled_by(market: Market, name: str, rule: Rule) -> Settlement:
    """The schedule settled at a rule's prices. Those are checked, as the rule may be a user's."""
    kept, market.prices = market.prices, copied(market.prices)  # which a rule may edit in place
    try:
        prices = rule(market)
    finally:
        market.prices = kept
    if not isinstance(prices, Prices):
        raise InputError(
            f"The rule {name} returned {type(prices).__name__}, not Prices. "
            "Build them with dataclasses.replace(market.prices, energy=...)."
        )
    given, usual = (
        {"energy": p.energy, **p.reserves, **p.requirements} for p in (prices, market.prices)
    )
    for unknown in given.keys() - usual.keys():
        hint = suggest(str(unknown), usual)
        raise InputError(f"The rule {name} prices {unknown!r}, which the market lacks. {hint}")
    for field, like in usual.items():
        table = given.get(field)
        if not (
            isinstance(table, type(like))
            and all(a.equals(b) for a, b in zip(table.axes, like.axes, strict=True))
            and np.isfinite(table.to_numpy(float)).all()
        ):
            raise InputError(
                f"The rule {name} must give finite {field} prices, laid out like those of "
                f"market.prices, with {len(like)} rows."
            )
    return market._settled(prices)


def compare_rules(market: MarketLike, rules: Mapping[str, Rule] | None = None) -> Comparison:
    """Price one schedule by each rule, settle it, and find what each party would gain alone.

    Parameters
    ----------
    market
        A `Market`, the result of `clear`, or anything that `clear` takes.
    rules
        Functions from a `Market` to `Prices`, by name. By default the five of `RULES`.

    Returns
    -------
    Comparison
        With `totals` by rule, `units` by rule and unit, and each rule's `prices` and ledger.

    Raises
    ------
    InputError
        If demand responds to price.

    Examples
    --------
    >>> totals = compare_rules("hua_baldick_1").totals
    >>> totals["lost_opportunity"][["ip", "convex_hull"]].round().tolist()
    [2000.0, 1430.0]
    """
    rules, totals, units, priced = checked(rules), {}, {}, {}
    market = as_market(market)
    for name, rule in rules.items():
        settlement = settled_by(market, name, rule)
        raise_faults(check_ledger(settlement.ledger))
        priced[name], paid = settlement.prices, settlement.load_payments()
        by_units, by_others = lost_opportunity(market, settlement.prices)
        units[name] = settlement.by_seller().assign(lost_opportunity=by_units)
        lost = {"units": by_units.sum(), **by_others}
        totals[name] = {
            "make_whole": paid["make_whole"],
            "lost_opportunity": sum(lost.values()),
            "load_payment": sum(paid.values()),
            **{f"lost_by_{party}": amount for party, amount in lost.items()},
            "energy_payment": paid["energy"],
            "reserve_payment": paid["reserve"],
        }
    return Comparison(
        totals=pd.DataFrame(totals).T.rename_axis("rule").round(4) + 0.0,
        units=pd.concat(units, names=["rule"]).round(4) + 0.0,
        prices=priced,
        case=market.case.checked(),
        schedule=market.schedule,
        caveat=market.clearing.caveat,
    )


def checked(rules: Mapping[str, Rule] | None) -> Mapping[str, Rule]:
    if rules is None:
        return RULES
    if not isinstance(rules, Mapping) or not rules or not all(map(callable, rules.values())):
        raise InputError("rules must map names to functions, as in RULES | {'mine': my_rule}.")
    return rules
