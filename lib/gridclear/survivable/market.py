"""One period of a survivable case under given rules, as the arrays that every method uses."""

import math
from copy import copy
from dataclasses import dataclass, fields, replace
from numbers import Real
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from gridclear.cases.kinds.survivable import SurvivableCase
from gridclear.errors import InputError, require_number
from gridclear.network import Network

# MW by which a constraint may be violated, and by which an integer may be missed.
TOLERANCE = 1e-5
INTEGRALITY = 1e-6


def ceiling(value: Any) -> Any:
    """The ceiling, blind to floating-point noise: 1.1 * 100 gives 110."""
    return np.ceil(value - INTEGRALITY) + 0.0


def floor(value: Any) -> Any:
    return np.floor(value + INTEGRALITY)


@dataclass(frozen=True, kw_only=True)
class Rules:
    """The operator's requirements: the reserve margin, the shield, and which outages count.

    Parameters
    ----------
    margin
        The paper's ρ, as a fraction of demand. At least (1 + margin) times the demand is reserved,
        rounded up to integer MW.
    shield
        The paper's L: the MW that must still flow when any one supplier is lost. With `"variable"`,
        it is the demand less the reserve market's total.
    skip_bridges
        Whether to leave out the loss of each line that would split the network.
    """

    margin: float = 0.1
    shield: float | str = 0.0
    skip_bridges: bool = False

    def __post_init__(self) -> None:
        require_number(margin=self.margin, least=0)
        is_amount = isinstance(self.shield, Real) and 0 <= float(self.shield) < math.inf
        if not is_amount and str(self.shield) != "variable":
            raise InputError(f"shield must be MW, 0 or more, or 'variable', not {self.shield!r}.")


RULES = [each.name for each in fields(Rules)]


def rules_from(rules: Rules | None, settings: dict[str, Any]) -> Rules:
    """An entry point's `rules`, with any of their fields, which are taken out of its keywords."""
    if not isinstance(rules, Rules | None):
        raise InputError(
            f"rules must be a Rules, not {rules!r}. Give a setting by name, as in margin=0.2."
        )
    given = {name: settings.pop(name) for name in RULES if name in settings}
    return replace(rules or Rules(), **given)


class Plan(NamedTuple):
    """The output f, and the reservation x or y, of each row of suppliers."""

    output: np.ndarray
    reserved: np.ndarray


class Blocks:
    """Offer steps: each one's supplier `row`, `size` and `price`, cheapest first by supplier."""

    def __init__(self, count: int, *parts: tuple[np.ndarray, np.ndarray, np.ndarray]):
        row, size, price = (np.concatenate(column) for column in zip(*parts, strict=True))
        order = np.lexsort((price, row))
        self.row, self.size, self.price = row[order].astype(int), size[order], price[order]
        self.part = np.repeat(np.arange(len(parts)), [len(part[0]) for part in parts])[order]
        self.owner = (np.arange(count)[:, None] == self.row).astype(float)
        self._below = pd.Series(self.size).groupby(self.row).cumsum().to_numpy() - self.size

    def taken(self, amounts: np.ndarray) -> np.ndarray:
        """How much of each step makes up each row's amount."""
        return np.clip(amounts[self.row] - self._below, 0, self.size)

    def costs(self, amounts: np.ndarray) -> np.ndarray:
        return self.owner @ (self.price * self.taken(amounts))


def _bids(
    steps: pd.DataFrame, stepped: np.ndarray, rows: np.ndarray, size: np.ndarray, price: np.ndarray
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The steps of the suppliers `stepped`, and one step for each of `rows` that has none."""
    flat = np.setdiff1d(rows, stepped)
    return (
        np.concatenate([stepped, flat]),
        np.concatenate([steps["quantity"].to_numpy(float), size[flat]]),
        np.concatenate([steps["price"].to_numpy(float), price[flat]]),
    )


class Market:
    """Arrays over the rows of `case.suppliers`, both markets together, for the first period.

    `plants` adds rows up to plants. `losable` is true for the plants with a day-ahead row: the
    loss of any other leaves the output as it was.
    """

    def __init__(self, case: SurvivableCase, rules: Rules):
        suppliers, count = case.suppliers, len(case.suppliers)
        self.case, self.rules = case, rules
        self.network = Network(case.load.columns, case.lines)
        self.at_bus = self.network.locate(suppliers["bus"]).toarray()
        self.day_ahead = (suppliers["market"] == "day_ahead").to_numpy()
        self.nameplate, self.min_load, self.headroom, self.contracted = (
            suppliers[column].to_numpy(float)
            for column in ("capacity", "min_load", "headroom", "contract_quantity")
        )
        self.inflexible = suppliers["inflexible"].to_numpy(bool)
        self.plant, self.plant_names = pd.factorize(suppliers["name"])
        self.plants = (np.arange(len(self.plant_names))[:, None] == self.plant).astype(float)
        self.losable = self.plants @ self.day_ahead > 0
        self.plant_capacity = floor((self.plants * self.nameplate).max(axis=1))

        rows, sellers = np.arange(count), np.flatnonzero(self.day_ahead)
        energy_bidders, reservation_bidders = case.bidders()
        self.reservation_price = suppliers["reservation_price"].to_numpy(float)
        self.reservation = Blocks(
            count,
            _bids(
                case.reservation_offers,
                reservation_bidders,
                rows,
                self.nameplate,
                self.reservation_price,
            ),
        )
        holders = np.flatnonzero(self.contracted)
        self.energy = Blocks(
            count,
            (holders, self.contracted[holders], np.zeros(len(holders))),
            _bids(
                case.offers,
                energy_bidders,
                sellers,
                self.nameplate,
                suppliers["energy_price"].to_numpy(float),
            ),
        )
        offered = self.reservation.owner @ self.reservation.size
        self.capacity = floor(np.minimum(self.nameplate, offered))

        skipped = case.lines["skip_outage"].to_numpy(bool)
        self.secured = ~(skipped | (rules.skip_bridges & self.network.bridges))
        self.period, self.load = case.load.index[0], case.load.iloc[0].to_numpy()

    def periods(self) -> list["Market"]:
        """This market in each period of its case."""
        markets = []
        for period, load in zip(self.case.load.index, self.case.load.to_numpy(), strict=True):
            markets.append(copy(self))
            markets[-1].period, markets[-1].load = period, load
        return markets

    @property
    def demand(self) -> float:
        """The paper's D: the total load, in MW."""
        return float(self.load.sum())

    @property
    def requirement(self) -> float:
        """The paper's H: the MW that must be reserved."""
        return float(ceiling((1 + self.rules.margin) * self.demand))

    def shield(self, reserved: Any) -> Any:
        """The paper's L in MW, given the reservations as numbers or as a variable."""
        if self.rules.shield == "variable":
            return self.demand - (1.0 - self.day_ahead) @ reserved
        return self.rules.shield

    def cost(self, plan: Plan) -> float:
        """The objective, for one hour."""
        return float((self.energy.costs(plan.output) + self.reservation.costs(plan.reserved)).sum())

    def flows(self, output: np.ndarray) -> np.ndarray:
        return self.network.shift_factors @ (self.at_bus @ output - self.load)

    def general_features(self) -> list[str]:
        """What this market has beyond (16) to (30) that makes rounding up unsafe."""
        features = {
            "minimum loads": self.min_load.any(),
            "inflexible suppliers": self.inflexible.any(),
            "limits on headroom": np.isfinite(self.headroom).any(),
            "step bids for reservation": len(self.case.reservation_offers),
            "reserve types": len(self.case.reserve_types),
        }
        return [name for name, present in features.items() if present]
