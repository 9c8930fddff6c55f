"""A working copy of the notebooks, data and manual, opened in JupyterLab."""

import json
import os
import signal
import subprocess
import sys
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from tempfile import TemporaryDirectory

from gridclear.cases.catalog import bundled_folders
from gridclear.cases.tables.case_yml import read_case_yml
from gridclear.errors import InputError, suggest
from gridclear.paths import DATA, DOCS, NOTEBOOKS, STARTED_IN_VARIABLE, WORKING_COPY_FILE
from gridclear.reports.runner import copies
from gridclear.reports.runner.notebooks import BENCHMARKS, PROBLEM_SETS, notebooks_in

ABOUT = """\
This folder is a working copy of gridclear's course. To open it, type `jupyter lab` here.

notebooks/  The notebooks, which are yours to change.
docs/       The manual.
data/       The cases. Because this file is here, the notebooks read these tables in place of the
            installed ones, so your edits count. Delete a case's folder to undo them. A case
            that is not here is generated. To edit one, first write its tables, as in:

    gridclear convert new_england_small data/new_england_small
"""


@dataclass
class Copy:
    """The files that were written, those that were there already, and which of those differ."""

    copied: list[Path] = field(default_factory=list)
    kept: list[Path] = field(default_factory=list)
    changed: list[Path] = field(default_factory=list)


def copy_workspace(
    folder: Path,
    *,
    student: bool = False,
    only: Sequence[str] | None = None,
    install_from: str = "",
) -> Copy:
    """Copy each file that `folder` lacks. `only` names the notebooks, which by default are all."""
    notebooks, copy = _chosen(only, student), Copy()
    try:
        if student:
            _refuse_solutions(folder)
        for inside, content in _files(folder, notebooks, student, install_from):
            target = folder / inside
            if not os.path.lexists(target):
                _write_whole(target, content)
                copy.copied.append(target)
                continue
            copy.kept.append(target)
            is_work = inside.parts[0] in (NOTEBOOKS.name, DATA.name) and target.is_file()
            if is_work and target.read_bytes() != content:
                copy.changed.append(target)
    except OSError as error:
        raise InputError(f"{folder} cannot be written: {error.strerror}.") from None
    return copy


def _chosen(only: Sequence[str] | None, student: bool) -> list[Path]:
    known = notebooks_in(NOTEBOOKS, PROBLEM_SETS, *([] if student else [BENCHMARKS]))
    if only is None:
        return list(known.values())
    if not only:
        raise InputError("--only needs names, as in --only start_here,set_1_dispatch.")
    names = [Path(name).stem for name in only]
    for name in names:
        if name not in known:
            raise InputError(f"There is no lesson or problem set {name!r}. {suggest(name, known)}")
    return [known[name] for name in dict.fromkeys(names)]


def _files(
    folder: Path, notebooks: list[Path], student: bool, install_from: str
) -> Iterator[tuple[Path, bytes]]:
    """The path within the copy, and the content, of each of its files."""
    # A generated case has no tables to edit, and a copy of its `case.yml` could never be run.
    cases = [case for case in bundled_folders().values() if "generator" not in read_case_yml(case)]
    tables = [file for case in cases for file in sorted(case.glob("[!.]*")) if file.is_file()]
    files = [*notebooks, *tables, *sorted(DOCS.glob("*.md"))]
    origins = {file.relative_to(NOTEBOOKS.parent): file for file in files}

    def exists_from(page: Path) -> Callable[[str], bool]:
        def exists(link: str) -> bool:
            target = Path(os.path.normpath(page.parent / link))
            return target in origins or (".." not in target.parts and (folder / target).exists())

        return exists

    for inside, file in origins.items():
        content = file.read_bytes()
        if file.suffix == ".ipynb":
            notebook = json.loads(content)
            if student:
                copies.remove_solutions(notebook)
            if install_from:
                copies.set_install_source(notebook, install_from)
            copies.remove_dead_links(notebook, exists_from(inside))
            content = f"{json.dumps(notebook, indent=1, ensure_ascii=False)}\n".encode()
        elif file.parent == DOCS:
            content = copies.without_dead_links(content.decode(), exists_from(inside)).encode()
        yield inside, content
    if folder.resolve() != NOTEBOOKS.parent:  # the originals are no copy
        yield Path(WORKING_COPY_FILE), ABOUT.encode()


def _write_whole(target: Path, content: bytes) -> None:
    """A copy that was cut short would be kept from then on, as if it were the user's work."""
    target.parent.mkdir(parents=True, exist_ok=True)
    draft = target.with_name(f".{target.name}.partial")
    try:
        draft.write_bytes(content)
        draft.replace(target)
    finally:
        draft.unlink(missing_ok=True)


def _refuse_solutions(folder: Path) -> None:
    """Full copies may hold someone's work, so they are not replaced. Nor may they stay unseen."""
    full = list(filter(copies.has_solutions, sorted(folder.glob("notebooks/**/*.ipynb"))))
    if full:
        others = f", and so do {len(full) - 1} more notebooks" if len(full) > 1 else ""
        raise InputError(
            f"{full[0]} holds solutions{others}. Nothing was copied or changed. "
            "Name a new folder for the students' copies, or move these notebooks out."
        )


def open_lab(folder: Path, options: Sequence[str] = ()) -> int:
    """Run JupyterLab in a folder, with this Python as its kernel, until the user stops it."""
    from ipykernel.kernelspec import write_kernel_spec

    with TemporaryDirectory() as first:  # searched before any other `python3` that is installed
        write_kernel_spec(Path(first, "kernels", "python3"))
        search = os.pathsep.join(filter(None, [first, os.environ.get("JUPYTER_PATH")]))
        words = [sys.executable, "-m", "jupyterlab", *options]
        environment = os.environ | {"JUPYTER_PATH": search, STARTED_IN_VARIABLE: os.getcwd()}
        server = subprocess.Popen(words, cwd=folder, env=environment)
        signal.signal(signal.SIGTERM, lambda *_: server.terminate())
        while True:
            try:
                return server.wait()
            except KeyboardInterrupt:  # JupyterLab hears it too, and asks before it stops
                continue
