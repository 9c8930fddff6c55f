"""One sheet of students' bids, as a web form exports it."""

import re
from dataclasses import dataclass, replace

import pandas as pd

from gridclear.cases.catalog import CaseLike, open_table
from gridclear.cases.tables.cells import as_text
from gridclear.cases.tables.schema import PRICE, Column, Schema
from gridclear.cases.tables.source import Source
from gridclear.cases.tables.table import RawTable, tidy
from gridclear.errors import InputError, require_number

SIDES = (("offer", "sell"), ("seller", "sell"), ("bid", "buy"), ("buyer", "buy"))
STUDENT_BIDS = Schema(
    "student_bids",
    (
        Column("student", "text", required=True),
        Column("round", "integer", minimum=0),
        Column("side", "text", choices=("sell", "buy"), synonyms=SIDES),
        PRICE,
        Column("quantity", "MW", required=True, minimum=0),
        Column("cost", "¤/MWh"),
        Column("demand", "MW", minimum=0),
    ),
)
# A form's headers are questions. Each stands for the column of the first pattern that it holds.
QUESTIONS = (
    ("quantity", r"how many"),
    ("cost", r"costs?|value"),
    ("price", r"price|(per |/ ?)[km]wh"),
    ("demand", r"demand|load"),
    ("quantity", r"quantity|volume|amount|[kmg]wh?"),
    ("student", r"student|name|team|group|player|bidder"),
    ("side", r"side|buy\w*\W+(or )?sell\w*|sell\w*\W+(or )?buy\w*"),
    ("round", r"round"),
    ("email", r"e-?mail|username"),
)
DEFAULTS = {"round": 1, "side": "sell", "cost": float("nan")}
MOST_BIDS, MOST_ROUNDS = 20_000, 100


@dataclass(frozen=True, eq=False)
class ClassroomBids:
    """The `bids` of a class, by their rows in the sheet, and the fixed `demand` of each round.

    `bids` has `student`, `round`, `side` (sell or buy), `price`, `quantity` in MW, and `cost`,
    which for a buyer is the value of a MWh.
    """

    name: str
    label: str
    currency: str
    notes: tuple[str, ...]
    bids: pd.DataFrame
    demand: pd.Series


def read_classroom_bids(
    case: CaseLike,
    *,
    demand: float | None = None,
    cost: float = 0,
    price_cap: float = 1000,
    repeats: str = "refuse",
) -> ClassroomBids:
    """Read a sheet of students' bids, with a row for each answer to a web form.

    Parameters
    ----------
    case
        A CSV file or a workbook, of up to 20,000 bids in 100 rounds. Its headers may be questions.
        They must mention the student's *name* or *team* (or else an *email* address), the *price*
        and the *quantity*. They may mention the *round*, the *side* (sell by default), the
        student's *cost* or *value*, and the round's *demand*. Other columns are not used.
    demand
        The MW that are bought in every round at any price up to the cap, in place of the sheet's.
    cost
        Every seller's cost per MWh, if the sheet has no costs. A buyer's value is then its bid.
    price_cap
        No bid may be above this price, or below its negative.
    repeats : {"refuse", "last", "all"}
        Whether a student's several bids on one side of a round are an error, corrections of which
        the lowest row counts, or the steps of a curve.

    Raises
    ------
    InputError
        For bad bids, each with its student, row and column.
    """
    require_number(cost=cost)
    require_number(least=0, price_cap=price_cap, demand=demand or 0)
    if repeats not in ("refuse", "last", "all"):
        raise InputError(f"repeats must be refuse, last or all, not {repeats!r}.")
    source = open_table(case, STUDENT_BIDS.name)
    bids = student_bids(source, price_cap, repeats)
    selling = bids["side"] == "sell"
    if bids["cost"].isna().all():
        bids["cost"] = bids["price"].mask(selling, cost)
        source.note(f"The sheet has no costs, so every seller's cost is {cost:g} per MWh.")
    by_round = bids.groupby("round")
    fixed = by_round["demand"].first()
    if demand is not None:
        fixed[:] = demand
    if len(idle := fixed.index[fixed.isna() & (by_round["side"].min() == "sell")]):
        raise InputError(
            f"{source.file(STUDENT_BIDS)}: nobody buys in round {idle[0]}. Set the parameter "
            "demand, or add a column called demand with that round's MW in any of its rows."
        )
    return ClassroomBids(**source.about, bids=bids.drop(columns="demand"), demand=fixed.fillna(0))


def student_bids(source: Source, price_cap: float = 1e15, repeats: str = "all") -> pd.DataFrame:
    """The checked rows. Names that differ only in letter case or spacing are one student's."""
    if STUDENT_BIDS.name in source.tables:
        source.tables[STUDENT_BIDS.name] = _answers(source, source.tables[STUDENT_BIDS.name])
    if source.size(STUDENT_BIDS)[0] > MOST_BIDS:
        raise InputError(f"{source.file(STUDENT_BIDS)} has over {MOST_BIDS:,} bids.")
    if source.has_column(STUDENT_BIDS, "student"):
        names = as_text(source.tables[STUDENT_BIDS.name].cells["student"]).dropna()
        source.row_words[STUDENT_BIDS.name] = names.map(lambda name: f"the bid of {name[:60]!r}")
    # An optional column must be filled in if it is there: a forgotten cost is not a cost of 0.
    absent = {name: v for name, v in DEFAULTS.items() if not source.has_column(STUDENT_BIDS, name)}
    columns = (
        replace(column, required=True) if column.name in DEFAULTS.keys() - absent else column
        for column in STUDENT_BIDS.columns
    )
    bids = source.table(replace(STUDENT_BIDS, columns=tuple(columns))).assign(**absent)
    reject = source.rules(STUDENT_BIDS, bids)
    spelt = bids["student"].str.normalize("NFKC").str.replace(r"\s+", " ", regex=True)
    bids["student"] = spelt.groupby(spelt.str.casefold(), dropna=False).transform("first")
    reject(bids["price"].abs() > price_cap, "price", f"{{value}} is past the cap of {price_cap:g}.")
    first = bids.groupby("round")["demand"].transform("first")
    differs = bids["demand"].notna() & first.notna() & (bids["demand"] != first)
    reject(differs, "demand", "{value} differs from an earlier row of this round.")
    key = ["student", "round", "side"]
    if repeats == "refuse":
        message = (
            "this student has already bid in this round. Remove one row, or set repeats to last "
            "(a correction) or all (the steps of a curve)."
        )
        reject(bids.duplicated(key) & bids[key].notna().all(axis=1), "student", message)
    if bids["round"].nunique() > MOST_ROUNDS:
        source.refuse(STUDENT_BIDS, f"there are over {MOST_ROUNDS} rounds.", "round")
    source.finish()
    bids = bids.assign(demand=first).astype({"round": int})
    if repeats == "last" and (replaced := bids.duplicated(key, keep="last")).any():
        rows = ", ".join(map(str, bids.index[replaced]))
        source.note(f"The bids in these rows were replaced by later ones: {rows}.")
        return bids[~replaced]
    return bids


def _asks_for(header: object) -> str:
    words = tidy(header).lower().replace("_", " ")
    if words in (column.name for column in STUDENT_BIDS.columns):
        return words
    asked = (name for name, pattern in QUESTIONS if re.search(rf"(\b|(?=/))({pattern})\b", words))
    return next(asked, "")


def _answers(source: Source, raw: RawTable) -> RawTable:
    """The columns that answer our questions, under our names. A form leaves others empty."""
    raw = raw.under([name for name, _ in QUESTIONS], _asks_for)
    found: dict[str, list[int]] = {}
    for position, header in enumerate(raw.cells.columns):
        if raw.cells.empty or as_text(raw.cells.iloc[:, position]).notna().any():
            found.setdefault(_asks_for(header), []).append(position)
    emails, unused = found.pop("email", []), found.pop("", [])
    if emails:
        unused += emails if "student" in found else []
        found.setdefault("student", emails)
    if unused:
        source.note(f"These columns are not used: {', '.join(raw.cells.columns[sorted(unused)])}.")
    cells = {}
    for name, positions in found.items():
        exact = [k for k in positions if tidy(raw.cells.columns[k]).lower() == name]
        headers = list(raw.cells.columns[positions := exact or positions])
        if len(headers) > 1:
            raise InputError(
                f"{raw.file}: {' and '.join(map(repr, headers))} could each give the {name}. "
                f"Call the right column {name}, and no other."
            )
        column = raw.cells.iloc[:, positions[0]]
        if name == "round":
            column = as_text(column).str.replace(r"(?i)^round\s*", "", regex=True)
        if name == "price" and (sign := re.search("[€$£]|EUR|USD|GBP", headers[0])):
            source.currency = source.currency or {"EUR": "€", "$": "USD"}.get(sign[0], sign[0])
        # The reader of tables converts or refuses a unit that is not ours.
        unit = re.search(r"(?i)(\S+ per |[^\s(\[]*)([kg]wh?\b|\bcents?\b[^)\]]*)", headers[0])
        cells[f"{name} ({unit[0]})" if unit else name] = column
    return replace(raw, cells=pd.DataFrame(cells, raw.cells.index), grid=None)
