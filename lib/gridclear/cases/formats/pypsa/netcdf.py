"""PyPSA's netCDF file, as the tables that its CSV folder would hold."""

import re
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from gridclear.cases.formats.pypsa.export import Files
from gridclear.cases.tables.limits import within_limit
from gridclear.cases.tables.table import RawTable
from gridclear.errors import InputError

LISTS = """buses generators loads lines transformers links storage_units stores processes
    global_constraints line_types transformer_types"""


def read_netcdf(path: Path) -> Files:
    within_limit(path, path.stat().st_size, "bytes in a file")
    try:
        tables = _tables(_arrays(path))
    except (OSError, RuntimeError, KeyError, ValueError, TypeError, OverflowError) as error:
        raise InputError(f"{path} cannot be read as PyPSA's netCDF-4 file: {error}.") from None
    if "buses" not in tables:
        raise InputError(f"{path} is no PyPSA network: it has no buses.")
    return {
        name: partial(RawTable, f"{path}, {name}", cells.set_axis(range(1, len(cells) + 1)), False)
        for name, cells in tables.items()
    }


def _arrays(path: Path) -> dict[str, np.ndarray]:
    import h5py  # slow to import, and needed for nothing else

    with h5py.File(path, "r", locking=False) as file:
        own = (key for key in file if isinstance(file.get(key, getlink=True), h5py.HardLink))
        found = {key: file[key] for key in own if isinstance(file[key], h5py.Dataset)}
        if any(data.external or data.is_virtual for data in found.values()):
            raise ValueError("it keeps its data in other files")
        within_limit(path, sum(data.size or 0 for data in found.values()), "cells in a table")
        return {key: _decoded(data) for key, data in found.items() if data.shape}


def _decoded(data: Any) -> np.ndarray:
    """Text, and times as xarray writes them: a count of some unit since a date."""
    if data.dtype.kind in "OS":
        text = data.asstr("utf-8")[()]
        return np.array(list(map("".join, text)), object) if text.ndim == 2 else text
    units = data.attrs.get("units", "")
    units = units.decode() if isinstance(units, bytes) else str(units)
    if since := re.fullmatch(r"(\w+) since (.+)", units):
        return (pd.Timestamp(since[2]) + pd.to_timedelta(data[()], unit=since[1])).to_numpy()
    return data[()]


def _tables(arrays: dict[str, np.ndarray]) -> dict[str, pd.DataFrame]:
    for key, name in (("investment_periods", "investment_periods"), ("scenario", "scenarios")):
        if len(arrays.get(key, ())):
            return {"buses": pd.DataFrame(), name: pd.DataFrame({"name": arrays[key]})}
    tables = {}
    if "snapshots" in arrays:
        tables["snapshots"] = pd.DataFrame(
            {"snapshot": arrays["snapshots"]} | _parts(arrays, "snapshots_")
        )
    for name in (name for name in LISTS.split() if len(arrays.get(f"{name}_i", ()))):
        parts = _parts(arrays, f"{name}_")
        static = {key: part for key, part in parts.items() if not re.match("t_|pw_|i$", key)}
        tables[name] = pd.DataFrame({"name": parts["i"]} | static)
        for key, part in parts.items():
            if key.startswith("t_") and part.ndim == 2:
                series = pd.DataFrame(part, columns=list(map(str, parts[f"{key}_i"])))
                tables[f"{name}-{key[2:]}"] = series.reset_index(names="")
            elif key.startswith("pw_") and part.ndim == 3:
                names, attributes = parts[f"{key}_i"], parts[f"{key}_attr_i"]
                rows = [["attribute", *np.tile(attributes, len(names))]]
                rows += [[k, *points.ravel()] for k, points in enumerate(part)]
                headers = ["name", *map(str, np.repeat(names, len(attributes)))]
                tables[f"{name}-{key[3:]}-pw"] = pd.DataFrame(rows, columns=headers)
    return tables


def _parts(arrays: dict[str, np.ndarray], prefix: str) -> dict[str, np.ndarray]:
    return {
        key.removeprefix(prefix): part for key, part in arrays.items() if key.startswith(prefix)
    }
