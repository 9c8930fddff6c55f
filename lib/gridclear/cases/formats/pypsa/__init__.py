"""A PyPSA network, as `export_to_csv_folder` or `export_to_netcdf` writes it."""

from functools import partial
from pathlib import Path

import pandas as pd

from gridclear.cases.formats.pypsa.branches import read_branches, read_links
from gridclear.cases.formats.pypsa.export import Export, component
from gridclear.cases.formats.pypsa.generators import read_generators
from gridclear.cases.formats.pypsa.netcdf import read_netcdf
from gridclear.cases.formats.pypsa.stores import read_stores
from gridclear.cases.formats.translation import dc_lines, files_in, translated
from gridclear.cases.kinds.grid import ENDS
from gridclear.cases.tables.schema import Column, Schema
from gridclear.cases.tables.source import Source
from gridclear.cases.tables.table import read_table
from gridclear.errors import InputError

LOADS = component("loads", "bus", p_set=0.0, sign=-1.0)
CONSTRAINTS = Schema(
    "global_constraints",
    (Column("name", "text", required=True), Column("type", "text", default="primary_energy")),
    foreign=True,
)
NO_COMPONENTS = {
    "investment_periods": "gridclear has no investment periods. Export one of them.",
    "scenarios": "gridclear has no stochastic networks. Export one scenario.",
    "processes": "gridclear has no processes. Use links between two buses.",
}


def is_pypsa(path: Path) -> bool:
    if path.suffix.lower() == ".nc" and path.is_file():
        return True
    return {"buses.csv", "generators.csv"} <= files_in(path).keys()


def read_pypsa(path: Path) -> Source:
    files = {} if path.is_dir() else read_netcdf(path)
    tables = {name: file for name, file in files_in(path).items() if name.endswith(".csv")}
    files |= {name[:-4]: partial(read_table, file) for name, file in tables.items()}
    for name, message in NO_COMPONENTS.items():
        if name in files and len((raw := files[name]().from_the_top()).cells):
            raise InputError(f"{raw.file}: {message}")
    export = Export(str(path), files)
    source = export.source
    limits = export.table(CONSTRAINTS)
    message = "gridclear cannot represent the global constraint {value}. Remove it."
    source.reject(CONSTRAINTS, ~limits["type"].str.contains("expansion"), "name", message, limits)

    loads = export.component(LOADS)
    demand = export.series(LOADS, "p_set") * -loads["sign"].to_numpy()
    units, availability, offers = read_generators(export)
    storage, store_hours = read_stores(export, units["name"])
    lines, line_hours = read_branches(export)
    links, link_hours = dc_lines(*read_links(export, lines["name"]))
    occupied = {*units["bus"], *loads["bus"], *storage["bus"]}
    if lines.empty and links.empty and len(occupied) > 1:
        source.problems.append(
            f"{path}: no line, transformer or link joins its buses. Put everything at one bus, or "
            "join them."
        )
    source.finish()
    ends = (bus for table in (lines, links) for end in ENDS for bus in table[end])
    used = export.buses.index[export.buses.index.isin({*occupied, *ends})]
    load = demand.T.groupby(loads["bus"].to_numpy()).sum().T
    tables = {
        "units": units,
        "offers": offers,
        "availability": availability,
        "load": load.reindex(columns=list(used), fill_value=0.0),
        "lines": lines,
        "dc_lines": links,
        "line_availability": pd.concat([line_hours, link_hours]),
        "storage": storage,
        "storage_availability": store_hours,
        "reserve": pd.DataFrame({"requirement": 0.0}, export.periods),
    }
    note = (
        "PyPSA has no reserves, so none is required. Generators that are not committable stay on."
    )
    return translated(path, tables, [note, *source.notes])
