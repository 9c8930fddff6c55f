"""MATPOWER case files (format 2), as one hour of DC optimal power flow."""

from pathlib import Path

import numpy as np
import pandas as pd

from gridclear.cases.formats.matpower_text import Matrix, read_fields
from gridclear.cases.formats.translation import curve_to_blocks, limited, translated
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
    "branch": "f_bus t_bus - br_x - rate_a - - tap shift br_status angmin angmax",
    "gencost": "model startup shutdown ncost",
    "dcline": "f_bus t_bus br_status - - - - - - pmin pmax - - - - loss0 loss1",
    "dclinecost": "model startup shutdown ncost",
}
WHOLE = ("bus_i", "bus_type", "gen_bus", "f_bus", "t_bus", "model", "ncost")
OPTIONAL = ("rate_a", "angmin", "angmax", "ramp_10")  # 0 is no limit
# The fields with which MATPOWER, PowerModels and MatACDC extend the problem.
EXTENSIONS = {
    "if": "interface limits",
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
ENDS = ["f_bus", "t_bus"]
REFERENCE, ISOLATED = 3, 4
PIECEWISE, POLYNOMIAL = 1, 2
SMALLEST_REACTANCE = 1e-6
Fields = dict[str, Matrix]


def is_matpower(path: Path) -> bool:
    return path.suffix.lower() == ".m" and path.is_file()


def read_matpower(path: Path) -> Source:
    fields, source = read_fields(path), Source(str(path), {})
    source.note(
        "This is MATPOWER's DC optimal power flow, in which every generator in service runs, with "
        "no ramp limits. To let generators stop, convert the case and edit must_run."
    )
    _refuse_extensions(source, fields)
    bus, gen, branch, cost, links, link_cost = (_matrix(source, fields, name) for name in HEADERS)
    source.finish()
    for name, table in (("gen", gen), ("branch", branch), ("dcline", links)):
        table["name"] = pd.array([f"{name}_{k + 1}" for k in range(len(table))], "str")
        for column in table.columns.intersection(["gen_bus", *ENDS]):
            source.refer(_schema(name), table[column].astype(str), bus["bus_i"].astype(str), "bus")
    if len(cost) not in (len(gen), 2 * len(gen)):
        source.problems.append(f"{path}: mpc.gen has {len(gen)} rows, and mpc.gencost {len(cost)}.")
    if len(link_cost) not in (0, len(links)):
        source.problems.append(f"{path}: mpc.dclinecost needs a row for each of mpc.dcline.")
    source.finish()
    gen["cost_row"] = cost.index[: len(gen)]
    links["cost_row"] = link_cost.index if len(link_cost) else None
    requirement, reserve_offers = _reserves(source, fields, gen)
    bus, gen, branch, links = _in_service(source, bus, gen, branch, links)
    for name, table in (("gen", gen), ("dcline", links)):
        table[["pmin", "pmax"]] = limited(table[["pmin", "pmax"]], source)
        crossed = table["pmin"] > table["pmax"]
        source.reject(_schema(name), crossed, "pmin", "{value} is above pmax.", table)
    lines = _lines(source, branch, _base(source, fields))
    _check_islands(source, bus, lines, requirement)
    source.finish()
    units, offers = _units(source, gen, cost, fields["gencost"])
    period, buses = pd.Index([1], name="period"), bus["bus_i"].astype(str).to_numpy()
    tables = {
        "units": units.join(reserve_offers).reset_index(drop=True),
        "offers": offers,
        "lines": lines,
        "dc_lines": _dc_lines(source, links, link_cost, fields.get("dclinecost", {})),
        "shunts": pd.DataFrame({"bus": buses, "consumption": bus["gs"]})[bus["gs"] != 0],
        "load": pd.DataFrame([bus["pd"].to_numpy()], period, buses),
        "reserve": pd.DataFrame({"requirement": requirement}, period),
    }
    source.finish()
    return translated(path, tables, source.notes)


def _refuse_extensions(source: Source, fields: Fields) -> None:
    given = dict.fromkeys(key.partition(".")[0] for key, rows in fields.items() if rows)
    for key in filter(EXTENSIONS.__contains__, given):
        source.problems.append(
            f"{source.name}, mpc.{key}: gridclear cannot represent {EXTENSIONS[key]}. To clear the "
            "case without them, delete this field."
        )
    if unused := sorted(given.keys() - {*HEADERS, "version", "baseMVA", "reserves"}):
        names = listing([f"mpc.{key}" for key in unused], 20)
        source.note(
            f"MATPOWER's optimal power flow does not use these, and nor does this: {names}."
        )


def _schema(name: str) -> Schema:
    columns = (
        Column(
            header,
            "integer" if header in WHOLE else "number",
            required=header not in OPTIONAL,
            default=0.0 if header in OPTIONAL else None,
            unlimited=header in ("pmin", "pmax", *OPTIONAL),
        )
        for header in HEADERS[name].replace("-", "").split()
    )
    return Schema(name, tuple(columns), key=("bus_i",) if name == "bus" else (), foreign=True)


def _matrix(source: Source, fields: Fields, name: str) -> pd.DataFrame:
    if name not in fields and not name.startswith("dcline"):
        raise InputError(f"{source.name} has no mpc.{name}. A format 2 case with costs is needed.")
    rows, headers = fields.get(name, {}), HEADERS[name].split()
    file, widths = f"{source.name}, mpc.{name}", [len(cells) for cells in rows.values()]
    usual = max(set(widths), key=widths.count, default=0)
    for row, width in zip(rows, widths, strict=True):
        if width != usual and not name.endswith("cost"):
            raise InputError(f"{file}, row {row}: it has {width} values, and the others {usual}.")
    padded = [(row + [""] * len(headers))[: len(headers)] for row in rows.values()]
    cells = pd.DataFrame(padded, list(rows), headers).drop(columns="-", errors="ignore")
    source.tables[name] = RawTable(file, cells, decimal_comma=False)
    return source.table(_schema(name), required=name in ("bus", "gen", "gencost"))


def _numbers(cells: list[str]) -> np.ndarray:
    """NaN for a cell that is no number."""
    return pd.to_numeric(np.array(cells, object), errors="coerce").astype(float)


def _base(source: Source, fields: Fields) -> float:
    try:
        (cells,) = fields["baseMVA"].values()
        above, _, below = " ".join(cells).partition("/")
        if 0 < (base := float(above) / float(below or 1)) < np.inf:
            return base
    except (KeyError, ValueError, ZeroDivisionError):
        pass
    raise InputError(f"{source.name}: mpc.baseMVA must be a number above zero.")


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
        source.problems.append(f"{source.name}, mpc.gen: no generator is in service.")
    if live.sum() > 1 and not (closed.any() or used.any()):
        source.problems.append(f"{source.name}: no branch in service joins its {live.sum()} buses.")
    return bus[live], gen[running], branch[closed], links[used]


def _reserves(source: Source, fields: Fields, gen: pd.DataFrame) -> tuple[float, pd.DataFrame]:
    """The requirement of the one zone, and the generators' offers, as after `toggle_reserves`."""
    if not any(rows for key, rows in fields.items() if key.startswith("reserves.")):
        return 0.0, gen[[]]

    def vector(name: str, *sizes: int) -> np.ndarray:
        values = _numbers([c for row in fields.get(f"reserves.{name}", {}).values() for c in row])
        if len(values) not in sizes or not (values >= 0).all():
            count = " or ".join(map(str, sorted(set(sizes))))
            raise InputError(
                f"{source.name}, mpc.reserves.{name}: it needs {count} values, each 0 or more."
            )
        return values

    if len(fields.get("reserves.zones", {})) > 1 or set(zone := vector("zones", len(gen))) - {0, 1}:
        raise InputError(
            f"{source.name}, mpc.reserves.zones: gridclear cannot represent zonal reserve. It "
            "reads one zone, as a single row of 0s and 1s."
        )
    offers = pd.DataFrame({"cost": 0.0, "qty": np.inf}, gen.index)
    for name in ("cost", "qty") if "reserves.qty" in fields else ("cost",):
        values = vector(name, len(gen), int(zone.sum()))
        offers.loc[(zone == 1) | (len(values) == len(gen)), name] = values
    most = np.minimum(offers["qty"], gen["ramp_10"].replace(0, np.inf)).where(zone == 1, 0.0)
    source.note("Reserve is held, as after toggle_reserves.")
    return vector("req", 1)[0], pd.DataFrame({"reserve_cost": offers["cost"], "reserve_max": most})


def _check_islands(
    source: Source, bus: pd.DataFrame, lines: pd.DataFrame, requirement: float
) -> None:
    island = pd.Series(Network(bus["bus_i"].astype(str), lines).island, bus.index)
    message = (
        "this is a second reference bus of its island. MATPOWER would fix the angle between the "
        "two, which gridclear cannot represent. Give it the type 2."
    )
    source.reject(
        _schema("bus"), island[bus["bus_type"] == REFERENCE].duplicated(), "bus_type", message
    )
    if requirement and island.any():
        source.problems.append(
            f"{source.name}, mpc.reserves: gridclear cannot represent reserve across islands, and "
            f"the branches in service leave {island.nunique()}."
        )


def _units(
    source: Source, gen: pd.DataFrame, cost: pd.DataFrame, rows: Matrix
) -> tuple[pd.DataFrame, pd.DataFrame]:
    terms, offers = {}, []
    for unit in gen.itertuples():
        try:
            numbers = _cost_numbers(cost.loc[unit.cost_row], rows[unit.cost_row])
            if cost.at[unit.cost_row, "model"] == POLYNOMIAL:
                terms[unit.Index] = _quadratic(numbers, unit.pmin, unit.pmax)
            else:
                no_load, blocks = _blocks(numbers[::2], numbers[1::2], unit.pmin, unit.pmax)
                terms[unit.Index] = [0.0, 0.0, no_load]
                offers += [(unit.name, *block) for block in blocks]
        except ValueError as error:
            source.problems.append(f"{source.name}, mpc.gencost, row {unit.cost_row}: {error}")
    names = {"name": "name", "gen_bus": "bus", "pmin": "p_min", "pmax": "p_max"}
    units = gen[list(names)].rename(columns=names).astype({"bus": str})
    units[["startup_cost", "shutdown_cost"]] = cost.loc[
        gen["cost_row"], ["startup", "shutdown"]
    ].to_numpy()
    costs = pd.DataFrame(
        [*terms.values()], [*terms], ["quadratic_cost", "energy_cost", "no_load_cost"]
    )
    units = units.join(costs).assign(must_run=True, initial_hours=1)
    return units, pd.DataFrame(offers, columns=["unit", "quantity", "price"])


def _cost_numbers(terms: pd.Series, cells: list[str]) -> np.ndarray:
    """A polynomial's coefficients, highest first, or the output and the cost of each point."""
    if terms["model"] not in (PIECEWISE, POLYNOMIAL):
        raise ValueError("the model must be 1 (piecewise linear) or 2 (polynomial).")
    count = int(terms["ncost"]) * (2 if terms["model"] == PIECEWISE else 1)
    numbers = _numbers(cells[4 : 4 + count])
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
    raise ValueError("its cost curve is not convex: the cost of one more MW must not fall.")


def _blocks(
    outputs: np.ndarray, costs: np.ndarray, p_min: float, p_max: float
) -> tuple[float, list[tuple[float, float]]]:
    """The cost at an output of 0, and blocks stacked from there or from a lower `p_min`."""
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
    ahead, back = (
        np.maximum(*at_limits).clip(upper=rating),
        (0 - np.minimum(*at_limits)).clip(upper=rating),
    )
    empty = (ahead + back < 0) | (~free & (branch["angmin"] > branch["angmax"]))
    source.reject(_schema("branch"), empty, "angmin", "no flow keeps to rate_a, angmin and angmax.")
    if (tighter := np.minimum(ahead, back) < rating).any():
        names = listing(branch["name"][tighter])
        source.note(f"Angle limits are tighter than the rating, and set the capacity: {names}.")
    lines = _ends(branch).assign(
        reactance=reactance,
        capacity=ahead.mask((ahead == 0) & (back == 0), 1e-9),  # a line of no capacity would be out
        reverse_capacity=back.where(back != ahead),
        phase_shift=branch["shift"].where(branch["shift"] != 0),
    )
    return lines.dropna(axis=1, how="all") if len(lines) else lines


def _dc_lines(
    source: Source, links: pd.DataFrame, cost: pd.DataFrame, rows: Matrix
) -> pd.DataFrame:
    """A DC line gives its flow less `loss0 + loss1 * flow`. A limit below 0 is at its far end."""
    source.reject(_schema("dcline"), links["loss1"] >= 1, "loss1", "{value} is not below 1.", links)
    prices = {}
    for row in links["cost_row"].dropna():
        try:
            *higher, prices[row], fixed = [0.0, *_cost_numbers(cost.loc[row], rows[row])]
            if any(higher) or fixed or cost.at[row, "model"] != POLYNOMIAL:
                raise ValueError("a DC line's cost must be a price per MWh, and no more.")
        except ValueError as error:
            source.problems.append(f"{source.name}, mpc.dclinecost, row {row}: {error}")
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
    return table[["name", *ENDS]].astype(str).set_axis(["name", "from_bus", "to_bus"], axis=1)
