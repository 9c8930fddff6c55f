import numpy as np
import pandas as pd
import pytest

from gridclear.errors import InputError
from gridclear.participants import read_hydro_case, read_price_history, read_producer_case
from tests.participants.test_omie import price_file
from tests.shared import shared

DAY = pd.RangeIndex(1, 25)


def history(folder, prices, freq="h"):
    times = pd.date_range("2023-01-01", periods=len(prices), freq=freq)
    pd.DataFrame({"period": times, "price": prices}).to_csv(folder / "prices.csv", index=False)
    return read_price_history(folder)


def test_paths_are_whole_different_days_and_follow_the_seed(tmp_path):
    past = history(tmp_path, np.arange(24 * 30))
    paths = past.paths(DAY, 1, 5, seed=1)
    assert paths.shape == (24, 5)
    for day, path in paths.items():
        assert path.tolist() == [24 * (int(day[-2:]) - 1) + hour for hour in range(24)]
    assert paths.equals(past.paths(DAY, 1, 5, seed=1))
    assert not paths.equals(past.paths(DAY, 1, 5, seed=2))


def test_paths_keep_the_time_of_day_and_average_over_periods(tmp_path):
    past = history(tmp_path, np.arange(24))
    for freq, hours, expected in (("2h", 2, [6.5, 8.5, 10.5]), ("30min", 0.5, [6, 6, 7])):
        periods = pd.date_range("2030-05-05 06:00", periods=3, freq=freq)
        assert past.paths(periods, hours, 9, 0).iloc[:, 0].tolist() == expected
    with pytest.raises(InputError, match="no unbroken stretch of 48 hours"):
        past.paths(pd.RangeIndex(48), 1, 9, 0)


def test_hydro_prices_come_from_the_same_season(tmp_path):
    past = history(tmp_path, np.arange(365), freq="D")
    outcomes = read_hydro_case("cascade_monthly").with_history(past, seed=0).outcomes
    june = outcomes.loc[outcomes["period"] == "2025-06-01", "price"]
    assert (abs(june - (151 + 14.5)) <= 30).all() and june.nunique() > 1


def test_days_of_23_and_25_hours_line_up_with_the_clock(tmp_path):
    price_file(tmp_path, "28/03/2021", 23)
    price_file(tmp_path, "31/10/2021", 25)
    past = read_price_history(tmp_path)
    paths = past.paths(DAY, 1, 9, 0)
    assert paths["2021-03-28"].head(4).tolist() == [0.5, 1.5, 2, 2.5]
    assert paths["2021-10-31"].head(4).tolist() == [0.5, 1.5, 3, 4.5]
    assert sum("23 hours" in note or "25 hours" in note for note in past.notes) == 2


def test_an_unknown_home_folder_is_a_missing_history():
    with pytest.raises(InputError, match="does not exist"):
        read_price_history("~no such user/prices.csv")


def test_published_histories():
    case = read_producer_case("producer_day")
    iberia = case.with_history(read_price_history(shared("omie")), count=10, seed=0)
    assert iberia.scenarios.price.iloc[-1].tolist() == [20.59, 46.3, 141.73]
    past = read_price_history(shared("isone-2005-load"), zone="ct")
    assert past.prices.iloc[0] == 40.45 and len(past.prices) == 8760
    assert past.prices["2005-04-03"].min() > 10
    assert case.with_history(past, count=10, seed=0).scenarios.price.shape == (24, 10)
