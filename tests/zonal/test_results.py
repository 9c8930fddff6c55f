"""The ledgers, the checker, ties, and how both auctions are called and shown."""

import pickle
from dataclasses import replace

import pandas as pd
import pytest

from gridclear import GridclearError, InputError
from gridclear.auctions import zonal_rule
from gridclear.auctions.blocks import settlement
from gridclear.blocks import check_auction, clear_blocks
from gridclear.charts import zonal as charts
from gridclear.zonal import clear_auction, read_zonal_case
from tests.blocks.small import tables
from tests.zonal.books import awards, book, random_book

both_auctions = pytest.mark.parametrize("clear", [clear_auction, clear_blocks])
# The North exports 50 MW, and the zones' prices are 20 and 80.
SPLIT = book(
    [("sN", "N", 20, 500), ("sS", "S", 80, 500), ("bN", "N", 300, 100), ("bS", "S", 300, 100)],
    [("N", "S", 50)],
)
SELLERS = {"sN": 150 * 20, "sS": 50 * 80}
AT_ZONAL_PRICES = SELLERS | {"bN": -2000, "bS": -8000, "congestion": 3000}


def receipts(auction):
    return auction.ledger.groupby("party")["amount"].sum().to_dict()


@pytest.mark.parametrize(
    ("rule", "expected"),
    [
        ("zonal", AT_ZONAL_PRICES),
        ("gme", SELLERS | {"bN": -5000, "bS": -5000, "congestion": 3000, "national_price": 0}),
        ("paper", SELLERS | {"bN": -3500, "bS": -3500}),
    ],
)
def test_each_rules_ledger_by_hand(rule, expected):
    auction = clear_auction(SPLIT, rule=rule)
    assert receipts(auction) == expected
    assert auction.periods["congestion_rent"].item() == expected.get("congestion", 0)
    national = auction.ledger.query("party == 'national_price'")
    assert national["amount"].tolist() == ([3000, -3000] if rule == "gme" else [])


@both_auctions
def test_a_ledger_counts_energy_and_keeps_its_accounts_apart_from_orders(clear):
    orders = SPLIT["orders"].replace({"id": {"sS": "congestion"}})
    auction = clear(SPLIT | {"orders": orders, "periods": pd.DataFrame({"minutes": [15]})})
    paid = {"sN": 750, "congestion": 1000, "bN": -500, "bS": -2000, "congestion (account)": 750}
    assert receipts(auction) == paid
    assert auction.ledger.groupby("location")["quantity"].sum().tolist() == [0, 0]


def test_side_payments_are_in_the_ledger():
    auction = clear_blocks("one_block", side_payments=True)
    assert receipts(auction) == {
        "coal": 4000,
        "town": -1200,
        "smelter": -800,
        "side_payments": -2000,
    }
    orders = [("b1", "A", 100, 60), ("b2", "A", 20, 60), ("s", "A", 40, 100, 100)]
    assert receipts(clear_blocks(book(orders), side_payments=True))["s"] == 4000


def test_a_days_ledger_closes_and_gives_each_blocks_surplus():
    auction = clear_blocks("blocks_synthetic", side_payments=True)
    assert auction.ledger.groupby("period")["amount"].sum().abs().max() < 1e-4
    energy = (
        auction.ledger.query("product == 'energy'").groupby("party")[["quantity", "amount"]].sum()
    )
    blocks = auction.blocks.query("ratio > 0").join(energy, on="id")
    surplus = blocks["amount"] - blocks["price"] * blocks["quantity"]
    assert len(blocks) > 5
    assert surplus.tolist() == pytest.approx(blocks["surplus"].tolist(), abs=1e-4)


@both_auctions
def test_tied_offers_share_pro_rata(clear):
    two = [("s1", "A", 10, 100), ("s2", "A", 10, 100), ("b", "A", 50, 100)]
    assert awards(clear(book(two))) == {"s1": 50, "s2": 50, "b": 100}
    linked = book([two[0], ("s2", "B", 10, 100), two[2]], [("B", "A", 30)])
    assert awards(clear(linked)) == {"s1": 70, "s2": 30, "b": 100}


@pytest.mark.parametrize("seed", range(10))
def test_both_auctions_share_ties_alike_in_any_order_of_rows(seed):
    case = random_book(seed, size=30, minimums=False)
    case["orders"]["priority"] %= 2
    shuffled = case | {"orders": case["orders"].sample(frac=1, random_state=seed)}
    assert awards(clear_auction(shuffled)) == pytest.approx(awards(clear_blocks(case)), abs=1e-6)


def test_priority_chooses_among_tied_minimums_and_the_rest_is_shared():
    sellers = [(f"s{n}", "A", 10, 100, 100) for n in range(3)]
    case = book([*sellers, ("b1", "A", 50, 60), ("b2", "A", 50, 90)])
    case["orders"]["priority"] = [2, 1, 3, None, None]
    assert awards(clear_auction(case)) == {"s0": 0, "s1": 100, "s2": 0, "b1": 40, "b2": 60}


@pytest.mark.parametrize(
    ("rule", "table", "columns", "words"),
    [
        ("zonal", "awards", {"accepted": [150, 50, 100, 90]}, "1, S does not balance"),
        ("zonal", "awards", {"accepted": [150, None, 100, 100]}, "has no award"),
        ("zonal", "prices", {"price": [20, 90]}, "1, sS would gain, but is not filled"),
        ("zonal", "flows", {"capacity": 60}, "not those of the case's links"),
        ("zonal", "periods", {"congestion_rent": 0}, "the wrong rent in period 1"),
        ("zonal", "periods", {"welfare": 0}, "give a welfare of 53,000"),
        ("zonal", "ledger", {"party": lambda t: t["party"].replace("sN", "sS")}, "not pay sN"),
        ("zonal", "ledger", {"price": 1, "amount": lambda t: t["quantity"].abs()}, "ledger: "),
        ("gme", "purchase_price", {"price": 51}, "PUN of period 1 is not the mean"),
        ("gme", "purchase_price", {"price": 301}, "1, bN trades at a loss"),
        ("gme", "awards", {"settlement_price": [20, 80, 20, 80]}, "settled at the wrong price"),
        ("paper", "prices", {"price": [30, 80]}, "1, N is not its highest accepted offer"),
        ("paper", "prices", {"price": [20, 400]}, "bid 1, bN is accepted below"),
        ("paper", "awards", {"accepted": [150, 60, 100, 110]}, "outside its quantities"),
    ],
)
def test_the_checker_finds_each_broken_rule(rule, table, columns, words):
    good = clear_auction(SPLIT, rule=rule)
    broken = replace(good, **{table: getattr(good, table).assign(**columns)})
    assert words in " ".join(check_auction(broken))


@pytest.mark.parametrize("rule", ["zonal", "paper"])
def test_the_checker_finds_an_order_that_jumps_the_queue(rule):
    orders = "id side zone price quantity priority; b bid A 90 50 1; s1 offer A 10 40 1"
    good = clear_auction(tables(orders=orders + "; s2 offer A 10 40 2"), rule=rule)
    broken = replace(good, awards=good.awards.assign(accepted=[50, 10, 40]))
    assert "The order 1, s2 trades before its turn." in check_auction(broken)


@both_auctions
def test_no_faulty_outcome_is_returned(clear, monkeypatch):
    for module in (zonal_rule, settlement):
        monkeypatch.setattr(
            module, "share_ties", lambda tied, b, n, flow, *_: (tied.size / 3, flow)
        )
    with pytest.raises(GridclearError, match=r"(?s)independent check.*does not balance"):
        orders = [("s1", "A", 10, 100), ("s2", "A", 10, 100), ("b", "A", 50, 100)]
        clear(book(orders) | {"links": None})


@both_auctions
@pytest.mark.parametrize(
    ("settings", "words"),
    [
        ({"gapp": 0.1}, "no setting 'gapp'. Did you mean 'gap'"),
        ({"time_limit": "soon"}, "time_limit must be a number"),
        ({"options": 0.01}, "options must be an Options"),
        ({"solver": "hihgs"}, "Did you mean 'highs'"),
        ({"progress": True}, "progress must be a function"),
        ({"case": 7}, "A case is a name, a path"),
    ],
)
def test_a_wrong_argument_gets_a_sentence(clear, settings, words):
    with pytest.raises(InputError, match=words):
        clear(**{"case": SPLIT} | settings)


def test_other_wrong_arguments():
    with pytest.raises(InputError, match="side_payments must be True or False"):
        clear_blocks(SPLIT, side_payments="no")
    with pytest.raises(InputError, match="alpha must be a number"):
        clear_auction(SPLIT, alpha="1")
    with pytest.raises(InputError, match="takes the result of clear_auction"):
        check_auction(read_zonal_case(SPLIT))


def test_an_answer_without_a_proof_says_so():
    early = clear_blocks("blocks_synthetic", gap=0.5)
    assert "one near-optimal schedule" in early.caveat
    assert early.caveat in repr(early)
    assert "when time ran out" in repr(clear_auction("italian_test_problem_1", time_limit=1e-9))


@both_auctions
@pytest.mark.parametrize("periods", [[1], [1, 2], pd.date_range("2025-06-01", periods=2, freq="h")])
def test_a_result_is_short_and_can_be_shown_drawn_and_pickled(clear, periods):
    orders = SPLIT["orders"].merge(pd.DataFrame({"period": periods}), "cross")
    case = replace(read_zonal_case(SPLIT | {"orders": orders}), currency="GBP", name="<b>")
    auction = pickle.loads(pickle.dumps(clear(case)))
    assert receipts(auction) == {k: len(periods) * v for k, v in AT_ZONAL_PRICES.items()}
    assert repr(auction).endswith(f"{53_000 * len(periods):,}.00 £. It is proven optimal.>")
    assert "<table" in auction._repr_html_() and "<b>" not in auction._repr_html_()
    assert "Price (£/MWh)" in str(auction.plot().to_dict())


def test_every_chart_has_a_title_and_the_cases_currency():
    auction = clear_auction("italian_test_problem_1")
    for name in set(charts.__all__) - {"acceptance_chart"}:
        given = {"paper": auction} if name == "purchase_price_chart" else auction
        spec = getattr(charts, name)(given).to_dict()
        assert spec["title"] and "€/MWh" in str(spec) and "¤" not in str(spec), name
