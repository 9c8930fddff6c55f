"""Running one student's cells and the checks in a kernel of their own, through nbgrader."""

import logging
from contextlib import ExitStack
from dataclasses import dataclass, field
from pathlib import Path
from tempfile import TemporaryDirectory, TemporaryFile
from typing import Any

import nbformat
from nbclient.exceptions import CellTimeoutError, DeadKernelError
from nbgrader.preprocessors import Execute
from nbgrader.utils import determine_grade

from gridclear.reports.runner.kernel import kernel_manager
from gridclear.reports.runner.stopping import Stop
from gridclear.reports.runner.submissions import Cell

ATTEMPTS = 5
QUIET = logging.Logger(__name__, logging.CRITICAL)  # a hang or a crash is noted with the marks
# A student's `%pip install` would change the teacher's environment for everyone after them.
FIRST = Cell("the start", True, "import os\nos.environ['PIP_DRY_RUN'] = '1'\ndel os", {})
# The student may have given this name to something else.
IMPORT = "from gridclear.reports.problem_sets import check\n"


@dataclass
class Marked:
    """The marks and the feedback of each check that ran, and what went wrong on the way."""

    marks: dict[str, float] = field(default_factory=dict)
    feedback: dict[str, str] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)


class _Execute(Execute):
    reached = 0

    def preprocess_cell(self, cell: Any, resources: Any, index: int) -> Any:
        self.reached = index
        return super().preprocess_cell(cell, resources, index)

    def on_cell_executed(self, **details: Any) -> None:
        super().on_cell_executed(**details)
        payload = details["execute_reply"]["content"].get("payload", [])
        if any(item.get("source") == "ask_exit" for item in payload):
            raise DeadKernelError("exit() was called")  # or the next cell would take the blame

    def output(self, outs: Any, msg: Any, display_id: Any, cell_index: int) -> Any:
        """Keep nothing that is printed or drawn, of which a loop can make no end."""
        if msg["msg_type"] in ("execute_result", "error"):
            return super().output(outs, msg, display_id, cell_index)
        return None


def autograde(cells: list[Cell], seconds: int, stop: Stop) -> Marked:
    """A cell that hangs or kills the kernel is left out, and the others are run afresh."""
    marked, remaining = Marked(), [FIRST, *cells]
    for _ in range(ATTEMPTS):
        notebook = nbformat.v4.new_notebook(cells=list(map(_as_node, remaining)))
        reached, fault = _execute(notebook, seconds, stop)
        for cell, node in zip(remaining[:reached], notebook.cells, strict=False):
            if cell.is_check:
                marked.marks[cell.name], marked.feedback[cell.name] = _result(node)
        if not fault:
            return marked
        culprit = remaining.pop(reached)
        name = f"the check of {culprit.name}" if culprit.is_check else culprit.name
        marked.notes.append(f"{name.capitalize()} {fault}, and was left out.")
    marked.notes.append("The cells after that were not run.")
    return marked


def _as_node(cell: Cell) -> Any:
    source = cell.source.encode(errors="replace").decode()
    if cell.is_check:
        return nbformat.v4.new_code_cell(IMPORT + source, metadata={"nbgrader": cell.grading})
    return nbformat.v4.new_code_cell(source)


def _execute(notebook: Any, seconds: int, stop: Stop) -> tuple[int, str]:
    """How many cells ran to their end, and what befell the next one."""
    with (
        TemporaryDirectory(ignore_cleanup_errors=True) as folder,
        TemporaryFile() as log,
        ExitStack() as watchdogs,
    ):
        executor = _Execute(
            timeout=seconds,
            interrupt_on_timeout=False,  # a solver does not hear it
            raise_on_iopub_timeout=False,
            startup_timeout=300,
            shutdown_kernel="immediate",
            kernel_name="python3",
            kernel_manager_class=kernel_manager(Path(folder), log, stop, watchdogs),
        )
        executor.log = QUIET
        try:
            executor.preprocess(notebook, {"metadata": {"path": folder}})
        except CellTimeoutError:
            return executor.reached, f"ran for more than {seconds} s"
        except DeadKernelError:
            return executor.reached, "ended the kernel"
        finally:
            stop.check()
    return len(notebook.cells), ""


def _result(check: Any) -> tuple[float, str]:
    """nbgrader would give full marks to a check that shows nothing, so it must show its marks."""
    for output in check.outputs:
        if output.output_type == "error":
            return 0, f"{output.ename}: {output.evalue}"
        if output.data.get("text/plain", "").isdecimal():
            return determine_grade(check)[0], output.data.get("text/markdown", "")
    return 0, "The check gave no result."
