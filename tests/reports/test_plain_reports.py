"""`market_report` and `compare_scenarios`, on inputs whose results are known by hand."""

import json
import shlex
from datetime import date, timedelta
from pathlib import Path

import pytest

from gridclear.reports.runner.cli import main
from tests.reports.small import run_cells_here

README = Path(__file__).parents[2] / "README.md"
ORDERS = "side,price,quantity\nsell,20,100\nsell,50,100\nbuy,90,{}\n"


@pytest.fixture(autouse=True)
def here(folder, monkeypatch):
    run_cells_here(monkeypatch)


def summary(*words):
    assert main(["report", *words, "--out", "out"]) == 0
    return json.loads(Path("out", words[0], "summary.json").read_text(encoding="utf-8"))


def test_the_readme_s_cron_line_reports_on_yesterday_s_file():
    line = next(line for line in README.read_text("utf-8").splitlines() if "* * *" in line)
    Path("inbox").mkdir()
    for back, quantity in enumerate((50, 150)):
        name = f"inbox/orders_{date.today() - timedelta(back)}.csv"
        Path(name).write_text(ORDERS.format(quantity))
    results = summary(*shlex.split(line.split("gridclear report")[1].split(">>")[0]))["results"]
    assert (results["energy"], results["mean_price"]) == pytest.approx((150, 50))
    assert results["welfare"] == pytest.approx(150 * 90 - 100 * 20 - 50 * 50)


def test_two_books_are_compared():
    for name, quantity in {"low": 50, "high": 150}.items():
        Path(f"{name}.csv").write_text(ORDERS.format(quantity))
    results = summary("compare_scenarios", "-p", "cases", "low.csv,high.csv")["results"]
    assert results["high.csv: change in welfare"] == pytest.approx(50 * 70 + 50 * 40)
    assert not results["high.csv: within the gap"]


@pytest.mark.parametrize("case", ["wind_shortfall", "one_block"])
def test_other_kinds_of_case_are_reported(case):
    assert summary("market_report", "-p", "case", case)["results"]["energy"] > 0
