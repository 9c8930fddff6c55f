from gridclear.charts import fuel_colours


def test_each_fuel_has_its_usual_colour_and_no_two_names_share_one():
    names = ["solar", "Offshore_Wind", "gas or oil turbine", "gas, combined cycle", "oil", "x", "y"]
    scale = fuel_colours(names)
    colours = dict(zip(scale.domain, scale.range, strict=True))
    assert list(colours) == names and len(set(scale.range)) == len(names)
    assert colours["solar"] == "#F0E442" and colours["Offshore_Wind"] == "#009E73"
    assert colours["gas or oil turbine"] == fuel_colours(["NG"]).range[0]


def test_names_that_are_no_fuels_keep_the_themes_colours():
    assert fuel_colours(["U1", "U2"]).to_dict() == {"domain": ["U1", "U2"]}
