"""Job files, sweeps and dates, up to the list of runs."""

import re
from datetime import datetime
from pathlib import Path

import pytest

from gridclear import InputError
from gridclear.reports.runner.cli import main
from gridclear.reports.runner.jobs import read_jobs
from gridclear.reports.runner.plan import plan

MANUAL = Path(__file__).parents[2] / "docs/reports.md"
NOW = datetime(2030, 7, 20, 6, 5)


def runs(text, *names, **overrides):
    Path("jobs.yml").write_text(text, encoding="utf-8")
    return plan(names, "jobs.yml", overrides, NOW)


SWEEP = """
- name: grid
  notebook: small.ipynb
  sweep:
    case: [007, b]
    sizes: [1e-2, [1e-2, 0]]
- {name: other, notebook: small.ipynb}
"""


def test_a_sweep_runs_every_combination_and_its_name_selects_them_all(folder):
    assert {run.folder: run.parameters for run in runs(SWEEP, "grid")} == {
        "grid_case=007_sizes=1e-2": {"case": "007", "sizes": "1e-2"},
        "grid_case=007_sizes=1e-2,0": {"case": "007", "sizes": ["1e-2", "0"]},
        "grid_case=b_sizes=1e-2": {"case": "b", "sizes": "1e-2"},
        "grid_case=b_sizes=1e-2,0": {"case": "b", "sizes": ["1e-2", "0"]},
    }


def test_an_override_narrows_a_sweep_and_keeps_its_folder_names(folder):
    found = runs(SWEEP, sizes="1e-2,0")
    folders = ["grid_case=007_sizes=1e-2,0", "grid_case=b_sizes=1e-2,0", "other"]
    assert [run.folder for run in found] == folders
    assert {run.parameters["sizes"] for run in found} == {"1e-2,0"}


def test_any_values_get_safe_folders_of_their_own(folder):
    values = [
        "../up",
        "/home/me/up",
        "up",
        "UP",
        "a b",
        "a-b",
        "a?b",
        "a.",
        "a",
        "",
        "..",
        "é",
        "è",
    ]
    values += ["x" * 300 + "1", "x" * 300 + "2"]
    found = runs(f"- {{name: s, notebook: small.ipynb, sweep: {{case: {values}}}}}")
    assert [run.parameters["case"] for run in found] == values
    assert len({run.folder.casefold() for run in found}) == len(values)
    for run in found:
        assert re.fullmatch(r"s_case=[\w.,+-]{1,90}", run.folder, re.A)
        assert "home" not in run.folder and not run.folder.endswith(".")
    alone = runs("- {name: s, notebook: small.ipynb, sweep: {case: [a b]}}")
    assert alone[0].folder == found[4].folder


def test_each_run_of_a_sweep_has_its_own_checkpoint(folder):
    job = "- {notebook: small.ipynb, parameters: {checkpoint: days}, sweep: {case: [a, b]}}"
    assert [Path(run.parameters["checkpoint"]) for run in runs(job)] == [
        Path("days/case=a"),
        Path("days/case=b"),
    ]


def test_dates_are_set_for_the_file_or_for_a_job(folder):
    text = """
    dated: true
    jobs:
      - {name: a, notebook: small.ipynb, sweep: {case: [x]}}
      - {name: b, notebook: small.ipynb, dated: minute}
      - {name: c, notebook: small.ipynb, dated: false}
    """
    assert [run.folder for run in runs(text)] == ["a_case=x_2030-07-20", "b_2030-07-20T0605", "c"]


def test_the_manual_s_job_file_gives_the_folders_that_it_says(folder):
    manual = MANUAL.read_text(encoding="utf-8")
    july, *shields = runs(re.search(r"```yaml\n(.*?)```", manual, re.S)[1])
    assert july.folder == "july_2030-07-20" and len(shields) == 4
    assert f"`{shields[-1].folder}`" in manual


def test_two_runs_cannot_share_a_folder(folder):
    text = "- {name: a, notebook: small.ipynb, dated: day}\n"
    with pytest.raises(InputError, match="Two runs would write the folder a_2030-07-20"):
        runs(text + "- {name: a_2030-07-20, notebook: small.ipynb}")


def test_bundled_job_files_and_benchmarks_are_found_by_name(folder):
    assert [run.notebook.stem for run in plan([], "long_game", {}, NOW)] == ["bidding_game"]
    assert plan(["zonal_speed"], None, {}, NOW)[0].notebook.parent.name == "benchmarks"
    with pytest.raises(InputError, match=r"no job file reports/long_game\.yml.*bundled.*long_game"):
        plan([], "reports/long_game.yml", {}, NOW)


def test_paths_in_a_job_file_start_where_the_command_is_typed(folder):
    (folder / "sub").mkdir()
    (folder / "sub/jobs.yml").write_text("- notebook: small.ipynb")
    assert plan([], "sub/jobs.yml", {}, NOW)[0].notebook.resolve() == folder / "small.ipynb"
    (folder / "small.ipynb").rename(folder / "sub/small.ipynb")
    with pytest.raises(InputError, match="Paths start where the command was typed"):
        plan([], "sub/jobs.yml", {}, NOW)


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ("name: ../up", "job 2: the name '../up'"),
        ("name: index.html", "job 2: the name 'index.html' is taken"),
        ("name: " + "a" * 300, "job 2: the name is too long"),
        ("name: GOOD", "job 2: an earlier job"),
        ("parameter: {}", "Did you mean 'parameters'?"),
        ("parameters: {size: 1}", "job 2: unknown parameter 'size'"),
        ("parameters: {case: {a: b}}", "job 2, parameter case: it must be one value"),
        ("parameters: {case: a, case: b}", "line 2, column 49: not valid YAML: 'case' is given"),
        ("sweep: [case]", "job 2: sweep must be lines"),
        ("sweep: {size: [1]}", "job 2: unknown parameter 'size'. Did you mean 'sizes'?"),
        ("sweep: {case: a}", "job 2, sweep of case: it needs a list"),
        ("sweep: {case: []}", "job 2, sweep of case: it needs a list"),
        ("sweep: {case: [a, a]}", "job 2, sweep of case: a value is repeated"),
        ("sweep: {case: [a]}, parameters: {case: b}", "case is under both"),
        (f"sweep: {{case: {list(range(40))}, sizes: {list(range(40))}}}", "has 1,600 runs"),
        ("dated: weekly", "job 2: dated must be one of"),
        ("sweep: [", "not valid YAML"),
    ],
    ids=lambda text: text[:30],
)
def test_a_bad_job_exits_2_before_any_job_runs(folder, capsys, keys, message):
    jobs = f"- {{name: good, notebook: small.ipynb}}\n- {{notebook: small.ipynb, {keys}}}"
    (folder / "jobs.yml").write_text(jobs)
    assert main(["report", "--jobs", "jobs.yml"]) == 2
    error = capsys.readouterr().err
    assert error.startswith("jobs.yml, ") and message in error
    assert not (folder / "reports").exists()


@pytest.mark.parametrize(
    ("text", "message"),
    [("{format: 2, jobs: []}", "has format 2"), ("", "a list of jobs"), ("- a", "needs a line")],
)
def test_a_file_that_holds_no_jobs_is_refused(folder, text, message):
    with pytest.raises(InputError, match=message):
        runs(text)


def test_jobs_that_are_given_one_checkpoint_do_not_mix_their_days(folder):
    Path("two.yml").write_text(
        "[{name: a, notebook: small.ipynb}, {name: b, notebook: small.ipynb}]"
    )
    found = plan([], "two.yml", {"checkpoint": "days"}, datetime(2030, 1, 1))
    assert [Path(run.parameters["checkpoint"]) for run in found] == [Path("days/a"), Path("days/b")]


def test_a_name_may_have_its_accents_apart(tmp_path):
    (tmp_path / "jobs.yml").write_text(
        "- {name: cafe\u0301, notebook: start_here}", encoding="utf-8"
    )
    assert read_jobs(tmp_path / "jobs.yml")[0].name == "caf\u00e9"


def test_a_value_and_a_folder_can_name_a_day_near_today(folder):
    text = """
    - notebook: small.ipynb
      dated: yesterday
      parameters: {case: "in/{yesterday}_{tomorrow:%d%m}_{other}.csv", sizes: ["{today:%Y}"]}
    """
    (run,) = runs(text)
    assert run.folder == "small_2030-07-19"
    assert run.values == {"case": "in/2030-07-19_2107_{other}.csv", "sizes": ["2030"]}
    with pytest.raises(InputError, match="in quotes"):
        runs("- {notebook: small.ipynb, parameters: {case: {yesterday}}}")
