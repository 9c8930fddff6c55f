"""The runs of an output folder, arranged for its index page."""

import math
import re
from collections.abc import Mapping
from dataclasses import dataclass, field

from gridclear.reports.site.course import LESSONS
from gridclear.reports.site.provenance import typed
from gridclear.reports.site.runs import Summary, entry, undated

NUMBER = re.compile(r"[-+]?(\d+\.?\d*|\.\d+)([eE][-+]?\d+)?")


@dataclass
class Section:
    """A job: its runs of the latest date, by folder, and the folders of earlier dates."""

    name: str
    runs: dict[str, Summary] = field(default_factory=dict)
    earlier: list[str] = field(default_factory=list)

    @property
    def first(self) -> Summary:
        return next(iter(self.runs.values()))

    @property
    def lesson(self) -> str:
        return str(self.first["notebook"])

    @property
    def names(self) -> list[str]:
        """Those of its runs, as the scoreboard writes them."""
        return [entry(folder, summary).name for folder, summary in self.runs.items()]

    @property
    def swept(self) -> list[str]:
        """The parameters that tell the runs apart. Empty unless the job is a sweep."""
        return list({key: 0 for run in self.runs.values() for key in run.get("swept", {})})

    @property
    def table(self) -> str:
        """The name of a sweep's file of results."""
        return f"{self.name}_sweep.csv"

    @property
    def results(self) -> list[str]:
        """The results that are single values, and so fit in a table."""
        every = [item for run in self.runs.values() for item in run.get("results", {}).items()]
        return list({key: 0 for key, value in every if not isinstance(value, list | dict)})


def sections(summaries: Mapping[str, Summary]) -> list[Section]:
    """A section for each job, in the order of the course."""
    latest: dict[str, str] = {}
    for folder in sorted(summaries, key=lambda name: summaries[name].get("finished", "")):
        latest[undated(folder, summaries[folder])] = folder
    found: dict[tuple[str, bool], Section] = {}
    for folder in sorted(summaries, key=lambda name: _order(name, summaries[name])):
        summary = summaries[folder]
        name, swept = undated(folder, summary), bool(summary.get("swept"))
        job = summary["job"] if swept else name
        section = found.setdefault((job, swept), Section(job))
        if latest[name] == folder:
            section.runs[folder] = summary
        else:
            section.earlier.insert(0, folder)
    shown = [section for section in found.values() if section.runs]
    return sorted(shown, key=lambda job: ([*LESSONS, job.lesson].index(job.lesson), job.name))


def _order(folder: str, summary: Summary) -> tuple[list[tuple[float, str]], str]:
    """Swept numbers by size, and then all else by the alphabet."""
    texts = [typed(value) for value in summary.get("swept", {}).values()]
    return [(float(text) if NUMBER.fullmatch(text) else math.inf, text) for text in texts], folder
