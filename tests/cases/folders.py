"""Small cases on disk, for the tests of the readers."""

from dataclasses import fields

import pandas as pd
import pytest

from gridclear.cases import check_case
from gridclear.errors import InputError

UNITS = "name,p_max,energy_cost\nbase,100,20\npeaker,50,80\n"
LOAD = "period,system\n1,80\n2,130\n"


def folder(path, **tables):
    """A commitment case in which `tables` add to or replace two plain ones. None drops one."""
    path.mkdir(parents=True, exist_ok=True)
    for name, content in ({"units": UNITS, "load": LOAD} | tables).items():
        if content is not None:
            data = content if isinstance(content, bytes) else content.encode()
            (path / ("case.yml" if name == "about" else f"{name}.csv")).write_bytes(data)
    return path


def problems(case, **options):
    with pytest.raises(InputError) as caught:
        check_case(case, **options)
    return str(caught.value)


def assert_same(first, second):
    """Two checked cases agree in everything but their names, notes and files' names."""
    for field in fields(first):
        if field.name not in (
            "name",
            "label",
            "notes",
            "origins",
            "windows_stand_alone",
            "_as_checked",
        ):
            _assert_equal(getattr(first, field.name), getattr(second, field.name))


def _assert_equal(first, second):
    if isinstance(first, dict):
        assert first.keys() == second.keys()
        for key in first:
            _assert_equal(first[key], second[key])
    elif isinstance(first, pd.DataFrame | pd.Series):
        pd.testing.assert_frame_equal(
            pd.DataFrame(first),
            pd.DataFrame(second),
            check_exact=True,
            check_dtype=False,
            check_index_type=False,
            check_freq=False,
        )
    else:
        assert first == second
