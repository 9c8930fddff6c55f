import pandas as pd
import pytest

from gridclear.commitment import read_commitment_case


def test_the_full_case_has_the_real_system_s_outline():
    case = read_commitment_case("new_england")
    total = case.load.sum(axis=1)
    assert (case.label, len(case.units), case.load.shape) == ("synthetic", 276, (8760, 8))
    assert (total.idxmax(), total.max()) == (
        pd.Timestamp("2005-07-27 14:00"),
        pytest.approx(26_416, abs=1),
    )
    assert total.mean() == pytest.approx(15_304, rel=1e-3)
    assert total["2005-04"].mean() == pytest.approx(13_424, rel=1e-3)
    assert case.load["CT"].sum() / total.sum() == pytest.approx(0.259, abs=1e-4)


def test_the_small_case_is_the_same_every_time_and_has_two_clearly_largest_units():
    first, second = (read_commitment_case("new_england_small") for _ in range(2))
    pd.testing.assert_frame_equal(first.units, second.units)
    pd.testing.assert_frame_equal(first.load, second.load)
    nuclear = first.units["must_run"]
    assert first.units["p_min"][nuclear].min() > first.units["p_max"][~nuclear].max()
