import numpy as np
import pandas as pd
import pytest

from gridclear.errors import InfeasibleError, InputError
from gridclear.participants import (
    pool_response,
    read_buyer_case,
    read_producer_case,
    select_contracts,
)
from gridclear.solve import Options
from tests.participants.by_hand import best_profit, prices_table, random_unit, tables_of
from tests.participants.transcribed import contract_selection

ROLES = {"producer": read_producer_case, "esco": read_buyer_case, "consumer": read_buyer_case}
UNIT = pd.DataFrame([{"name": "a", "p_max": 100, "energy_cost": 10}])
TWO = pd.DataFrame({"scenario": ["low", "high"], "period": 1, "price": [20, 60]})


def contract(side="sale", quantity=100, price=35, **terms):
    return pd.DataFrame(
        [{"name": "c", "side": side, "quantity": quantity, "price": price, **terms}]
    )


def random_tables(seed, role):
    rng = np.random.default_rng(seed)
    scenarios = pd.DataFrame(
        {
            "scenario": np.repeat(list("xyz"), 4),
            "period": [1, 2, 3, 4] * 3,
            "price": rng.integers(-5, 50, 12) + np.repeat([0, 15, 30], 4),
            "probability": np.repeat(rng.dirichlet([3, 3, 3]), 4),
            "volume": rng.uniform(0.6, 1.3, 12),
        }
    )
    sale = {"side": "sale", "follows_volume": True, "quantity": 1}
    purchase = {"side": "purchase", "follows_volume": False, "quantity": 3, "discount_on": "total"}
    contracts = [
        sale | {"name": "town"},
        sale | {"name": "mill", "follows_volume": False, "fee": 5},
    ]
    tables = {"units": pd.DataFrame([random_unit(rng, name) for name in "ab"])}
    if role != "producer":
        contracts[1:] = [
            purchase | {"name": "swing", "min_energy": 4, "max_energy": 9, "fee": 8},
            purchase | {"name": "block", "min_quantity": 1, "discount_on": "period"},
        ]
        tiers = {"contract": ["swing", "block"], "above": [7, 2], "discount": [6, 3]}
        mine = {"name": "me", "d_min": 2, "d_max": 12, "value": 90, "quadratic_value": 4}
        tables["discounts"] = pd.DataFrame(tiers)
        tables["consumers"] = pd.DataFrame([mine | {"min_energy": 25, "ramp_up": 3}])
    prices = rng.integers(30, 50, len(contracts))
    return tables | {
        "scenarios": scenarios,
        "contracts": pd.DataFrame(contracts).assign(price=prices),
    }


@pytest.mark.parametrize("role", ROLES)
@pytest.mark.parametrize("seed", [0, 1, *(pytest.param(k, marks=pytest.mark.slow) for k in (2, 3))])
def test_selection_and_break_even_match_one_big_program(seed, role):
    tables, weight = random_tables(seed, role), (0.7, 0.3, 0, 1)[seed]
    options = Options(("highs", "scip")[seed % 2])
    found = select_contracts(
        ROLES[role](tables), role=role, risk_weight=weight, confidence=0.6, options=options
    )
    assert found.objective == pytest.approx(contract_selection(tables, role, weight, 0.6), abs=1e-3)
    for name, row in found.decisions.iterrows():
        others = {other: int(other in found.signed) for other in found.decisions.index}
        terms = tables["contracts"]

        def worth(price, sign, name=name, others=others, terms=terms):
            changed = terms.assign(
                price=terms["price"].astype(float).mask(terms["name"] == name, price)
            )
            fixed = others | {name: sign}
            return contract_selection(tables | {"contracts": changed}, role, weight, 0.6, fixed)

        if row.reason:
            assert worth(row.price, 1) is None
            continue
        without = worth(row.price, 0)
        assert worth(row.price, 1) - without == pytest.approx(row.gain, abs=1e-3)
        assert worth(row.break_even, 1) == pytest.approx(without, abs=1e-2)


@pytest.mark.parametrize(
    ("name", "role"),
    [("producer_day", "producer"), ("buyer_day", "esco"), ("buyer_day", "consumer")],
)
@pytest.mark.slow
def test_bundled_selection_matches_one_big_program(name, role):
    found = select_contracts(ROLES[role](name), role=role, confidence=0.8)
    assert found.objective == pytest.approx(contract_selection(tables_of(name), role, 0.5, 0.8))


def test_a_hedge_by_hand():
    """The pool pays 1,000 or 5,000; the contract pays 2,500 for sure."""
    case = read_producer_case({"units": UNIT, "scenarios": TWO, "contracts": contract()})
    for weight, decision, break_even in ((0, "refuse", 40), (0.5, "accept", 30), (1, "accept", 20)):
        found = select_contracts(case, risk_weight=weight, confidence=0.5)
        assert found.decisions.loc["c", "decision"] == decision
        assert found.decisions.loc["c", "break_even"] == pytest.approx(break_even)
    assert found.frontier.to_numpy().tolist() == [[3000, 1000, 0], [2500, 2500, 0.25]]


def test_the_frontier_holds_the_best_portfolio_at_every_weight():
    found = select_contracts(read_producer_case("producer_day"), confidence=0.8)
    assert len(found.frontier) > 1
    for weight in np.linspace(0, 1, 41):
        mix = np.array([1 - weight, weight])
        chosen = found.frontier[found.frontier["from_risk_weight"] <= weight].iloc[-1]
        best = (found.portfolios[["expected", "cvar"]] @ mix).max()
        assert chosen[["expected", "cvar"]] @ mix == pytest.approx(best)


@pytest.mark.parametrize("price", [5, 35, 500])
def test_a_free_option_breaks_even_where_it_stops_being_used(price):
    load = pd.DataFrame({"period": [1], "system": 10})
    case = read_buyer_case(
        {"scenarios": TWO, "load": load, "contracts": contract("purchase", 10, price)}
    )
    row = select_contracts(case, role="esco").decisions.loc["c"]
    assert row.break_even == pytest.approx(60, abs=1e-3)
    assert row.decision == ("accept" if price < 60 else "refuse")


def test_a_sale_gives_its_discount_on_all_the_energy():
    tables = {"units": UNIT, "scenarios": TWO, "contracts": contract(signed=True)}
    tiers = pd.DataFrame({"contract": "c", "above": [100, 101], "discount": [2, 9]})
    assert select_contracts(read_producer_case(tables | {"discounts": tiers})).objective == 2300


def test_pool_responses_by_hand():
    """An engine of 30 MW at 40. Marginal utility 100 - 2d meets 20 at 40 MW, and 90 at 5 MW."""
    case = read_buyer_case(
        {
            "units": UNIT.assign(p_max=30, energy_cost=40),
            "prices": prices_table([20, 90]),
            "load": pd.DataFrame({"period": [1, 2], "system": [50, 20]}),
            "consumers": pd.DataFrame(
                [{"name": "me", "d_max": 100, "value": 100, "quadratic_value": 1}]
            ),
        }
    )
    esco, consumer = (pool_response(case, role=role) for role in ("esco", "consumer"))
    assert esco.schedule[["self_production", "pool"]].to_numpy().tolist() == [[0, 50], [20, 0]]
    assert esco.profit == -(50 * 20 + 20 * 40)
    assert consumer.schedule["demand"].tolist() == pytest.approx([40, 30], abs=1e-5)
    assert consumer.profit == pytest.approx(2400 - 40 * 20 + 2100 - 30 * 40)


@pytest.mark.parametrize("seed", range(6))
def test_pool_responses_match_dynamic_programming(seed):
    rng = np.random.default_rng(seed)
    unit, prices, load = random_unit(rng), rng.integers(0, 80, 8), rng.integers(4, 8, 8)
    values = np.sort(rng.integers(0, 100, 7))[::-1]
    case = read_buyer_case(
        {
            "units": pd.DataFrame([unit]),
            "prices": prices_table(prices),
            "load": pd.DataFrame({"period": range(1, 9), "system": load}),
            "consumers": pd.DataFrame({"name": ["me"]}),
            "bids": pd.DataFrame({"consumer": "me", "quantity": 1, "price": values}),
        }
    )
    rewards = {
        "esco": lambda t, q: -prices[t] * (load[t] - q) if q <= load[t] else -np.inf,
        "consumer": lambda t, q: max(values[:d].sum() - prices[t] * (d - q) for d in range(q, 8)),
    }
    for role, reward in rewards.items():
        assert pool_response(case, role=role).profit == pytest.approx(
            best_profit([unit], 8, reward)
        )


def test_a_contract_that_cannot_be_served_is_explained():
    tables = {"units": UNIT, "scenarios": TWO.assign(volume=[1, 1.3])}
    cause = "in scenario 'high', in period 1, deliveries of 130 MW are 30 MW more than the units"
    offered = read_producer_case(tables | {"contracts": contract(follows_volume=True)})
    row = select_contracts(offered).decisions.loc["c"]
    assert row.decision == "refuse" and cause in row.reason
    signed = read_producer_case(tables | {"contracts": contract(follows_volume=True, signed=True)})
    with pytest.raises(InfeasibleError, match=f"'c'.* cannot be served: {cause}"):
        select_contracts(signed)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (
            {"scenarios": TWO.assign(probability=[0.5, 0.4])},
            "row 2, column probability.*sum to 0.9",
        ),
        ({"scenarios": TWO.assign(probability=[1, None])}, "row 2, column probability: one is"),
        ({"scenarios": TWO.assign(period=[1, 2])}, "scenario 'low' has no row for period 2"),
        ({"prices": prices_table([1, 2])}, "same periods as prices.csv"),
        ({"contracts": contract("purchase", min_energy=101)}, "min_energy: the contract cannot be"),
        ({"contracts": contract(max_energy=5)}, "column max_energy: a sale delivers"),
        ({"profiles": pd.DataFrame([{"contract": "d", "period": 1}])}, "no contract 'd'"),
        ({"profiles": pd.DataFrame([{"contract": "c", "period": 7}])}, "7 is not a period"),
        ({"consumers": pd.DataFrame([{"name": "me", "d_max": 5}])}, "column value: a value"),
        ({"consumers": pd.DataFrame([{"name": "me", "value": 5}])}, "column d_max: a limit"),
        (
            {
                "consumers": pd.DataFrame({"name": ["me"]}),
                "bids": pd.DataFrame({"consumer": "me", "quantity": 1, "price": [5, 6]}),
            },
            "bids, row 2, column price: .*concave",
        ),
        ({"unit": UNIT}, "Did you mean 'units'"),
        ({"contracts": None}, "no demand to serve"),
    ],
)
def test_bad_tables_are_named(change, message):
    with pytest.raises(InputError, match=message):
        read_buyer_case({"scenarios": TWO, "contracts": contract()} | change)
