"""The name and conventional colour of each fuel."""

import re
from collections import Counter
from collections.abc import Iterable
from itertools import cycle

import altair as alt

CODES = {  # RTS-GMLC's, for fuels and technologies
    "NG": "Gas",
    "CC": "gas, combined cycle",
    "CT": "gas or oil turbine",
    "STEAM": "coal or oil steam",
    **{name: name.lower() for name in ("HYDRO", "NUCLEAR", "WIND")},
    **dict.fromkeys(("PV", "RTPV", "CSP"), "solar"),
}
# Patterns for the words and initials by which files name each fuel, and its shades. A second name
# for one fuel, such as a gas turbine beside a combined cycle, takes the next shade.
FUELS = {
    r"hydro\w*|water|ror|^h$": ("#0072B2", "#004568"),
    r"\w*wind\w*|^w$": ("#009E73", "#7FCFB8"),
    r"solar|sun|^s$": ("#F0E442", "#B8AD18"),
    r"nuc\w*|^n$": ("#CC79A7", "#8F4570"),
    r"coal|lignite|^c$": ("#444444", "#7A6A58"),
    r"\w*gas\w*|[co]cgt|^g$": ("#E69F00", "#F5CF7A", "#A87400"),
    r"oil|diesel|^o$": ("#8C510A", "#C49A6C"),
    r"peakers?": ("#D55E00",),
    r"storage|battery": ("#56B4E9", "#B0DCF5"),
}
OTHERS = ("#999999", "#882255", "#332288", "#AAAA55", "#CCCCCC", "#44AA99", "#EE8877", "#000000")


def fuel_colours(names: Iterable[str]) -> alt.Scale:
    """A colour scale for these fuels or technologies, whose legend lists them in this order.

    The first fuel that a name mentions decides its colour.
    """
    names, spare, colours = list(names), cycle(OTHERS), []
    taken: Counter[str] = Counter()
    for name in names:
        parts = re.split(r"[\W_]+", str(name).upper())
        words = " ".join(CODES.get(part, part) for part in parts).lower()
        found = {m.start(): fuel for fuel in FUELS if (m := re.search(rf"\b({fuel})\b", words))}
        fuel = found[min(found)] if found else ""
        shades = FUELS.get(fuel, ())[taken[fuel] :]
        colours.append(shades[0] if shades else next(spare))
        taken[fuel] += 1
    if taken[""] == len(names):  # nothing here is a fuel, so the theme's colours are free
        return alt.Scale(domain=names)
    return alt.Scale(domain=names, range=colours)
