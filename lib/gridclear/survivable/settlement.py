"""Who pays whom: one energy price, reserve, contracts for difference and transmission."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from gridclear.cases.kinds.survivable import SurvivableCase
from gridclear.checks.ledger import check_ledger, raise_faults
from gridclear.errors import InputError, require_number, suggest
from gridclear.results.display import Result
from gridclear.results.ledger import LOAD, account_name, ledger_of
from gridclear.survivable.clearing import Clearing, case_as_cleared, snapshots
from gridclear.survivable.market import TOLERANCE, Blocks, Market, Plan

RESERVE_PAYMENTS = ("uniform", "pay_as_bid")
ACCOUNTS = ("energy", "reserve", "contract", "curtailment", "transmission")
# The parts of `Market.energy` are contracts and then bids. `Market.reservation` has only bids.
ENERGY_BIDS, RESERVATION_BIDS = 1, 0


@dataclass(frozen=True, eq=False, repr=False)
class Settlement(Result):
    """The payments of a survivable market, in which money received is positive.

    Attributes
    ----------
    ledger
        Every payment, with its account as the `product`. Each period adds up to zero. The parties
        are the suppliers by name, `load` at each bus, `buyer from SUPPLIER` for a contract,
        `owner of LINE` and `operator`.
    payments
        The ledger's sums, with a row for each period and party, and a column for each account.
    prices
        Each period's `energy_price`, `reserve_price` and `break_even_tariff`.
    imbalances
        What the operator is left with on each account, and why.
    """

    payments: pd.DataFrame
    prices: pd.DataFrame
    imbalances: pd.DataFrame
    ledger: pd.DataFrame
    case: SurvivableCase
    caveat: str
    _chart = "survivable.payment_chart"

    def __repr__(self) -> str:
        paid = -self.payments.loc[self.payments["party"] == "load", "total"].sum() + 0.0
        amount = f"{paid:,.2f} {self.case.currency}".strip()
        caveat = self.caveat and f". {self.caveat}"
        return f"<Settlement of {self.case.name}: load pays {amount}{caveat}>"

    def _main_table(self) -> pd.DataFrame:
        return self.payments.drop(columns=["period", "name"]).groupby("party", sort=False).sum()


def settle(
    clearing: Clearing, *, reserve_payment: str = "uniform", tariff: float = 1.0
) -> Settlement:
    """Work out every payment in a cleared survivable market.

    Parameters
    ----------
    clearing
        From `clear_market` or `clear_in_sequence`.
    reserve_payment
        `uniform` pays every reservation the highest price accepted, and `pay_as_bid` its own.
    tariff
        The transmission charge per MWh.

    Returns
    -------
    Settlement
        The `ledger`, the `prices` (per MWh), and `payments`, which has `period`, `party`, `name`,
        the accounts `energy`, `reserve`, `contract`, `curtailment` and `transmission`, and `total`.

    Raises
    ------
    InputError
        For an unknown `reserve_payment`, or a negative `tariff`.

    Notes
    -----
    **Energy.** If no bid is accepted, the price is the mean of the contract prices, weighted by
    delivery. The energy that contracts do not cover is shared among buses in proportion to their
    load. Energy and curtailment together leave the operator with nothing.

    **Reserve.** Under `uniform`, load is charged on (1 + margin) times its size, so the operator
    bears the cost of all MW reserved above the margin. Under `pay_as_bid`, load shares the bids.

    **Transmission.** The operator keeps the tariff times the demand, less the tariff times the sum
    of the lines' absolute flows. The tariff pays for flow with every line in service. So enlarging
    a line that binds only after an outage can lower both the market's cost and its owner's income.
    Line C6 of `rts_survivable` does that, once the other `upgrades` are made.

    Examples
    --------
    >>> from gridclear.survivable import clear_market
    >>> ledger = settle(clear_market("three_buses"), tariff=3).ledger
    >>> round(ledger.query("party == 'coal'")["amount"].sum())
    1130
    """
    case, uniform = case_as_cleared(clearing, "settle"), reserve_payment == "uniform"
    if reserve_payment not in RESERVE_PAYMENTS:
        hint = suggest(str(reserve_payment), RESERVE_PAYMENTS)
        raise InputError(f"There is no reserve payment {reserve_payment!r}. {hint}")
    require_number(tariff=tariff, least=0)
    plans = map(Plan, *snapshots(case, clearing.schedule))
    entries, prices = [], []
    for market, plan in zip(Market(case, clearing.rules).periods(), plans, strict=True):
        carried = abs(market.flows(plan.output)).sum()
        price, set_by = energy_price(market, plan.output)
        reserve_price = _marginal_bid(market.reservation, plan.reserved, RESERVATION_BIDS)[0]
        entries.append(_entries(market, plan, price, reserve_price if uniform else None, tariff))
        prices.append(
            {
                "period": market.period,
                "energy_price": price,
                "set_by": set_by,
                "reserve_price": reserve_price if uniform else np.nan,
                "demand": market.demand,
                "reserved": plan.reserved.sum(),
                "carried": carried,
                "break_even_tariff": tariff * carried / market.demand if market.demand else np.nan,
            }
        )
    rows, quoted = pd.concat(entries, ignore_index=True), pd.DataFrame(prices)
    ledger = ledger_of([rows])
    raise_faults(check_ledger(ledger))
    paid = _payments(ledger, rows)
    imbalances = _imbalances(clearing, paid, quoted, uniform)
    return Settlement(paid, quoted, imbalances, ledger, case, clearing.caveat)


def _marginal_bid(bids: Blocks, amounts: np.ndarray, part: int) -> tuple[float, int | None]:
    """The highest price among the steps taken from one part of the bids, and its row."""
    used = np.flatnonzero((bids.taken(amounts) > TOLERANCE) & (bids.part == part))
    if not len(used):
        return 0.0, None
    block = used[bids.price[used].argmax()]
    return float(bids.price[block]), int(bids.row[block])


def energy_price(market: Market, output: np.ndarray) -> tuple[float, str]:
    """The highest bid taken, or the contracts' mean if they cover everything; and what set it."""
    suppliers = market.case.suppliers
    price, row = _marginal_bid(market.energy, output, ENERGY_BIDS)
    if row is not None:
        return price, suppliers["name"].iloc[row]
    if output.sum() <= TOLERANCE:
        return 0.0, "no demand"
    return float(np.average(suppliers["contract_price"], weights=output)), "the contracts' mean"


def _entries(
    market: Market, plan: Plan, price: float, reserve_price: float | None, tariff: float
) -> pd.DataFrame:
    """One period's entries, even those of no quantity, with each party's `role` and `name`.

    The operator's entries follow from the rules, not from the others', so closing is a true check.
    """
    suppliers, load, (output, reserved) = market.case.suppliers, market.load, plan
    agreed, contracted = suppliers["contract_price"].to_numpy(float), market.contracted
    curtailed, held = np.maximum(contracted - output, 0), contracted > 0
    share = load / market.demand if market.demand > TOLERANCE else np.full(len(load), 1 / len(load))
    carried, loaded = abs(market.flows(output)), share != 0
    reserve_prices: Any = reserve_price
    if reserve_price is None:
        bids, total = market.reservation.costs(reserved), reserved.sum()
        reserve_prices = np.divide(bids, reserved, out=np.zeros_like(bids), where=reserved > 0)
        charged, reserve_price = share * total, bids.sum() / max(total, 1)
    else:
        charged = (1 + market.rules.margin) * load
    names, buses = suppliers["name"].to_numpy(object), suppliers["bus"].to_numpy(object)
    loads, lines = market.network.buses.to_numpy(object)[loaded], market.network.lines
    # For each role and the pattern of its parties' names: its members and their locations, and then
    # each account with the MW that they supply to it and their price.
    roles: dict[tuple[str, str], tuple[Any, ...]] = {
        ("supplier", "{}"): (
            (names, buses),
            ("energy", np.maximum(output - contracted, 0), price),
            ("reserve", reserved, reserve_prices),
            ("contract", contracted, agreed),
            ("curtailment", -curtailed, agreed),
            ("transmission", -output, tariff / 2),
        ),
        ("contract buyer", "buyer from {}"): (
            (names[held], buses[held]),
            ("contract", -contracted[held], agreed[held]),
            ("curtailment", -curtailed[held], price - agreed[held]),
        ),
        ("load", LOAD): (
            (loads, loads),
            ("energy", (share * contracted.sum() - load)[loaded], price),
            ("reserve", -charged[loaded], reserve_price),
            ("transmission", -load[loaded], tariff / 2),
        ),
        ("line owner", "owner of {}"): ((lines, lines), ("transmission", carried, tariff)),
        ("operator", "operator"): (
            (["operator"], [""]),
            ("energy", -curtailed.sum(), price),
            ("reserve", round(charged.sum() - reserved.sum(), 9), reserve_price),
            ("curtailment", curtailed.sum(), price),
            ("transmission", market.demand - carried.sum(), tariff),
        ),
    }
    taken, rows = set(names), []
    for (role, label), ((members, places), *accounts) in roles.items():
        parties = [label.format(name) for name in members]
        if role != "supplier":
            parties = [account_name(party, taken) for party in parties]
        for product, quantity, paid in accounts:
            energy = market.case.period_hours * np.broadcast_to(quantity, len(members))
            columns = members, parties, places, energy, np.broadcast_to(paid, len(members))
            rows += [(role, product, *row) for row in zip(*columns, strict=True)]
    headers = ["role", "product", "name", "party", "location", "quantity", "price"]
    return pd.DataFrame(rows, columns=headers).assign(period=market.period)


def _payments(ledger: pd.DataFrame, entries: pd.DataFrame) -> pd.DataFrame:
    """The ledger by account, with a row even for a party that neither pays nor is paid."""
    key = ["period", "party", "location"]
    parties = entries.drop_duplicates(key).set_index(key)[["role", "name"]]
    amounts = ledger.groupby([*key, "product"])["amount"].sum().unstack(fill_value=0.0)
    amounts = amounts.reindex(parties.index, columns=list(ACCOUNTS), fill_value=0.0)
    table = parties.join(amounts.assign(total=amounts.sum(axis=1)).round(9) + 0.0)
    return table.reset_index("period").reset_index(drop=True).rename(columns={"role": "party"})


def _imbalances(
    clearing: Clearing, payments: pd.DataFrame, prices: pd.DataFrame, uniform: bool
) -> pd.DataFrame:
    kept = payments.loc[payments["party"] == "operator", list(ACCOUNTS)].sum()
    demand, reserved, carried = (
        prices[["demand", "reserved", "carried"]].sum() * clearing.case.period_hours
    )
    charged = (1 + clearing.rules.margin) * demand
    rows = [
        (
            "energy and contracts",
            kept[["energy", "contract", "curtailment"]].sum(),
            "What the operator collects on curtailed contracts buys their replacement.",
        ),
        (
            "reserve",
            kept["reserve"],
            f"Suppliers are paid for {reserved:,.1f} MWh reserved, and load is charged for "
            f"{charged:,.1f} MWh: demand and the margin, without rounding or extra cover for "
            "outages."
            if uniform
            else "Load shares the suppliers' bids in proportion to its size.",
        ),
        (
            "transmission",
            kept["transmission"],
            f"Owners are paid on every line crossed, {carried:,.1f} MWh in all, and users pay "
            f"once on {demand:,.1f} MWh.",
        ),
    ]
    return pd.DataFrame(rows, columns=["account", "balance", "why"])
