"""The lasting record of every run's claims, as Markdown. It outlives the runs' folders."""

import re
import shlex
from collections import Counter, defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import groupby
from operator import attrgetter
from typing import Any

from gridclear.reports.claims import FOLD, UNFOLD, VERDICTS, claims_table
from gridclear.reports.prose import plain
from gridclear.reports.site.provenance import command, without_paths

BOARD, LOCAL_BOARD = "scoreboard.md", "scoreboard_local.md"
HEADING = "# Scoreboard\n"
PUBLISHED = f"<!-- Published: runs leave this file as it is, and write {LOCAL_BOARD}. -->\n"
INTRODUCTION = """\
Which of each source's claims hold? In these lists, each sentence is a claim, and the bold words
before it say what we found. `gridclear report` computes every verdict from the runs further down,
and replaces a run's section only when its command is repeated.
"""
LEADS = {
    "reproduced": "Holds on its own data",
    "fitted": "Matched only by inputs fitted to it",
    "consistent": "Holds on other data",
    "mixed": "Holds in some runs, and not in others",
    "differs": "Does not hold here",
    "untested": "Could not be tested",
}
FAILED = "**Failed.** "
# These say where the work is done, and do not make another experiment.
PLACEMENT = ("workers", "checkpoint")
COMMAND, DATA, MACHINE = "    gridclear ", "Data: ", "Machine: "
NO_PAPER = "Other sources"

Summary = Mapping[str, Any]
Key = tuple[str, str]


@dataclass(frozen=True)
class Entry:
    """A section of the scoreboard: its heading, and the paragraphs below, in Markdown."""

    name: str
    paragraphs: tuple[str, ...]

    @property
    def paper(self) -> str:
        return "" if self.paragraphs[0].startswith(" ") else self.paragraphs[0]

    @property
    def failed(self) -> bool:
        return self.paragraphs != self.without_failure().paragraphs

    def without_failure(self) -> "Entry":
        return replace(self, paragraphs=tuple(t for t in self.paragraphs if FAILED not in t))

    @property
    def key(self) -> Key:
        """The name and the experiment: entries that share these stand for the same run."""
        line = next((text for text in self.paragraphs if text.startswith(COMMAND)), "")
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
    def claims(self) -> list[tuple[str, str]]:
        """Each claim's words, and its verdict."""
        return re.findall(r"^\| (.*?) \|.*\*\*(\w+)\*\* \|$", self.text, re.M)

    @property
    def verdicts(self) -> Counter[str]:
        return Counter(verdict for _, verdict in self.claims)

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
        data and f"{DATA}{plain(data)}.",
        summary.get("machine") and f"{MACHINE}{plain(summary['machine'])}.",
        *claims_table(claims).split("\n\n"),  # as `read_entries` will find them
    )
    return Entry(plain(undated(folder, summary)), tuple(filter(None, paragraphs)))


def read_entries(text: str) -> list[Entry]:
    """The runs' sections, without any lines or sections that a user has added."""
    entries, starts = [], (COMMAND, DATA, MACHINE, FAILED, "|", FOLD, UNFOLD)
    for name, body in re.findall(r"^## (.+?)\n(.*?)(?=^## |\Z)", text, re.M | re.S):
        paper, *lines = body.strip("\n").split("\n")
        ours = "\n".join([paper, *(line for line in lines if not line or line.startswith(starts))])
        if COMMAND in ours:
            entries.append(Entry(name, tuple(re.split(r"\n\n+", ours.rstrip()))))
    return entries


def updated(
    previous: Sequence[Entry], summaries: Mapping[str, Summary], latest: str | None
) -> list[Entry]:
    """`previous`, with the run in the folder `latest`, and any other run that it lacks.

    A run that finds what is already recorded changes nothing, even on another machine.
    """
    entries = {old.key: old for old in previous}
    for folder in sorted(summaries, reverse=True):  # the latest date first
        new = entry(folder, summaries[folder])
        if folder == latest:
            entries = _without_failure(entries, new)
        if new.claims:
            old = entries.setdefault(new.key, new)
            if folder == latest and old.findings != new.findings:
                entries[new.key] = new
    return sorted(entries.values(), key=lambda found: (found.paper, found.key))


def with_failure(previous: Sequence[Entry], folder: str, run: Summary, reason: str) -> list[Entry]:
    """`previous`, saying that this run failed. What it found before is kept."""
    new = entry(folder, {**run, "claims": []})
    entries = _without_failure({old.key: old for old in previous}, new)
    old, note = entries.get(new.key, new), f"{FAILED}The last run of this command {reason}."
    note += " Its claims are from an earlier run." * bool(old.claims)
    place = 1 + bool(old.paper)  # after the command
    entries[new.key] = Entry(old.name, (*old.paragraphs[:place], note, *old.paragraphs[place:]))
    return list(entries.values())


def _without_failure(entries: Mapping[Key, Entry], new: Entry) -> dict[Key, Entry]:
    """Without this run's last failure, or one of its name that never found anything."""
    return {
        key: old.without_failure() if key == new.key else old
        for key, old in entries.items()
        if old.claims or old.name != new.name
    }


def in_short(entries: Sequence[Entry]) -> str:
    """For each paper, its claims by what all the runs together found."""
    papers: dict[str, dict[str, set[str]]] = defaultdict(lambda: defaultdict(set))
    for found in entries:
        for claim, verdict in found.claims:
            if verdict != "check":
                papers[found.paper or NO_PAPER][claim.rstrip(".")].add(verdict)
    failed = ", ".join(found.name for found in entries if found.failed)
    parts = [f"{FAILED}The last run of each of these did not finish: {failed}."] if failed else []
    for paper, claims in papers.items():
        groups = defaultdict(list)
        for claim, verdicts in claims.items():
            groups[_overall(verdicts)].append(f"{claim}.")
        lines = (f"- **{LEADS[key]}.** {' '.join(groups[key])}" for key in LEADS if key in groups)
        parts += [f"### {paper}", "\n".join(lines)]
    return "\n\n".join(parts)


def _overall(verdicts: set[str]) -> str:
    best = next((word for word in LEADS if word in verdicts), "untested")
    return "mixed" if "differs" in verdicts and best != "differs" else best


def _tally(entries: Sequence[Entry]) -> str:
    """A table of how often each run gave each verdict, with a row to head each paper's runs."""
    table = f"| Run | {' | '.join(VERDICTS)} |\n|:--|{'--:|' * len(VERDICTS)}\n"
    by_paper = attrgetter("paper")
    for paper, runs in groupby(sorted(entries, key=by_paper), by_paper):
        table += f"| **{paper or NO_PAPER}** |{' |' * len(VERDICTS)}\n"
        for found in runs:
            counts = " | ".join(str(found.verdicts[word] or "–") for word in VERDICTS)
            table += f"| {found.name}{' (**failed**)' * found.failed} | {counts} |\n"
    return table


def scoreboard(entries: Sequence[Entry], *, published: bool = False) -> str:
    meanings = "".join(f"- **{word}**: {meaning}\n" for word, meaning in VERDICTS.items())
    opening = [HEADING, *[PUBLISHED] * published, INTRODUCTION, f"{in_short(entries)}\n"]
    sections = [f"## {found.name}\n\n{found.text}\n" for found in entries]
    return "\n".join([*opening, "### Verdicts by run\n", meanings, _tally(entries), *sections])
