"""A whole Iberian day in OMIE's own files: every offer, with its blocks and its conditions."""

import io
import re
from pathlib import Path

import numpy as np
import pandas as pd

from gridclear.cases.formats.entsoe import is_entsoe_prices, read_entsoe_prices
from gridclear.cases.formats.omie import read_omie_prices
from gridclear.cases.formats.omie_text import CLOCK, beginnings, read_dated_table
from gridclear.cases.formats.translation import files_in
from gridclear.cases.tables.schema import Column, Schema
from gridclear.cases.tables.source import Source
from gridclear.cases.tables.table import RawTable, decode, read_table
from gridclear.errors import InputError

# The fields of a line, in order, with their widths. Those that no schema has are passed over.
HEAD_WIDTHS = {"code": 10, "version": 5, "unit": 7, "name": 30, "side": 1, "type": 1}
HEAD_WIDTHS |= {"fixed_cost": 17, "most_power": 7, "border": 2, "time": 14}
STEP_WIDTHS = {"code": 10, "version": 5, "period": 3, "block": 2, "step": 2, "group": 2}
STEP_WIDTHS |= {"price": 17, "quantity": 7, "minimum": 7, "min_ratio": 5}
HEADS = Schema(
    "CAB",
    (
        Column("code", "integer", required=True),
        Column("unit", "text", required=True),
        Column("side", "text", required=True, choices=("c", "v")),
        Column("fixed_cost", required=True, minimum=0),
        Column("border", "integer", required=True),
    ),
    key=("code",),
    foreign=True,
)
STEPS = Schema(
    "DET",
    (
        *(
            Column(c, "integer", required=True, minimum=0)
            for c in ("code", "block", "step", "group")
        ),
        Column("period", "integer", required=True, minimum=1, maximum=100),
        Column("price", required=True),
        *(Column(c, required=True, minimum=0) for c in ("quantity", "minimum")),
        Column("min_ratio", required=True, minimum=0, maximum=1),
    ),
    key=("code", "period", "block", "step"),
    foreign=True,
)
CAPACITY_HEADERS = {
    "period": "hora|periodo",
    "date": "fecha",
    "border": "frontera",
    "import_capacity": "capacidad importacion",
    "imports": "ocupacion importacion",
    "export_capacity": "capacidad exportacion",
    "exports": "ocupacion exportacion",
}
CAPACITIES = Schema(
    "capacities",
    (
        Column("date", "period", required=True),
        Column("border", "integer", required=True),
        Column("period", "integer", required=True, minimum=1, maximum=100),
        *(Column(name, required=True) for name in list(CAPACITY_HEADERS)[3:]),
    ),
    key=("border", "period"),
)
UNIT_ZONES = Schema(
    "participants_bidding_zones",
    (
        Column("id_unidad", "text", required=True),
        Column("cat_bidding_zone", "text", required=True, choices=("es", "pt")),
    ),
    key=("id_unidad",),
    foreign=True,
)
SPAIN, PORTUGAL, FRANCE = 1, 2, 3
# The zones beyond Spain whose units offer to OMIE, by the number of their border.
ZONES = {PORTUGAL: "PT", 4: "AD", 5: "MA"}


def _files(folder: Path, kind: str, day: str = r"\d{8}") -> list[Path]:
    """Files such as CAB_20250621.1, in a folder or in a subfolder for their kind."""
    named = re.compile(rf"(?i){kind}_{day}\.\d+")
    places = [folder, *(path for path in folder.iterdir() if path.name.lower() == kind.lower())]
    return sorted(p for place in places for p in place.glob("*") if named.fullmatch(p.name))


def is_omie_day(path: Path) -> bool:
    if not path.is_dir():
        return bool(re.fullmatch(r"(?i)(cab|det)_\d{8}\.\d+", path.name))
    has_tables = any(path.glob("[Oo]rders.*"))
    return not has_tables and any(_files(path, kind) for kind in ("CAB", "DET"))


def read_omie_day(path: Path) -> Source:
    """A folder with one day's files, or the `CAB` or `DET` file of one day among several."""
    folder = path if path.is_dir() else path.parent
    if folder.name.upper() in ("CAB", "DET"):
        folder = folder.parent
    named = [path] if path.is_file() else _files(folder, "CAB") + _files(folder, "DET")
    day, *others = sorted({file.name[4:12] for file in named})
    if others:
        raise InputError(f"{folder} has several days. Name the CAB file of one, as {named[0]}.")

    def latest(kind: str) -> Path:
        if not (versions := _files(folder, kind, day)):
            raise InputError(f"{folder}: the file {kind}_{day}.1 is missing.")
        return max(versions, key=lambda file: int(file.suffix[1:]))

    capacity_file = latest("capacidad_inter_pbc")
    capacities, periods, step = _capacities(capacity_file, day)
    offers, notes = _offers(latest("CAB"), latest("DET"), folder, periods)
    frames = _orders(offers[offers["block"] == 0]) | {
        "blocks": _blocks(offers[offers["block"] > 0]).assign(minutes=step.seconds / 60)
    }
    trading = [border for border, zone in ZONES.items() if (offers["zone"] == zone).any()]
    links = _of_borders(capacity_file, capacities, periods, {PORTUGAL, *trading})
    frames["links"] = links[["period"]].assign(
        from_zone="ES",
        to_zone=links["border"].map(ZONES),
        capacity=links["export_capacity"],
        reverse_capacity=links["import_capacity"],
    )
    frames["borders"] = _france(
        _of_borders(capacity_file, capacities, periods, {FRANCE}), folder, step
    )
    if _files(folder, "marginalpdbc", day):
        prices = {zone: read_omie_prices(latest("marginalpdbc"), zone) for zone in ("ES", "PT")}
        frames["published_prices"] = pd.concat(prices, names=["zone"]).reset_index()
    source = Source.of(str(path), frames, notes)
    blocks = offers.index[offers["block"] > 0]  # so that a fault in a block names its line of DET
    source.tables["blocks"] = RawTable(str(latest("DET")), frames["blocks"].set_axis(blocks))
    source.label = "real"
    return source


def _fixed_width(path: Path, widths: dict[str, int]) -> RawTable:
    text, width = decode(path).rstrip("\x1a"), sum(widths.values())
    for row, line in enumerate(map(str.rstrip, io.StringIO(text, None)), 1):
        if len(line) not in (0, width):
            raise InputError(
                f"{path}, row {row}: the line has {len(line)} characters, and not the {width} of "
                "the layout with blocks, which OMIE's files of June 2025 have."
            )
    layout = {"widths": list(widths.values()), "names": list(widths), "skip_blank_lines": False}
    cells = pd.read_fwf(io.StringIO(text, None), dtype="str", keep_default_na=False, **layout)
    cells = cells.set_axis(cells.index + 1).loc[lambda line: line["code"].fillna("") != ""]
    return RawTable(str(path), cells, decimal_comma=False)


def _capacities(path: Path, day: str) -> tuple[pd.DataFrame, pd.DatetimeIndex, pd.Timedelta]:
    """The borders' limits and flows, as seen from Spain; the day's periods; and their length."""
    table, quarters = read_dated_table(path, CAPACITIES, CAPACITY_HEADERS, "Frontera")
    for row in table.index[table["date"].dt.strftime("%Y%m%d") != day][:1]:
        raise InputError(
            f"{path}, row {row}, column Fecha: the date is not that of the file's name."
        )
    step, midnight = pd.Timedelta(minutes=15 if quarters else 60), pd.Timestamp(day)
    ends = (time.tz_localize(CLOCK) for time in (midnight, midnight + pd.Timedelta(days=1)))
    periods = pd.date_range(*ends, freq=step, inclusive="left", unit="us")
    table = table[table["period"] <= len(periods)]
    message = "the limit on imports, which OMIE writes below 0, is above the limit on exports."
    for row in table.index[table["import_capacity"] > table["export_capacity"]][:1]:
        raise InputError(f"{path}, row {row}: {message}")
    table = table.assign(
        period=beginnings(table, quarters=quarters),
        import_capacity=0 - table["import_capacity"],
        flow=table["exports"] - table["imports"].abs(),
    )
    return table, periods, step


def _of_borders(
    path: Path, capacities: pd.DataFrame, periods: pd.DatetimeIndex, borders: set[int]
) -> pd.DataFrame:
    """The rows of some borders, each of which must have every period."""
    for border in sorted(borders):
        listed = periods.isin(capacities.loc[capacities["border"] == border, "period"])
        for period in np.flatnonzero(~listed)[:1]:
            raise InputError(f"{path} has no row for period {period + 1} of the border {border}.")
    return capacities[capacities["border"].isin(borders)]


def _offers(
    head_file: Path, step_file: Path, folder: Path, periods: pd.DatetimeIndex
) -> tuple[pd.DataFrame, list[str]]:
    """Each line of `DET` that is in the day, with its offer's side, zone and fixed cost."""
    raw = {"CAB": _fixed_width(head_file, HEAD_WIDTHS), "DET": _fixed_width(step_file, STEP_WIDTHS)}
    if listing := files_in(folder).get(f"{UNIT_ZONES.name}.csv"):
        raw[UNIT_ZONES.name] = read_table(listing)
    source = Source(str(folder), raw)
    heads, steps = source.table(HEADS), source.table(STEPS)
    zones = source.table(UNIT_ZONES, required=False).set_index("id_unidad")["cat_bidding_zone"]
    source.finish()
    unknown = ~steps["code"].isin(heads["code"])
    source.reject(STEPS, unknown, "code", f"{head_file.name} has no offer {{value}}.", steps)
    message = "{value} is not the border of Spain (1), Portugal (2), Andorra (4) or Morocco (5)."
    source.reject(HEADS, ~heads["border"].isin([SPAIN, *ZONES]), "border", message, heads)
    if len(periods) <= 25:
        message = "the capacities are for hours, so there is no period {value}."
        source.reject(STEPS, steps["period"] > 25, "period", message, steps)
    elif steps["period"].max() <= 25:
        source.problems.append(f"{step_file} is in hours, but the capacities are in quarter hours.")
    offered = steps[steps["block"] == 0].groupby(["code", "period"])["quantity"].transform("sum")
    excess = steps["minimum"] > offered.reindex(steps.index).fillna(0) + 1e-6
    message = "{value} is more than the offer's plain steps have in this period."
    source.reject(STEPS, excess, "minimum", message, steps)
    source.finish()
    listed = heads["unit"].map(zones.str.upper()).astype("str").where(heads["border"] <= PORTUGAL)
    heads = heads.assign(
        side=heads["side"].map({"c": "bid", "v": "offer"}),
        zone=listed.fillna(heads["border"].map({SPAIN: "ES", **ZONES})),
        name=heads["unit"] + "_" + heads["code"].astype(str),
    )
    stray = steps["period"] > len(periods)
    notes = [f"{stray.sum()} lines of {step_file.name} are for periods that the day does not have."]
    offers = steps[~stray].join(heads.set_index("code"), on="code")
    return offers.assign(period=periods[offers["period"] - 1]), notes * bool(stray.any())


def _orders(steps: pd.DataFrame) -> dict[str, pd.DataFrame]:
    """A minimum volume is for the offer's whole period, so it fills the keenest steps first."""
    keenness = steps["price"].where(steps["side"] == "offer", -steps["price"])
    steps = steps.assign(keenness=keenness).sort_values(["code", "period", "keenness", "step"])
    period = steps.groupby(["code", "period"])
    before = period["quantity"].cumsum() - steps["quantity"]
    least = (period["minimum"].transform("max") - before).round(6).clip(0, steps["quantity"])
    conditional = (steps["fixed_cost"] > 0) | (least.groupby(steps["code"]).transform("max") > 0)
    orders = steps[["period", "side", "zone", "price", "quantity"]].assign(
        id=steps["name"] + "_" + steps["step"].astype(str),
        min_quantity=least,
        condition=steps["name"].where(conditional),
    )
    conditions = steps.loc[conditional, ["name", "fixed_cost"]].drop_duplicates()
    return {"orders": orders, "conditions": conditions.rename(columns={"name": "id"})}


def _blocks(steps: pd.DataFrame) -> pd.DataFrame:
    """The numbers of blocks and of groups hold within one offer."""
    return steps[["side", "zone", "price", "period", "quantity", "min_ratio"]].assign(
        id=steps["name"] + "_" + steps["block"].astype(str),
        exclusive_group=(steps["name"] + "_" + steps["group"].astype(str)).where(
            steps["group"] > 0
        ),
    )


def _france(capacities: pd.DataFrame, folder: Path, step: pd.Timedelta) -> pd.DataFrame:
    borders = capacities[["period", "import_capacity", "export_capacity", "flow"]]
    files = [path for path in sorted(folder.glob("*.[Cc][Ss][Vv]")) if is_entsoe_prices(path)]
    price = pd.Series(np.nan, borders.index)
    for path in files:
        price = price.fillna(read_entsoe_prices(path, "FR", borders["period"], step))
    return borders.assign(zone="ES", neighbour="FR", price=price)
