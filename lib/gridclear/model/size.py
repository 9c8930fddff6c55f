"""Refusing a model that is too large, before any of its variables is made."""

from collections.abc import Sized

from gridclear.cases.kinds.commitment_case import CommitmentCase
from gridclear.cases.tables.limits import within_limit


def check_size(case: CommitmentCase) -> None:
    """Each row of these tables has variables in every period."""
    counted: dict[str, list[Sized | None]] = {
        "units and stores": [case.units, case.storage],
        "buses and lines": [case.load.columns, case.lines, case.dc_lines],
        "offer steps": [case.offers[case.offers["unit"].isin(case.units.index)]],
    }
    for what, tables in counted.items():
        size = sum(len(table) for table in tables if table is not None) * len(case.periods)
        within_limit(f"This run of {case.name}", size, f"{what} times periods in one model")
