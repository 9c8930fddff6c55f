"""New Zealand's rules one by one, on two islands whose answers are worked out by hand."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from gridclear import InputError
from gridclear.checks.new_zealand import check_interval
from gridclear.commitment import clear
from gridclear.new_zealand import clear_new_zealand, read_new_zealand_case

NOW = pd.Timestamp("2030-07-01 18:00")
LOSSY = read_new_zealand_case("two_islands")
CASE = replace(LOSSY, lines=LOSSY.lines.assign(segments=0)).checked()
SHARING = {"product": "fast", "forward_limit": 220, "reverse_limit": 220, "least_flow": 65}


def rows(**columns):
    table = columns if any(map(pd.api.types.is_list_like, columns.values())) else [columns]
    return pd.DataFrame(table).assign(period=NOW)


def offering(case, node, trader, kind, quantity, price, product="fast", **more):
    row = {"node": node, "trader": trader, "kind": kind, "quantity": quantity, "price": price}
    return case.add("offers", period=NOW, product=product, **row, **more)


def with_link(case, capacity):
    lines = case.lines
    return replace(case, lines=lines.assign(capacity=lines["capacity"].mask(lines["dc"], capacity)))


def seen(case):
    """Prices by node and by island, and what each node sold of energy and of reserve."""
    done = clear_new_zealand(case)
    fast = done.reserve_prices.query("product == 'fast'").set_index("island")["price"]
    sold = done.awards.groupby(["node", "product"])["cleared"].sum().round(4)
    return pd.concat([done.prices.set_index("node")["price"], fast]).round(2), sold, done


def test_the_largest_unit_sets_the_reserve_and_pays_for_it():
    prices, sold, done = seen(CASE)
    assert prices[["northern city", "southern city", "north"]].tolist() == [90, 20, 40]
    assert sold["gas", "energy"] == sold["northern city", "fast"] == 300
    paid = done.ledger.groupby(["party", "product"])["amount"].sum()
    assert paid["gas"].to_dict() == {"energy": 150 * 90, "fast risk": -150 * 40}
    assert paid["northern city (d)", "fast"] == 150 * 40 and paid["reserve"].sum() == 0


def test_a_wide_link_shares_the_risk_and_parts_the_prices_without_congestion():
    prices, sold, done = seen(with_link(CASE, 400))
    assert prices[["gas", "hydro"]].tolist() == [55, 20] and sold["gas", "energy"] == 250
    assert done.risks.set_index("name")["price"].to_dict() == {"gas": 5, "DC link": 35}


def test_losses_are_drawn_at_the_receiving_end_in_segments():
    """The link loses 1.2% of 120 MW and 3.2% of 80. Each AC line loses 4.8%."""
    prices, sold, done = seen(LOSSY)
    assert done.flows.set_index("line")["loss"]["link north"] == pytest.approx(4)
    assert sold["gas", "energy"] == pytest.approx(500 - 196 * 0.952)
    assert prices["southern city"] == round(20 / 0.952, 2)


def test_no_line_burns_power_at_a_negative_price():
    offers = LOSSY.offers.assign(price=LOSSY.offers["price"].replace(20, -30))
    prices, sold, _ = seen(replace(LOSSY, offers=offers))
    assert sold["hydro", "energy"] == pytest.approx(200 + 200 / 0.952, abs=1e-3)
    assert prices["southern city"] == round(-30 / 0.952, 2)


def test_a_node_over_two_buses_has_the_mean_of_their_prices():
    buses = rows(node="northern city", bus=["Auckland", "Wellington"], share=[0.75, 0.25])
    others = LOSSY.node_buses.query("node != 'northern city'")
    prices, _, _ = seen(LOSSY.with_tables(node_buses=pd.concat([others, buses])))
    assert prices["northern city"] == round(90 * (0.75 + 0.25 * 0.952), 2)


def test_a_units_own_reserve_is_lost_with_it_and_anothers_needs_output():
    _, sold, _ = seen(offering(CASE, "gas", "a", "tail_water", 100, 1))
    assert sold["northern city", "fast"] == 300
    # A MW from the peaker costs 70 more than gas, and saves 40 on it and 39 on each of 2 MW.
    _, sold, _ = seen(offering(CASE, "peaker", "b", "partly_loaded", 60, 1, share_of_output=2))
    assert (sold["peaker", "energy"], sold["peaker", "fast"]) == (30, 60)


def test_shared_reserve_cannot_cover_the_link_itself():
    case = offering(with_link(CASE, 400), "hydro", "c", "tail_water", 300, 2)
    _, sold, done = seen(case.with_tables(sharing=rows(**SHARING)))
    assert (sold["gas", "energy"], sold["northern city", "fast"]) == (350, 150)
    assert done.reserves.set_index(["island", "product"])["borrowed"]["north", "fast"] == 200


@pytest.mark.parametrize(("round_power", "borrowed"), [(None, 35), (190, 120)])
def test_reserve_in_reverse_stops_at_the_least_flow_without_round_power(round_power, borrowed):
    case = offering(with_link(CASE, 100), "southern city", "e", "interruptible", 200, 500)
    case = case.with_tables(
        sharing=rows(**SHARING, round_power_limit=round_power),
        risks=rows(name="least", island="south", event="contingent", kind="minimum", size=120),
        cover=rows(island="south", product="fast", event="contingent"),
        risk_members=None,
    )
    assert seen(case)[1]["southern city", "fast"] == 120 - borrowed


@pytest.mark.parametrize(("whole", "bought", "price"), [(False, 100, 100), (True, 0, 90)])
def test_a_bid_that_is_all_or_nothing_is_rejected_though_the_price_is_below_it(
    whole, bought, price
):
    """Gas has 100 MW left at 90, and then the peaker costs 120: 200 MW at 100 would lose."""
    case = offering(CASE, "peaker", "f", "bid", 200, 100, "energy", all_or_nothing=whole)
    prices, _, done = seen(case)
    assert (done.awards["cleared"].iloc[-1], prices["gas"]) == (bought, price)


def test_a_trip_makes_load_go_short_at_its_scarcity_price():
    prices, _, done = seen(CASE.without("gas"))
    assert prices["northern city"] == 10_000 and done.loads["unserved"].sum() == 100
    own = CASE.add(
        "scarcity",
        period=NOW,
        product="energy",
        node="northern city",
        tranche=1,
        quantity=150,
        price=700,
    )
    assert seen(own.without("gas"))[0]["northern city"] == 700
    with pytest.raises(InputError, match=r"no generator at 'gaz'\. Did you mean 'gas'"):
        CASE.without("gaz")


def test_intervals_are_chained_by_their_ramps_and_a_limit_that_cannot_hold_is_listed():
    ramps = CASE.generators.assign(ramp_up=[100, None, None], initial_output=[200, None, None])
    first = CASE.with_tables(generators=ramps).tables()
    later = {
        k: t.assign(period=NOW + pd.Timedelta("30min")) for k, t in first.items() if "period" in t
    }
    later["generators"]["initial_output"] = np.nan
    done = clear_new_zealand(first | {k: pd.concat([first[k], later[k]]) for k in later})
    assert done.awards.query("node == 'gas'")["cleared"].tolist() == [250, 300]
    floor = rows(name="floor", node="hydro", trader="c", kind="energy", product="energy", lower=650)
    done = clear_new_zealand(CASE.with_tables(node_constraints=floor))
    assert "floor" in done.violations["name"].tolist() and "limits violated" in repr(done)


def test_real_time_scales_conforming_load_to_its_forecast_less_the_losses():
    case = LOSSY.add(
        "pricing_nodes", period=NOW, node="mill", island="south", load=50, conforming=False
    )
    case = case.add("node_buses", period=NOW, node="mill", bus="Benmore")
    islands = case.islands.assign(supply=[None, 300], change=[0, 10], losses=[0, 50])
    loads = clear_new_zealand(case.with_tables(islands=islands)).loads.set_index("node")["load"]
    lost = 210 / 0.952 - 210  # in the first solve, whose city takes 300 + 10 - 50 - 50
    assert loads[["mill", "southern city", "northern city"]].tolist() == pytest.approx(
        [50, 260 - lost, 500]
    )


def test_a_shortfall_that_is_in_doubt_moves_to_the_next_node():
    nodes = CASE.pricing_nodes.assign(in_doubt=True, transfer_to="hydro")
    case = CASE.with_tables(
        pricing_nodes=nodes,
        intervals=CASE.intervals.assign(transfers_shortfall=True, transfer_margin=1),
        lines=CASE.lines.assign(capacity=[400, 150, 200, 200]),
    )
    prices, _, done = seen(case)
    assert done.loads.set_index("node")["load"][["southern city", "hydro"]].tolist() == [149, 51]
    assert prices["southern city"] == 20


@pytest.mark.parametrize("seed", range(4))
def test_seeded_prices_lie_between_the_costs_of_a_little_less_and_more_load(seed):
    rng = np.random.default_rng(seed)
    case = offering(
        with_link(LOSSY, 400), "hydro", "c", "partly_loaded", 300, 3, share_of_output=0.4
    )
    case = case.with_tables(
        sharing=rows(**SHARING, round_power_limit=[None, 190][seed % 2]),
        offers=case.offers.assign(price=case.offers["price"] * rng.uniform(0.2, 3, 6)),
        pricing_nodes=case.pricing_nodes.assign(load=rng.uniform(0, 150, 5)),
    )
    done, node = clear_new_zealand(case), rng.integers(5)
    less, more = (
        clear_new_zealand(replace(case, pricing_nodes=nodes)).costs.item() - done.costs.item()
        for step in (-0.01, 0.01)
        for nodes in [
            case.pricing_nodes.assign(load=case.pricing_nodes["load"] + step * np.eye(5)[node])
        ]
    )
    assert -less / 0.005 - 0.01 <= done.prices["price"][node] <= more / 0.005 + 0.01


SHARED = offering(with_link(LOSSY, 400), "hydro", "c", "partly_loaded", 300, 2, share_of_output=0.4)
SHARED = SHARED.with_tables(sharing=rows(**SHARING))


@pytest.fixture(scope="module")
def result():
    done = clear_new_zealand(SHARED)
    return {name: table for name, table in vars(done).items() if isinstance(table, pd.DataFrame)}


@pytest.mark.parametrize(
    ("table", "column", "change", "rule"),
    [
        ("flows", "loss", 1, "losses"),
        ("loads", "load", 1, "balance"),
        ("awards", "cleared", 300, "award beyond its offer"),
        ("awards", "cleared", [0, 0, 0, 0, 0, 60], "reserve beyond its share of output"),
        ("reserves", "held", -1, "risk uncovered"),
        ("reserves", "held", 1, "reserve held but not bought"),
        ("reserves", "lent", 1, "reserve lent but not held"),
        ("reserves", "borrowed", [1, 0, 0, 0], "reserve beyond what the link can share"),
        ("risks", "needed", 1, "size of a risk"),
    ],
)
def test_the_checker_finds_a_changed_result(result, table, column, change, rule):
    changed = result | {table: result[table].assign(**{column: result[table][column] + change})}
    assert any(fault.startswith(rule) for fault in check_interval(SHARED, changed))


@pytest.mark.parametrize(
    ("table", "changes", "message"),
    [
        ("offers", {"node": "gaz"}, "offers, row 1, column node: 'gaz' is not in pricing_nodes"),
        ("offers", {"trader": "z"}, "generators has no row for this interval, node and trader"),
        ("offers", {"product": "fast"}, "column product: 'fast' does not go with this kind"),
        ("lines", {"segments": 3}, "no curve with 3 segments"),
        ("lines", {"island": "south"}, "row 1, column island: 'south' does not fit"),
        ("node_buses", {"bus": "AUCKLAND"}, "column to_bus: 'Auckland' is another spelling"),
        ("node_buses", {"share": 0.5}, "do not add up to 1"),
        ("risks", {"event": "extended"}, "is not in risks for this interval and event"),
        ("generators", {"period": NOW + pd.Timedelta("1h")}, "is not in intervals"),
    ],
)
def test_a_bad_edit_is_refused_by_cell(table, changes, message):
    with pytest.raises(InputError, match=message):
        clear_new_zealand(replace(CASE, **{table: getattr(CASE, table).assign(**changes)}))


@pytest.mark.parametrize(
    ("table", "row", "message"),
    [
        (
            "risks",
            {"name": "peaker", "island": "north", "event": "contingent", "kind": "unit"},
            "row 3, column name: 'peaker' has no row in risk_members",
        ),
        ("risk_members", {"name": "gas", "event": "contingent", "node": "gas"}, "row 2"),
        ("risk_members", {"name": "gas", "event": "contingent", "node": "hydro"}, "other island"),
        ("scarcity", {"product": "energy", "tranche": 1, "share": 0.05, "price": 500}, "row 3"),
        (
            "node_constraints",
            {"name": "a", "node": "gas", "trader": "z", "kind": "energy", "product": "energy"},
            "'z' has no generator and no offer",
        ),
    ],
)
def test_a_row_that_would_be_ignored_or_replace_another_is_refused(table, row, message):
    with pytest.raises(InputError, match=message):
        CASE.add(table, period=NOW, **row)


def test_a_mistyped_bus_is_refused_and_other_entry_points_name_the_right_one():
    buses = CASE.node_buses.copy()
    buses.loc[buses["node"] == "hydro", "bus"] = "Benmorre"
    with pytest.raises(InputError, match="'Benmorre' is named nowhere else"):
        CASE.with_tables(node_buses=buses)
    with pytest.raises(InputError, match="Clear it with clear_new_zealand"):
        clear("two_islands")
    with pytest.raises(InputError, match="Choose one or more of the intervals"):
        CASE.head(0)


def test_scarcity_is_optional_and_link_limit_holds_without_sharing():
    assert seen(CASE.with_tables(scarcity=None))[0]["northern city"] == 90
    _, sold, _ = seen(CASE.with_tables(islands=CASE.islands.assign(link_limit=[None, 150])))
    assert sold["hydro", "energy"] == 200 + 150


def test_a_real_time_load_is_edited_once_the_loads_are_fixed():
    case = CASE.with_tables(islands=CASE.islands.assign(supply=[480, 200]))
    with pytest.raises(InputError, match="real time scales it back"):
        case.with_tables(
            pricing_nodes=case.pricing_nodes.assign(load=case.pricing_nodes["load"] + 1)
        )
    fixed = clear_new_zealand(case).case_with_fixed_loads()
    fixed.pricing_nodes.loc[fixed.pricing_nodes["node"] == "northern city", "load"] += 1
    assert clear_new_zealand(fixed).loads["load"].sum() == 481 + 200
    assert read_new_zealand_case("two_islands").as_published and not fixed.as_published


def test_load_that_no_node_takes_over_is_reported():
    done = clear_new_zealand(
        CASE.add("pricing_nodes", period=NOW, node="mill", island="north", load=100)
    )
    assert done.dropped_load.tolist() == [100] and "took up to 100 MW off the load" in done.caveat
    assert clear_new_zealand(CASE).caveat == ""
