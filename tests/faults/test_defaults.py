"""No default adds what the data does not say, or drops what it does. Values are worked by hand."""

import json
from pathlib import Path

import nbformat
import pandas as pd
import pytest

from gridclear import InputError
from gridclear.charts.parts import Shown
from gridclear.commitment import clear, default_gap, read_commitment_case
from gridclear.reports.report import FOLDER_VARIABLE

HERE = Path(__file__).parent
# The cells from one heading to another do not depend on the case, and nbval runs them.
SKIPPED = {
    "commitment_day": ("## One complication at a time", "## The whole system"),
    "storage": ("## A large battery moves the price", "## A whole system"),
    "network_prices": ("Now move the weak line's capacity", "## Congestion rent"),
    "pricing_rules": ("## Exercises", "## References"),
}


@pytest.fixture
def lesson(tmp_path, monkeypatch):
    """Runs a lesson's cells in this process, and gives its summary and its prices."""
    monkeypatch.setenv(FOLDER_VARIABLE, str(tmp_path))
    monkeypatch.setattr(Shown, "currency", Shown.currency)

    def run(name, **parameters):
        names, (first, last), skipping = {}, SKIPPED[name], False
        for cell in nbformat.read(HERE.parents[1] / "notebooks" / f"{name}.ipynb", 4).cells:
            tags = cell.metadata.get("tags", [])
            skipping = last not in cell.source and (skipping or first in cell.source)
            if cell.cell_type == "code" and not skipping and "solution" not in tags:
                exec(cell.source, names)
            names |= parameters if "parameters" in tags else {}
        summary = json.loads((tmp_path / "summary.json").read_text(encoding="utf-8"))
        return summary, pd.read_csv(tmp_path / "tables" / "prices.csv")["price"].round(6).tolist()

    options = ("display.max_colwidth", "display.max_columns", "display.width")
    with pd.option_context({name: pd.get_option(name) for name in options}):
        yield run


@pytest.mark.parametrize(
    ("case", "load", "cost", "price"),
    [
        ("case", None, 2000, 20),
        ("two_units", None, 500, 10),
        ("offers.csv", "offers_load.csv", 2000, 20),
    ],
)
def test_a_case_has_no_reserve_unless_it_asks(case, load, cost, price):
    folder = HERE / "default-reserve-rule"
    day = clear(folder / case, load=load and folder / load)
    assert (day.cost, day.prices.slack.item()) == (cost, price)


def test_bundled_cases_name_the_rule_that_they_need():
    assert (clear("hua_baldick_1").cost, clear("pjm_2017_1").cost) == (1850, 31_662.5)
    assert clear("new_england_small", hours=1).schedule.ten_minute.to_numpy().sum() > 0


def test_a_small_case_is_proven_optimal(lesson):
    summary, prices = lesson("commitment_day", case=HERE / "default-gap-prices/case")
    assert (summary["results"]["cost"], prices) == (1_222_250, [70, 100])
    assert summary["answer"].endswith("repayments are ¤1,500.")
    assert default_gap(read_commitment_case("new_england").window(hours=24)) == 1e-3


def test_an_answer_that_is_not_proven_says_so(lesson):
    summary, _ = lesson("commitment_day", case="new_england_small", hours=6, gap=0.05)
    assert summary["results"]["status"] == "gap_reached"
    assert "those of one near-optimal schedule (within" in summary["answer"]


@pytest.mark.slow
def test_an_answer_says_that_time_ran_out(lesson):
    summary, _ = lesson("pricing_rules", case="new_england_small", start="2005-07-20", time_limit=2)
    assert ("time ran out" in summary["answer"]) == (summary["results"]["status"] == "time_limit")


def test_a_default_window_does_not_cut_what_storage_links(lesson):
    summary, prices = lesson("commitment_day", case=HERE / "window-cuts-the-case/case")
    assert (summary["results"]["cost"], prices) == (133_200, [90] * 72)
    long = pd.DataFrame({"period": range(1, 170), "system": 50})
    tables = read_commitment_case(HERE / "window-cuts-the-case/case").tables()
    linked = {name: tables[name] for name in ("units", "storage")} | {"load": long}
    with pytest.raises(InputError, match=r"which its storage links.*Give hours"):
        read_commitment_case(linked).default_window()


def test_a_load_is_not_rescaled_unless_the_case_asks():
    folder = HERE / "isone-load-rescaled"
    day = clear(folder / "case", load=folder / "2005_smd_hourly_CT.csv")
    assert (day.cost, set(day.prices.slack)) == (84_000, {50})


@pytest.mark.parametrize(
    ("case", "prices"), [("minimum.m", {10}), ("quadratic.m", {21}), ("cable", {10})]
)
def test_the_lesson_on_nodal_prices_solves_the_whole_case(lesson, case, prices):
    found = lesson("network_prices", case=HERE / "network-prices-drops-data" / case)[1]
    assert {round(price, 3) for price in found} == prices


def test_a_larger_store_has_larger_limits_by_period(lesson):
    summary, _ = lesson("storage", case=HERE / "storage-scale-ignores-overrides/case")
    assert (summary["results"]["saving"], summary["results"]["larger_saving"]) == (720, 7200)
    assert "100 MW of storage saves ¤7,200." in summary["answer"]
