"""What the problem sets share in reading their cases, and in asking the library for answers."""

from functools import cache
from typing import Any

import pandas as pd

from gridclear.cases.catalog import open_bundled
from gridclear.cases.kinds.commitment import CommitmentCase
from gridclear.commitment import clear, read_commitment_case
from gridclear.errors import InputError


@cache
def installed(name: str) -> CommitmentCase:
    """The checks ignore a working copy's edits, so that student and teacher get the same marks."""
    return read_commitment_case(open_bundled(name))


def required(case: CommitmentCase, table: Any, name: str) -> Any:
    """A table that the bundled case has, and that a student may have deleted from their copy."""
    if table is None:
        raise InputError(f"This problem set needs {name}.csv in the case {case.name}.")
    return table


def available(case: CommitmentCase, hours: Any) -> pd.DataFrame:
    """The MW that each unit can produce, by hour and unit."""
    weather = case.availability["p_max"].loc[hours]
    rated = pd.DataFrame(case.units["p_max"].to_dict(), index=weather.index)
    return rated.assign(**weather).rename_axis(columns="unit")


def by_period(values: pd.Series, column: str) -> pd.DataFrame:
    return values.rename(column).rename_axis("period").reset_index()


def cleared(units: pd.DataFrame, load: pd.Series, **tables: pd.DataFrame) -> Any:
    """The library's least-cost schedule on one bus, with reserve only if it is given a table."""
    case = {"units": units.rename_axis("name").reset_index(), "load": by_period(load, "system")}
    return clear(case | tables)
