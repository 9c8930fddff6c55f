"""A paper's claim beside what a run found."""

import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any

from gridclear.reports.prose import plain

VERDICTS = {
    "reproduced": "the source's own number or finding, from its own inputs",
    "fitted": "the source's number, from inputs that were reconstructed or built to give it",
    "consistent": "other data gives the same finding",
    "differs": "this run finds otherwise",
    "untested": "this run cannot tell",
    "check": "an identity, a definition, a misprint or a constructed example: it tests our code",
}
FOLD, UNFOLD = "<details><summary>Checks of our code</summary>", "</details>"
NOTES = "<details><summary>Notes on the data</summary>"
# A row as `_table` writes it. Within a cell, `plain` has escaped every | and *.
ROW = re.compile(
    r"^\| (?P<claim>.*?) \| (?:\*(?P<by>.+?)\*, )?(?P<source>.*?) \| (?P<paper>.*?) "
    r"\| (?P<here>.*?)(?: \*\(our criterion: (?P<ours>.*)\)\*)? "
    rf"\| \*\*(?P<verdict>{'|'.join(VERDICTS)})\*\* \|$",
    re.M,
)


@dataclass(frozen=True)
class Claim:
    """`paper` is what the source prints, and `ours` any threshold or test that it does not.

    `by` names its authors, where they are not those of the lesson's paper.
    """

    claim: str
    source: str
    paper: Any
    here: Any
    verdict: str
    ours: str = ""
    by: str = ""


def verdict(holds: bool | None, success: str) -> str:
    return "untested" if holds is None else success if holds else "differs"


def shown(value: Any) -> str:
    """A claim's value as it stands in a table."""
    if isinstance(value, float):
        return f"{value:,.2f}" if abs(value) >= 1000 else f"{value:.5g}"
    return "–" if value is None else str(value)


def claims_table(claims: Iterable[Mapping[str, Any]]) -> str:
    """Markdown, with the checks that pass folded away under the rest."""
    claims = list(claims)
    findings = [claim for claim in claims if claim["verdict"] != "check"]
    checks = [claim for claim in claims if claim["verdict"] == "check"]
    parts = [_table(findings)] if findings else []
    return "\n\n".join([*parts, FOLD, _table(checks), UNFOLD] if checks else parts)


def explained_table(claims: list[Any]) -> str:
    """The same, with a line that says what each of its verdicts means."""
    given = {claim["verdict"] for claim in claims}
    key = " ".join(f"*{word}*: {meaning}." for word, meaning in VERDICTS.items() if word in given)
    return f"{claims_table(claims)}\n\n{key}"


def read_claims(tables: str) -> list[Claim]:
    """The claims in what `claims_table` wrote. Their values are still Markdown."""
    return [Claim(**row.groupdict("")) for row in ROW.finditer(tables)]


def _table(claims: Iterable[Mapping[str, Any]]) -> str:
    lines = ["| Claim | Source | Paper | Here | Verdict |", "|:--|:--|:--|:--|:--|"]
    for claim in claims:
        cells = [plain(shown(claim[key])) for key in ("claim", "source", "paper", "here")]
        if claim.get("by"):
            cells[1] = f"*{plain(claim['by'])}*, {cells[1]}"
        if claim.get("ours"):
            cells[-1] += f" *(our criterion: {plain(claim['ours'])})*"
        lines.append(f"| {' | '.join(cells)} | **{plain(claim['verdict'])}** |")
    return "\n".join(lines)
