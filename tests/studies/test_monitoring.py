"""A monitor's measures, the comparison of runs, and self-commitment, each by hand."""

from dataclasses import replace

import pandas as pd
import pytest

from gridclear import InputError
from gridclear.cases import check_case, read_market_case
from gridclear.commitment import read_commitment_case
from gridclear.studies import (
    by_label,
    clear_book,
    compare_commitment,
    concentration,
    headline,
    net_revenue,
    run_market,
    run_markets,
    usual_run,
    within_gaps,
)

UNITS = {"name": ["wind", "coal", "gas"], "p_max": [50, 60, 90], "energy_cost": [0, 20, 50]}
UNITS |= {"fuel": ["wind", "coal", None], "owner": ["a", "b", "b"], "emission_rate": [0, 1, 0.5]}
CASE = {
    "units": pd.DataFrame(UNITS | {"startup_cost": [0, 0, 70], "site": ["x", "x", "y"]}),
    "load": pd.DataFrame({"period": [1, 2], "system": [30, 130]}),
}


def test_fuels_owners_and_a_new_plant():
    run = run_market(CASE)
    fuels = by_label(run)[["energy", "emissions", "make_whole", "curtailed"]]
    assert fuels.T.to_dict("list") == {
        "wind": [80, 0, 0, 20],
        "coal": [60, 60, 0, 0],
        "unlabelled": [20, 10, 70, 0],
    }
    assert by_label(run, "site")["energy"].to_dict() == {"x": 140, "y": 20}
    with pytest.raises(InputError, match=r"no label 'sight'. Did you mean 'site'"):
        by_label(run, "sight")
    assert concentration(run).T.to_dict("list") == {
        "b": [0.5, 0.75, 1, 50 / 130],
        "a": [0.5, 0.25, 0, 150 / 130],
    }
    earned = net_revenue(run, turbine_cost=45, round_trip=0.8).loc["day_ahead"]
    assert earned.tolist() == pytest.approx([5, 0.8 * 50])
    assert headline(run)[["cost", "load_payment", "mean_price"]].tolist() == [
        2270,
        6570,
        6500 / 160,
    ]


def test_a_difference_within_the_gap_is_told_from_one_beyond_it():
    case = read_commitment_case(CASE)
    runs = run_markets({"base": case, "taxed": replace(case, carbon_price=2)})
    base, taxed = map(headline, runs.values())
    assert taxed["cost"] - base["cost"] == 140 and not within_gaps(base, taxed)
    for gap, within in ((139, False), (141, True)):
        assert within_gaps(base, pd.Series(taxed.to_dict() | {"gap_amount": gap})) == within
    assert usual_run(case) == {"start": None, "days": 1, "gap": 0}


def test_one_file_of_orders_is_a_case_whatever_its_name(tmp_path):
    rows = [
        f"2030-01-0{day} 00:00,{order},1440"
        for day in (1, 2)
        for order in (f"sell,{day}0,9", "buy,99,5")
    ]
    file = tmp_path / "book_2030-01-01.csv"
    file.write_text("\n".join(["Period,Side,Price,Quantity,Minutes", *rows]))
    assert check_case(file).kinds == ("zonal case",)
    book = read_market_case(file)
    second = headline(clear_book(book, "2030-01-02"))
    assert second[["energy", "mean_price", "welfare"]].tolist() == [120, 20, 120 * 79]
    with pytest.raises(InputError, match="has orders from 2030-01-01 to 2030-01-02"):
        clear_book(book, "2030-01-02", 2)


def test_the_operator_does_not_repair_a_units_choice(tmp_path, monkeypatch):
    """Steam breaks even at 52. It stays off at the marginal price of 40, and 10 MW are shed."""
    units = {"name": ["base", "steam", "peaker"], "p_max": [100, 50, 20], "min_up": [0, 2, 0]}
    units |= {"energy_cost": [20, 40, 80], "no_load_cost": [0, 600, 0]}
    case = {
        "units": pd.DataFrame(units),
        "load": pd.DataFrame({"period": range(1, 73), "system": 130}),
    }
    settings = {"days": 1, "errors": [0.3], "seeds": [1], "shed_penalty": 500}
    designs = compare_commitment(case, checkpoint=tmp_path, **settings)
    hourly = designs.totals.set_index(["design", "forecast"])[["cost", "bill", "unserved"]] / 24
    assert hourly.loc["central", ""].tolist() == [3800, 130 * 40 + 600, 0]
    assert hourly.loc["hull", ""].tolist() == pytest.approx([3800, 130 * 52 + 240, 0])
    assert hourly.loc["self", "marginal"].tolist() == [3600, 120 * 500, 10]
    steam = designs.surplus.query("unit == 'steam'").set_index("forecast")["surplus"]
    assert steam["noisy"] < 0 == steam["marginal"]  # it is not made whole

    monkeypatch.delattr("gridclear.studies.day.self_committed")  # a resumed run solves nothing
    assert compare_commitment(case, checkpoint=tmp_path, **settings).totals.equals(designs.totals)
