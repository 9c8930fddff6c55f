"""The claims of every run in a folder, as Markdown."""

import re
import shlex
from collections.abc import Iterable, Mapping
from typing import Any

from gridclear.reports.claims import VERDICTS, shown
from gridclear.reports.prose import plain

HEADING = "# Scoreboard\n"


def claims_table(claims: Iterable[Mapping[str, Any]]) -> str:
    lines = ["| Claim | Source | Paper | Here | Verdict |", "|:--|:--|:--|:--|:--|"]
    for claim in claims:
        cells = [plain(shown(claim[key])) for key in ("claim", "source", "paper", "here")]
        lines.append(f"| {' | '.join(cells)} | **{plain(claim['verdict'])}** |")
    return "\n".join(lines)


def command(summary: Mapping[str, Any]) -> str:
    """The command that repeats a run."""
    words = ["gridclear", "report", summary["notebook"]]
    for key, value in summary.get("given", {}).items():
        words += ["-p", key, ",".join(map(str, value)) if isinstance(value, list) else str(value)]
    return " ".join(shlex.join(words).split())


def scoreboard(summaries: Mapping[str, Mapping[str, Any]], previous: str) -> str:
    """One section for each run. Sections of `previous` stay until their run is repeated."""
    sections = {
        match[1]: match[2].strip("\n")
        for match in re.finditer(r"^## (.+?)\n(.*?)(?=^## |\Z)", previous, re.M | re.S)
    }
    for name, summary in summaries.items():
        sections.pop(plain(name), None)
        if summary["claims"]:
            parts = [plain(summary.get("paper", "")), f"    {command(summary)}"]
            sections[plain(name)] = "\n\n".join([*parts, claims_table(summary["claims"])]).strip(
                "\n"
            )
    key = "; ".join(f"**{word}**: {meaning}" for word, meaning in VERDICTS.items())
    intro = f"{HEADING}\nWritten by `gridclear report`. Every verdict is computed. {key}.\n"
    return "\n".join([intro, *(f"## {name}\n\n{sections[name]}\n" for name in sorted(sections))])
