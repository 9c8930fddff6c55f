"""A sweep's one table of results."""

from pathlib import Path

import pandas as pd

from gridclear.reports.runner.cli import main
from tests.reports.small import run_cells_here


def sweep(sizes):
    job = f"- {{name: s, notebook: small.ipynb, sweep: {{case: ['=a'], sizes: {sizes}}}}}"
    Path("jobs.yml").write_text(job, encoding="utf-8")
    assert main(["report", "--jobs", "jobs.yml", "--out", "out"]) == 0
    return pd.read_csv("out/s_sweep.csv")


def test_each_run_has_a_row_and_an_edited_table_is_kept(folder, monkeypatch):
    run_cells_here(monkeypatch)
    table = sweep([1, [2, 3]])
    assert table["total"].tolist() == [1, 5] and set(table["case"]) == {"'=a"}
    assert set(sweep([7])["total"]) == {1, 5, 7} and not Path("out/s_sweep_2.csv").exists()
    Path("out/s_sweep.csv").write_text("mine")
    assert len(sweep([8])) == 4 and Path("out/s_sweep_2.csv").read_text() == "mine"
