"""Our tables, gathered a row at a time from a format in which any value may be a series."""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from gridclear.cases.formats.translation import curve_to_blocks, included_prices, translated
from gridclear.cases.tables.limits import within_limit
from gridclear.cases.tables.source import Source
from gridclear.errors import InputError

NO_CAPACITY = 1e-9  # MW, as a line of exactly none would be out
Series = Sequence[Any]  # one value for all periods, or one for each


class Rows:
    """`tables` has a list of rows by name. Hours are numbered, and other periods are dated."""

    def __init__(self, path: Path, count: int, minutes: int):
        within_limit(path, count, "rows in a table")
        self.path, self.hours = path, minutes / 60
        self.periods: pd.Index = pd.RangeIndex(1, count + 1, name="period")
        if minutes != 60:
            self.periods = pd.date_range("2000", periods=count, freq=f"{minutes}min", name="period")
        self.tables: dict[str, list[dict[str, Any]]] = defaultdict(list)
        self.load: dict[str, np.ndarray] = {}

    @contextmanager
    def reading(self, *where: str) -> Iterator[None]:
        """A `ValueError` becomes an error that names this place in the file."""
        try:
            yield
        except ValueError as error:
            raise InputError(f"{', '.join([str(self.path), *where])}: {error}") from None

    def series(self, values: Series, key: str) -> np.ndarray:
        """A number for each period. A blank is NaN."""
        if len(values) not in (1, len(self.periods)):
            raise ValueError(f"{key!r} needs one value, or a list of {len(self.periods)}.")
        return np.broadcast_to(np.array(values, float), len(self.periods))

    def steady(self, values: Series, key: str) -> float:
        if np.ptp(series := self.series(values, key)):
            raise ValueError(f"gridclear cannot represent a {key!r} that changes with time.")
        return float(series[0])

    def add(self, table: str, **row: Any) -> None:
        self.tables[table].append(row)

    def unit(self, name: str, hourly: Mapping[str, np.ndarray], **columns: Any) -> None:
        """Its own row has the least `p_min`, and the most of all else that is `hourly`."""
        usual = {k: (each.min() if k == "p_min" else each.max()) for k, each in hourly.items()}
        varying = {key: each for key, each in hourly.items() if (each != usual[key]).any()}
        self.add("units", name=name, **usual, **columns)
        for t, period in enumerate(self.periods if varying else ()):
            self.add(
                "availability", unit=name, period=period, **{k: v[t] for k, v in varying.items()}
            )

    def cost_curve(
        self, name: str, outputs: np.ndarray, costs: np.ndarray, fuel_price: float = np.nan
    ) -> np.ndarray:
        """Add offers, from points by period that cost so much an hour. Gives the no-load costs.

        With a `fuel_price`, the costs are all for fuel.
        """
        steady = not (np.ptp(outputs, axis=0).any() or np.ptp(costs, axis=0).any())
        no_load = np.zeros(len(self.periods))
        for t, period in enumerate([None] if steady else self.periods):
            distinct = np.diff(outputs[t], prepend=-np.inf) != 0
            points = outputs[t][distinct].tolist(), costs[t][distinct].tolist()
            no_load[t:], blocks = curve_to_blocks(*points, outputs[t, -1])
            for quantity, price in blocks:
                block = {"quantity": quantity, "price": price, "heat_rate": price / fuel_price}
                self.add("offers", unit=name, period=period, **block)
        return no_load

    def starts(self, name: str, steps: Sequence[tuple[float, float]]) -> float:
        """Add the costs of colder starts, by hours off. Gives that of the hottest."""
        (_, hot), *colder = steps
        for hours, cost in colder:
            self.add("startup_costs", unit=name, hours_off=hours, cost=cost)
        return hot

    def reserves(self, products: Mapping[str, tuple[np.ndarray, float | None, set[str]]]) -> None:
        """Add upward products, each as its MW, the price of a shortfall if any, and its units."""
        products = {name: each for name, each in products.items() if each[0].any()}
        offering = set().union(*(units for *_, units in products.values()))
        for unit in self.tables["units"]:
            unit["reserve_max"] = np.inf if unit["name"] in offering else 0
        for name, (needed, price, units) in products.items():
            rows = ({"period": p, "quantity": q} for p, q in zip(self.periods, needed, strict=True))
            if len(products) == 1 and price is None:
                self.tables["reserve"] = [
                    {"period": r["period"], "requirement": r["quantity"]} for r in rows
                ]
                return
            self.add("reserve_products", name=name, direction="up")
            self.tables["reserve_demand"] += [
                row | {"product": name, "price": price} for row in rows
            ]
            self.tables["reserve_offers"] += [{"unit": u, "product": name} for u in sorted(units)]

    def source(self, notes: Sequence[str], **settings: Any) -> Source:
        tables = {
            name: pd.DataFrame(rows).dropna(axis=1, how="all") for name, rows in self.tables.items()
        }
        tables["fuels"] = included_prices(tables.get("units", pd.DataFrame()))
        source = translated(
            self.path, tables | {"load": pd.DataFrame(self.load, self.periods)}, notes
        )
        source.settings |= settings | {"load_zones": list(self.load)}
        if len(self.periods) == 1:
            source.settings["period_hours"] = self.hours
        return source
