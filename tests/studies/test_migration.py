"""Checkpoints of format 1, as gridclear wrote them, open whole and are left unchanged."""

import json
import shutil
from pathlib import Path

import pandas as pd
import pytest

from gridclear import InputError
from gridclear.cases import bundled_cases
from gridclear.commitment import DemandCurve, read_commitment_case
from gridclear.reports.runner.jobs import read_jobs
from gridclear.studies import rolling, run_study
from tests.studies.test_trajectories import study

SAVED = Path(__file__).parent / "format_1"


def islands(checkpoint, **settings):
    """Two islands with their own reserve prices, offers, a store, and elastic demand."""
    units = {
        "name": list("abcdef"),
        "bus": list("nnnsss"),
        "p_max": [100, 100, 200, 50, 50, 200],
        "energy_cost": [None, 15, 60, 20, 30, 70],
        "ramp_up": [None, None, 480, None, None, None],
    }
    tables = {
        "units": pd.DataFrame(units),
        "offers": pd.DataFrame({"unit": "a", "quantity": [50, 50], "price": [8, 10]}),
        "storage": pd.DataFrame([{"name": "store", "bus": "s", "p_max": 5, "energy_max": 10}]),
        "lines": pd.DataFrame([{"from_bus": "n", "to_bus": "w", "reactance": 1}]),
        "load": pd.DataFrame({"period": [1, 2], "w": [150, 140], "s": [40, 70]}),
    }
    settings |= {"demand_curves": [None, DemandCurve(-0.1, steps=4)], "checkpoint": checkpoint}
    return run_study(read_commitment_case(tables), days=1, gaps=[0], hull=True, **settings)


def stored(name, folder):
    shutil.copytree(SAVED / name, folder, dirs_exist_ok=True)
    return {path: path.read_bytes() for path in folder.iterdir()}


def test_days_without_a_digest_open(tmp_path, monkeypatch):
    stored("without_digest", tmp_path)
    fresh = study(days=2, gaps=[0])
    monkeypatch.delattr(rolling, "solve_day")
    opened = study(days=2, gaps=[0], checkpoint=tmp_path)
    assert opened.windows["cost"].tolist() == pytest.approx(fresh.windows["cost"].tolist())


def test_a_run_goes_on_from_days_of_format_1(tmp_path):
    files = stored("without_digest", tmp_path)
    costs = study(gaps=[0], checkpoint=tmp_path).windows["cost"].tolist()
    assert costs == pytest.approx(study(gaps=[0]).windows["cost"].tolist())
    assert all(path.read_bytes() == content for path, content in files.items())


def test_days_with_a_digest_open_with_every_price(tmp_path, monkeypatch):
    stored("with_digest", tmp_path)
    fresh = islands(None, reserve_rule="paper")
    monkeypatch.delattr(rolling, "solve_day")
    opened = islands(tmp_path, reserve_rule="paper")
    for name in ("prices", "system", "totals", "hull_system"):
        pd.testing.assert_frame_equal(getattr(opened, name), getattr(fresh, name), atol=1e-4)
    assert opened.settlement["reserve_revenue"].sum() > 0


def test_the_reserve_rule_that_was_the_default_is_named(tmp_path):
    stored("with_digest", tmp_path)
    with pytest.raises(
        InputError, match=r"differs in its reserve_rule\. Its reserve_rule was paper"
    ):
        islands(tmp_path)
    with pytest.raises(InputError, match="differs in its case, start or settings"):
        islands(tmp_path, reserve_rule="paper", shed_penalty=500)


@pytest.mark.parametrize("change", ["output", "hull"])
def test_a_day_without_a_digest_is_refused_if_it_was_altered(tmp_path, change):
    path = min(stored("without_digest", tmp_path))
    content = json.loads(path.read_text())
    if change == "hull":
        content["hull"] = content["prices"]
    else:
        content["schedule"]["output"]["values"][3][0] += 1
    path.write_text(json.dumps(content))
    with pytest.raises(InputError, match="damaged"):
        study(days=1, gaps=[0], checkpoint=tmp_path)


def noon(name):
    return read_commitment_case(name).window("2020-07-20 12:00", 1)


@pytest.mark.parametrize(
    ("saved", "name", "cost"),
    [
        ("rts_gmlc_storage", "rts_gmlc_storage", 99_170.857),
        pytest.param("rts_gmlc", "rts_gmlc_v1", 99_170.857, marks=pytest.mark.slow),
        pytest.param("rts_gmlc_area", "rts_gmlc_area_v1", 32_848.854, marks=pytest.mark.slow),
    ],
)
def test_a_job_and_its_days_on_the_reduced_rts_gmlc_open(tmp_path, monkeypatch, saved, name, cost):
    stored(saved, tmp_path / "days")
    (tmp_path / "jobs.yml").write_text(f"- {{notebook: storage, parameters: {{case: {name}}}}}")
    case = noon(read_jobs(tmp_path / "jobs.yml")[0].parameters["case"])
    monkeypatch.delattr(rolling, "solve_day")
    opened = run_study(case, days=1, gaps=[0], checkpoint=tmp_path / "days")
    assert opened.windows["cost"].tolist() == pytest.approx([cost])
    assert name not in set(bundled_cases()["name"]) and "whole system is rts_gmlc" in case.notes[0]


@pytest.mark.slow
def test_days_of_the_reduced_system_are_not_mixed_with_the_whole(tmp_path):
    stored("rts_gmlc_area", tmp_path)
    with pytest.raises(InputError, match="is now the case rts_gmlc_area_v1"):
        run_study(noon("rts_gmlc_area"), days=1, gaps=[0], checkpoint=tmp_path)
