"""The `gridclear` command."""

import argparse
import io
import re
import sys
import textwrap
import time
from collections.abc import Sequence
from datetime import datetime
from pathlib import Path

from gridclear.cases import bundled_cases, check_case, convert
from gridclear.cases.catalog import user_path
from gridclear.cases.downloads import SETS, data_set, download, lacking, pinned
from gridclear.errors import GridclearError, InputError
from gridclear.paths import NOTEBOOKS
from gridclear.reports.progress import duration
from gridclear.reports.runner import lab
from gridclear.reports.runner.jobs import bundled_job_files, purpose
from gridclear.reports.runner.notebooks import (
    BENCHMARKS,
    PROBLEM_SETS,
    find_notebook,
    notebooks_in,
    parameter_cell,
    title,
)
from gridclear.reports.runner.plan import plan
from gridclear.reports.runner.stopping import held_signals

FOR_LAB = re.compile(r"--no-browser|--allow-root|--(?!stud)[\w.-]+=.*")


def _report(arguments: argparse.Namespace) -> int:
    """Make every run, whatever befalls the others. The first failure gives the exit code."""
    runs = plan(arguments.names, arguments.jobs, arguments.parameters, datetime.now())
    from gridclear.reports.runner.run import (
        run_report,  # slow to import, so only once the jobs are sound
    )

    failed: dict[str, int] = {}
    for run in runs:
        print(f"Running {run.folder}", file=sys.stderr, flush=True)
        began = time.perf_counter()
        try:
            page = run_report(run, arguments.out)
            print(f"{page} ({duration(time.perf_counter() - began)})", flush=True)
        except GridclearError as error:
            print(f"{run.folder}: {error}", file=sys.stderr)
            failed[run.folder] = error.exit_code
        except Exception as error:  # a full disk, or a damaged notebook
            print(f"{run.folder}: {type(error).__name__}: {error}", file=sys.stderr)
            failed[run.folder] = 1
    if failed and len(runs) > 1:
        print(f"{len(failed)} of {len(runs)} runs failed: {', '.join(failed)}.", file=sys.stderr)
    return next(iter(failed.values()), 0)


def _drop(arguments: argparse.Namespace) -> int:
    from gridclear.reports.runner.dropping import drop  # slow to import

    for run in drop(arguments.name, arguments.out):
        print(f"Dropped this section:\n\n## {run.name}\n\n{run.text}\n")  # it may be the only copy
    return 0


def _list(arguments: argparse.Namespace) -> int:
    cases = bundled_cases().set_index("name")
    if arguments.name in cases.index:
        print(*(f"{key}: {value}" for key, value in cases.loc[arguments.name].items()), sep="\n")
    elif arguments.name:
        notebook = find_notebook(arguments.name)
        print(title(notebook), textwrap.indent(parameter_cell(notebook), "  "), sep="\n\n")
    else:
        lists = {
            "Notebooks": {name: title(path) for name, path in notebooks_in(NOTEBOOKS).items()},
            "Problem sets": {
                name: title(path) for name, path in notebooks_in(PROBLEM_SETS).items()
            },
            "Benchmarks": {name: title(path) for name, path in notebooks_in(BENCHMARKS).items()},
            "Job files": {name: purpose(path) for name, path in bundled_job_files().items()},
            "Cases": {
                c.Index: f"{c.description} ({c.kind}, {c.label})" for c in cases.itertuples()
            },
        }
        blocks = [
            "\n".join([heading, *(f"  {name:25} {text}" for name, text in items.items())])
            for heading, items in lists.items()
        ]
        print(*blocks, sep="\n\n")
    return 0


def _check(arguments: argparse.Namespace) -> int:
    case = check_case(arguments.case, load=arguments.load)
    print(f"{case.name}: no problems. It is a {' and a '.join(case.kinds)} ({case.label}).")
    for name, table in case.tables.items():
        print(f"  {name:20}{len(table):>9,} {'row' if len(table) == 1 else 'rows'}")
    for note in case.notes:
        print(f"Note: {note}")
    return 0


def _convert(arguments: argparse.Namespace) -> int:
    with held_signals() as stop:
        stop.on_signal(stop.check)  # so that SIGTERM, too, clears what is half written
        print(*convert(arguments.source, arguments.folder, load=arguments.load), sep="\n")
    return 0


def _download(arguments: argparse.Namespace) -> int:
    sets = {name: data_set(name) for name in arguments.names or SETS}
    for name, files in sets.items():
        if arguments.names:
            print(download(name), flush=True)
            continue
        state, source = "not " * bool(lacking(files, files.registry)) + "downloaded", pinned(name)
        print(
            f"{name:18}{sum(size for size, *_ in source['files'].values()) / 1e6:5.1f} MB, {state}"
        )
        print(f"  {SETS[name]}\n  From github.com/{source['repository']}")
    if not arguments.names:
        print(f"\n`gridclear download NAME` saves a set in {files.abspath.parent}.")
    return 0


def _lab(arguments: argparse.Namespace) -> int:
    folder = user_path(arguments.folder)
    copy = lab.copy_workspace(
        folder, student=arguments.student, only=arguments.only, install_from=arguments.install_from
    )
    print(f"{folder}: copied {len(copy.copied)} files, and left {len(copy.kept)} as they were.")
    if copy.changed:
        names = [path.relative_to(folder).as_posix() for path in copy.changed]
        more = f", and {len(names) - 5} more" if len(names) > 5 else ""
        print(
            f"These differ from a fresh copy: {', '.join(names[:5])}{more}. Delete a file to "
            "get it afresh. To hand out clean copies, name a new folder."
        )
    sys.stdout.flush()
    return 0 if arguments.copy_only else lab.open_lab(folder, arguments.others)


def _grade(arguments: argparse.Namespace) -> int:
    from gridclear.reports.runner import grading  # slow to import

    name = Path(arguments.name).stem
    out = arguments.out or Path(f"{name}_marks")
    graded = grading.grade_folder(name, arguments.folder, out, arguments.timeout)
    if missed := sum(not one.marks for one in graded):
        print(f"{missed} of {len(graded)} could not be graded. See their notes.", file=sys.stderr)
    print(out / grading.MARKS, out / grading.ANSWERS, sep="\n")
    return 0


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="gridclear",
        description="Notebooks on how electricity markets are cleared and priced.",
        epilog="Exit codes: 0 done; 2 bad input; 3 infeasible, or no solution in the time allowed.",
    )
    commands = parser.add_subparsers(required=True, metavar="COMMAND")

    report = commands.add_parser("report", help="run notebooks or jobs into HTML reports")
    report.add_argument(
        "names",
        nargs="*",
        metavar="NAME",
        help="notebooks, or with --jobs, jobs (default: all jobs)",
    )
    report.add_argument(
        "-p", nargs=2, metavar=("KEY", "VALUE"), help="set a parameter; a list is a,b"
    )
    report.add_argument(
        "--jobs",
        metavar="FILE",
        help="a job file, or the name of a bundled one (default: reports/jobs.yml)",
    )
    report.set_defaults(run=_report)

    dropping = commands.add_parser("drop", help="take a retired run off the scoreboard")
    dropping.add_argument("name", metavar="NAME", help="its heading there, or a published job file")
    dropping.set_defaults(run=_drop)
    for command in (report, dropping):
        command.add_argument(
            "--out", type=user_path, default=Path("reports"), metavar="DIR", help="default: reports"
        )

    listing = commands.add_parser(
        "list", help="notebooks, problem sets, job files and cases; a notebook's parameters"
    )
    listing.add_argument("name", nargs="?", metavar="NAME")
    listing.set_defaults(run=_list)

    checking = commands.add_parser("check", help="list every problem in a case, without solving")
    checking.add_argument("case", metavar="CASE")
    checking.set_defaults(run=_check)

    converting = commands.add_parser("convert", help="write a case as a folder of CSV tables")
    converting.add_argument("source", metavar="SOURCE")
    converting.add_argument("folder", metavar="DIR")
    converting.set_defaults(run=_convert)
    for command in (checking, converting):
        command.add_argument("--load", metavar="FILE", help="a load in place of the case's own")

    fetching = commands.add_parser("download", help="list the public data sets, or download them")
    fetching.add_argument("names", nargs="*", metavar="NAME")
    fetching.set_defaults(run=_download)

    opening = commands.add_parser(
        "lab",
        help="copy notebooks and data, and open JupyterLab",
        epilog="--no-browser, and options such as --port=8890, go to JupyterLab.",
    )
    opening.add_argument(
        "folder",
        nargs="?",
        type=Path,
        default=Path("gridclear-lab"),
        metavar="DIR",
        help="default: gridclear-lab. Files that are already there are kept",
    )
    opening.add_argument(
        "--student", action="store_true", help="leave out solutions and benchmarks"
    )
    opening.add_argument(
        "--only",
        action="extend",
        type=lambda names: names.replace(",", " ").split(),
        metavar="NAMES",
        help="these lessons and problem sets alone, as in start_here,set_1_dispatch",
    )
    opening.add_argument(
        "--install-from",
        default="",
        metavar="SOURCE",
        help="the git+URL or wheel from which each copy installs gridclear where it is missing",
    )
    opening.add_argument("--copy-only", action="store_true", help="do not open JupyterLab")
    opening.set_defaults(run=_lab)

    grading = commands.add_parser(
        "grade",
        help="mark a folder of answers to a problem set",
        epilog="This runs the students' code, with your access to files and the network.",
    )
    grading.add_argument("name", metavar="SET", help="a problem set, such as set_1_dispatch")
    grading.add_argument(
        "folder", type=user_path, metavar="DIR", help="a notebook or a folder for each student"
    )
    grading.add_argument("--out", type=user_path, metavar="DIR", help="default: SET_marks")
    grading.add_argument(
        "--timeout", type=int, default=120, metavar="SECONDS", help="for each cell; default: 120"
    )
    grading.set_defaults(run=_grade)
    return parser


def _take_parameters(words: Sequence[str]) -> tuple[list[str], dict[str, str]]:
    """Take out each `-p KEY VALUE`: argparse would read a value like -0.1,-0.2 as an option."""
    rest, parameters, remaining = [], {}, list(words)
    while remaining:
        word = remaining.pop(0)
        if word != "-p" or words[0] != "report":
            rest.append(word)
        elif len(remaining) < 2 or remaining[1] in ("-p", "--out", "--jobs"):
            raise InputError("-p needs a key and a value, as in -p gap 1e-3.")
        else:
            key = remaining.pop(0)
            parameters[key] = remaining.pop(0)
    return rest, parameters


def main(words: Sequence[str] | None = None) -> int:
    if isinstance(sys.stdout, io.TextIOWrapper):  # a name that the terminal lacks must not stop us
        sys.stdout.reconfigure(errors="backslashreplace")
    words = list(sys.argv[1:] if words is None else words)
    try:
        rest, parameters = _take_parameters(words)
        parser = _parser()
        arguments, others = parser.parse_known_args(rest, argparse.Namespace(parameters=parameters))
        # Only plain options go on to JupyterLab, so that a misspelt --student is never passed over.
        opens_lab = arguments.run is _lab and not arguments.copy_only
        if unknown := [word for word in others if not (opens_lab and FOR_LAB.fullmatch(word))]:
            parser.error(f"unrecognized arguments: {' '.join(unknown)}")
        arguments.others = others
        return int(arguments.run(arguments))
    except GridclearError as error:
        print(error, file=sys.stderr)
        return error.exit_code
    except KeyboardInterrupt as stopped:
        kept = " Finished reports are kept." * (words[:1] == ["report"])
        print(f"Stopped.{kept}", file=sys.stderr)
        return getattr(stopped, "exit_code", 130)
