import pandas as pd
import pytest

from gridclear.errors import InfeasibleError
from gridclear.survivable import Rules, clear_market
from tests.survivable.small import lines, load, one_bus, suppliers

PAIR = ("a", 100, 1, 1), ("b", 70, 2, 1)
REMOTE = suppliers(("a", "far", 200, 1, 1), ("b", "far", 200, 2, 1))


def remote(*rows):
    return {"suppliers": REMOTE, "load": load(city=100), "lines": lines(*rows)}


def why(case, method="exact", **rules):
    with pytest.raises(InfeasibleError) as error:
        clear_market(case, Rules(**rules), method=method)
    assert error.value.exit_code == 3
    return str(error.value)


@pytest.mark.parametrize("method", ["exact", "rounded", "heuristic", "improved"])
def test_a_lost_supplier_is_named_with_its_period_and_shortfall(method):
    message = why(one_bus([50, 90], *PAIR), method)
    assert message.startswith("Period 2: the market cannot survive the loss of supplier a")
    assert "20 MW short" in message


def test_demand_margin_shield_and_types_each_give_their_shortfall():
    assert "no outage, day-ahead supply is at best 30 MW short" in why(one_bus(200, *PAIR))
    assert "needs 180 MW reserved, and the suppliers are 10 MW" in why(one_bus(60, *PAIR), margin=2)
    assert "15 MW short of the shield" in why(one_bus(60, *PAIR), shield=45)
    typed = one_bus(60, *PAIR, ("r", 5, None, 1), reserve_type=[None, None, "spin"])
    typed["reserve_types"] = pd.DataFrame({"type": ["spin"], "requirement": [8]})
    assert "type spin, or faster, is 3 MW short" in why(typed)


def test_parallel_lines_are_lost_one_at_a_time():
    big, small = ("big", "far", "city", 1, 100), ("small", "city", "far", 3, 60)
    assert "loss of line big: it is 40 MW short" in why(remote(big, small))
    flows = clear_market(remote(big, (*small[:4], 100))).flows
    assert flows["flow"].tolist() == pytest.approx([75, -25])


def test_a_bridge_is_named_and_can_be_skipped_in_two_ways():
    case = remote(("only", "far", "city", 1, 150))
    message = why(case)
    assert "loss of line only: it is 100 MW short" in message
    assert "skip_bridges" in message
    marked = case | {"lines": case["lines"].assign(skip_outage=True)}
    for cleared in clear_market(case, Rules(skip_bridges=True)), clear_market(marked):
        assert cleared.cost == pytest.approx(300)
        assert "not protected against the loss of these lines: only" in cleared.notes[0]


def test_a_skipped_line_keeps_its_limit():
    assert "leave 20 MW" in why(remote(("only", "far", "city", 1, 80)), skip_bridges=True)


def test_a_bridge_that_can_stand_idle_does_and_is_named():
    case = remote(("only", "far", "city", 1, 150))
    case["suppliers"] = pd.concat([REMOTE, suppliers(("local", "city", 100, 9, 1))])
    cleared = clear_market(case)
    assert cleared.schedule["output"].tolist() == pytest.approx([0, 0, 100])
    assert "bridges" in cleared.notes[0]


def test_each_island_must_survive_by_itself():
    case = remote(("one", "far", "city", 1, 150), ("two", "far", "city", 1, 150))
    case["load"] = load(city=100, isle=10)
    case["suppliers"] = pd.concat([REMOTE, suppliers(("diesel", "isle", 0, 9, 1))])
    assert "in the island of buses isle is at best 10 MW short" in why(case)
    case["suppliers"] = pd.concat([REMOTE, suppliers(("diesel", "isle", 30, 9, 1))])
    assert "loss of supplier diesel: it is 10 MW short" in why(case)
    case["suppliers"] = pd.concat([case["suppliers"], suppliers(("spare", "isle", 30, None, 7))])
    assert clear_market(case).schedule["reserved"].tolist() == [100, 100, 10, 10]


def test_a_conflict_between_the_lines_and_the_shield_names_both():
    case = remote(("one", "far", "city", 1, 30), ("two", "far", "city", 1, 90))
    case["suppliers"] = pd.concat(
        [REMOTE, suppliers(("local", "city", 100, 9, 1), ("spare", "city", 100, None, 1))]
    )
    message = why(case, shield=40)
    assert "after losing line two, the nearest schedule is still 10 MW short" in message
    assert "the shield" in message
