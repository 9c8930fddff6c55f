"""The first cell of each lesson and problem set installs gridclear only where it is missing."""

import sys
from unittest.mock import patch

import nbformat
import pytest

from gridclear.paths import NOTEBOOKS
from gridclear.reports.site.course import LESSONS


@pytest.mark.parametrize("is_missing", [False, True])
def test_it_installs_from_the_source_that_the_reader_gives(is_missing):
    paths = [*(NOTEBOOKS / f"{name}.ipynb" for name in LESSONS), *NOTEBOOKS.glob("*/set_*.ipynb")]
    first = [next(c for c in nbformat.read(p, 4).cells if c.cell_type == "code") for p in paths]
    (source,) = {cell.source for cell in first}
    with (
        patch("importlib.util.find_spec", return_value=None if is_missing else "found"),
        patch("builtins.input", return_value="gridclear.whl"),
        patch("subprocess.run") as run,
    ):
        exec(source, {})
    command = [sys.executable, "-m", "pip", "install", "-q", "gridclear.whl"]
    assert [call.args[0] for call in run.call_args_list] == [command] * is_missing
