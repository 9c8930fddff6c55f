"""A working copy of the notebooks and data, opened in JupyterLab."""

import subprocess
import sys
from collections.abc import Sequence
from pathlib import Path

from gridclear.errors import InputError
from gridclear.paths import DATA, NOTEBOOKS


def copy_workspace(folder: Path) -> tuple[list[Path], list[Path]]:
    """Copy each file that `folder` lacks. Returns those copied, and those left as they were."""
    copied, kept = [], []
    try:
        for origin in (NOTEBOOKS, DATA):
            for file in sorted(origin.rglob("*")):
                inside = file.relative_to(origin.parent)
                if not file.is_file() or any(part.startswith((".", "__")) for part in inside.parts):
                    continue
                target = folder / inside
                target.parent.mkdir(parents=True, exist_ok=True)
                try:
                    with target.open("xb") as copy:
                        copy.write(file.read_bytes())
                    copied.append(target)
                except FileExistsError:
                    kept.append(target)
    except OSError as error:
        raise InputError(f"{folder} cannot be written: {error.strerror}.") from None
    return copied, kept


def open_lab(folder: Path, options: Sequence[str] = ()) -> int:
    """Run JupyterLab in a folder, with this Python, until the user stops it."""
    with subprocess.Popen([sys.executable, "-m", "jupyterlab", *options], cwd=folder) as server:
        while True:
            try:
                return server.wait()
            except KeyboardInterrupt:  # JupyterLab hears it too, and asks before it stops
                continue
