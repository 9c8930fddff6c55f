"""Tables for cases small enough to work by hand."""

import pandas as pd

from gridclear.paths import DATA


def suppliers(*rows, **columns):
    """Rows of name, bus, capacity, energy price and reservation price. No price is reserve."""
    names = ["name", "bus", "capacity", "energy_price", "reservation_price"]
    table = pd.DataFrame(rows, columns=names)
    market = table["energy_price"].isna().map({True: "reserve", False: "day_ahead"})
    return table.assign(market=market, **columns)


def lines(*rows):
    return pd.DataFrame(rows, columns=["name", "from_bus", "to_bus", "reactance", "capacity"])


def load(**buses):
    table = pd.DataFrame({bus: pd.Series(mw) for bus, mw in buses.items()})
    return table.assign(period=table.index + 1)


def three_buses():
    return {path.stem: pd.read_csv(path) for path in (DATA / "three_buses").glob("*.csv")}


def one_bus(demand, *rows, **columns):
    rows = [(name, None, *rest) for name, *rest in rows]
    return {"suppliers": suppliers(*rows, **columns), "load": load(system=demand)}
