"""Breaking a row of each paper's model makes nbval fail."""

import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import nbformat
import pytest

ROOT = Path(__file__).resolve().parents[1]
# For each paper: a notebook, a module, a row in it, and that row broken.
MUTATIONS = {
    "Sioshansi": (
        "commitment_day",
        "model/units.py",
        "fleet.reserve <= cp.multiply(fleet.p_max, fleet.on)",
        "fleet.reserve <= cp.multiply(0.9 * fleet.p_max, fleet.on)",
    ),
    "Beraldi": (
        "italian_test_problems",
        "auctions/beraldi/formulation.py",
        "self.purchase_price * self.volume == received",
        "self.purchase_price * self.volume == 0.9 * received",
    ),
    "Muratore": (
        "survivable_market",
        "survivable/model.py",
        "total - lost @ reserved >= ceiling(market.demand)",
        "total - lost @ reserved >= ceiling(market.demand) + 1",
    ),
    "Andrianesis": (
        "energy_reserve_market",
        "pricing/dual.py",
        'prices["start"] <= unit["startup_cost"]',
        'prices["start"] <= unit["startup_cost"] / 2',
    ),
    "Conejo": (
        "hydro_water_values",
        "participants/hydro_stage.py",
        "feeds @ leaving - leaving",
        "feeds @ leaving - 0.9 * leaving",
    ),
}


@pytest.mark.parametrize("paper", MUTATIONS)
def test_each_mutation_still_names_one_row(paper):
    _, module, row, _ = MUTATIONS[paper]
    assert (ROOT / "lib/gridclear" / module).read_text(encoding="utf-8").count(row) == 1


@pytest.mark.slow
@pytest.mark.parametrize("paper", MUTATIONS)
def test_a_broken_row_fails_nbval(tmp_path, paper):
    name, module, row, broken = MUTATIONS[paper]
    for part in ("lib", "data", "reports/records", "tests/startup"):
        shutil.copytree(ROOT / part, tmp_path / part, ignore=shutil.ignore_patterns("__pycache__"))
    shutil.copy(ROOT / "conftest.py", tmp_path)
    source = tmp_path / "lib/gridclear" / module
    source.write_text(source.read_text(encoding="utf-8").replace(row, broken), encoding="utf-8")

    notebook = nbformat.read(ROOT / "notebooks" / f"{name}.ipynb", as_version=4)
    imported = f"gridclear.{module.removesuffix('.py').replace('/', '.')}"
    applied = f"import inspect, {imported}\nassert {broken!r} in inspect.getsource({imported})"
    notebook.cells.insert(0, nbformat.v4.new_code_cell(applied, execution_count=1))
    nbformat.write(notebook, tmp_path / "broken.ipynb")

    words = ["pytest", "-x", "-q", "--color=no", "--nbval", "--nbval-current-env", "broken.ipynb"]
    result = subprocess.run(
        [sys.executable, "-m", *words],
        cwd=tmp_path,
        env=os.environ | {"PYTHONPATH": str(tmp_path / "lib")},
        capture_output=True,
        text=True,
    )
    print(result.stdout)
    # The cell above, the imports and the parameters pass, so the library loads with the new row.
    passed = re.search(r"1 failed, (\d+) passed", result.stdout)
    assert passed and int(passed[1]) >= 4
    assert re.search(r"Cell outputs differ|AssertionError|GridclearError", result.stdout)
