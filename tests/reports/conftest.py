import pytest

from tests.reports.small import SMALL, write_notebook


@pytest.fixture
def folder(tmp_path, monkeypatch):
    """The working folder, with a small notebook in it."""
    write_notebook(tmp_path / "small.ipynb", *SMALL)
    monkeypatch.chdir(tmp_path)
    return tmp_path
