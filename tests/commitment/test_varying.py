"""Stores and DC lines whose terms differ by period, and lines of no capacity, all by hand."""

from dataclasses import replace

import pandas as pd
import pytest

from gridclear import InputError
from gridclear.commitment import CommitmentModel, check_schedule, clear, read_commitment_case

UNITS = {"name": ["cheap", "dear"], "bus": ["a", "b"], "p_max": 100, "energy_cost": [10, 50]}
LINK = {"name": ["tie"], "from_bus": "a", "to_bus": "b", "capacity": 30, "reverse_capacity": 0}
STORE = {"name": ["dam"], "bus": "b", "p_max": 40, "energy_max": 100, "charge_max": 0}


def case(**tables):
    tables = {"units": UNITS, "load": {"period": [1, 2], "b": 40}} | tables
    return read_commitment_case({name: pd.DataFrame(table) for name, table in tables.items()})


def cleared(market):
    return clear(CommitmentModel(market, reserve_rule="none"))


def test_a_dc_line_has_a_price_a_least_flow_and_losses_by_period():
    """At a price of 45 it is not worth using, so it carries its least: 10 MW, of which 5 arrive."""
    terms = {"period": [2], "line": "tie", "energy_cost": 45, "min_flow": 10, "efficiency": 0.5}
    market = case(dc_lines=LINK | {"energy_cost": 2}, line_availability=terms)
    result = cleared(market)
    assert result.cost == pytest.approx((30 * 12 + 10 * 50) + (10 * 55 + 35 * 50))
    stricter = replace(market, dc_lines=market.dc_lines.assign(min_flow=20), varying={})
    faults = " ".join(check_schedule(stricter, result.schedule, reserve_rule="none"))
    assert "minimum flow: tie in period 2" in faults and "losses: tie in period 2" in faults


def test_a_store_has_an_inflow_and_a_least_level_by_period():
    """It must hold 25 of the first hour's 30 MWh, and then gives them in a dearer hour."""
    terms = {"period": [1], "storage": "dam", "inflow": 30, "energy_min": 25}
    dearer = {"period": [1], "unit": "dear", "energy_cost": 80}
    link = LINK | {"capacity": 0}
    market = case(dc_lines=link, storage=STORE, storage_availability=terms, availability=dearer)
    result = cleared(market)
    assert result.cost == pytest.approx(35 * 80 + 15 * 50)
    for column, value, rule in (("inflow", 20, "level"), ("energy_min", 26, "capacity")):
        key = f"storage.{column}"
        other = replace(market, varying=market.varying | {key: 0 * market.varying[key] + value})
        assert f"storage's {rule}" in check_schedule(other, result.schedule, reserve_rule="none")[0]


def test_a_line_of_no_capacity_is_out_and_blocks_no_other():
    lines = {"from_bus": "a", "to_bus": "b", "reactance": 1, "capacity": [0, 25]}
    day = cleared(case(lines=lines))
    assert day.cost == pytest.approx(2 * (25 * 10 + 15 * 50))
    assert "out of service: a-b" in day.case.notes[-1]


def test_only_a_dc_line_has_such_terms():
    lines = {"name": ["tie"], "from_bus": "a", "to_bus": "b", "reactance": 1}
    with pytest.raises(InputError, match="row 1, column min_flow: only a DC line"):
        case(lines=lines, line_availability={"hour": [1], "line": "tie", "min_flow": 5})
