"""Who pays whom: one energy price, reserve, contracts for difference and transmission."""

import math
from dataclasses import dataclass

import numpy as np
import pandas as pd

from gridclear.errors import InputError, suggest
from gridclear.survivable.clearing import Clearing, snapshots
from gridclear.survivable.market import TOLERANCE, Blocks, Market, Plan

RESERVE_PAYMENTS = ("uniform", "pay_as_bid")
ACCOUNTS = ("energy", "reserve", "contract", "curtailment", "transmission")
# The parts of `Market.energy` are contracts and then bids. `Market.reservation` has only bids.
ENERGY_BIDS, RESERVATION_BIDS = 1, 0


@dataclass(frozen=True)
class Settlement:
    """Money received is positive, and money paid is negative.

    `payments` has a row for each period and party, with a column for each account. With the
    operator's row, every column adds up to zero. `prices` has each period's `energy_price`,
    `reserve_price` and `break_even_tariff`. `imbalances` says why the operator's row is not zero.
    """

    payments: pd.DataFrame
    prices: pd.DataFrame
    imbalances: pd.DataFrame


def settle(
    clearing: Clearing, *, reserve_payment: str = "uniform", tariff: float = 1.0
) -> Settlement:
    """Settle a cleared market. Reserve is paid `uniform` or `pay_as_bid`; `tariff` is per MWh."""
    if reserve_payment not in RESERVE_PAYMENTS:
        hint = suggest(str(reserve_payment), RESERVE_PAYMENTS)
        raise InputError(f"There is no reserve payment {reserve_payment!r}. {hint}")
    if not 0 <= tariff < math.inf:
        raise InputError(f"tariff must be 0 or more, not {tariff}.")
    case, uniform = clearing.case, reserve_payment == "uniform"
    plans = map(Plan, *snapshots(case, clearing.schedule))
    payments, prices = [], []
    for market, plan in zip(Market(case, clearing.rules).periods(), plans, strict=True):
        carried = abs(market.flows(plan.output)).sum()
        price, set_by = energy_price(market, plan.output)
        reserve_price = _dearest(market.reservation, plan.reserved, RESERVATION_BIDS)[0]
        table = _payments(market, plan, price, reserve_price if uniform else None, tariff)
        payments.append(table)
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
    paid, quoted = pd.concat(payments, ignore_index=True), pd.DataFrame(prices)
    return Settlement(paid, quoted, _imbalances(clearing, paid, quoted, uniform))


def _dearest(bids: Blocks, amounts: np.ndarray, part: int) -> tuple[float, int | None]:
    """The highest price among the blocks taken from one part of the bids, and its row."""
    used = np.flatnonzero((bids.taken(amounts) > TOLERANCE) & (bids.part == part))
    if not len(used):
        return 0.0, None
    block = used[bids.price[used].argmax()]
    return float(bids.price[block]), int(bids.row[block])


def energy_price(market: Market, output: np.ndarray) -> tuple[float, str]:
    """The dearest bid taken, or the contracts' mean if they cover everything; and what set it."""
    suppliers = market.case.suppliers
    price, row = _dearest(market.energy, output, ENERGY_BIDS)
    if row is not None:
        return price, suppliers["name"].iloc[row]
    if output.sum() <= TOLERANCE:
        return 0.0, "no demand"
    return float(np.average(suppliers["contract_price"], weights=output)), "the contracts' mean"


def _payments(
    market: Market, plan: Plan, price: float, reserve_price: float | None, tariff: float
) -> pd.DataFrame:
    suppliers, load, (output, reserved) = market.case.suppliers, market.load, plan
    names, agreed = suppliers["name"].to_numpy(), suppliers["contract_price"].to_numpy(float)
    contracted = market.contracted
    curtailed = np.maximum(contracted - output, 0)
    share = load / market.demand if market.demand > TOLERANCE else np.full(len(load), 1 / len(load))
    if reserve_price is None:
        earned = market.reservation.costs(reserved)
        charged = share * earned.sum()
    else:
        earned = reserve_price * reserved
        charged = reserve_price * (1 + market.rules.margin) * load
    holder = contracted > 0
    parties = {
        "supplier": {
            "name": market.plant_names,
            "energy": market.plants @ (price * np.maximum(output - contracted, 0)),
            "reserve": market.plants @ earned,
            "contract": market.plants @ (agreed * contracted),
            "curtailment": market.plants @ (-agreed * curtailed),
            "transmission": market.plants @ (-tariff / 2 * output),
        },
        "contract buyer": {
            "name": names[holder],
            "contract": -(agreed * contracted)[holder],
            "curtailment": -((price - agreed) * curtailed)[holder],
        },
        "load": {
            "name": market.network.buses[share != 0],
            "energy": -(price * (load - share * contracted.sum()))[share != 0],
            "reserve": -charged[share != 0],
            "transmission": -tariff / 2 * load[share != 0],
        },
        "line owner": {
            "name": market.network.lines,
            "transmission": tariff * abs(market.flows(output)),
        },
    }
    table = pd.concat(
        pd.DataFrame({"party": party, **columns})
        for party, columns in parties.items()
        if len(columns["name"])
    )
    money = table[list(ACCOUNTS)].fillna(0.0).to_numpy() * market.case.period_hours
    money = np.vstack([money, -money.sum(axis=0)])
    return pd.DataFrame(
        {
            "period": market.period,
            "party": [*table["party"], "operator"],
            "name": [*table["name"], "operator"],
            **dict(zip(ACCOUNTS, money.T.round(9) + 0.0, strict=True)),
            "total": money.sum(axis=1).round(9) + 0.0,
        }
    )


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
            f"{charged:,.1f}: demand and the margin, without rounding or extra cover for outages."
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
