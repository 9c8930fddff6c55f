"""A diagram of any network: buses and lines, or zones and links."""

import altair as alt
import numpy as np
import pandas as pd
import scipy.sparse as sp
from scipy.sparse.csgraph import connected_components, shortest_path

from gridclear.charts.theme import COLOURS, WIDTH
from gridclear.errors import InputError, suggest

__all__ = ["network_diagram"]

STATES = {"below its limit": "#8c96a0", "congested": COLOURS[3], "lost": "#222222"}
# With more nodes or edges than this, numbers appear only in tooltips.
FEW = 32
TOLERANCE = 1e-6
MARGIN = 40


def network_diagram(
    nodes: pd.DataFrame,
    edges: pd.DataFrame,
    *,
    title: str,
    value_title: str = "Value",
    value_format: str = ",.0f",
    unit: str = "MW",
    width: int = WIDTH,
) -> alt.LayerChart:
    """Draw nodes and the flows between them, with the congested edges marked.

    `nodes` has `name`, and optionally `value`, which colours a node, and `label`, which is
    written in place of its name. `edges` has `start`, `end` and `flow` (positive from start to
    end), and optionally `name`, `limit`, `reverse_limit` and `lost`. A blank `limit` is none,
    and a blank `reverse_limit` equals `limit`. The layout depends only on the names and ends.
    """
    names = pd.Index(nodes["name"].astype(str))
    start, end = (names.get_indexer(edges[side].astype(str)) for side in ("start", "end"))
    for side, found in (("start", start), ("end", end)):
        if (found < 0).any():
            name = str(edges[side].to_numpy()[found < 0][0])
            raise InputError(f"An edge names the unknown node {name!r}. {suggest(name, names)}")
    few = max(len(nodes), len(edges)) <= FEW
    place, height = _fit(layout(len(names), start, end), width, len(names))
    values = nodes.reindex(columns=["value"])["value"].astype(float).to_numpy()
    points = pd.DataFrame({"name": names, "x": place.real, "y": place.imag, "value": values})
    points["label"] = nodes.get("label", nodes["name"]).astype(str).to_numpy()
    points["number"] = ["" if np.isnan(v) else format(v + 0.0, value_format) for v in values]
    x = alt.X("x:Q", axis=None, scale=alt.Scale(domain=[0, width], nice=False))
    y = alt.Y("y:Q", axis=None, scale=alt.Scale(domain=[0, height], nice=False))
    layers = _node_layers(alt.Chart(points).encode(x, y), values, value_title, few)
    if len(edges):
        segments = _segments(edges, place[start], place[end], 26 if few else 5)
        layers = _edge_layers(alt.Chart(segments).encode(x, y), segments, unit, few) + layers
    key = "Arrows show the direction of flow. " + (
        f"Labels give flow / limit in {unit}." if few else "Thicker lines carry more."
    )
    heading = alt.Title(title, subtitle=key if len(edges) else "")
    return alt.layer(*layers).properties(title=heading, width=width, height=height)


def layout(count: int, start: np.ndarray, end: np.ndarray) -> np.ndarray:
    """Places, as complex numbers, about one unit apart per edge. Islands are set in rows."""
    graph = sp.csr_array((np.ones(len(start)), (start, end)), shape=(count, count))
    hops = shortest_path(graph, directed=False, unweighted=True)
    island = connected_components(graph, directed=False)[1]
    place = np.zeros(count, dtype=complex)
    left, top, tallest, room = 0.0, 0.0, 0.0, 1.5 * np.sqrt(count)
    for label in np.argsort(-np.bincount(island), kind="stable"):
        members = np.flatnonzero(island == label)
        part = _stress_layout(hops[np.ix_(members, members)])
        wide, tall = np.ptp(part.real), np.ptp(part.imag)
        room = max(room, wide + 1)
        if left + wide > room:
            left, top, tallest = 0.0, top - tallest - 1, 0.0
        place[members] = part + complex(left - part.real.min(), top - part.imag.max())
        left, tallest = left + wide + 1, max(tallest, tall)
    return place


def _stress_layout(hops: np.ndarray) -> np.ndarray:
    """Stress majorisation (Gansner, Koren and North), from classical scaling of the hops."""
    count = len(hops)
    if count < 3:
        return np.arange(count, dtype=complex)
    apart = hops**0.85  # shortening the long distances gives crowded parts more of the page
    centre = np.eye(count) - 1 / count
    size, axes = np.linalg.eigh(-centre @ apart**2 @ centre / 2)
    place = (axes[:, -2:] * np.sqrt(size[-2:].clip(0))) @ [1j, 1]
    place += 0.05 * np.exp(2.4j * np.arange(count))  # twins would otherwise share one place
    weight = np.divide(1, apart**2, out=np.zeros_like(apart), where=apart > 0)
    inverse = np.linalg.pinv(np.diag(weight.sum(axis=1)) - weight)
    for _ in range(300):
        offset = place[:, None] - place
        place = inverse @ (weight * apart * offset / (abs(offset) + 1e-12)).sum(axis=1)
    return place * np.exp(-0.5j * np.angle(np.round((place**2).sum(), 3)))  # long side level


def _fit(place: np.ndarray, width: int, count: int) -> tuple[np.ndarray, int]:
    """Places in pixels, and the height that they need."""
    wide, tall = np.ptp(place.real), np.ptp(place.imag)
    across = min((width - 2 * MARGIN) / max(wide, 1e-9), 260)
    up = min(1.4 * across, min(140 + 25 * count, 560) / max(tall, 1e-9))
    across = min(across, 1.6 * up)
    x = (place.real - place.real.min() - wide / 2) * across + width / 2
    y = (place.imag - place.imag.min()) * up + MARGIN
    return np.round(x + 1j * y, 1), round(tall * up + 2 * MARGIN)


def _segments(edges: pd.DataFrame, a: np.ndarray, b: np.ndarray, gap: float) -> pd.DataFrame:
    """A row per edge with its ends, middle, direction and state. Parallel edges bend apart."""
    given = edges.reindex(columns=["limit", "reverse_limit", "lost"]).astype(float)
    flow = edges["flow"].to_numpy(float)
    limit = given["limit"].where(flow >= 0, given["reverse_limit"].fillna(given["limit"]))
    limit = limit.fillna(np.inf).to_numpy()
    opposite = given["limit"].where(flow < 0, given["reverse_limit"]).to_numpy()
    forced = (opposite < 0) & (abs(flow) <= TOLERANCE - opposite)  # held up by a limit below 0
    limit = np.where(forced, -opposite, limit)
    lost = given["lost"].to_numpy() == 1
    congested = abs(flow) >= limit * (1 - TOLERANCE) - TOLERANCE
    low, high = np.minimum(a, b), np.maximum(a, b)
    twins = pd.Series(flow).groupby([low, high])
    rank = (twins.cumcount() - (twins.transform("size") - 1) / 2).to_numpy()
    side = 1j * np.exp(1j * np.angle(high - low))
    middle = (a + b) / 2 + gap * rank * side
    note = _beside(middle, side * (13 + 22 * abs(side.real)), np.concatenate([a, b, middle]))
    ends = edges["start"].astype(str) + " to " + edges["end"].astype(str)
    text = [
        _amount(abs(mw)) + (f" / {_amount(most)}" if most < np.inf else "")
        for mw, most in zip(flow, limit, strict=True)
    ]
    places = {"": middle, "_start": a, "_end": b, "_note": note}
    return pd.DataFrame(
        {
            "name": edges.get("name", ends).astype(str).to_numpy(),
            "size": abs(flow).round(3),
            "text": np.where(lost, "lost", text),
            "state": np.select([lost, congested], ["lost", "congested"], "below its limit"),
            "angle": (90 - np.angle((b - a) * np.where(flow < 0, -1, 1), deg=True)).round() % 360,
            **{f"x{key}": at.real.round(1) for key, at in places.items()},
            **{f"y{key}": at.imag.round(1) for key, at in places.items()},
        }
    )


def _beside(middle: np.ndarray, step: np.ndarray, taken: np.ndarray) -> np.ndarray:
    """For each edge in turn, a place for its label on the side with more room."""
    for own, away in zip(middle, step, strict=True):
        sides = own + np.array([away, -away])
        offset = sides[:, None] - taken[taken != own]
        crowding = (1 / (1 + offset.real**2 / 4 + offset.imag**2)).sum(axis=1)
        taken = np.append(taken, sides[crowding.argmin()])
    return taken[-len(middle) :]


def _amount(value: float) -> str:
    return f"{value:,.0f}" if value >= 100 else f"{value:.1f}".removesuffix(".0")


def _edge_layers(base: alt.Chart, segments: pd.DataFrame, unit: str, few: bool) -> list[alt.Chart]:
    states = [state for state in STATES if (segments["state"] == state).any()]
    scale = alt.Scale(domain=states, range=[STATES[state] for state in states])
    legend = alt.Legend(
        title="Flow", orient="bottom", symbolType="stroke", symbolStrokeWidth=3, padding=8
    )
    tips = [alt.Tooltip("name:N", title="Name"), alt.Tooltip("text:N", title=unit)]
    base = base.encode(tooltip=tips)
    thickness = alt.Scale(domain=[0, max(segments["size"].max(), 1e-9)], range=[1, 4])
    lines = base.mark_rule().encode(
        stroke=alt.Stroke("state:N", scale=scale, legend=legend),
        strokeWidth=alt.StrokeWidth("size:Q", scale=thickness, legend=None),
        strokeDash=alt.when(alt.datum.state == "lost")
        .then(alt.value([4, 4]))
        .otherwise(alt.value([1, 0])),
    )
    colour = alt.Color("state:N", scale=scale, legend=None)
    arrows = (
        base.transform_filter(alt.datum.size > 0)
        .mark_point(shape="M0,-1L0.75,1L-0.75,1Z", filled=True, opacity=1, size=200 if few else 60)
        .encode(angle=alt.Angle("angle:Q", scale=None), color=colour)
    )
    notes = base if few else base.transform_filter(alt.datum.state == "lost")
    notes = notes.transform_calculate(x=alt.datum.x_note, y=alt.datum.y_note)
    return [
        lines.encode(x2="x_start:Q", y2="y_start:Q"),
        lines.encode(x2="x_end:Q", y2="y_end:Q"),
        arrows,
        *_haloed(notes.encode(text="text:N"), fontSize=11),
    ]


def _node_layers(base: alt.Chart, values: np.ndarray, title: str, few: bool) -> list[alt.Chart]:
    known = values[~np.isnan(values)]
    tips = [alt.Tooltip("name:N", title="Name"), alt.Tooltip("number:N", title=title)]
    base = base.encode(tooltip=tips if len(known) else tips[:1])
    style = {"shape": "circle", "stroke": "#444", "strokeWidth": 1, "opacity": 1}
    dots = base.mark_point(size=420 if few else 90, fill="white", **style)
    layers = [dots]
    if len(known):
        signed = min(-known.min(), known.max()) > abs(known).max() / 4
        # One scale for both signs, so that a small negative value is not as dark as a large one.
        reach = float(abs(known).max())
        two_sided = alt.Scale(scheme="blueorange", domain=[-reach, reach])
        scale = two_sided if signed else alt.Scale(scheme="blues")
        legend = alt.Legend(
            title=title, orient="bottom", gradientLength=160, titleLimit=300, padding=8
        )
        fill = alt.Fill("value:Q", scale=scale, legend=legend if np.ptp(known) else None)
        layers.append(dots.transform_filter("isValid(datum.value)").encode(fill=fill))
    names = base.encode(text="label:N")
    if not few:
        return layers + _haloed(names, dy=-10, fontSize=9, limit=60)
    return [
        *layers,
        *_haloed(names, dy=-19, fontSize=12, fontWeight="bold", limit=160),
        *_haloed(base.encode(text="number:N"), dy=20, fontSize=11),
    ]


def _haloed(chart: alt.Chart, **style: object) -> list[alt.Chart]:
    """Text on a white outline, which reads over a line."""
    halo = chart.mark_text(color="white", stroke="white", strokeWidth=3, aria=False, **style)
    return [halo, chart.mark_text(color="#222", **style)]
