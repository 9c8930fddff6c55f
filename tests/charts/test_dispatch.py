import pandas as pd
import pytest

from gridclear.charts import fuel_colours
from gridclear.charts.commitment import dispatch_chart, stack_chart
from gridclear.commitment import clear


def scale(chart):
    return chart.to_dict()["encoding"]["color"]["scale"]


def drawn(names, load, **columns):
    """Units of 10 MW, each more expensive than the one before."""
    units = pd.DataFrame({"name": names, "p_max": 10, "energy_cost": range(len(names)), **columns})
    hour = pd.DataFrame({"period": [1], "system": [load]})
    return dispatch_chart(clear({"units": units, "load": hour}))


def test_the_legend_lists_the_stack_from_the_top_down():
    chart = stack_chart(pd.DataFrame({"wind": [5.0], "coal": [20.0], "gas": [7.0]}))
    assert chart.data.set_index("group")["top"].to_dict() == {"wind": 5, "coal": 25, "gas": 32}
    assert scale(chart) == fuel_colours(["gas", "coal", "wind"]).to_dict()


@pytest.mark.parametrize(
    ("names", "columns", "gas"),
    [
        (list("abcdefghi"), {"fuel": 3 * ["wind"] + 3 * ["coal"] + 3 * ["NG"]}, "Gas"),
        ([f"{fuel}_{n}" for fuel in ("wind", "coal", "gas") for n in range(3)], {}, "gas"),
    ],
)
def test_a_large_fleet_is_grouped_by_its_fuels_or_else_by_its_names(names, columns, gas):
    chart = drawn(names, 75, **columns)
    assert chart.data.set_index("group")["MW"].to_dict() == {"wind": 30, "coal": 30, gas: 15}
    assert scale(chart)["domain"] == [gas, "coal", "wind"]


def test_a_unit_of_a_small_fleet_has_the_colour_of_its_fuel():
    found = scale(drawn(["Hilltop", "coal_1", "Other"], 15, fuel=["wind", "coal", None]))
    assert found["domain"] == ["Other", "coal_1", "Hilltop (wind)"]
    assert found["range"][1:] == fuel_colours(["coal", "wind"]).range
