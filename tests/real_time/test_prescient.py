"""Prescient's own regression results, for a week of hourly dispatch on 24 buses."""

import pandas as pd
import pytest

from gridclear.studies import run_market
from tests.shared import shared


@pytest.mark.parametrize("days", [1, pytest.param(7, marks=pytest.mark.slow)])
def test_costs_and_prices_are_prescients(days):
    folder = shared("prescient-week")
    run = run_market(folder / "case", days=days)
    daily = pd.read_csv(folder / "results/daily_summary.csv").head(days)
    theirs = daily[["Fixed costs", "Generation costs"]].sum(axis=None)
    assert run.totals["cost"].sum() == pytest.approx(theirs, rel=1e-4)
    buses = pd.read_csv(folder / "case/bus.csv", dtype=str).set_index("Bus Name")["Bus ID"]
    prices = pd.read_csv(folder / "results/bus_detail.csv", parse_dates=["Date"])
    prices["period"] = prices["Date"] + pd.to_timedelta(prices["Hour"], "h")
    ours = run.prices.query("market == 'real_time'")
    both = ours.merge(prices.assign(bus=prices["Bus"].map(buses)))
    assert len(both) == 576 * days and (abs(both["price"] - both["LMP"]) <= 0.1).mean() >= 0.99
