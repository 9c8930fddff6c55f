"""Every chart in the committed notebooks follows the theme, and shows on a git host."""

import json
import re
from itertools import chain
from pathlib import Path

import altair as alt
import pandas as pd
import pytest

from gridclear.charts import fuels, theme

NOTEBOOKS = Path(__file__).resolve().parents[2] / "notebooks"
# Scales of one hue, or from blue to orange, read the same with any common colour blindness.
SCHEMES = {"blues", "oranges", "greys", "blueorange"}
PLACES = ("hconcat", "vconcat", "concat")


def views(spec):
    """The charts that stand side by side in a figure."""
    parts = [part for place in PLACES for part in spec.get(place, [])]
    return [view for part in parts for view in views(part)] or [spec]


def has_title(spec):
    return bool(spec.get("title")) or any(map(has_title, spec.get("layer", [])))


def has_tooltips(spec, encoding=None):
    """A bare line or area does not count: its tooltip shows the first point wherever you are."""
    encoding = (encoding or {}) | spec.get("encoding", {})
    if "mark" not in spec:
        return any(has_tooltips(part, encoding) for part in spec.get("layer") or [spec["spec"]])
    mark = spec["mark"]
    bare = mark["type"] in ("line", "area") and not mark.get("point")
    return not bare and bool(encoding.get("tooltip", mark.get("tooltip", True)))


def is_grey(colour):
    if not colour.startswith("#"):
        return colour in ("black", "white", "gray", "grey", "transparent")
    channels = bytes.fromhex(colour[1:] if len(colour) == 7 else re.sub("(.)", r"\1\1", colour[1:]))
    return max(channels) - min(channels) <= 24


def colours(node, key=""):
    """Every colour or scheme that a chart names."""
    if isinstance(node, dict):
        for name, value in node.items():
            if name not in ("datasets", "data", "resolve"):
                yield from colours(
                    value, key if name in ("value", "condition", "scale", "range") else name
                )
    elif isinstance(node, list):
        for item in node:
            yield from colours(item, key)
    elif isinstance(node, str) and re.fullmatch(r"\w*color|fill|stroke|scheme", key, re.I):
        yield node


def faults(output):
    spec = output[theme.MIME]
    named = set(colours(spec)) - {
        *theme.COLOURS,
        *SCHEMES,
        *chain(fuels.OTHERS, *fuels.FUELS.values()),
    }
    checks = {
        "no title": has_title(spec) or all(map(has_title, views(spec))),
        "no tooltips": all(map(has_tooltips, views(spec))),
        "no picture": "image/png" in output,
        "no theme": spec["config"].get("range", {}).get("category") == list(theme.COLOURS),
    }
    foreign = [f"colour {colour}" for colour in sorted(named) if not is_grey(colour)]
    return [fault for fault, passed in checks.items() if not passed] + foreign


@pytest.mark.parametrize(
    "path",
    sorted(NOTEBOOKS.glob("[!.]*/*.ipynb")) + sorted(NOTEBOOKS.glob("*.ipynb")),
    ids=lambda path: path.stem,
)
def test_charts_have_a_title_tooltips_a_picture_and_the_theme(path):
    text = path.read_text(encoding="utf-8")
    assert "application/vnd.jupyter.widget" not in text, "refresh it with `make notebooks`"
    found = [
        (number, fault)
        for number, cell in enumerate(json.loads(text)["cells"])
        for output in cell.get("outputs", [])
        if (data := output.get("data", {})).keys() & {theme.MIME, "image/png", "image/svg+xml"}
        for fault in (faults(data) if theme.MIME in data else ["not an Altair chart"])
    ]
    assert found == []


def test_a_careless_chart_is_caught():
    theme.enable()
    line = alt.Chart(pd.DataFrame({"x": [1]})).mark_line(color="red").encode(x="x")
    dots = line.mark_point().encode(alt.Color("x").scale(range=["#0f0", "#888"]))
    assert faults(theme.live((line | dots).to_dict() | {"config": {}})) == [
        *["no title", "no tooltips", "no picture", "no theme"],
        *["colour #0f0", "colour red"],
    ]
