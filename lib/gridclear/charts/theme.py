"""The one theme, and how a chart is stored in a notebook."""

import base64
import io
from typing import Any

import altair as alt
import vl_convert
from PIL import Image

# The Okabe-Ito palette, which stays distinct under the common kinds of colour blindness.
COLOURS = ("#0072B2", "#E69F00", "#009E73", "#D55E00", "#CC79A7", "#56B4E9", "#444444", "#F0E442")
WIDTH = 620
# JupyterLab draws this type by itself, with no network.
MIME = "application/vnd.vegalite.v5+json"
_SCALE = 1.25


def _theme() -> dict[str, Any]:
    text = {"labelFontSize": 11, "titleFontSize": 12, "titleFontWeight": "normal"}
    return {
        "config": {
            "background": "white",
            "view": {"continuousWidth": WIDTH, "continuousHeight": 260, "stroke": None},
            "title": {"anchor": "start", "fontSize": 14, "subtitleColor": "#555", "offset": 10},
            "axis": {**text, "gridColor": "#ececec", "domainColor": "#999", "tickColor": "#999"},
            "legend": text,
            "header": {**text, "labelFontSize": 12},
            "mark": {"color": COLOURS[0], "tooltip": True},
            "range": {
                "category": list(COLOURS),
                "heatmap": {"scheme": "blues"},
                "ramp": {"scheme": "blues"},
                "diverging": {"scheme": "blueorange"},
            },
        }
    }


def _shrink(png: bytes) -> bytes:
    """The picture in a palette of colours, which takes a small part of the bytes."""
    picture, smaller = Image.open(io.BytesIO(png)).convert("RGB"), io.BytesIO()
    picture.quantize(128, Image.Quantize.MAXCOVERAGE).save(smaller, "PNG")
    return smaller.getvalue()


def live(spec: dict[str, Any]) -> dict[str, Any]:
    """A notebook output that JupyterLab and the reports draw, with its tooltips."""
    return {MIME: spec, "text/plain": "<chart>"}


def _render(spec: dict[str, Any], **_: Any) -> tuple[dict[str, Any], dict[str, Any]]:
    """The live chart for JupyterLab and reports, and a picture of it for a git host."""
    png = _shrink(vl_convert.vegalite_to_png(spec, scale=_SCALE, allowed_base_urls=[]))
    width = round(int.from_bytes(png[16:20]) / _SCALE)
    bundle = live(spec) | {"image/png": base64.b64encode(png).decode()}
    return bundle, {"image/png": {"width": width}}


def enable() -> None:
    alt.theme.register("gridclear", enable=True)(_theme)
    alt.renderers.register("gridclear", _render)
    alt.renderers.enable("gridclear")
    alt.data_transformers.disable_max_rows()
