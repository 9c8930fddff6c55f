"""What a table must hold."""

from dataclasses import dataclass
from typing import Any

KINDS = ("text", "number", "integer", "flag", "period")


@dataclass(frozen=True)
class Column:
    """A column `holds` one of `KINDS`, or numbers in a unit such as "MW", with ¤ for money.

    A `required` column must be present, with no blanks. Elsewhere a blank becomes `default`.
    It may have to be `positive`, or `at_most` the value in another column of its row.
    `aliases` are the trade's other names for it, and `meaning` is its line in the manual.
    Unless it is `guarded`, a column of numbers whose header only resembles it is a mere remark.
    """

    name: str
    holds: str = "number"
    required: bool = False
    default: Any = None
    minimum: float | None = None
    maximum: float | None = None
    positive: bool = False
    at_most: str = ""
    choices: tuple[str, ...] = ()
    unlimited: bool = False  # whether it may be infinite, as it always may if its default is
    aliases: tuple[str, ...] = ()
    synonyms: tuple[tuple[str, str], ...] = ()  # other words for the choices, and which each means
    meaning: str = ""
    guarded: bool = True

    @property
    def kind(self) -> str:
        return self.holds if self.holds in KINDS else "number"


def alike(names: str, holds: str = "number", **terms: Any) -> tuple[Column, ...]:
    """Columns that differ only in their names."""
    return tuple(Column(name, holds, **terms) for name in names.split())


@dataclass(frozen=True)
class Schema:
    """A table, named as its file is without `.csv`.

    No two rows may agree on all of `key`, unless part of it is blank. A table with a column
    for each of the user's own names, such as buses, describes those columns in `others`.
    Where rows hold in periods, those with one name in the columns `by` are one series.
    An `extensible` table of a case keeps the columns that a user adds to it in Python.
    A `labelled` one also keeps a file's other columns of text, to group by.
    A `foreign` table is in an outside format: its other columns and its titles pass unremarked.
    """

    name: str
    columns: tuple[Column, ...]
    key: tuple[str, ...] = ()
    others: Column | None = None
    foreign: bool = False
    by: str | None = None
    extensible: bool = False
    labelled: bool = False


# The columns and the tables that more than one kind of case has.
NAME = Column("name", "text", required=True)
PERIOD = Column("period", "period", required=True)
ANY_PERIOD = Column("period", "period")
PRICE = Column("price", "¤/MWh", required=True)
QUANTITY = Column("quantity", "MW", required=True, minimum=0)
REQUIREMENT = Column("requirement", "MW", required=True, minimum=0)
UNIT = Column("unit", "text", required=True)
# A row holds in one `period`, or in one `hour` of every day.
WHEN = (ANY_PERIOD, Column("hour", "integer", minimum=1, maximum=24))

LOAD = Schema("load", (PERIOD,), key=("period",), others=Column("bus", "MW", required=True))
LINES = Schema(
    "lines",
    (
        Column("name", "text"),
        *alike("from_bus to_bus", "text", required=True),
        Column("reactance", required=True),
        Column("capacity", "MW", default=float("inf"), minimum=0),
    ),
    key=("name",),
    extensible=True,
)
OFFERS = Schema("offers", (UNIT, QUANTITY, PRICE), by="unit")
PRICES = Schema("prices", (PERIOD, PRICE), key=("period",))
RESERVE = Schema("reserve", (PERIOD, REQUIREMENT), key=("period",))
