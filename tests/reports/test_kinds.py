import pytest

from gridclear import InputError
from gridclear.reports import kinds
from gridclear.reports.kinds import COMMON


@pytest.mark.parametrize(
    ("name", "typed", "value"),
    [
        ("gaps", "1e-2, 1e-4,0", [0.01, 0.0001, 0]),
        ("gaps", 0, [0]),
        ("gaps", "[0.01, 0]", [0.01, 0]),
        ("time_limit", "none", None),
        ("reserve_rule", "none", "none"),
        ("reserve_rule", None, None),
        ("solver", "SCIP", "scip"),
        ("days", "14", 14),
    ],
)
def test_typed_text_becomes_a_value(name, typed, value):
    assert COMMON[name](typed) == value


@pytest.mark.parametrize(
    ("name", "typed"),
    [
        ("gap", "nan"),
        ("gap", "-1"),
        ("gap", True),
        ("days", "1.5"),
        ("gaps", "0,0"),
        ("gaps", ""),
        ("time_limit", 0),
    ],
)
def test_bad_values_are_refused(name, typed):
    with pytest.raises(InputError):
        COMMON[name](typed)


def test_flags():
    assert [kinds.flag(word) for word in ("False", "yes", True, 0)] == [False, True, True, False]
