"""Having PyPSA open a network, offline and in silence."""

import logging
import re
import warnings
from collections.abc import Collection, Iterator
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import pandas as pd

from gridclear.cases.formats.reading import checked, files_in
from gridclear.cases.tables.limits import within_limit
from gridclear.cases.tables.schema import Column, Schema, alike
from gridclear.cases.tables.table import RawTable, plain_header, read_table, tidy
from gridclear.errors import InputError

# The components that bear on a dispatch. The files of others, and of results, are not opened.
COMPONENTS = """buses generators loads lines transformers links storage_units stores processes
    line_types transformer_types global_constraints carriers""".split()  # noqa: SIM905
DIMENSIONS = ("snapshots", "investment_periods", "scenarios")
KINDS = {"string": "text", "boolean": "flag"}
WEIGHTS = ("objective", "stores", "generators", "weightings")  # older files have only the last
# For each component of a folder, its file and the row of each name.
Places = dict[str, tuple[str, dict[str, int]]]


@contextmanager
def opened(path: Path) -> Iterator[tuple[Any, Places]]:
    """The network, with the impedances of its standard types worked out."""
    with _silence(), TemporaryDirectory() as folder:
        try:
            import pypsa
        except ImportError:
            raise InputError(
                f"{path} is a PyPSA network, which PyPSA itself must open. Install it with: "
                "pip install 'pypsa>=1.4'"
            ) from None
        with pypsa.option_context("general.allow_network_requests", False):
            network = pypsa.Network()
            within_limit(path, path.stat().st_size, "bytes in a file")
            places = _save_again(path, Path(folder), network) if path.is_dir() else {}
            try:
                if path.is_dir():
                    network.import_from_csv_folder(folder)
                else:
                    network.import_from_netcdf(path.absolute())
                network.calculate_dependent_values()
            except Exception as error:  # a damaged file can raise anything
                raise InputError(f"PyPSA cannot read {path}: {error}") from None
            yield network, places


@contextmanager
def _silence() -> Iterator[None]:
    """PyPSA turns on logging for the whole program, unless the root logger has a handler."""
    handler, logger = logging.NullHandler(), logging.getLogger("pypsa")
    level = logger.level
    logging.root.addHandler(handler)
    logger.setLevel(logging.CRITICAL)
    try:
        with warnings.catch_warnings(action="ignore"):
            yield
    finally:
        logging.root.removeHandler(handler)
        logger.setLevel(level)


def _save_again(path: Path, folder: Path, network: Any) -> Places:
    """Check a folder's inputs, and write them as PyPSA does.

    PyPSA silently passes over a file that a spreadsheet has saved otherwise, and names no bad cell.
    """
    places: Places = {}
    snapshots, files = 1, files_in(path, r".*\.csv")
    for name in sorted(files, key=lambda name: "-" in name):
        component, _, attribute = name.removesuffix(".csv").partition("-")
        if component not in (*COMPONENTS, *DIMENSIONS):
            continue
        types = _inputs(network, component)
        if attribute and attribute not in types and not attribute.endswith("-pw"):
            continue
        raw = read_table(files[name]).from_the_top()
        if attribute in types:
            table = _series(raw, snapshots, places[component][1] if component in places else ())
        elif raw.cells.empty:
            continue
        elif attribute:
            table = _curves(raw)
        elif component in DIMENSIONS:
            table = _dimension(raw)
            snapshots = len(table) if component == "snapshots" else snapshots
        else:
            table = _static(raw, component, types)
            places[component] = raw.file, dict(zip(table["name"], table.index, strict=True))
        table.to_csv(folder / name, index=attribute in types)
    return places


def _inputs(network: Any, component: str) -> dict[str, str]:
    """The type of each attribute that PyPSA takes as an input, and of its chosen capacity."""
    if component in DIMENSIONS:
        return {}
    attributes = network.components[component].defaults
    read = attributes["status"].str.startswith("Input") | attributes.index.str.endswith("_nom_opt")
    return attributes["type"][read].to_dict()


def _dimension(raw: RawTable) -> pd.DataFrame:
    """PyPSA takes the first column for an index, so the weights go last."""
    raw = raw.under(["snapshot", *WEIGHTS])
    table = raw.cells.rename(columns=plain_header)
    weights = [key for key in WEIGHTS if key in table]
    schema = Schema("weights", alike(" ".join(weights), required=True))
    values = checked(replace(raw, cells=table[weights], grid=None), schema)
    return table.drop(columns=weights).join(values)


def _static(raw: RawTable, component: str, types: dict[str, str]) -> pd.DataFrame:
    """The columns that are PyPSA's inputs. A table with no `name` has its names first."""
    raw = raw.under(["name", *types])
    headers = [plain_header(header) for header in raw.cells.columns]
    headers = headers if "name" in headers else ["name", *headers[1:]]
    ports = {header: "string" for header in headers if re.fullmatch(r"bus\d+", header)}
    columns = tuple(
        Column(key, KINDS.get(kind, "number"), required=key == "name", unlimited=True)
        for key, kind in (types | ports).items()
    )
    raw = replace(raw, cells=raw.cells.set_axis(headers, axis=1), grid=None)
    return checked(raw, Schema(component, columns, key=("name",))).dropna(axis=1, how="all")


def _series(raw: RawTable, snapshots: int, names: Collection[str] = ()) -> pd.DataFrame:
    """Rows go by their position, so the index, which has no header or is first, is not read."""
    spelling = {name.lower(): name for name in names} | {name: name for name in names}

    def name(header: object) -> str:
        return spelling.get(tidy(header)) or spelling.get(tidy(header).lower(), tidy(header))

    cells = raw.under(names, name).cells.rename(columns=name)
    if len(cells) != snapshots:
        raise InputError(f"{raw.file} has {len(cells)} rows for {snapshots} snapshots.")
    headers = list(cells.columns)
    if "" in headers or headers[0] not in names:
        index = headers.index("") if "" in headers else 0
        cells = cells.loc[:, [position != index for position in range(len(headers))]]
    if names:  # a column of remarks has no number, and no component's name
        others = cells.loc[:, ~cells.columns.isin(names)].items()
        cells = cells.drop(columns=[k for k, text in others if not text.str.match(r"[-.\d]").any()])
    raw = replace(raw, cells=cells, grid=None)
    return checked(raw, Schema("series", (), others=Column("value", unlimited=True)))


def _curves(raw: RawTable) -> pd.DataFrame:
    """Piecewise curves have a second row of headers, which names each column's attribute."""
    table = raw.cells.copy()
    headers = [f"{name} {attribute}" for name, attribute in table.iloc[0].items()]
    points = table.iloc[1:].set_axis(headers, axis=1)
    table.iloc[1:, 1:] = _series(replace(raw, cells=points), len(points)).to_numpy()
    return table
