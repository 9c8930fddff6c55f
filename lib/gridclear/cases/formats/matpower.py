"""MATPOWER case files (format 2), as one hour of DC optimal power flow.

- Rows of status 0 and buses of type 4 are left out, and listed.
- A negative `PMIN` is a unit that draws power, `GS` is a shunt, and `genfuel` is the `fuel`.
- `RATE_A`, `ANGMIN` and `ANGMAX` give `capacity` and `reverse_capacity`. A rating of 0, or two
  angles of 0, is no limit. `RATE_C` is `emergency_capacity`, and `BR_R` is `resistance`.
- An infinite `PMAX` or `PMIN` becomes 10⁷ MW, and a reactance of 0 becomes 10⁻⁶ per unit.
- `dcline`, `reserves` and `if` are in use, as after `toggle_dcline`, `toggle_reserves` and
  `toggle_iflims`. `dcline_1` is the first DC line's `PF`. Several reserve zones are `zone_1` and so
  on, for the product `reserve`.

These are refused by name: costs that are cubic or not convex, DC line costs other than a price per
MWh, a reserve zone that spans islands or takes only some of a bus's generators, two reference buses
in one island, `softlims`, a user's `A`, `N`, `H` and `Cw`, and PowerModels' storage, switches and
DC grids.
"""

from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from gridclear.cases.formats.matpower_extensions import (
    as_numbers,
    interfaces,
    reserve_tables,
    reserves,
)
from gridclear.cases.formats.matpower_text import Fields, read_fields
from gridclear.cases.formats.reading import checked, refer, refuse
from gridclear.cases.formats.translation import (
    NOT_CONVEX,
    Blocks,
    curve_to_blocks,
    limited,
    translated,
)
from gridclear.cases.tables.notes import listing
from gridclear.cases.tables.schema import Column, Schema
from gridclear.cases.tables.source import Source
from gridclear.cases.tables.table import RawTable
from gridclear.errors import InputError
from gridclear.network import BASE_MVA, Network

# The leading columns of each matrix, as MATPOWER's caseformat names them. `-` is one not used.
HEADERS = {
    "bus": "bus_i bus_type pd - gs",
    "gen": "gen_bus - - - - - - gen_status pmax pmin - - - - - - - ramp_10",
    "branch": "f_bus t_bus br_r br_x - rate_a - rate_c tap shift br_status angmin angmax",
    "dcline": "f_bus t_bus br_status - - - - - - pmin pmax - - - - loss0 loss1",
    **dict.fromkeys(("gencost", "dclinecost"), "model startup shutdown ncost"),
}
ENDS = ["f_bus", "t_bus"]
BUSES = ("bus_i", "gen_bus", *ENDS)
WHOLE = (*BUSES, "bus_type", "model", "ncost")
OPTIONAL = ("br_r", "rate_a", "rate_c", "angmin", "angmax", "ramp_10")  # 0 is no limit
# The fields with which MATPOWER, PowerModels and MatACDC extend the problem.
EXTENSIONS = {
    "softlims": "soft limits",
    "A": "a user's constraints",
    **dict.fromkeys(("N", "H", "Cw"), "a user's costs"),
    "userfcn": "a user's callbacks",
    "storage": "PowerModels' storage units",
    "switch": "PowerModels' switches",
    "ne_branch": "PowerModels' candidate branches",
    **dict.fromkeys(("convdc", "branchdc", "dcconv", "dcbranch"), "meshed DC grids"),
    "bus3p": "three-phase buses",
}
UNITS = "name bus p_min p_max startup_cost shutdown_cost quadratic_cost energy_cost no_load_cost"
REFERENCE, ISOLATED = 3, 4
PIECEWISE, POLYNOMIAL = 1, 2
SMALLEST_REACTANCE = 1e-6


def is_matpower(path: Path) -> bool:
    return path.suffix.lower() == ".m" and path.is_file()


def read_matpower(path: Path) -> Source:
    fields, source = read_fields(path), Source(str(path), {})
    source.note(
        "This is MATPOWER's DC optimal power flow, in which every generator in service runs, with "
        "no ramp limits. To let generators stop, convert the case and edit must_run."
    )
    _refuse_extensions(source, fields)
    bus, gen, branch, links, cost, link_cost = (_matrix(path, fields, name) for name in HEADERS)
    if len(cost) not in (len(gen), 2 * len(gen)):
        raise InputError(f"{path}: mpc.gen has {len(gen)} rows, and mpc.gencost {len(cost)}.")
    if len(link_cost) not in (0, len(links)):
        raise InputError(f"{path}: mpc.dclinecost needs a row for each of mpc.dcline.")
    for name, table in (("gen", gen), ("branch", branch), ("dcline", links)):
        for column in table.columns.intersection(BUSES):
            refer(f"{path}, mpc.{name}", table[column], bus["bus_i"], "bus")
    fuels = [" ".join(cells).strip("'\"") for cells in fields.get("genfuel", {}).values()]
    gen["fuel"] = fuels if len(fuels) == len(gen) else None
    gen["cost_row"] = cost.index[: len(gen)]
    links["cost_row"] = link_cost.index if len(link_cost) else None
    zones, reserve_offers = reserves(source, fields, gen)
    limits = interfaces(source, fields, branch["name"])
    bus, gen, branch, links = _in_service(source, bus, gen, branch, links)
    for name, table in (("gen", gen), ("dcline", links)):
        table[["pmin", "pmax"]] = limited(table[["pmin", "pmax"]], source)
        crossed = table["pmin"] > table["pmax"]
        refuse(f"{path}, mpc.{name}", crossed, "pmin", "{value} is above pmax.", table)
    lines = _lines(source, branch, _base(path, fields))
    island = _islands(path, bus, lines)
    units, offers = _units(path, gen, cost)
    period, buses = pd.Index([1], name="period"), bus["bus_i"].to_numpy()
    tables = {
        "units": units.join(reserve_offers).join(gen["fuel"]).reset_index(drop=True),
        "offers": offers,
        "lines": lines,
        "dc_lines": _dc_lines(source, links, link_cost),
        "shunts": pd.DataFrame({"bus": buses, "consumption": bus["gs"]})[bus["gs"] != 0],
        "load": pd.DataFrame([bus["pd"].to_numpy()], period, buses),
        "interfaces": limits[limits["line"].isin(lines.get("name", ()))],
    }
    tables |= reserve_tables(path, zones, gen, island)
    return translated(path, tables, source.notes)


def _refuse_extensions(source: Source, fields: Fields) -> None:
    given = dict.fromkeys(key.partition(".")[0] for key, rows in fields.items() if rows)
    for key in filter(EXTENSIONS.__contains__, given):
        source.problems.append(
            f"{source.name}, mpc.{key}: gridclear cannot represent {EXTENSIONS[key]}. To clear the "
            "case without them, delete this field."
        )
    source.finish()
    if unused := sorted(given.keys() - {*HEADERS, "version", "baseMVA", "reserves", "if"}):
        names = listing([f"mpc.{key}" for key in unused], 20)
        source.note(
            f"MATPOWER's optimal power flow does not use these, and nor does this: {names}."
        )


def _column(header: str) -> Column:
    if header in OPTIONAL:
        return Column(header, default=0.0, unlimited=True)
    holds = "integer" if header in WHOLE else "number"
    return Column(header, holds, required=True, unlimited=header in ("pmin", "pmax"))


def _matrix(path: Path, fields: Fields, name: str) -> pd.DataFrame:
    """Rows by their line in the file, each with a `name`, and the `rest` of its cells."""
    if name not in fields and not name.startswith("dcline"):
        raise InputError(f"{path} has no mpc.{name}. A format 2 case with costs is needed.")
    rows, headers = fields.get(name, {}), HEADERS[name].split()
    file, widths = f"{path}, mpc.{name}", [len(cells) for cells in rows.values()]
    usual = max(set(widths), key=widths.count, default=0)
    for row, width in zip(rows, widths, strict=True):
        if width != usual and not name.endswith("cost"):
            raise InputError(f"{file}, row {row}: it has {width} values, and the others {usual}.")
    padded = [(row + [""] * len(headers))[: len(headers)] for row in rows.values()]
    cells = pd.DataFrame(padded, list(rows), headers).drop(columns="-", errors="ignore")
    schema = Schema(name, tuple(map(_column, cells)), key=("bus_i",) if name == "bus" else ())
    raw = RawTable(file, cells, decimal_comma=False)
    table = checked(raw, schema, required=name in ("bus", "gen", "gencost"))
    return table.astype({key: str for key in table if key in BUSES}).assign(
        name=pd.array([f"{name}_{k + 1}" for k in range(len(table))], "str"),
        rest=[row[len(headers) :] for row in rows.values()],
    )


def _base(path: Path, fields: Fields) -> float:
    try:
        (cells,) = fields["baseMVA"].values()
        above, _, below = " ".join(cells).partition("/")
        if 0 < (base := float(above) / float(below or 1)) < np.inf:
            return base
    except (KeyError, ValueError, ZeroDivisionError):
        pass
    raise InputError(f"{path}: mpc.baseMVA must be a number above zero.")


def _in_service(
    source: Source, bus: pd.DataFrame, gen: pd.DataFrame, branch: pd.DataFrame, links: pd.DataFrame
) -> tuple[pd.DataFrame, ...]:
    live = bus["bus_type"] != ISOLATED
    running = (gen["gen_status"] > 0) & gen["gen_bus"].isin(bus["bus_i"][live])
    closed, used = (
        (table["br_status"] > 0) & table[ENDS].isin(set(bus["bus_i"][live])).all(axis=1)
        for table in (branch, links)
    )
    idle = [f"bus {number}" for number in bus["bus_i"][~live]]
    if idle := [*idle, *gen["name"][~running], *branch["name"][~closed], *links["name"][~used]]:
        source.note(f"Out of service, and left out: {listing(idle)}.")
    if not running.any():
        raise InputError(f"{source.name}, mpc.gen: no generator is in service.")
    if live.sum() > 1 and not (closed.any() or used.any()):
        raise InputError(f"{source.name}: no branch in service joins its {live.sum()} buses.")
    return bus[live], gen[running], branch[closed], links[used]


def _islands(path: Path, bus: pd.DataFrame, lines: pd.DataFrame) -> pd.Series:
    """Each bus's island, by its name."""
    island = pd.Series(Network(bus["bus_i"], lines).island, bus.index)
    second = island[bus["bus_type"] == REFERENCE].duplicated()
    message = (
        "this is a second reference bus of its island. MATPOWER would fix the angle between the "
        "two, which gridclear cannot represent. Give it the type 2."
    )
    refuse(f"{path}, mpc.bus", second, "bus_type", message)
    return island.set_axis(bus["bus_i"])


def _units(path: Path, gen: pd.DataFrame, costs: pd.DataFrame) -> tuple[pd.DataFrame, pd.DataFrame]:
    units, offers = [], []
    for unit, cost in zip(gen.itertuples(), costs.loc[gen["cost_row"]].itertuples(), strict=True):
        try:
            numbers = _cost_numbers(cost)
            if cost.model == POLYNOMIAL:
                terms = _quadratic(numbers, unit.pmin, unit.pmax)
            else:
                no_load, blocks = _blocks(numbers[::2], numbers[1::2], unit.pmin, unit.pmax)
                terms = [0.0, 0.0, no_load]
                offers += [(unit.name, *block) for block in blocks]
        except ValueError as error:
            raise InputError(f"{path}, mpc.gencost, row {cost.Index}: {error}") from None
        switching = cost.startup, cost.shutdown
        units.append((unit.name, unit.gen_bus, unit.pmin, unit.pmax, *switching, *terms))
    table = pd.DataFrame(units, gen.index, UNITS.split()).assign(must_run=True, initial_hours=1)
    return table, pd.DataFrame(offers, columns=["unit", "quantity", "price"])


def _cost_numbers(cost: Any) -> np.ndarray:
    """A polynomial's coefficients, highest first, or the output and the cost of each point."""
    if cost.model not in (PIECEWISE, POLYNOMIAL):
        raise ValueError("the model must be 1 (piecewise linear) or 2 (polynomial).")
    count = cost.ncost * (2 if cost.model == PIECEWISE else 1)
    numbers = as_numbers(cost.rest[:count])
    if count < 1 or len(numbers) < count or not np.isfinite(numbers).all():
        raise ValueError(f"ncost must be at least 1, and is to be followed by {count} numbers.")
    return numbers


def _quadratic(coefficients: np.ndarray, p_min: float, p_max: float) -> list[float]:
    *higher, square, linear, constant = [0.0, 0.0, *coefficients]
    if not any(higher) and square >= 0:
        return [square, linear, constant]
    if p_min == p_max:
        return [0.0, 0.0, float(np.polyval(coefficients, p_max))]
    if any(higher):
        raise ValueError(
            "gridclear cannot represent a cubic cost, or any polynomial above degree 2. Give a "
            "quadratic, or points on the curve (model 1)."
        )
    raise ValueError(NOT_CONVEX)


def _blocks(
    outputs: np.ndarray, costs: np.ndarray, p_min: float, p_max: float
) -> tuple[float, Blocks]:
    """The cost at an output of 0, and offer steps stacked from there or from a lower `p_min`."""
    floor = min(p_min, 0)
    at_floor, blocks = curve_to_blocks(list(outputs - floor), list(costs), p_max - floor)
    quantities, prices = np.array(blocks).T
    begins = floor + quantities.cumsum() - quantities
    return at_floor + prices @ np.diff([*np.minimum(begins, 0), 0]), blocks


def _lines(source: Source, branch: pd.DataFrame, base: float) -> pd.DataFrame:
    """Branches, with their limits on angles as limits on flow.

    An angle limit is none if it is 360 degrees or beyond, or if both of a branch's are 0.
    """
    reactance = branch["br_x"] * branch["tap"].replace(0, 1) * BASE_MVA / base
    if (reactance == 0).any():
        names = listing(branch["name"][reactance == 0])
        source.note(f"A reactance of zero is taken as {SMALLEST_REACTANCE:g} per unit: {names}.")
        reactance = reactance.replace(0, SMALLEST_REACTANCE)
    free = (branch["angmin"] == 0) & (branch["angmax"] == 0)
    at_limits = [
        (branch[key].mask(free | (branch[key].abs() >= 360), open_end) - branch["shift"])
        * (np.radians(BASE_MVA) / reactance)
        for key, open_end in (("angmin", -np.inf), ("angmax", np.inf))
    ]
    rating = branch["rate_a"].replace(0, np.inf)
    ahead = np.maximum(*at_limits).clip(upper=rating)
    back = (0 - np.minimum(*at_limits)).clip(upper=rating)
    empty = (ahead + back < 0) | (~free & (branch["angmin"] > branch["angmax"]))
    message = "no flow satisfies rate_a, angmin and angmax."
    refuse(f"{source.name}, mpc.branch", empty, "angmin", message)
    if (tighter := np.minimum(ahead, back) < rating).any():
        names = listing(branch["name"][tighter])
        source.note(f"Angle limits are tighter than the rating, and set the capacity: {names}.")
    lines = _ends(branch).assign(
        reactance=reactance,
        capacity=ahead.mask((ahead == 0) & (back == 0), 1e-9),  # a line of no capacity would be out
        reverse_capacity=back.where(back != ahead),
        phase_shift=branch["shift"].where(branch["shift"] != 0),
        resistance=(branch["br_r"] * BASE_MVA / base).where(branch["br_r"] != 0),
        emergency_capacity=branch["rate_c"].where(branch["rate_c"] != 0),
    )
    return lines.dropna(axis=1, how="all") if len(lines) else lines


def _dc_lines(source: Source, links: pd.DataFrame, costs: pd.DataFrame) -> pd.DataFrame:
    """A DC line gives its flow less `loss0 + loss1 * flow`. A limit below 0 is at its far end."""
    file, prices = f"{source.name}, mpc.dcline", {}
    refuse(file, links["loss1"] >= 1, "loss1", "{value} is not below 1.", links)
    for cost in costs.loc[links["cost_row"].dropna()].itertuples():
        try:
            *higher, prices[cost.Index], fixed = [0.0, *_cost_numbers(cost)]
            if any(higher) or fixed or cost.model != POLYNOMIAL:
                raise ValueError("a DC line's cost must be a price per MWh, and no more.")
        except ValueError as error:
            raise InputError(f"{file}cost, row {cost.Index}: {error}") from None
    if len(links):
        source.note("DC lines are in use, as after toggle_dcline. Their flows are MATPOWER's PF.")
    efficiency = 1 - links["loss1"]
    low, high = (
        links[key].mask(links[key] < 0, (links[key] + links["loss0"]) / efficiency)
        for key in ("pmin", "pmax")
    )
    return _ends(links).assign(
        capacity=high,
        reverse_capacity=(0 - low).clip(lower=0),
        min_flow=low.clip(lower=0),
        efficiency=efficiency,
        energy_cost=links["cost_row"].map(prices),
        fixed_loss=links["loss0"],
        signed=True,
    )


def _ends(table: pd.DataFrame) -> pd.DataFrame:
    return table[["name", *ENDS]].set_axis(["name", "from_bus", "to_bus"], axis=1)
