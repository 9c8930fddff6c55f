"""Replacing a report loses neither the new one nor what a user added."""

import json
from pathlib import Path

import pytest

from gridclear import GridclearError
from gridclear.reports.site.folder import replacing


def publish(target, *names):
    with replacing(target) as new:
        for name in names:
            (new / name).write_text("the run's")
        summary = {"format": 1, "notebook": "n", "claims": [], "files": [*names, "summary.json"]}
        (new / "summary.json").write_text(json.dumps(summary))


def test_a_user_s_file_is_renamed_when_a_later_run_writes_its_name(tmp_path):
    publish(tmp_path / "run")
    (tmp_path / "run/prices.csv").write_text("mine")
    for _ in range(2):
        publish(tmp_path / "run", "prices.csv")
    tables = {path.name: path.read_text() for path in tmp_path.glob("run/*.csv")}
    assert tables == {"prices.csv": "the run's", "prices_2.csv": "mine"}


def test_a_report_that_cannot_replace_the_old_one_is_left_beside_it(tmp_path, monkeypatch):
    publish(tmp_path / "run", "old.csv")
    rename = Path.rename

    def held_open(path, target):
        if path.name == "run":
            raise PermissionError(13, "In use")
        return rename(path, target)

    monkeypatch.setattr(Path, "rename", held_open)
    with pytest.raises(GridclearError, match=r"In use\. The new report is in .*run_new"):
        publish(tmp_path / "run", "new.csv")
    assert (tmp_path / "run/old.csv").exists() and (tmp_path / "run_new/new.csv").exists()
