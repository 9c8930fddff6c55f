"""MATPOWER case files (format 2), as one hour of DC optimal power flow. They are never run."""

import re
from pathlib import Path

import numpy as np
import pandas as pd

from gridclear.cases.formats.matpower_branches import read_branches
from gridclear.cases.formats.translation import (
    UNLIMITED,
    curve_to_blocks,
    dc_lines,
    limited,
    translated,
)
from gridclear.cases.tables.notes import Guess, listing
from gridclear.cases.tables.schema import Column, Schema
from gridclear.cases.tables.source import Source
from gridclear.cases.tables.table import RawTable, decode
from gridclear.errors import InputError

# The leading columns of each matrix, as MATPOWER's caseformat names them.
HEADERS = {
    "bus": "bus_i bus_type pd qd gs",
    "gen": "gen_bus pg qg qmax qmin vg mbase gen_status pmax pmin",
    "branch": "f_bus t_bus br_r br_x br_b rate_a rate_b rate_c tap shift br_status angmin angmax",
    "gencost": "model startup shutdown ncost",
    "dcline": "f_bus t_bus br_status pf pt qf qt vf vt pmin pmax qminf qmaxf qmint qmaxt "
    "loss0 loss1",
    "dclinecost": "model startup shutdown ncost",
}
ENDS = ["f_bus", "t_bus"]
WHOLE = ("bus_i", "bus_type", "gen_bus", "f_bus", "t_bus", "model", "ncost")
UNUSED = """qd pg qg qmax qmin vg mbase br_r br_b rate_b rate_c pf pt qf qt vf vt qminf qmaxf qmint
    qmaxt"""
LIMITS = ("rate_a", "angmin", "angmax")
# Fields that change MATPOWER's own answer: always, and if an extension is switched on.
USERS_OWN, EXTENSIONS = {"A", "N", "H", "Cw"}, ("reserves", "if", "softlims")
BLOCKS = 10
ISOLATED = 4
Matrix = dict[int | str, list[str]]  # rows of cells, by line number

_COMMENT = re.compile(r"""('[^'\n]*'|"[^"\n]*")|^[ \t]*%\{[ \t]*$(?s:.*?)^[ \t]*%\}|[%#].*""", re.M)
_FIELD = re.compile(
    r"^[ \t]*\w+\.([\w.]+)[ \t]*=\s*"
    r"(\[[^\]]*\]|\{(?:'[^'\n]*'|[^}'])*\}|'[^'\n]*'|\"[^\"\n]*\"|[-+\w.]+(?: */ *[\d.]+)?)"
    r"[ \t]*(?:;|$)",
    re.M,
)


def is_matpower(path: Path) -> bool:
    return path.suffix.lower() == ".m" and path.is_file()


def read_fields(path: Path) -> dict[str, Matrix]:
    """The literal value of each field. Any other statement could change the data, so is refused."""

    def blanked(match: re.Match[str]) -> str:
        return "\n" * match[0].count("\n")

    text = re.sub(r"\r\n?", "\n", decode(path))
    text = _COMMENT.sub(lambda match: match[1] or blanked(match), text)
    for number, line in enumerate(_FIELD.sub(blanked, text).split("\n"), 1):
        if not re.fullmatch(r"\s*(function\b.*|end|return)?[\s;]*", line):
            raise InputError(
                f"{path}, row {number}: {line.strip()[:60]!r} is code or an unfinished matrix, and "
                "gridclear reads only literal data. In MATPOWER, savecase(name, loadcase(name)) "
                "writes that."
            )
    fields = {}
    for match in _FIELD.finditer(text):
        rows: Matrix = {}
        carried = ""
        first = text.count("\n", 0, match.start(2)) + 1
        for number, line in enumerate(match[2].strip("[]{}'\"").split("\n"), first):
            line, dots, _ = (carried + line).partition("...")
            carried = line + " " if dots else ""
            parts = [] if dots else [part.replace(",", " ").split() for part in line.split(";")]
            for k, cells in enumerate(filter(None, parts)):
                rows[f"{number} (part {k + 1})" if k else number] = cells
        fields[match[1]] = rows
    return fields


def _schema(name: str) -> Schema:
    columns = (
        Column(header, default=np.inf)
        if header in LIMITS
        else Column(
            header,
            "integer" if header in WHOLE else "number",
            required=True,
            unlimited=header in ("pmin", "pmax"),
        )
        for header in HEADERS[name].split()
        if header not in UNUSED.split()
    )
    return Schema(name, tuple(columns), key=("bus_i",) if name == "bus" else (), foreign=True)


def _matrix(source: Source, fields: dict[str, Matrix], name: str) -> pd.DataFrame:
    if name not in fields and not name.startswith("dcline"):
        raise InputError(f"{source.name} has no mpc.{name}. A format 2 case with costs is needed.")
    rows, headers = fields.get(name, {}), HEADERS[name].split()
    file, widths = f"{source.name}, mpc.{name}", [len(cells) for cells in rows.values()]
    usual = max(set(widths), key=widths.count, default=0)
    for row, width in zip(rows, widths, strict=True):
        if width != usual and not name.endswith("cost"):
            raise InputError(f"{file}, row {row}: it has {width} values, and the others {usual}.")
    cells = [(row + [""] * len(headers))[: len(headers)] for row in rows.values()]
    source.tables[name] = RawTable(file, pd.DataFrame(cells, list(rows), headers), False)
    return source.table(_schema(name), required=name in ("bus", "gen", "gencost"))


def read_matpower(path: Path) -> Source:
    fields, source = read_fields(path), Source(str(path), {})
    bus, gen, branch, cost, links, link_cost = (_matrix(source, fields, name) for name in HEADERS)
    source.finish()
    for name, table, column in (
        ("gen", gen, "gen_bus"),
        *((name, t, end) for name, t in (("branch", branch), ("dcline", links)) for end in ENDS),
    ):
        source.refer(_schema(name), table[column].astype(str), bus["bus_i"].astype(str), "bus")
    if len(cost) not in (len(gen), 2 * len(gen)):
        source.problems.append(f"{path}: mpc.gen has {len(gen)} rows, and mpc.gencost {len(cost)}.")
    if len(link_cost) not in (0, len(links)):
        source.problems.append(f"{path}: mpc.dclinecost needs a row for each of mpc.dcline.")
    for key in sorted(key for key in USERS_OWN if fields.get(key)):
        source.problems.append(f"{path}, mpc.{key}: gridclear cannot add constraints or costs so.")
    source.finish()

    notes = [
        "This is one hour of DC optimal power flow, with no losses or reactive power. Every "
        "generator in service must run, and no reserve is required. To let generators stop, "
        "convert the case and edit must_run."
    ]
    live = bus[bus["bus_type"] != ISOLATED].set_index("bus_i")
    gen["name"] = [f"gen_{k}" for k in range(1, len(gen) + 1)]
    gen["cost_row"] = cost.index[: len(gen)]
    branch["name"] = pd.array([f"branch_{k}" for k in range(1, len(branch) + 1)], "str")
    running = (gen["gen_status"] > 0) & gen["gen_bus"].isin(live.index)
    links["name"] = [f"dcline_{k}" for k in range(1, len(links) + 1)]
    links["cost_row"] = link_cost.index if len(link_cost) else None
    closed, used = (
        (table["br_status"] > 0) & table[ENDS].isin(set(live.index)).all(axis=1)
        for table in (branch, links)
    )
    idle = [f"bus {number}" for number in bus.loc[bus["bus_type"] == ISOLATED, "bus_i"]]
    idle += [*gen["name"][~running], *branch["name"][~closed], *links["name"][~used]]
    if idle:
        notes.append(f"Out of service, and left out: {listing(idle)}.")
    gen, branch, links = gen[running], branch[closed], links[used]
    if len(live) > 1 and branch.empty and links.empty:
        source.problems.append(f"{path}: no branch in service joins its {len(live)} buses.")
    for table in (gen, links):
        table[["pmin", "pmax"]] = limited(table[["pmin", "pmax"]], source)
    units, offers = _units(source, gen, cost, fields["gencost"], notes)
    drawn = gen["pmin"].clip(upper=0).groupby(gen["gen_bus"]).sum()
    lost = links["loss0"].groupby(links["t_bus"]).sum()
    load = (live["pd"] + live["gs"]).sub(drawn, fill_value=0).add(lost, fill_value=0).rename(str)
    if (live["gs"] != 0).any():
        notes.append("Shunt conductance (Gs) counts as load, as in MATPOWER's DC model.")
    reach = load.abs().sum() + links[["pmin", "pmax"]].abs().to_numpy().sum()
    lines, offsets = read_branches(branch, _base(path, fields), reach, notes)
    flows = pd.concat([_links(source, links, link_cost, fields, notes), offsets])
    source.finish()
    unused = {key for key, rows in fields.items() if rows} - {*HEADERS, "version", "baseMVA"}
    if unused:
        note = f"Left out: {listing((f'mpc.{key}' for key in sorted(unused)), 20)}."
        notes.append(Guess(note) if any(k.split(".")[0] in EXTENSIONS for k in unused) else note)
    if any(cell.strip("0.") for row in fields["gen"].values() for cell in row[16:19]):
        notes.append("The ramp rates in mpc.gen are not used.")
    period = pd.Index([1], name="period")
    terms = {key: flows[[key]].T.set_axis(period).astype(float) for key in flows.columns[2:]}
    tables = {
        "dc_lines": dc_lines(flows.iloc[:, :2], terms)[0],
        "units": units,
        "offers": offers,
        "lines": lines,
        "load": load.to_frame().T.set_axis(period),
        "reserve": pd.DataFrame({"requirement": 0.0}, period),
    }
    return translated(path, tables, notes + source.notes)


def _base(path: Path, fields: dict[str, Matrix]) -> float:
    try:
        (cells,) = fields["baseMVA"].values()
        above, _, below = " ".join(cells).partition("/")
        if 0 < (base := float(above) / float(below or 1)) < np.inf:
            return base
    except (KeyError, ValueError, ZeroDivisionError):
        pass
    raise InputError(f"{path}: mpc.baseMVA must be a number above zero.")


def _units(
    source: Source, gen: pd.DataFrame, cost: pd.DataFrame, rows: Matrix, notes: list[str]
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """A generator that can draw power becomes a load of its most, and a unit that gives it back."""
    source.reject(_schema("gen"), gen["pmin"] > gen["pmax"], "pmin", "{value} is above pmax.", gen)
    units, offers, chorded = [], [], []
    for unit in gen[gen["pmin"] <= gen["pmax"]].itertuples():
        terms, origin = cost.loc[unit.cost_row], min(unit.pmin, 0)
        p_min, p_max = unit.pmin - origin, unit.pmax - origin
        row = {"name": unit.name, "bus": str(unit.gen_bus), "p_min": p_min, "p_max": p_max}
        try:
            numbers = _cost_numbers(terms, rows[unit.cost_row][4:])
            if terms["model"] == 1:
                outputs, costs = numbers[::2] - origin, numbers[1::2]
            else:
                curve = np.polynomial.Polynomial(numbers[::-1])(
                    np.polynomial.Polynomial([origin, 1])
                )
                outputs = np.unique(np.linspace(p_min, p_max, BLOCKS + 1))
                costs = curve(outputs)
            if terms["model"] == 2 and curve.trim().degree() <= 2 and curve.deriv(2)(0) >= 0:
                names = ("no_load_cost", "energy_cost", "quadratic_cost")
                row |= dict(zip(names, [*curve.coef, 0.0, 0.0], strict=False))
            elif terms["model"] == 2 and p_max >= UNLIMITED:
                raise ValueError("a cost that is not a convex quadratic needs finite limits.")
            else:
                row["no_load_cost"], blocks = curve_to_blocks(list(outputs), list(costs), p_max)
                offers += [(unit.name, *block) for block in blocks]
                chorded += [unit.name] * int(terms["model"] == 2)
        except ValueError as error:
            source.problems.append(f"{source.name}, mpc.gencost, row {unit.cost_row}: {error}")
        units.append(row | {"startup_cost": terms["startup"], "shutdown_cost": terms["shutdown"]})
    if chorded:
        notes.append(Guess(f"Costs above degree 2 become {BLOCKS} blocks: {listing(chorded)}."))
    if (gen["pmin"] < 0).any():
        notes.append(
            "A generator with a negative minimum becomes a fixed load of that size, and a unit "
            "whose output is counted from there. Another load would replace that part too: "
            f"{listing(gen.loc[gen['pmin'] < 0, 'name'])}."
        )
    if gen.empty:
        source.problems.append(f"{source.name}, mpc.gen: no generator is in service.")
    table = pd.DataFrame(units).assign(must_run=True, initial_hours=1)
    return table, pd.DataFrame(offers, columns=["unit", "quantity", "price"])


def _cost_numbers(terms: pd.Series, cells: list[str]) -> np.ndarray:
    if terms["model"] not in (1, 2):
        raise ValueError("the model must be 1 (piecewise linear) or 2 (polynomial).")
    count = int(terms["ncost"]) * (2 if terms["model"] == 1 else 1)
    numbers = pd.to_numeric(pd.Series(cells[:count], dtype=object), errors="coerce").to_numpy(float)
    if count < 1 or len(numbers) < count or not np.isfinite(numbers).all():
        raise ValueError(f"ncost must be at least 1, and is to be followed by {count} numbers.")
    return numbers


def _links(
    source: Source,
    links: pd.DataFrame,
    cost: pd.DataFrame,
    fields: dict[str, Matrix],
    notes: list[str],
) -> pd.DataFrame:
    """A DC line gives its flow less `loss0 + loss1 * flow`. A limit below 0 is at its far end."""
    schema, prices = _schema("dcline"), []
    source.reject(schema, links["pmin"] > links["pmax"], "pmin", "{value} is above pmax.", links)
    source.reject(schema, links["loss1"] >= 1, "loss1", "{value} is not below 1.", links)
    for row in links["cost_row"]:
        try:
            numbers = np.zeros(1)
            if row is not None:
                numbers = _cost_numbers(cost.loc[row], fields["dclinecost"][row][4:])
            *higher, price, fixed = [0.0, *numbers]
            if any(higher) or fixed or (row is not None and cost.at[row, "model"] != 2):
                raise ValueError("a DC line's cost must be a price per MWh, and no more.")
            prices.append(price)
        except ValueError as error:
            source.problems.append(f"{source.name}, mpc.dclinecost, row {row}: {error}")
    source.finish()
    if len(links):
        notes.append(
            "DC lines are in use, as after toggle_dcline. Their fixed losses count as load."
        )
    efficiency = 1 - links["loss1"]
    low, high = (
        links[k].mask(links[k] < 0, (links[k] + links["loss0"]) / efficiency)
        for k in ("pmin", "pmax")
    )
    ends = links[ENDS].astype(str).set_axis(["from_bus", "to_bus"], axis=1)
    return ends.assign(low=low, high=high, efficiency=efficiency, cost=prices).set_axis(
        links["name"].rename(None)
    )
