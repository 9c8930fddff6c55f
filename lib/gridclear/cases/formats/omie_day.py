"""A whole Iberian day in OMIE's own files: every offer, with its blocks and its conditions.

Periods are hours or quarter hours. Units in Morocco and Andorra trade in the zones `MA` and `AD`,
within their borders' limits. Any other unit's zone is in `participants_bidding_zones.csv`, or else
follows from its border code.
"""

import re
from itertools import accumulate
from pathlib import Path

import numpy as np
import pandas as pd

from gridclear.cases.formats import omie
from gridclear.cases.formats.entsoe import is_entsoe_prices, read_entsoe_prices
from gridclear.cases.formats.reading import checked, files_in, refuse
from gridclear.cases.formats.translation import real
from gridclear.cases.tables.schema import Column, Schema, alike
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
        *alike("code border", "integer", required=True),
        Column("unit", "text", required=True),
        omie.SIDE,
        Column("fixed_cost", required=True, minimum=0),
    ),
    key=("code",),
)
STEPS = Schema(
    "DET",
    (
        *alike("code block step group", "integer", required=True, minimum=0),
        Column("period", "integer", required=True, minimum=1, maximum=100),
        Column("price", required=True),
        *alike("quantity minimum", required=True, minimum=0),
        Column("min_ratio", required=True, minimum=0, maximum=1),
    ),
    key=("code", "period", "block", "step"),
)
CAPACITIES = Schema(
    "capacities",
    (
        *omie.DATED,
        Column("border", "integer", required=True),
        *alike("import_capacity imports export_capacity exports", required=True),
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
)
SPAIN, PORTUGAL, FRANCE = 1, 2, 3
# The zones beyond Spain whose units offer to OMIE, by the number of their border.
ZONES = {PORTUGAL: "PT", 4: "AD", 5: "MA"}


def _files(folder: Path, kind: str, day: str = r"\d{8}") -> list[Path]:
    """Files such as CAB_20250621.1, in a folder or in a subfolder for their kind."""
    places = [folder, *(path for path in folder.iterdir() if path.name.lower() == kind)]
    return [file for place in places for file in files_in(place, rf"{kind}_{day}\.\d+").values()]


def is_omie_day(path: Path) -> bool:
    if not path.is_dir():
        return bool(re.fullmatch(r"(?i)(cab|det)_\d{8}\.\d+", path.name))
    return bool(_files(path, "cab") + _files(path, "det")) and not files_in(path, r"orders\..*")


def read_omie_day(path: Path) -> Source:
    """A folder with one day's files, or the `CAB` or `DET` file of one day among several."""
    folder = path if path.is_dir() else path.parent
    if folder.name.upper() in ("CAB", "DET"):
        folder = folder.parent
    named = [path] if path.is_file() else _files(folder, "cab") + _files(folder, "det")
    day, *others = sorted({file.name[4:12] for file in named})
    if others:
        raise InputError(f"{folder} has several days. Name the CAB file of one, as {named[0]}.")

    def latest(kind: str) -> Path:
        if not (versions := _files(folder, kind.lower(), day)):
            raise InputError(f"{folder}: the file {kind}_{day}.1 is missing.")
        return max(versions, key=lambda file: int(file.suffix[1:]))

    capacity_file, step_file = latest("capacidad_inter_pbc"), latest("DET")
    capacities, minutes = _capacities(capacity_file, day)
    periods = omie.periods_of(pd.Timestamp(day), minutes)
    heads = _heads(latest("CAB"), folder)
    steps = _steps(step_file, heads.index, minutes)
    stray = steps["period"] > len(periods)
    offers = steps[~stray].join(heads, on="code")
    offers["period"] = periods[offers["period"] - 1]
    trading = (border for border, zone in ZONES.items() if (offers["zone"] == zone).any())
    borders = sorted({PORTUGAL, FRANCE, *trading})
    for border in borders:
        listed = periods.isin(capacities.loc[capacities["border"] == border, "period"])
        if not listed.all():
            where = f"period {listed.argmin() + 1} of the border {border}"
            raise InputError(f"{capacity_file} has no row for {where}.")
    capacities = capacities[capacities["border"].isin(borders) & capacities["period"].isin(periods)]
    tables = _orders(offers[offers["block"] == 0])
    tables["links"] = _links(capacities[capacities["border"] != FRANCE])
    tables["borders"] = _france(capacities[capacities["border"] == FRANCE], folder, minutes)
    if _files(folder, "marginalpdbc", day):
        prices = {
            zone: omie.read_omie_prices(latest("marginalpdbc"), zone) for zone in ("ES", "PT")
        }
        tables["published_prices"] = pd.concat(prices, names=["zone"]).reset_index()
    note = f"{stray.sum()} lines of {step_file.name} are for periods that the day does not have."
    source = real(path, tables, [note] if stray.any() else [])
    blocks = _blocks(offers[offers["block"] > 0]).assign(minutes=float(minutes))
    source.tables["blocks"] = RawTable(str(step_file), blocks)  # with the file's own rows
    return source


def _fixed_width(path: Path, widths: dict[str, int], schema: Schema) -> pd.DataFrame:
    lines = pd.Series(re.split("\r\n?|\n", decode(path).rstrip("\x1a"))).str.rstrip()
    lines = lines.set_axis(lines.index + 1).loc[lambda line: line != ""]
    ends = dict(zip(widths, accumulate(widths.values()), strict=True))
    cells = {name: lines.str[end - widths[name] : end].str.strip() for name, end in ends.items()}
    width = sum(widths.values())
    for row, line in lines[lines.str.len() != width].items():
        raise InputError(
            f"{path}, row {row}: the line has {len(line)} characters, and not the {width} of "
            "the layout with blocks, which OMIE's files of June 2025 have."
        )
    return checked(RawTable(str(path), pd.DataFrame(cells), decimal_comma=False), schema)


def _capacities(path: Path, day: str) -> tuple[pd.DataFrame, int]:
    """The borders' limits and flows, as seen from Spain, and the minutes in a period."""
    table, minutes = omie.read_dated_table(path, CAPACITIES)
    other_day = table["date"].dt.strftime("%Y%m%d") != day
    refuse(path, other_day, "date", "this is not the date in the file's name.")
    message = "the limit on imports, which OMIE writes below 0, is above the limit on exports."
    refuse(path, table["import_capacity"] > table["export_capacity"], "import_capacity", message)
    table = table.assign(
        period=table["begins"],
        import_capacity=0 - table["import_capacity"],
        flow=table["exports"] - table["imports"].abs(),
    )
    return table, minutes


def _heads(path: Path, folder: Path) -> pd.DataFrame:
    """Each offer's name, side, zone and fixed cost, by its code."""
    heads = _fixed_width(path, HEAD_WIDTHS, HEADS)
    message = "{value} is not the border of Spain (1), Portugal (2), Andorra (4) or Morocco (5)."
    refuse(path, ~heads["border"].isin([SPAIN, *ZONES]), "border", message, heads)
    zone = heads["border"].map({SPAIN: "ES", **ZONES})
    if file := files_in(folder).get(f"{UNIT_ZONES.name}.csv"):
        units = checked(read_table(file), UNIT_ZONES, required=False).set_index("id_unidad")
        listed = heads["unit"].map(units["cat_bidding_zone"].str.upper())
        zone = zone.mask(listed.notna() & (heads["border"] <= PORTUGAL), listed)
    name = heads["unit"] + "_" + heads["code"].astype(str)
    return heads.assign(name=name, zone=zone, side=heads["side"].map(omie.SIDES)).set_index("code")


def _steps(path: Path, codes: pd.Index, minutes: int) -> pd.DataFrame:
    steps = _fixed_width(path, STEP_WIDTHS, STEPS)
    refuse(path, ~steps["code"].isin(codes), "code", "the CAB file has no offer {value}.", steps)
    if minutes == 60:
        message = "the capacities are for hours, so there is no period {value}."
        refuse(path, steps["period"] > 25, "period", message, steps)
    elif steps["period"].max() <= 25:
        raise InputError(f"{path} is in hours, but the capacities are in quarter hours.")
    offered = steps[steps["block"] == 0].groupby(["code", "period"])["quantity"].transform("sum")
    excess = steps["minimum"] > offered.reindex(steps.index).fillna(0) + 1e-6
    message = "{value} is more than the offer's plain steps have in this period."
    refuse(path, excess, "minimum", message, steps)
    return steps


def _orders(steps: pd.DataFrame) -> dict[str, pd.DataFrame]:
    """A minimum volume is for the offer's whole period, so it fills the best-priced steps first."""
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


def _links(capacities: pd.DataFrame) -> pd.DataFrame:
    return capacities[["period"]].assign(
        from_zone="ES",
        to_zone=capacities["border"].map(ZONES),
        capacity=capacities["export_capacity"],
        reverse_capacity=capacities["import_capacity"],
    )


def _france(capacities: pd.DataFrame, folder: Path, minutes: int) -> pd.DataFrame:
    borders = capacities[["period", "import_capacity", "export_capacity", "flow"]]
    price, step = pd.Series(np.nan, borders.index), pd.Timedelta(minutes=minutes)
    for path in filter(is_entsoe_prices, files_in(folder, r".*\.csv").values()):
        price = price.fillna(read_entsoe_prices(path, "FR", borders["period"], step))
    return borders.assign(zone="ES", neighbour="FR", price=price)
