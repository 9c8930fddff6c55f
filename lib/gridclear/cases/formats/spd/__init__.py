"""The case files of SPD, the engine that dispatches and prices New Zealand.

The Electricity Authority's vSPD documents the model that they feed. Of a solution file, only the
outage constraints are an input.
"""

from pathlib import Path

import pandas as pd

from gridclear.cases.formats.reading import files_in
from gridclear.cases.formats.spd.files import SpdFiles
from gridclear.cases.formats.spd.market import market_tables
from gridclear.cases.formats.spd.network import Grid
from gridclear.cases.formats.spd.risks import reserve_tables
from gridclear.cases.formats.spd.settings import Settings
from gridclear.cases.formats.translation import translated
from gridclear.cases.tables.notes import listing
from gridclear.cases.tables.source import Source

ARCHIVES = r"mss_.*\.zip"


def is_spd(path: Path) -> bool:
    """A ZIP, the folder that it unpacks to, or a folder that has nothing but such cases."""
    if not path.is_dir():
        return path.suffix.lower() == ".zip"
    return bool(files_in(path, rf".*\.mdbctrl|{ARCHIVES}")) and not files_in(path, r".*\.csv")


def read_spd(path: Path) -> Source:
    notes = []
    if path.is_dir() and not files_in(path, r".*\.mdbctrl"):
        path = min(files_in(path, ARCHIVES).values(), key=lambda each: each.stat().st_size)
        notes.append(f"This is {path.name}, one of several cases. For another, name its ZIP file.")
    files = SpdFiles(path)
    settings = Settings(files)
    grid = Grid(files)
    tables = {"intervals": settings.intervals(), **grid.tables()}
    tables |= market_tables(files, settings, grid)
    tables |= reserve_tables(files, settings, grid)
    if len(grid.unplaced):
        notes.append(
            "These nodes have load or offers but no place in the network, so they are left out, "
            f"as in SPD: {listing(sorted(grid.unplaced))}."
        )
    if grid.from_solution:
        notes.append(
            f"The {grid.from_solution:,} constraints that the operator's contingency analysis made "
            "are taken from its solution files. Nothing else in those is an input."
        )
    source = translated(path, tables | _published(files), notes)
    source.label = "real"
    return source


def _published(files: SpdFiles) -> dict[str, pd.DataFrame]:
    """SPD's own prices at live nodes, for comparison. They may be blank or absent."""
    nodes = files.solved("PNODE", "pnodename", "price= dead=0 disconnected=0")
    nodes = nodes.query("dead == 0 and disconnected == 0").rename(columns={"pnodename": "node"})
    products = {"reservepricesixsec": "fast", "reservepricesixtysec": "sustained"}
    islands = files.solved("ISLAND", "islandname", " ".join(f"{name}=" for name in products))
    islands = islands.rename(columns=products | {"islandname": "island"})
    reserves = islands.melt(["period", "island"], var_name="product", value_name="price")
    return {
        "published_prices": nodes[["period", "node", "price"]].dropna(),
        "published_reserve_prices": reserves.dropna(),
    }
