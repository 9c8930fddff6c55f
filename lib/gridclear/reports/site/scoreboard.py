"""The lasting record of every run's claims, as Markdown. It outlives the runs' folders."""

import re
import shlex
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from gridclear.reports.claims import VERDICTS, claims_table
from gridclear.reports.prose import plain
from gridclear.reports.site.provenance import command, without_paths

HEADING = "# Scoreboard\n"
INTRODUCTION = """\
Each paper's claims, beside what a run found. `gridclear report` writes this page, and replaces a
section only when its command is repeated. Every verdict is computed:
"""
# These say where the work is done, and do not make another experiment.
PLACEMENT = ("workers", "checkpoint")
MACHINE = "Machine: "

Summary = Mapping[str, Any]


@dataclass(frozen=True)
class Entry:
    """A section of the scoreboard: its heading, and the paragraphs below, in Markdown."""

    name: str
    paragraphs: tuple[str, ...]

    @property
    def paper(self) -> str:
        return "" if self.paragraphs[0].startswith(" ") else self.paragraphs[0]

    @property
    def key(self) -> tuple[str, str]:
        """The name and the experiment: entries that share these stand for the same run."""
        line = next((text for text in self.paragraphs if text.startswith("    gridclear ")), "")
        try:
            words = shlex.split(line)
        except ValueError:  # edited by hand
            return self.name, line
        given = dict(zip(words[4::3], words[5::3], strict=False))
        settings = [f"{key} {given[key]}" for key in sorted(given) if key not in PLACEMENT]
        return self.name, " ".join(words[:3] + settings)

    @property
    def findings(self) -> list[str]:
        return [text for text in self.paragraphs if not text.startswith((MACHINE, " "))]

    @property
    def verdicts(self) -> Counter[str]:
        return Counter(re.findall(r"\*\*(\w+)\*\* \|$", self.text, re.M))

    @property
    def text(self) -> str:
        return "\n\n".join(self.paragraphs)


def undated(folder: str, summary: Summary) -> str:
    return folder.removesuffix(f"_{summary['date']}") if summary.get("date") else folder


def entry(folder: str, summary: Summary) -> Entry:
    def public(value: Any) -> Any:
        return without_paths(value, summary) if isinstance(value, str) else value

    cases = summary.get("cases", {})
    data = "; ".join(f"{public(name)} ({case['label']})" for name, case in cases.items())
    claims = [{key: public(value) for key, value in claim.items()} for claim in summary["claims"]]
    paragraphs = (
        plain(summary.get("paper", "")),
        f"    {command(summary)}",
        data and f"Data: {plain(data)}.",
        summary.get("machine") and f"{MACHINE}{plain(summary['machine'])}.",
        claims_table(claims),
    )
    return Entry(plain(undated(folder, summary)), tuple(filter(None, paragraphs)))


def read_entries(text: str) -> list[Entry]:
    sections = re.findall(r"^## (.+?)\n(.*?)(?=^## |\Z)", text, re.M | re.S)
    return [Entry(name, tuple(body.strip("\n").split("\n\n"))) for name, body in sections]


def updated(
    previous: Sequence[Entry], summaries: Mapping[str, Summary], latest: str
) -> list[Entry]:
    """`previous`, with the run in the folder `latest`, and any other run that it lacks.

    A run that finds what is already recorded changes nothing, even on another machine.
    """
    entries = {old.key: old for old in previous}
    for folder in sorted(summaries, reverse=True):  # the latest date first
        if summaries[folder]["claims"]:
            new = entry(folder, summaries[folder])
            old = entries.setdefault(new.key, new)
            if folder == latest and (old.findings != new.findings or MACHINE not in old.text):
                entries[new.key] = new
    return sorted(entries.values(), key=lambda found: (found.paper, found.key))


def scoreboard(entries: Sequence[Entry]) -> str:
    meanings = "".join(f"- **{word}**: {meaning}\n" for word, meaning in VERDICTS.items())
    tally = f"| Paper | Run | {' | '.join(VERDICTS)} |\n|:--|:--|{'--:|' * len(VERDICTS)}\n"
    for found in entries:
        counts = " | ".join(str(found.verdicts[word] or "–") for word in VERDICTS)
        tally += f"| {found.paper} | {found.name} | {counts} |\n"
    sections = [f"## {found.name}\n\n{found.text}\n" for found in entries]
    return "\n".join([HEADING, INTRODUCTION, meanings, tally, *sections])
