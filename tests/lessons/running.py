"""Running a lesson in this process, with the edits that a reader might make."""

import ast
import json
import re
import sys
import warnings
from contextlib import contextmanager
from dataclasses import dataclass, field
from unittest.mock import patch

import nbformat
import pandas as pd
from IPython.core.interactiveshell import InteractiveShell
from IPython.display import display
from IPython.utils.capture import capture_output
from traitlets.config import Config

from gridclear.charts.theme import MIME
from gridclear.errors import GridclearError
from gridclear.paths import NOTEBOOKS

# A lesson invites a change with a comment, as in `load = 130  # MW. Try 160 or 250`.
INVITATION = re.compile(r"^(.*?(?: =|:) |\s*\w+=)(.+?)(,?  # .*\bTry (.+?)\.?)$", re.M)


def cells_of(lesson):
    return nbformat.read(NOTEBOOKS / f"{lesson}.ipynb", as_version=4).cells


def tags(cell):
    return cell.metadata.get("tags", [])


def invitations(lesson):
    """Each line that invites a change, with that line as each suggestion would leave it."""
    source = "\n".join(cell.source for cell in cells_of(lesson) if cell.cell_type == "code")
    found = {}
    for match in INVITATION.finditer(source):
        values = re.split(r",? or ", match[4])
        list(map(ast.literal_eval, values))
        found[match[0]] = [match[1] + value + match[3] for value in values]
    assert len(found) == len(re.findall(r"# .*\bTry ", source)), "an invitation is misspelt"
    return found


def words(bundle):
    """What a reader sees of one output: its text, or a chart's titles and data."""
    if MIME in bundle:
        return f"<chart> {json.dumps(bundle[MIME], ensure_ascii=False)}"
    return bundle.get("text/markdown", bundle.get("text/plain", ""))


@dataclass
class Run:
    shown: dict = field(default_factory=dict)  # the outputs of each cell, by its position
    stopped: str = ""  # the plain message, if the lesson ended early
    names: dict = field(default_factory=dict)

    @property
    def text(self):
        """Every sentence and table, and the titles of the charts."""
        outputs = [
            " ".join(re.findall(r'"(?:title|subtitle|text)": ("[^"]*"|\[[^]]*])', output))
            if output.startswith("<chart>")
            else output
            for outputs in self.shown.values()
            for output in outputs
        ]
        return "\n".join([*outputs, self.stopped])


@contextmanager
def shell():
    quiet = Config({"HistoryManager": {"enabled": False}})
    with (
        warnings.catch_warnings(),
        pd.option_context(
            "display.max_colwidth", 50, "display.max_columns", 0, "display.width", 80
        ),
        patch("gridclear.reports.checking.attended", return_value=True),
        patch.dict(sys.__dict__, {"excepthook": sys.excepthook}),
    ):
        main, made = sys.modules["__main__"], InteractiveShell.instance(config=quiet)
        made.display_formatter.active_types = made.display_formatter.format_types
        made.display_trap.hook = lambda last_value: last_value is None or display(last_value)
        warnings.simplefilter("error", RuntimeWarning)  # such as a division by zero
        try:
            yield made
        finally:
            made.cleanup()
            InteractiveShell.clear_instance()
            sys.modules["__main__"] = main


def run(lesson, edits=(), parameters=(), until=None):
    """Run All, after replacing each key of `edits` by its value. `until(run)` may end it early."""
    cells, result = cells_of(lesson), Run()
    code = {n: cell.source for n, cell in enumerate(cells) if cell.cell_type == "code"}
    for old, new in dict(edits).items():
        editable = [n for n in code if old in code[n] and "solution" not in tags(cells[n])]
        assert [code[n].count(old) for n in editable] == [1], f"{old!r} must occur once"
        code[editable[0]] = code[editable[0]].replace(old, new)
    with shell() as kernel:
        result.names = kernel.user_ns
        for n, source in code.items():
            with capture_output() as captured:
                error = kernel.run_cell(source).error_in_exec
            result.shown[n] = [words(output.data) for output in captured.outputs]
            if isinstance(error, GridclearError):
                result.stopped = str(error)
                break
            if error:
                raise AssertionError(f"Cell {n} of {lesson} failed:\n{source}") from error
            result.shown[n] += filter(None, [captured.stdout, captured.stderr])
            if "parameters" in tags(cells[n]):
                kernel.user_ns.update(parameters)
            if until and until(result):
                break
    return result
