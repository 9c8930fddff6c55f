"""What a table must hold."""

from dataclasses import dataclass
from typing import Any

KINDS = ("text", "number", "integer", "flag", "period")


@dataclass(frozen=True)
class Column:
    """A column `holds` one of `KINDS`, or numbers in a unit such as "MW", with ¤ for money.

    A `required` column must be present and full. Elsewhere a blank becomes `default`.
    `aliases` are the trade's other names for it, and `meaning` is its line in the manual.
    """

    name: str
    holds: str = "number"
    required: bool = False
    default: Any = None
    minimum: float | None = None
    maximum: float | None = None
    choices: tuple[str, ...] = ()
    unlimited: bool = False  # whether it may be infinite, as it always may if its default is
    aliases: tuple[str, ...] = ()
    synonyms: tuple[tuple[str, str], ...] = ()  # other words for the choices, and which each means
    meaning: str = ""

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
    A `foreign` table is in an outside format: its other columns and its titles pass unremarked.
    """

    name: str
    columns: tuple[Column, ...]
    key: tuple[str, ...] = ()
    others: Column | None = None
    foreign: bool = False


# The tables that more than one kind of case has.
LOAD = Schema(
    "load",
    (Column("period", "period", required=True),),
    key=("period",),
    others=Column("bus", "MW", required=True),
)
LINES = Schema(
    "lines",
    (
        Column("name", "text"),
        Column("from_bus", "text", required=True, aliases=("from",)),
        Column("to_bus", "text", required=True, aliases=("to",)),
        Column("reactance", required=True),
        Column("capacity", "MW", default=float("inf"), minimum=0),
    ),
    key=("name",),
)
OFFERS = Schema(
    "offers",
    (
        Column("unit", "text", required=True),
        Column("quantity", "MW", required=True, minimum=0),
        Column("price", "¤/MWh", required=True),
    ),
)
PRICES = Schema(
    "prices",
    (Column("period", "period", required=True), Column("price", "¤/MWh", required=True)),
    key=("period",),
)
RESERVE = Schema(
    "reserve",
    (
        Column("period", "period", required=True),
        Column("requirement", "MW", required=True, minimum=0),
    ),
    key=("period",),
)
