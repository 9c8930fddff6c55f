"""A paper's claim beside what a run found."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any

from gridclear.reports.prose import plain

VERDICTS = {
    "reproduced": "the paper's data, within its rounding",
    "consistent": "other data, same finding",
    "differs": "this run finds otherwise",
    "untested": "this run cannot tell",
}


@dataclass(frozen=True)
class Claim:
    claim: str
    source: str
    paper: Any
    here: Any
    verdict: str


def verdict(holds: bool | None, papers_data: bool) -> str:
    if holds is None:
        return "untested"
    if not holds:
        return "differs"
    return "reproduced" if papers_data else "consistent"


def shown(value: Any) -> str:
    """A claim's value as it stands in a table."""
    if isinstance(value, float):
        return f"{value:,.2f}" if abs(value) >= 1000 else f"{value:.5g}"
    return "–" if value is None else str(value)


def claims_table(claims: Iterable[Mapping[str, Any]]) -> str:
    lines = ["| Claim | Source | Paper | Here | Verdict |", "|:--|:--|:--|:--|:--|"]
    for claim in claims:
        cells = [plain(shown(claim[key])) for key in ("claim", "source", "paper", "here")]
        lines.append(f"| {' | '.join(cells)} | **{plain(claim['verdict'])}** |")
    return "\n".join(lines)
