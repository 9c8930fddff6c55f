"""The command line, from the words typed to the files written."""

import json
import re
import subprocess
import sys

import nbformat
import pandas as pd
import pytest

from gridclear.paths import NOTEBOOKS
from gridclear.reports.runner.cli import main
from gridclear.reports.site.folder import read_board
from tests.reports.small import SMALL, run_cells_here, write_notebook


def test_a_run_writes_a_whole_offline_report_in_which_text_stays_text(folder, capsys):
    notes = folder / "reports" / "small" / "days" / "notes.txt"
    notes.parent.mkdir(parents=True)
    notes.write_text("mine")
    name = '=1+1 </script><img src=x> [a](http://b) "); raise SystemExit #'
    assert main(["report", "small.ipynb", "-p", "sizes", "-0.5,1e-1", "-p", "case", name]) == 0
    assert "Sizes: 1 of 1" in capsys.readouterr().err
    run = folder / "reports" / "small"
    assert notes.read_text() == "mine"
    assert {path.name for path in run.iterdir()} == {
        "days",
        "index.html",
        "small.ipynb",
        "summary.json",
        "tables",
    }
    summary = json.loads((run / "summary.json").read_text())
    assert summary["parameters"] == {"case": name, "sizes": [-0.5, 0.1]}
    assert summary["results"] == {"total": -0.4, "bound": None}
    assert (summary["format"], summary["claims"][0]["verdict"]) == (1, "differs")
    table = pd.read_csv(run / "tables" / "sizes.csv")
    assert table.to_dict("list") == {"name": [f"'{name}"] * 2, "size": [-0.5, 0.1]}
    for page in (run / "index.html", folder / "reports" / "index.html"):
        html = page.read_text(encoding="utf-8")
        assert "<img src=x>" not in html and "&lt;img src=x&gt;" in html
        assert not re.search(r"<(script|link|img|a)\b[^<>]*\b(src|href)=\"http://b", html)
        assert not re.search(r"<(script|link)\b[^<>]*\b(src|href)=", html)
    assert '<span class="math">' in (run / "index.html").read_text(encoding="utf-8")


def test_a_failed_job_spares_its_old_report_and_the_other_jobs(folder, capsys, monkeypatch):
    without_a_chart = re.sub(r"display\(.*", "", SMALL[2])  # its picture takes seconds
    write_notebook(folder / "small.ipynb", *SMALL[:2], without_a_chart)
    (folder / "jobs.yml").write_text(
        "- {name: first, notebook: small.ipynb}\n"
        "- {name: second, notebook: small.ipynb, sweep: {case: [007]}, dated: true,\n"
        "   parameters: {sizes: [1e-1, 2]}}\n"
    )
    with monkeypatch.context() as patch:
        run_cells_here(patch)
        assert main(["report", "first", "--jobs", "jobs.yml", "--out", "a {b}"]) == 0
    out = folder / "a {b}"
    before = (out / "first" / "index.html").read_bytes()
    jobs = (folder / "jobs.yml").read_text()
    jobs = jobs.replace("small.ipynb}", "small.ipynb, parameters: {case: impossible}}")
    (folder / "jobs.yml").write_text(jobs)
    assert main(["report", "--jobs", "jobs.yml", "--out", "a {b}"]) == 3
    error = capsys.readouterr().err
    assert "first: In period 7, nothing works." in error and "Traceback" not in error
    assert "1 of 2 runs failed: first." in error
    first, second = sorted(path for path in out.iterdir() if path.is_dir())
    assert (first / "index.html").read_bytes() == before
    assert re.fullmatch(r"second_case=007_\d{4}-\d\d-\d\d", second.name)
    assert json.loads((second / "summary.json").read_text())["parameters"]["case"] == "007"
    *sound, failed = read_board(out / "scoreboard.md")
    assert "-p case impossible" in failed.command and "no solution" in failed.failure
    assert "verdict failed" in (out / "index.html").read_text(encoding="utf-8")
    assert {entry.name: [claim.verdict for claim in entry.claims] for entry in sound} == {
        "first": ["reproduced"],
        "second_case=007": ["differs"],
    }
    assert all(re.search(r"Machine: .+, \d+ cores?\.", entry.text) for entry in sound)
    assert '<td class="swept">007</td><td>2.1</td>' in (out / "index.html").read_text("utf-8")


def test_a_dead_process_gets_a_plain_message(folder, capsys):
    notebook = (folder / "small.ipynb").read_text()
    (folder / "small.ipynb").write_text(
        notebook.replace("import altair", "import os; os._exit(1) #")
    )
    assert main(["report", "small.ipynb"]) == 1
    assert "process died" in capsys.readouterr().err


def test_plain_papermill_refuses_an_unknown_parameter(folder):
    words = [sys.executable, "-m", "papermill", "small.ipynb", "out.ipynb", "-p", "size", "2"]
    result = subprocess.run(words, capture_output=True, text=True)
    assert result.returncode != 0
    assert "Unknown parameter 'size'. Did you mean 'sizes'?" in result.stderr


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("report commitment_day -p gapp 0", "unknown parameter 'gapp'. Did you mean 'gap'?"),
        ("report comitment_day", "Did you mean 'commitment_day'?"),
        ("report commitment_day -p gap", "needs a key and a value"),
        ("report small.ipynb -p sizes 1,x", "Parameter sizes: 'x' is not a number."),
        ("report --jobs absent.yml", "absent.yml"),
        ("convert new_englund out", "Did you mean 'new_england'?"),
    ],
)
def test_bad_words_exit_2(folder, capsys, words, message):
    assert main(words.split()) == 2
    assert message in capsys.readouterr().err


@pytest.mark.parametrize(
    "path",
    [
        "small/small.ipynb",
        "index.html",
        "scoreboard.md",
        "scoreboard_runs.md",
        "scoreboard_runs.html",
    ],
)
def test_a_user_s_files_are_never_replaced(folder, path):
    (folder / "small").mkdir()
    (folder / path).write_text("mine")
    assert main(["report", "small.ipynb", "--out", "."]) == 2
    assert (folder / path).read_text() == "mine"


def test_list_shows_notebooks_cases_and_parameters(capsys):
    assert main(["list"]) == main(["list", "commitment_day"]) == 0
    shown = capsys.readouterr().out
    words = ("responsive_demand", "zonal_speed", "long_game", "rts_gmlc_area", "time_limit = ")
    assert all(word in shown for word in words)


def test_a_converted_case_runs_and_its_faults_have_their_exit_codes(folder, capsys, monkeypatch):
    assert main(["convert", "three_units", "my case"]) == 0
    run = ["report", "commitment_day", "-p", "case", "my case", "-p", "gap", "0"]
    assert main(run) == 0
    results = json.loads((folder / "reports/commitment_day/summary.json").read_text())["results"]
    assert (results["cost"], results["bound"], results["status"]) == (7800, 7800, "optimal")
    run_cells_here(monkeypatch)  # other tests take each of these codes through a kernel
    lesson = nbformat.read(NOTEBOOKS / "commitment_day.ipynb", as_version=4)
    first, last = (
        next(n for n, cell in enumerate(lesson.cells) if heading in cell.source)
        for heading in ("## The model", "## The whole system")
    )
    del lesson.cells[first:last]  # Its worked examples do not depend on the case, and have run.
    run[1] = "without_examples.ipynb"
    nbformat.write(lesson, run[1])
    (folder / "my case/load.csv").write_text("period,system\n1,80\n2,230\n3,90\n")
    assert main(run) == 3
    assert "In period 2" in capsys.readouterr().err
    (folder / "my case/units.csv").write_text("name,energy_cost\nbase,20\n")
    assert main(run) == 2
    assert re.search(r"units.csv.*p_max", capsys.readouterr().err)


def test_a_model_that_differs_from_the_library_fails_a_run_that_nobody_attends(folder, capsys):
    differing = "from gridclear.reports import agreement\nagreement({'the cost': (7800, 7900)})"
    write_notebook(folder / "small.ipynb", *SMALL[:2], differing, SMALL[2])
    assert main(["report", "small.ipynb"]) == 1
    assert "differs from gridclear's library on the cost (7,800 against 7,900)" in (
        capsys.readouterr().err
    )
    assert not (folder / "reports" / "small").exists()
