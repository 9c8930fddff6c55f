"""The models that lessons write in their own cells, against closed forms, PyPSA and a theorem."""

import ast

import nbformat
import numpy as np
import pandas as pd
import pytest

from gridclear.commitment import clear
from tests.test_project import ROOT


def defined_in(lesson):
    """A lesson's imports, functions and constants, without running its examples."""
    cells = nbformat.read(ROOT / "notebooks" / f"{lesson}.ipynb", as_version=4).cells
    tree = ast.parse("\n".join(cell.source for cell in cells if cell.cell_type == "code"))
    tree.body = [
        node
        for node in tree.body
        if isinstance(node, ast.Import | ast.ImportFrom | ast.FunctionDef)
        or (
            isinstance(node, ast.Assign)
            and getattr(node.targets[0], "id", "").isupper()
            and len(node.targets[0].id) > 1
        )
    ]
    exec(compile(tree, lesson, "exec"), names := {})
    return names


COSTS = pd.DataFrame(
    {"fixed": [260e3, 110e3, 60e3, 130e3], "running": [25, 55, 110, 0]},
    ["coal", "gas", "peaker", "wind"],
)


def test_dispatch_has_equal_marginal_costs():
    """Within the limits, each output is (price - c) / 2a, and they add up to the load."""
    rng = np.random.default_rng(0)
    c, a = rng.uniform(20, 30, 6), rng.uniform(0.05, 0.2, 6)
    units = pd.DataFrame({"p_max": 1e3, "energy_cost": c, "quadratic_cost": a})
    price = defined_in("duality")["dispatch"](units, 900)[1]
    assert price == pytest.approx((900 + sum(c / (2 * a))) / sum(1 / (2 * a)))


@pytest.mark.parametrize("cap", [1000, 10_000])
def test_investment_follows_the_screening_curves(cap):
    year = pd.DataFrame({"hours": 10.0, "load": 1000 - np.arange(876) / 2})
    plants, _ = defined_in("investment")["invest"](COSTS.head(3), year, cap)
    crossings = np.array([150e3 / 30, 50e3 / 55, 60e3 / (cap - 110)])
    assert plants["built"].cumsum().tolist() == pytest.approx(1000 - crossings / 20, abs=0.51)


@pytest.mark.filterwarnings("ignore")
def test_investment_has_pypsas_optimum():
    pypsa = pytest.importorskip("pypsa")
    rng = np.random.default_rng(0)
    year = pd.DataFrame({"hours": np.geomspace(1, 700, 80), "wind": rng.uniform(0, 0.9, 80)})
    year["load"] = np.sort(rng.uniform(400, 1000, 80))[::-1]
    plants, periods = defined_in("investment")["invest"](COSTS, year, 10_000)
    peer = pypsa.Network()
    peer.set_snapshots(year.index)
    peer.snapshot_weightings["objective"] = year["hours"]
    peer.add("Bus", "bus")
    peer.add("Load", "load", bus="bus", p_set=year["load"])
    peer.add("Generator", "shed", bus="bus", p_nom=1000, marginal_cost=10_000)
    for name, (fixed, running) in COSTS.iterrows():
        costs = {"capital_cost": fixed, "marginal_cost": running, "p_max_pu": year.get(name, 1.0)}
        peer.add("Generator", name, bus="bus", p_nom_extendable=True, **costs)
    peer.optimize(solver_name="highs")
    ours = plants["spent"].sum() + 10_000 * periods["hours"] @ periods["shed"]
    assert ours == pytest.approx(peer.objective) and plants.at["wind", "built"] > 0
    built = peer.generators["p_nom_opt"][COSTS.index]
    assert plants["built"].tolist() == pytest.approx(built.tolist(), abs=1e-3)


@pytest.mark.parametrize("firms", [1, 2, 5])
def test_cournot_has_its_closed_form(firms):
    rng = np.random.default_rng(firms)
    cost, forward = rng.uniform(20, 25, firms), rng.uniform(0, 100, firms)
    units = pd.DataFrame({"firm": range(firms), "p_max": 1e4, "energy_cost": cost})
    price, _ = defined_in("market_power")["cournot"](units, 140, 0.1, forward)
    assert price == pytest.approx((140 + cost.sum() - 0.1 * forward.sum()) / (firms + 1), abs=1e-3)


def test_rent_covers_rights_that_pass_the_test_and_not_twice_as_many():
    lesson, oversold = defined_in("transmission_rights"), 0
    for seed in range(6):
        rng, buses = np.random.default_rng(seed), np.array(list("abcdef"))
        ends = {"from_bus": [*buses, "a", "b"], "to_bus": [*np.roll(buses, 1), "d", "e"]}
        lines = pd.DataFrame(ends | {"name": list("stuvwxyz"), "reactance": rng.uniform(1, 3, 8)})
        lines = lines.assign(capacity=rng.uniform(20, 50, 8), emergency_capacity=55.0)
        units = pd.DataFrame({"name": buses, "bus": buses, "p_max": 400})
        units["energy_cost"] = rng.uniform(10, 90, 6)
        load = pd.DataFrame(rng.uniform(20, 150, (3, 6)), columns=buses).assign(period=[1, 2, 3])
        market = clear({"units": units, "lines": lines, "load": load}, security="n-1")
        bids = pd.merge(pd.Series(buses, name="source"), pd.Series(buses, name="sink"), "cross")
        price = market.prices.energy.iloc[0]
        spread = price[bids["sink"]].to_numpy() - price[bids["source"]].to_numpy()
        rights = lesson["auction"](bids.assign(quantity=300, bid=spread), buses, lines)
        books = lesson["settlement"](rights, market)
        assert (books["owed"] <= books["rent"] + 0.01).all()
        # Bidders who know the first hour's prices buy all of its rent.
        assert books["owed"].iloc[0] == pytest.approx(books["rent"].iloc[0], abs=0.01)
        oversold += (2 * books["owed"] > books["rent"] + 1).any()
    assert oversold == 6
