"""The object through which a notebook takes parameters and gives results."""

import ast
import inspect
import json
import math
import os
import platform
import time
import warnings
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from dataclasses import asdict
from importlib.metadata import version
from pathlib import Path
from types import SimpleNamespace
from typing import TYPE_CHECKING, Any

from IPython import get_ipython
from IPython.display import display

from gridclear.errors import GridclearError, GridclearWarning, InputError, suggest
from gridclear.reports.claims import NOTES, UNFOLD, Claim, explained_table, verdict
from gridclear.reports.kinds import COMMON, Kind, number
from gridclear.reports.progress import PROGRESS_FILE, Pace
from gridclear.reports.prose import markdown, plain, say

if TYPE_CHECKING:
    import pandas as pd

FORMAT = 1
# `gridclear report` names the run's folder here. Without it, a notebook writes no files.
FOLDER_VARIABLE = "GRIDCLEAR_RUN_FOLDER"
PACKAGES = ("gridclear", "cvxpy", "highspy", "pyscipopt", "pandas", "numpy", "altair", "papermill")
_SHOW_WARNING = warnings.showwarning


class Report:
    """Make one in a notebook's first cell: its answer will appear there.

    `currency` is that of the notebook's own examples, until `about` gives the case's.
    """

    def __init__(self, notebook: str, *, paper: str = "", currency: str = ""):
        import pandas as pd

        from gridclear.charts.theme import enable

        enable()
        self._use(currency)
        pd.set_option("display.max_colwidth", None, "display.max_columns", 40, "display.width", 200)
        folder = os.environ.get(FOLDER_VARIABLE)
        self._folder = Path(folder) if folder else None
        self._began = time.perf_counter()
        self._summary: dict[str, Any] = {"format": FORMAT, "notebook": notebook, "paper": paper}
        self._results: dict[str, Any] = {}
        self._claims: dict[str, Claim] = {}
        self._answer = "*The answer appears here when the notebook has run.*"
        self._finished = False
        self._warnings: dict[str, None] = {}
        self._top = _live(self._answer)
        if shell := get_ipython():
            _watch_cells(shell, self._show_failure)
            warnings.simplefilter("always", GridclearWarning)
            warnings.showwarning = self._show_warning

    def _use(self, currency: str) -> None:
        from gridclear.charts.parts import UNSTATED, Shown

        self.currency = Shown.currency = currency or UNSTATED

    def money(self, amount: float, decimals: int = 0) -> str:
        """An amount in words for a sentence: `€1,234`, or `−2.35 million USD`."""
        from gridclear.charts.parts import spelt

        return spelt(amount, decimals)

    def _show_warning(
        self, message: Any, category: type[Warning], *where: Any, **more: Any
    ) -> None:
        """Our own warnings stand under the answer, where no reader can miss them."""
        if issubclass(category, GridclearWarning):
            self._warnings[str(message)] = None
            self._show_top()
        else:
            _SHOW_WARNING(message, category, *where, **more)

    def _show_failure(self, cell: Any) -> None:
        """The reason for which a run stopped stands in place of its answer."""
        if isinstance(cell.error_in_exec, GridclearError) and not self._finished:
            self._answer = f"> **No answer.** {plain(cell.error_in_exec)}"
            self._show_top()

    def _show_top(self) -> None:
        cautions = (f"**Warning.** {plain(text)}" for text in self._warnings)
        self._top("\n\n".join([self._answer, *cautions]))

    def parameters(self, *common: str, **kinds: Kind) -> SimpleNamespace:
        """Check and convert the variables of the `parameters` cell, which this cell follows.

        `common` names those that mean the same everywhere, such as `case` and `solver`.
        """
        variables = inspect.stack(0)[1].frame.f_globals
        kinds = {name: COMMON[name] for name in common} | kinds
        problems = [
            f"Unknown parameter {name!r}. {suggest(name, kinds)}"
            for name in _injected(variables.get("In", []))
            if name not in kinds
        ]
        values = {}
        for name, kind in kinds.items():
            try:
                values[name] = kind(variables[name])
            except InputError as error:
                problems.append(f"Parameter {name}: {error}")
        if problems:
            raise InputError("\n".join(problems))
        self._summary["parameters"] = values
        return SimpleNamespace(**values)

    def about(
        self, name: str, label: str, notes: Iterable[str] = (), currency: str | None = None
    ) -> None:
        """Say which case this is, what kind of data it holds, and what its reader noted.

        From here on, sums and charts are in its `currency`, which is empty if it states none.
        """
        if currency is not None:
            self._use(currency)
        unstated = " It states no currency, so ¤ stands for its own." * (currency == "")
        notes = list(dict.fromkeys(notes))
        self._summary.setdefault("cases", {})[name] = {"label": label, "notes": notes}
        items = "\n".join(f"- {plain(note)}" for note in notes)
        items = f"\n{NOTES}\n\n{items}\n\n{UNFOLD}" if notes else ""
        say(f"The case is **{plain(name)}**. Its data is **{plain(label)}**.{unstated}\n{items}")

    def scale(self, size: float, words: str) -> None:
        """State this run's size, as in `scale(365 * 276, "a year of 276 synthetic units")`.

        Runs share a row of the scoreboard if their claims have the same words and authors, so
        lessons that share a claim must count in the same unit.

        1. The row comes from the largest run that decides the claim, whichever way. A run with no
           stated size ranks last. Ties go to a run that sets parameters, and then by name.
        2. The verdict is Mixed if a run of at least half that size, or of no stated size, finds
           the opposite. The row then gives a figure from each side.
        3. Its evidence counts the other runs of that standing that agree, any run that disagrees,
           and those of at least half the size that could not tell.
        4. If no run decides the claim, it is Undecided, and the row comes from the largest run.
           That run's `here` should therefore say what it would take.
        """
        try:
            self._summary["scale"] = {"size": number(0)(size), "words": words}
        except InputError as error:
            raise InputError(f"The size of a run: {error}") from None

    def result(self, **values: Any) -> None:
        """Add to the `results` of summary.json."""
        self._results |= values

    def table(self, name: str, frame: "pd.DataFrame") -> None:
        """Export a table as tables/NAME.csv. A named index is written as columns."""
        from gridclear.cases.tables.table import from_frame, write_table

        if self._folder:
            (self._folder / "tables").mkdir(exist_ok=True)
            write_table(from_frame(name, frame).cells, self._folder / "tables" / f"{name}.csv")

    def claim(
        self,
        claim: str,
        source: str,
        *,
        paper: Any,
        here: Any,
        holds: bool | None,
        papers_data: bool = False,
        fitted: bool = False,
        ours: str = "",
        by: str = "",
    ) -> None:
        """Record a claim. `holds` is computed by the run, and None if the run cannot tell.

        `paper` is what the source prints, and `ours` states any threshold of our own. Inputs are
        `fitted` if they were reconstructed or built to give the source's number. `by` names the
        claim's authors, if they are not those of the lesson's paper.
        """
        success = "fitted" if fitted else "reproduced" if papers_data else "consistent"
        paper, here = _jsonable(paper), _jsonable(here)
        self._claims[claim] = Claim(claim, source, paper, here, verdict(holds, success), ours, by)

    def check(self, claim: str, source: str, *, here: Any, holds: bool | None) -> None:
        """Record what only a fault in the code could break. With `holds` None, it is left out."""
        self._claims.pop(claim, None)
        if holds is not None:
            found = verdict(holds, "check")
            self._claims[claim] = Claim(claim, source, None, _jsonable(here), found)

    def show_claims(self) -> None:
        """Show the paper beside this run, and say what its verdicts mean."""
        say(explained_table([asdict(claim) for claim in self._claims.values()]))

    @contextmanager
    def progress(
        self, label: str, *, step: int = 1, at_most: bool = False
    ) -> Iterator[Callable[[int, int], None]]:
        """Yields `tick(done, total)`, which shows with the time left, here and in the terminal.

        `step` is the most work between two ticks. A greater leap is taken to be saved work.
        A tick with nothing done starts the clock afresh. With `at_most`, the work may end long
        before its total, so the time left is not estimated.
        """
        pace, shown_at = Pace(label, step, time.perf_counter(), at_most=at_most), -math.inf
        update = _live("")
        update(f"{plain(label)}: starting")

        def tick(done: int, total: int) -> None:
            nonlocal shown_at
            now = time.perf_counter()
            line = pace.line(done, total, now)
            if now - shown_at >= 2 or done in (0, total):
                shown_at = now
                update(plain(line))
                if self._folder:
                    with (self._folder / PROGRESS_FILE).open("a", encoding="utf-8") as file:
                        print(line, file=file)

        try:
            yield tick
        finally:
            update("")

    def finish(self, answer: str) -> None:
        """Put the answer, in Markdown, at the top of the notebook, and write summary.json."""
        self._answer, self._finished = f"> **Answer.** {answer}", True
        self._show_top()
        if self._folder:
            versions = {name: version(name) for name in PACKAGES}
            summary = self._summary | {
                "versions": {"python": platform.python_version(), **versions},
                "seconds": round(time.perf_counter() - self._began, 2),
                "answer": answer,
                "warnings": list(self._warnings),
                "results": self._results,
                "claims": [asdict(claim) for claim in self._claims.values()],
            }
            text = json.dumps(_jsonable(summary), indent=1, allow_nan=False)
            (self._folder / "summary.json").write_text(text, encoding="utf-8")


def _watch_cells(shell: Any, callback: Callable[[Any], None]) -> None:
    """Call back after each cell, in place of any report that an earlier Run All left."""
    for earlier in list(shell.events.callbacks["post_run_cell"]):
        if isinstance(getattr(earlier, "__self__", None), Report):
            shell.events.unregister("post_run_cell", earlier)
    shell.events.register("post_run_cell", callback)


def _live(text: str) -> Callable[[str], None]:
    """Show Markdown that can be replaced later."""
    handle = display(markdown(text), raw=True, display_id=True)
    return lambda new: handle.update(markdown(new), raw=True) if handle else None


def _injected(history: list[str]) -> list[str]:
    """The names that papermill set in the cell before this one."""
    if len(history) < 2 or not history[-2].startswith("# Parameters"):
        return []
    assignments = [node for node in ast.parse(history[-2]).body if isinstance(node, ast.Assign)]
    return [ast.unparse(node.targets[0]) for node in assignments]


def _jsonable(value: Any) -> Any:
    """Plain values for JSON, in which a number that is not finite is null."""
    if isinstance(value, dict):
        return {str(key): _jsonable(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_jsonable(item) for item in value]
    if hasattr(value, "tolist"):
        return _jsonable(value.tolist())
    if isinstance(value, float):
        return value if math.isfinite(value) else None
    return value if value is None or isinstance(value, int | str) else str(value)
