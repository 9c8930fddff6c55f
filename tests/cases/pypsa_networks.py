"""Seeded PyPSA networks, as folders of CSV files, and PyPSA's own answers to them.

`python -m tests.cases.pypsa_networks` stores those answers again.
"""

import json
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd

ANSWERS = Path(__file__).with_name("pypsa_answers.json")
SEEDS = range(25)
RAMPS = [f"ramp_limit_{key}" for key in ("up", "down", "start_up", "shut_down")]


class Folder:
    """Rows by component. An attribute that is an array becomes a time series."""

    def __init__(self, seed):
        self.rng, self.rows, self.series = np.random.default_rng(seed), {}, {}
        self.count = int(self.rng.integers(4, 8))

    def chance(self, probability):
        return self.rng.random() < probability

    def number(self, low, high, varies=0.0):
        return np.round(self.rng.uniform(low, high, self.count if self.chance(varies) else None), 3)

    def some(self, probability, **attributes):
        return {key: value for key, value in attributes.items() if self.chance(probability)}

    def at_times(self, probability, value, otherwise):
        return np.where(self.rng.random(self.count) < probability, value, otherwise)

    def add(self, component, name, **attributes):
        row = {"name": name}
        for key, value in attributes.items():
            if np.ndim(value):
                self.series.setdefault(f"{component}-{key}", {})[name] = value
            else:
                row[key] = value
        self.rows.setdefault(component, []).append(row)


def write(seed, path):
    """Odd seeds have committable generators. Every bus can shed load."""
    f = Folder(seed)
    buses = list("abcd"[: f.rng.integers(1, 5)])
    direct = f.chance(0.15)
    for bus in buses:
        f.add("buses", bus, v_nom=380.0, carrier="DC" if direct else "AC")
        f.add("loads", f"{bus} load", bus=bus, p_set=f.number(20, 140, 0.9))
        f.add("generators", f"{bus} shed", bus=bus, p_nom=800.0, sign=0.5, marginal_cost=200.0)
    _generators(f, buses, committable=seed % 2 == 1)
    _branches(f, buses, direct)
    _storage(f, buses)
    if seed % 3 == 0:  # a market that buys and sells, and a load that can be turned down
        f.add("generators", "market", bus=buses[-1], p_nom=25.0, p_min_pu=-1.0, marginal_cost=37.0)
        f.add("generators", "smelter", bus=buses[0], p_nom=30.0, sign=-1.0, marginal_cost=-61.0)
    path.mkdir(parents=True, exist_ok=True)
    _snapshots(f, seed).to_csv(path / "snapshots.csv")
    for component, rows in f.rows.items():
        table = pd.DataFrame(rows)
        for flag in table.columns.intersection(["active"]):  # PyPSA reads a blank flag as false
            table[flag] = table[flag].fillna(True)
        table.to_csv(path / f"{component}.csv", index=False)
    for name, columns in f.series.items():
        pd.DataFrame(columns).to_csv(path / f"{name}.csv")
    if f.chance(0.3):
        curve = {"p_pu": [0, 0.3, 0.7, 1], "marginal_cost": [0, *np.sort(f.rng.uniform(9, 90, 3))]}
        pd.concat({"unit 0": pd.DataFrame(curve)}, axis=1, names=["name", "attribute"]).rename_axis(
            "breakpoint"
        ).to_csv(path / "generators-marginal_cost-pw.csv")
    return path


def _snapshots(f, seed):
    labels = [
        range(f.count),
        pd.date_range("2030-01-01", periods=f.count, freq="h"),
        pd.date_range("2030-01-01", periods=f.count, freq="15min"),
        pd.date_range("2030-01-01", periods=f.count, freq="3h"),
        pd.Timestamp("2030-01-01") + pd.to_timedelta(np.arange(f.count) ** 2, unit="h"),
    ][seed % 5]
    weight = [1.0, 3.0, f.number(0.25, 9, 1), f.number(100, 900, 1)][f.rng.integers(4)]
    stores = 1.0 if np.max(weight) > 9 or f.chance(0.3) else weight
    weights = {"objective": weight, "stores": stores, "generators": weight}
    return pd.DataFrame({"snapshot": labels} | weights)


def _generators(f, buses, committable):
    for k in range(4):
        unit = {"p_nom": f.number(40, 130), "marginal_cost": f.number(5, 90, 0.3)}
        unit |= f.some(0.45, **{key: f.number(0.2, 0.9) for key in RAMPS})
        if committable and k < 3:
            unit |= {"committable": True, "up_time_before": int(f.rng.integers(3))}
            unit |= f.some(
                0.55,
                p_min_pu=f.number(0.05, 0.45, 0.3),
                p_max_pu=f.at_times(0.25, 0, f.number(0.3, 1, 1)),
                min_up_time=int(f.rng.integers(2, 5)),
                min_down_time=int(f.rng.integers(2, 4)),
                start_up_cost=f.number(0, 1500, 0.2),
                shut_down_cost=f.number(0, 400),
                stand_by_cost=f.number(0, 400, 0.2),
            )
            if unit["up_time_before"]:  # long enough to be free to stop
                unit["up_time_before"] += 3 * ("p_max_pu" in unit)
                unit |= f.some(0.3, p_init=np.round(0.2 * unit["p_nom"], 3))
            else:
                unit |= f.some(0.5, down_time_before=int(f.rng.integers(1, 3)))
        else:
            unit |= f.some(0.25, p_min_pu=0.05, p_init=np.round(0.1 * unit["p_nom"], 3))
            unit |= f.some(0.2 * (k == 3), p_set=f.at_times(0.3, 9.0, np.nan))
            unit |= f.some(0.2 * (k == 2), marginal_cost_quadratic=f.number(0.02, 0.2))
        f.add("generators", f"unit {k}", bus=f.rng.choice(buses), **unit)
    wind = {"p_nom": 260.0, "p_max_pu": f.at_times(0.2, 0, f.number(0, 1, 1))}
    f.add("generators", "wind", bus=buses[0], marginal_cost=f.number(-30, 4), **wind)
    if f.chance(0.3):
        f.add("generators", "retired", bus=buses[0], p_nom=500.0, active=False)


def _branches(f, buses, direct):
    pairs = [(a, b) for k, a in enumerate(buses) for b in buses[k + 1 :]]
    for a, b in (pair for pair in pairs if f.chance(0.85)):
        branch = {"bus0": a, "bus1": b, "s_nom": f.number(20, 90)}
        branch |= f.some(0.3, s_max_pu=f.at_times(0.1, 0, f.number(0.5, 1, 1)))
        if f.chance(0.3) and not direct:
            branch |= {"x": f.number(0.01, 0.03), "r": 0.001}
            branch |= f.some(0.5, tap_ratio=1.05, phase_shift=f.number(-0.2, 0.2), b=-0.02)
            typed = {"type": "160 MVA 380/110 kV", "tap_position": 2} if f.chance(0.3) else {}
            f.add("transformers", a + b, **branch | typed)
        else:
            branch |= {"x": f.number(10, 60), "r": f.number(1, 9)}
            typed = {"type": "Al/St 240/40 4-bundle 380.0", "length": f.number(80, 300)}
            branch |= typed | {"num_parallel": 2.0} if f.chance(0.3) else {}
            f.add("lines", a + b, **branch | f.some(0.2, v_ang_max=f.number(0.3, 0.8)))
    for a, b in (pair for pair in pairs if f.chance(0.35)):
        terms = f.some(
            0.5,
            p_min_pu=f.number(-1, -0.2, 0.3),
            efficiency=f.number(0.7, 1, 0.3),
            marginal_cost=f.number(0, 6, 0.3),
        )
        f.add("links", a + b, bus0=a, bus1=b, p_nom=f.number(10, 60), **terms)


def _storage(f, buses):
    if f.chance(0.6):
        terms = f.some(
            0.55,
            efficiency_store=f.number(0.6, 0.95),
            efficiency_dispatch=f.number(0.6, 0.95, 0.3),
            standing_loss=f.number(0, 0.05, 0.3),
            inflow=f.number(0, 12, 0.7),
            marginal_cost=f.number(0, 5),
            cyclic_state_of_charge=True,
            state_of_charge_initial=f.number(0, 25),
            p_min_pu=f.number(-1, -0.3, 0.3),
        )
        terms |= f.some(0.2, state_of_charge_set=f.at_times(0.2, 4.0, np.nan))
        size = {"p_nom": f.number(30, 60), "max_hours": f.number(1, 4)}
        f.add("storage_units", "battery", bus=buses[0], **size, **terms)
    if f.chance(0.4):
        terms = f.some(
            0.5,
            e_cyclic=True,
            e_initial=f.number(0, 40),
            e_min_pu=f.number(0, 0.1, 0.5),
            standing_loss=f.number(0, 0.05),
            marginal_cost=f.number(0, 5, 0.5),
        )
        f.add("stores", "tank", bus=buses[-1], e_nom=f.number(50, 150), **terms)


def solved(path):
    """PyPSA's network after its own optimisation, or None if it has no solution."""
    import pypsa

    with pypsa.option_context("general.allow_network_requests", False):
        network = pypsa.Network(path)
    options = {"mip_rel_gap": 0, "output_flag": False, "time_limit": 60}
    options["qp_regularization_value"] = 0  # which would shift prices, and can stall HiGHS
    _, condition = network.optimize(solver_options=options, include_objective_constant=False)
    assert condition in ("optimal", "infeasible"), condition
    return network if condition == "optimal" else None


def answer(network):
    """The cost and, where nothing is committable, each bus's prices."""
    if network is None:
        return {"cost": None, "prices": {}}
    prices = network.buses_t.marginal_price.round(6).to_dict("list")
    return {
        "cost": network.objective,
        "prices": {} if network.generators.committable.any() else prices,
    }


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        found = [json.dumps(answer(solved(write(k, Path(folder, str(k)))))) for k in SEEDS]
    ANSWERS.write_text("[\n" + ",\n".join(found) + "\n]\n")
