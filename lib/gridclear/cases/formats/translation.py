"""Making our own tables from what an outside format holds."""

from collections.abc import Iterable, Sequence
from dataclasses import replace
from itertools import pairwise
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from gridclear.cases.tables.source import Origin, Source
from gridclear.cases.tables.table import RawTable

UNLIMITED = 1e7  # MW or MWh, in place of infinity, which no table of ours holds
NOT_CONVEX = "its cost curve is not convex: the cost of one more MW must not fall."
Blocks = list[tuple[float, float]]  # the quantity and the price of each


def real(
    path: Path, frames: dict[str, pd.DataFrame], notes: Iterable[str], origin: Origin = Origin.SAVED
) -> Source:
    """Our tables, made from the files that a market publishes."""
    return replace(Source.of(str(path), frames, notes), label="real", origin=origin)


def translated(path: Path | str, frames: dict[str, pd.DataFrame], notes: Iterable[str]) -> Source:
    """Our tables, made from a file. Errors in them say so, and name a row by its unit or line."""
    source = Source.of(str(path), {k: table for k, table in frames.items() if len(table)}, notes)
    source.origin = Origin.TRANSLATED
    for name, raw in source.tables.items():
        cells = raw.cells
        if "name" in cells and cells["name"].is_unique:
            cells = cells.set_axis(cells["name"].to_numpy())
        source.tables[name] = RawTable(f"{path}, read as {name}", cells, exact_times=True)
    return source


def included_prices(units: pd.DataFrame) -> pd.DataFrame:
    """The table `fuels`, with each fuel for which all units' stated costs include one price."""
    rows = units.reindex(columns=["fuel", "included_fuel_price"]).dropna().drop_duplicates()
    return rows.drop_duplicates("fuel", keep=False).set_axis(["fuel", "price"], axis=1)


def limited(values: Any, source: Source) -> Any:
    """A series or table of limits, in which any infinite one is merely far beyond real use."""
    if np.isinf(values.to_numpy(float)).any():
        source.note(f"An infinite limit is taken as {UNLIMITED:,.0f} MW or MWh.")
    return values.replace({np.inf: UNLIMITED, -np.inf: -UNLIMITED})


def apart_from(names: pd.Series, taken: Iterable[str], kind: str) -> pd.Series:
    """Names, with their `kind` added to any that something of another kind has too."""
    return names.mask(names.isin(set(taken)), names + f" ({kind})").rename(None)


def static_and_varying(
    hourly: dict[str, pd.DataFrame], by: str, usual: dict[str, pd.Series] | None = None
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Columns by period and name, as a row for each name and rows that override it by period.

    A name's own row has the `usual` values, or else its highest.
    """
    usual = usual or {key: values.max() for key, values in hourly.items()}
    static = pd.DataFrame(usual).rename_axis("name").reset_index()
    varying = {
        key: values.loc[:, differs].stack()
        for key, values in hourly.items()
        if (differs := (values != usual[key]).any()).any()
    }
    if not varying:
        return static, pd.DataFrame()
    return static, pd.DataFrame(varying).rename_axis(["period", by]).reset_index()


def curve_to_blocks(
    outputs: Sequence[float], costs: Sequence[float], p_max: float
) -> tuple[float, Blocks]:
    """A no-load cost and (quantity, price) steps from zero to `p_max`, through the points.

    The first and last segments run on beyond the points. Raises ValueError unless convex.
    """
    if any(after <= before for before, after in pairwise(outputs)):
        raise ValueError("the outputs of its cost curve must rise from point to point.")
    if len(outputs) == 1:
        price = costs[0] / outputs[0] if outputs[0] > 0 else 0.0
        return costs[0] - price * outputs[0], [(p_max, price)]
    prices = np.diff(costs) / np.diff(outputs)
    rising = np.maximum.accumulate(prices)
    # Points that were rounded on their way into the file can make a price dip very slightly.
    if ((rising - prices) * np.diff(outputs) > 1e-5 * np.abs(costs).max()).any():
        raise ValueError(NOT_CONVEX)
    edges = np.clip([0, *outputs[1:-1], p_max], 0, p_max)
    first = int(np.argmax(edges[1:] > 0))
    blocks = [(q, price) for q, price in zip(np.diff(edges), rising, strict=True) if q > 0]
    return costs[first] - rising[first] * outputs[first], blocks or [(0.0, rising[0])]
