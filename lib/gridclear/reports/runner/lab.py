"""A working copy of the notebooks and data, opened in JupyterLab."""

import json
import os
import signal
import subprocess
import sys
from collections.abc import Sequence
from pathlib import Path
from tempfile import TemporaryDirectory

from gridclear.errors import InputError
from gridclear.paths import DATA, NOTEBOOKS
from gridclear.reports.runner.notebooks import has_tag

SOLUTION = "solution"


def copy_workspace(folder: Path, *, student: bool = False) -> tuple[list[Path], list[Path]]:
    """Copy each file that `folder` lacks. Returns those copied, and those left as they were."""
    copied, kept = [], []
    try:
        if student:
            _refuse_solutions(folder)
        for origin in (NOTEBOOKS, DATA):
            for file in sorted(origin.rglob("*")):
                inside = file.relative_to(origin.parent)
                if not file.is_file() or any(part.startswith((".", "__")) for part in inside.parts):
                    continue
                target = folder / inside
                if os.path.lexists(target):
                    kept.append(target)
                    continue
                content = file.read_bytes()
                if student and file.suffix == ".ipynb":
                    content = without_solutions(content)
                _write_whole(target, content)
                copied.append(target)
    except OSError as error:
        raise InputError(f"{folder} cannot be written: {error.strerror}.") from None
    return copied, kept


def _write_whole(target: Path, content: bytes) -> None:
    """A copy that was cut short would be kept from then on, as if it were the user's work."""
    target.parent.mkdir(parents=True, exist_ok=True)
    draft = target.with_name(f".{target.name}.partial")
    try:
        draft.write_bytes(content)
        draft.replace(target)
    finally:
        draft.unlink(missing_ok=True)


def without_solutions(content: bytes) -> bytes:
    """A notebook with an empty cell in place of each solution, and no saved state of widgets."""
    notebook = json.loads(content)
    notebook["metadata"].pop("widgets", None)
    for cell in notebook["cells"]:
        if SOLUTION in cell["metadata"].get("tags", []):
            cell.pop("attachments", None)
            cell.update(cell_type="code", source=[], outputs=[], execution_count=None, metadata={})
    return f"{json.dumps(notebook, indent=1, ensure_ascii=False)}\n".encode()


def _refuse_solutions(folder: Path) -> None:
    """Full copies may hold someone's work, so they are not replaced. Nor may they stay unseen."""
    full = [path for path in sorted(folder.glob("notebooks/**/*.ipynb")) if _has_solutions(path)]
    if full:
        others = f", and so do {len(full) - 1} more notebooks" if len(full) > 1 else ""
        raise InputError(
            f"{full[0]} holds solutions{others}. Nothing was copied or changed. "
            "Name a new folder for the students' copies, or move these notebooks out."
        )


def _has_solutions(notebook: Path) -> bool:
    try:
        return has_tag(notebook, SOLUTION)
    except InputError:  # damaged, which is no reason to keep a student out
        return f'"{SOLUTION}"'.encode() in notebook.read_bytes()


def open_lab(folder: Path, options: Sequence[str] = ()) -> int:
    """Run JupyterLab in a folder, with this Python as its kernel, until the user stops it."""
    from ipykernel.kernelspec import write_kernel_spec

    with TemporaryDirectory() as first:  # searched before any other `python3` that is installed
        write_kernel_spec(Path(first, "kernels", "python3"))
        search = os.pathsep.join(filter(None, [first, os.environ.get("JUPYTER_PATH")]))
        words = [sys.executable, "-m", "jupyterlab", *options]
        server = subprocess.Popen(words, cwd=folder, env=os.environ | {"JUPYTER_PATH": search})
        signal.signal(signal.SIGTERM, lambda *_: server.terminate())
        while True:
            try:
                return server.wait()
            except KeyboardInterrupt:  # JupyterLab hears it too, and asks before it stops
                continue
