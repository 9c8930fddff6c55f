"""Folders in RTS-GMLC's layout, as Prescient reads them.

- `WIND`, `PV`, `RTPV`, `HYDRO` and `ROR` are units that run between `PMin MW` and `PMax MW`. `CSP`
  is a committed unit that runs on each period's `Natural_Inflow`.
- Any other type but storage is a thermal unit with hot, warm and cold starts. It starts at its
  minimum output and stops from there, and its reserve shares its ramp.
- initial_status.csv gives the hours on or off, and the output. Without it, thermal units begin at
  their minimum, free to stop.
- The stores of storage.csv end every window at their end level. A minimum rate, or a ramp that
  could bind, is refused.
- `Fuel`, its price, the heat rates and `Emissions CO2` give fuel in MMBtu, and carbon in tonnes.
- The `REAL_TIME` series of load and generators are the actuals. Real time keeps the day-ahead
  reserve requirements and stores' inflows.
- dc_branch.csv has lossless DC lines. `STE Rating` is `emergency_capacity`, and `R` `resistance`.
- `Reg_Up`, `Spin_Up`, `Flex_Up`, `Reg_Down` and `Flex_Down` are reserve products, each bought
  separately for the system or for one area. reserves.csv gives their response times and who may
  offer them. Without it, regulation is due in 5 minutes, spinning reserve in 10 and flexibility in
  20, from thermal units. Under the rule `fixed`, the slowest upward product's time applies.
"""

from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd

from gridclear.cases.formats.reading import files_in
from gridclear.cases.formats.rts_gmlc.folder import POINTERS, Folder
from gridclear.cases.formats.rts_gmlc.load import BUS, bus_load
from gridclear.cases.formats.rts_gmlc.real_time import add_actuals
from gridclear.cases.formats.rts_gmlc.reserves import requirements, reserve_tables
from gridclear.cases.formats.rts_gmlc.storage import STORAGE, read_stores
from gridclear.cases.formats.rts_gmlc.units import GEN, read_generators, unit_tables
from gridclear.cases.formats.translation import translated
from gridclear.cases.tables.case_yml import CASE_YML, apply_settings, read_case_yml
from gridclear.cases.tables.notes import listing
from gridclear.cases.tables.schema import Column, Schema, alike
from gridclear.cases.tables.source import Source
from gridclear.cases.tables.table import RawTable, read_table
from gridclear.errors import InputError

ENDS = alike("uid from_bus to_bus", "text", required=True)
BRANCH = Schema(
    "branch",
    (
        *ENDS,
        Column("x", required=True),
        *alike("r tr_ratio"),
        *alike("cont_rating ste_rating", minimum=0),
    ),
    key=("uid",),
)
DC_BRANCH = Schema("dc_branch", (*ENDS, Column("mw_load", required=True, minimum=0)), key=("uid",))


def _source_data(path: Path) -> Path | None:
    places = (path, path / "SourceData", path / "RTS_Data" / "SourceData")
    return next((each for each in places if {"gen.csv", "bus.csv"} <= set(files_in(each))), None)


def is_rts_gmlc(path: Path) -> bool:
    return _source_data(path) is not None


def read_rts_gmlc(path: Path) -> Source:
    data = _source_data(path) or path
    entries, stated = read_case_yml(data) | read_case_yml(path), Source(str(path), {})
    apply_settings(stated, entries, path / CASE_YML)
    comma = {".": False, ",": True}.get(entries.get("decimal", ""))
    folder = Folder(data, partial(_read, decimal_comma=comma))
    source = source_of(path, *system_tables(folder))
    add_actuals(source, folder)
    source.settings |= stated.settings
    if len(folder.periods) == 1:
        source.settings["period_hours"] = folder.step / pd.Timedelta(hours=1)
    return source


def _read(file: Path, decimal_comma: bool | None) -> RawTable:
    return replace(read_table(file), decimal_comma=decimal_comma)


def source_of(path: Path, tables: dict[str, pd.DataFrame], notes: list[str]) -> Source:
    source = translated(path, tables, notes)
    source.settings |= {"windows_stand_alone": True, "tomorrow": "repeated"}
    if "reserve_products" in tables:
        source.settings["reserve_rule"] = "products"
    return source


def system_tables(
    folder: Folder, area: str | None = None, eligible: str = ""
) -> tuple[dict[str, pd.DataFrame], list[str]]:
    """Our tables and their notes, for the whole system or for one area cut from the rest.

    `eligible` lists the categories of generator that hold reserve, where reserves.csv does not.
    """
    buses, generators = folder.table(BUS), read_generators(folder)
    folder.refer(GEN, generators["bus_id"], buses["bus_id"], "bus")
    reservoirs = folder.table(STORAGE, required=False)
    folder.refer(STORAGE, reservoirs["gen_uid"], generators["gen_uid"], "generator")
    _refuse_lost_series(folder, buses, generators)
    needs = requirements(folder, buses["area"].unique())
    known = buses["bus_id"]
    if area is not None:
        buses, needs = buses[buses["area"] == area], needs.loc[:, needs.columns.isin([area], 1)]
        generators = generators[generators["bus_id"].isin(buses["bus_id"])]
        reservoirs = reservoirs[reservoirs["gen_uid"].isin(generators["gen_uid"])]
    stores = read_stores(folder, reservoirs, generators)
    owners = stores["name"].reindex(reservoirs.index).fillna(reservoirs["gen_uid"])
    names = pd.concat([generators["gen_uid"], owners])
    objects = pd.concat([generators["gen_uid"], reservoirs["storage"]])
    inflows = folder.series("natural_inflow", dict(zip(objects, names, strict=True)))
    filling = inflows[inflows.columns.intersection(stores["name"])].rename_axis(columns="storage")
    plants = generators[generators["kind"] != "storage"]
    tables = unit_tables(folder, plants, inflows) | _network(folder, buses, known)
    tables["storage"] = stores
    tables["storage_availability"] = filling.stack().reset_index(name="inflow")
    tables["load"] = bus_load(folder, buses)
    holders = generators[generators["gen_uid"].isin([*plants["gen_uid"], *stores["name"]])]
    tables |= reserve_tables(folder, needs, holders, buses, eligible)
    offering = tables["reserve_offers"]["unit"] if "reserve_offers" in tables else ()
    slowest = tables["reserve_products"]["minutes"].max() if len(offering) else 10
    in_time = (slowest * plants.set_index("gen_uid")["ramp_rate_mw/min"]).round(4)
    in_time = in_time[plants["gen_uid"][plants["kind"] != "renewable"]]
    for table in (tables["units"], tables["storage"]):
        thermal = table["name"].isin(plants["gen_uid"][plants["kind"] == "thermal"])
        able = table["name"].isin(offering) if len(offering) else thermal
        table["reserve_max"] = table["name"].map(in_time).fillna(np.inf).where(able, 0.0)
    return tables, _notes(generators, reservoirs)


def _refuse_lost_series(folder: Folder, buses: pd.DataFrame, generators: pd.DataFrame) -> None:
    """A pointer may outlive its object, unless another lacks a series: then it may be misspelt."""
    renewable = generators.loc[generators["kind"] == "renewable", "gen_uid"]
    for parameter, what, expected, known in (
        ("pmax mw", "generator", renewable, generators["gen_uid"]),
        ("mw load", "area", buses.loc[buses["mw_load"] != 0, "area"], buses["area"]),
    ):
        objects = folder.pointing(parameter)["object"]
        if not expected.isin(objects).all():
            folder.refer(POINTERS, objects, known.unique(), what)


def _network(folder: Folder, buses: pd.DataFrame, known: pd.Series) -> dict[str, pd.DataFrame]:
    branches, links = (folder.table(each, required=False) for each in (BRANCH, DC_BRANCH))
    if len(known) > 1 and branches.empty and links.empty:
        raise InputError(f"{folder.path} has {len(known)} buses, but no branch.csv with a branch.")
    tables = {}
    for name, schema, rows in (("lines", BRANCH, branches), ("dc_lines", DC_BRANCH, links)):
        for end in ("from_bus", "to_bus"):
            folder.refer(schema, rows[end], known, "bus")
        inside = rows[["from_bus", "to_bus"]].isin(set(buses["bus_id"])).all(axis=1)
        tables[name] = rows[inside].rename(columns={"uid": "name"})[["name", "from_bus", "to_bus"]]
    ratio, rating = (branches[key][branches[key] != 0] for key in ("tr_ratio", "cont_rating"))
    tables["lines"]["reactance"] = branches["x"].mul(ratio, fill_value=1).round(12)
    tables["lines"]["capacity"] = rating
    tables["lines"]["emergency_capacity"] = branches["ste_rating"].replace(0, None)
    tables["lines"]["resistance"] = branches["r"]
    tables["dc_lines"]["capacity"] = links["mw_load"]
    return {name: table.dropna(subset="name") for name, table in tables.items()}


def _notes(generators: pd.DataFrame, reservoirs: pd.DataFrame) -> list[str]:
    names, kind = generators["gen_uid"], generators["kind"]
    said = {
        "Solar thermal runs on each period's sun, and does not draw on stored heat": (
            kind == "solar_thermal"
        ),
        "With no row in storage.csv these hold no energy, and are left out as in Prescient": (
            (kind == "storage") & ~names.isin(reservoirs["gen_uid"])
        ),
    }
    return [f"{text}: {listing(names[which])}." for text, which in said.items() if which.any()]
