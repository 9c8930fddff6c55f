"""An installed gridclear works from an empty folder, with no checkout in sight."""

import json
import os
import subprocess
import sys
import sysconfig
from pathlib import Path

import pytest

from gridclear.reports.runner.jobs import read_jobs

ROOT = Path(__file__).resolve().parents[1]
pytestmark = pytest.mark.skipif(sys.platform == "win32", reason="assumes a POSIX environment")


def run(*words, **options):
    result = subprocess.run(list(map(str, words)), capture_output=True, text=True, **options)
    assert result.returncode == 0, result.stdout + result.stderr
    return result.stdout


def build_wheel(folder):
    run(sys.executable, "-m", "hatchling", "build", "-t", "wheel", "-d", folder, cwd=ROOT)
    (wheel,) = folder.glob("*.whl")
    return wheel


def as_a_stranger(tmp_path):
    """An empty folder, a bare PATH, and a `python3` kernel that belongs to something else."""
    kernel = tmp_path / "jupyter/kernels/python3"
    kernel.mkdir(parents=True)
    other = {"argv": ["false", "{connection_file}"], "display_name": "Other", "language": "python"}
    (kernel / "kernel.json").write_text(json.dumps(other))
    (tmp_path / "empty").mkdir()
    environment = {"PATH": os.defpath, "HOME": tmp_path, "JUPYTER_PATH": tmp_path / "jupyter"}
    return {"cwd": tmp_path / "empty", "env": environment}


def files(folder, pattern="**/*"):
    found = (path.relative_to(folder) for path in folder.glob(pattern) if path.is_file())
    return {
        path for path in found if not any(part.startswith((".", "__py")) for part in path.parts)
    }


def test_the_wheel_holds_everything_and_runs_a_report(tmp_path):
    environment = tmp_path / "venv"
    run(sys.executable, "-m", "venv", "--without-pip", environment)
    pip = [sys.executable, "-m", "pip", "--python", environment / "bin/python"]
    run(*pip, "install", "--no-deps", "--no-index", "--no-compile", build_wheel(tmp_path))
    # The dependencies are borrowed. Python reads no .pth file there, so the checkout stays hidden.
    (site,) = environment.glob("lib/*/site-packages")
    (site / "borrowed.pth").write_text(sysconfig.get_path("purelib"))

    patterns = ("data/**/*", "docs/*.md", "notebooks/**/*", "reports/*.yml", "reports/records/**/*")
    bundled = {path for pattern in patterns for path in files(ROOT, pattern)}
    expected = files(ROOT / "lib/gridclear") | {"bundled" / path for path in bundled}
    assert files(site / "gridclear") == expected

    stranger = as_a_stranger(tmp_path)
    command, work = environment / "bin/gridclear", stranger["cwd"]
    assert "long_game" in run(command, "list", **stranger)
    # A bundled notebook, with one more cell, which says where its kernel found gridclear.
    notebook = json.loads((site / "gridclear/bundled/notebooks/start_here.ipynb").read_bytes())
    probe = "import gridclear, sys; print(sys.executable, gridclear.__file__)"
    code = next(cell for cell in notebook["cells"] if cell["cell_type"] == "code")
    notebook["cells"].append(code | {"id": "probe", "source": probe})
    (work / "first.ipynb").write_text(json.dumps(notebook))
    run(command, "report", "first.ipynb", **stranger)
    executed = json.loads((work / "reports/first/first.ipynb").read_bytes())
    python, package = executed["cells"][-1]["outputs"][0]["text"][0].split()
    assert (Path(python).parent, Path(package).parent) == (environment / "bin", site / "gridclear")
    assert "first/index.html" in (work / "reports/index.html").read_text(encoding="utf-8")


@pytest.mark.slow
@pytest.mark.parametrize("route", ["wheel", "git"])
def test_a_fresh_install_runs_every_report(tmp_path, route):
    """Downloads the dependencies. The git route installs what is committed."""
    environment = tmp_path / "venv"
    run(sys.executable, "-m", "venv", environment)
    source = build_wheel(tmp_path) if route == "wheel" else f"git+{ROOT.as_uri()}"
    run(environment / "bin/pip", "install", "-c", ROOT / "constraints.txt", source)
    stranger = as_a_stranger(tmp_path)
    run(environment / "bin/gridclear", "report", **stranger)
    pages = (stranger["cwd"] / "reports").glob("*/index.html")
    assert {page.parent.name for page in pages} == {
        job.name for job in read_jobs(ROOT / "reports/jobs.yml")
    }
