"""What the readers of outside formats share."""

from collections.abc import Iterable, Sequence
from itertools import pairwise
from pathlib import Path

import numpy as np
import pandas as pd

from gridclear.cases.tables.notes import listing as listing
from gridclear.cases.tables.schema import Schema
from gridclear.cases.tables.source import Source
from gridclear.cases.tables.table import RawTable


def checked(raw: RawTable, schema: Schema) -> pd.DataFrame:
    """One table, with its problems raised at once."""
    source = Source(raw.file, {schema.name: raw})
    table = source.table(schema)
    source.finish()
    return table


def translated(path: Path, frames: dict[str, pd.DataFrame], notes: Iterable[str]) -> Source:
    """Our tables, made from a file. Errors in them say so, and name a row by its unit or line."""
    source = Source.of(str(path), {k: table for k, table in frames.items() if len(table)}, notes)
    source.foreign = True
    for name, raw in source.tables.items():
        cells = raw.cells
        if "name" in cells and cells["name"].is_unique:
            cells = cells.set_axis(cells["name"].to_numpy())
        source.tables[name] = RawTable(f"{path}, read as {name}", cells)
    return source


def curve_to_blocks(
    outputs: Sequence[float], costs: Sequence[float], p_max: float
) -> tuple[float, list[tuple[float, float]]]:
    """A no-load cost and (quantity, price) blocks from zero to `p_max`, through the points.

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
        raise ValueError("its cost curve is not convex: the cost of one more MW must not fall.")
    edges = np.clip([0, *outputs[1:-1], p_max], 0, p_max)
    first = int(np.argmax(edges[1:] > 0))
    blocks = [(q, price) for q, price in zip(np.diff(edges), rising, strict=True) if q > 0]
    return costs[first] - rising[first] * outputs[first], blocks or [(0.0, rising[0])]
