"""Synthetic cases for a producer, a buyer and a cascade. No figure here is measured."""

import io

import numpy as np
import pandas as pd

from gridclear.cases.tables.source import Source

HOURS = pd.RangeIndex(1, 25, name="period")
# A day's demand as a fraction of its peak, with a morning and an evening rise.
SHAPE = np.interp(
    HOURS, [1, 4, 6, 9, 12, 15, 17, 20, 22, 24], [66, 58, 62, 86, 92, 80, 84, 100, 86, 70]
)
SHAPE /= 100
FORECAST = (90 * SHAPE**2 - 6).round(1)
OFF_PEAK = [hour for hour in HOURS if not 9 <= hour <= 20]


def _table(text: str) -> pd.DataFrame:
    return pd.read_csv(io.StringIO(text), skipinitialspace=True)


def _prices(count: int, seed: int) -> dict[str, pd.DataFrame]:
    """The forecast, and days whose level and hours stray from it. Volume rises with price."""
    rng = np.random.default_rng(seed)
    level = rng.normal(0, 0.2, (count, 1))
    price = FORECAST * np.exp(level - level.mean() + rng.normal(0, 0.06, (count, len(HOURS))))
    volume = 1 + 0.5 * level + rng.normal(0, 0.03, price.shape)
    names = [f"day {k + 1}" for k in range(count)]
    scenarios = pd.DataFrame(
        {"price": price.ravel(), "probability": 1 / count, "volume": volume.ravel()},
        pd.MultiIndex.from_product([names, HOURS], names=["scenario", "period"]),
    )
    return {
        "prices": pd.DataFrame({"price": FORECAST}, HOURS),
        "scenarios": scenarios.round({"price": 2, "volume": 3}),
    }


def producer(scenarios: int, seed: int) -> Source:
    """Three thermal units, three contracts on offer, and the rest of the market's orders."""
    units = """name,p_min,p_max,energy_cost,no_load_cost,startup_cost,min_up,min_down,\
        ramp_up,ramp_down,initial_hours
        coal,120,300,,600,9000,8,6,90,90,12
        gas,100,250,,500,2500,4,3,,,-6
        peaker,20,100,64,150,300,1,1,,,-6"""
    offers = "unit,quantity,price\ncoal,200,27\ncoal,100,33\ngas,170,46\ngas,80,54"
    contracts = """name,side,quantity,price,follows_volume
        baseload,sale,150,48,false
        daytime,sale,150,59,false
        town,sale,140,56,true"""
    rivals = pd.DataFrame(
        {"side": "offer", "quantity": [1050, *[120] * 9], "price": [5, *range(24, 96, 8)]}
    )
    bids = pd.DataFrame({"side": "bid", "quantity": [2200, 150, 100], "price": [150, 75, 45]})
    books = [pd.concat([rivals, bids.assign(quantity=(bids.quantity * s).round())]) for s in SHAPE]
    orders = pd.concat(books, keys=HOURS).reset_index("period").assign(zone="pool")
    frames = {
        "units": _table(units),
        "offers": _table(offers),
        "contracts": _table(contracts),
        "profiles": pd.DataFrame({"contract": "daytime", "period": OFF_PEAK, "quantity": 0}),
        "orders": orders,
    }
    return Source.of("producer", frames | _prices(scenarios, seed))


def buyer(scenarios: int, seed: int) -> Source:
    """One engine and one menu of contracts, for an energy service company or a factory."""
    units = """name,p_min,p_max,energy_cost,no_load_cost,startup_cost,min_up
        engine,10,25,58,60,200,2"""
    contracts = """name,side,quantity,price,signed,fee,follows_volume,\
        min_quantity,min_energy,max_energy
        households,sale,100,68,true,,true,,,
        hospital,sale,20,53,false,,false,,,
        flat,purchase,40,52.5,false,,false,40,,
        swing,purchase,50,66,false,1500,false,,200,600"""
    consumers = """name,d_min,d_max,value,quadratic_value,min_energy
        factory,40,120,130,0.4,2000"""
    homes = pd.DataFrame({"contract": "households", "quantity": (100 * SHAPE).round()}, HOURS)
    frames = {
        "units": _table(units),
        "contracts": _table(contracts),
        "profiles": homes,
        "discounts": _table("contract,above,discount\nswing,450,4"),
        "consumers": _table(consumers),
    }
    return Source.of("buyer", frames | _prices(scenarios, seed))


def cascade(periods: int, outcomes: int, seed: int) -> Source:
    """Three reservoirs on one river for a year: snow melts in May, and prices peak in winter."""
    reservoirs = """name,downstream,storage_min,storage_max,initial_storage,\
        flow_max,energy_full,energy_empty
        upper,middle,100,900,550,90,420,360
        middle,lower,40,300,200,110,250,220
        lower,,10,60,40,140,120,115"""
    end_values = """reservoir,quantity,value
        upper,400,52000
        upper,250,42000
        upper,250,30000
        middle,150,24000
        middle,150,17000
        lower,60,6000"""
    rng = np.random.default_rng(seed)
    weekly = periods == 52
    edges = pd.date_range("2025-01-01", periods=periods + 1, freq="7D" if weekly else "MS")
    days = np.repeat(edges.diff()[1:].days.to_numpy(), outcomes)
    year = np.repeat((edges[:-1] - edges[0]).days.to_numpy(), outcomes) / 365 + days / 730
    wet = rng.normal(size=len(year))
    flow = (0.5 + 2.2 * np.exp(-(((year - 0.38) / 0.11) ** 2))) * np.exp(0.4 * wet)  # of the mean
    season = 52 + 16 * np.cos(2 * np.pi * (year - 0.02))
    table = pd.DataFrame(
        {
            "period": np.repeat(edges[:-1], outcomes),
            "outcome": np.tile(np.arange(1, outcomes + 1), periods),
            "hours": 24 * days,
            "probability": 1 / outcomes,
            "price": (season * np.exp(rng.normal(-0.1 * wet, 0.12))).round(2),
        }
        | {
            name: (0.0864 * days * mean * flow).round(2)
            for name, mean in (("upper", 40), ("middle", 14), ("lower", 8))
        }
    )
    frames = {
        "reservoirs": _table(reservoirs),
        "end_values": _table(end_values),
        "outcomes": table,
        "units": _table("name,p_max,energy_cost\ngas,60,62"),
        "contracts": _table("name,side,quantity,price,signed\nsmelter,sale,110,54,true"),
    }
    return Source.of("cascade", frames)
