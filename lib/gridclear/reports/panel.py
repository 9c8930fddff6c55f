"""A chart that a slider redraws in JupyterLab, and that stands still everywhere else."""

import math
from collections.abc import Callable, Iterable, Mapping
from numbers import Real
from typing import Any

from IPython.display import display

from gridclear.errors import GridclearError, InputError
from gridclear.reports.checking import attended
from gridclear.reports.prose import markdown, plain, say

NO_SLIDER = "Run the notebook to bring back the slider."
# A saved slider outlives its kernel. JupyterLab then leaves an error, as bare text, where the
# widget was. This style puts a sentence there instead, in the output that follows it.
LOST_SLIDER = (
    ".jp-OutputArea-child:has(.gridclear-panel) + .jp-OutputArea-child "
    ".jp-OutputArea-output.jupyter-widgets:not(:has(*))"
)
STYLE = f"""<style class="gridclear-panel">
{LOST_SLIDER} {{ font-size: 0; }}
{LOST_SLIDER}::after {{ content: "{NO_SLIDER}"; font-size: var(--jp-content-font-size1); }}
</style>"""


def panel(
    draw: Callable[[Any], Any],
    label: str,
    values: Iterable[Any] | Mapping[str, Any],
    *,
    start: Any = None,
) -> None:
    """Show the chart `draw(value)` under a slider over `values`, or at `start` in a report.

    `values` may map the slider's readings to values, as in `{"1%": 0.01}`. `start` defaults to
    the first. An error at `start` is raised; at any other value it is shown as a sentence.
    """
    stops = list(values.items() if isinstance(values, Mapping) else map(_stop, values))
    first = _position(stops, start, label)
    reading, value = stops[first]
    chart = draw(value)
    if not attended():
        say(
            f"**{plain(label)}: {plain(reading)}.** Run this in JupyterLab for a slider "
            f"from {plain(stops[0][0])} to {plain(stops[-1][0])}."
        )
        display(chart)
        return

    import ipywidgets

    slider = ipywidgets.SelectionSlider(
        options=stops,
        index=first,
        description=label,
        continuous_update=False,
        style={"description_width": "initial"},
        layout={"width": "620px", "max_width": "95%"},
    )
    display({"text/html": STYLE, "text/plain": ""}, raw=True)
    display(slider._repr_mimebundle_() | {"text/plain": NO_SLIDER}, raw=True)
    # The chart is an ordinary output, not part of the widget, so a saved notebook keeps it.
    figure = display(chart, display_id=True)
    slider.observe(
        lambda moved: figure.update(_redrawn(draw, *stops[moved.new]), raw=True), "index"
    )


def _stop(value: Any) -> tuple[str, Any]:
    number = isinstance(value, Real) and not isinstance(value, bool)
    return f"{value:,.10g}" if number else str(value), value


def _position(stops: list[tuple[str, Any]], start: Any, label: str) -> int:
    for position, (_, value) in enumerate(stops):
        numbers = isinstance(value, Real) and isinstance(start, Real)
        if start is None or (math.isclose(value, start) if numbers else value == start):
            return position
    readings = ", ".join(reading for reading, _ in stops) or "none"
    raise InputError(f"The panel {label!r} cannot start at {start}. Its values are: {readings}.")


def _redrawn(draw: Callable[[Any], Any], reading: str, value: Any) -> dict[str, Any]:
    """The chart with no picture, which JupyterLab adds by itself, or why there is no chart."""
    from gridclear.charts.theme import live

    try:
        return live(draw(value).to_dict())
    except GridclearError as error:
        reason = str(error)
    except Exception as error:  # A widget would hide it in a log, and leave the old chart up.
        reason = f"{type(error).__name__}: {error}"
    return markdown(f"**No chart at {plain(reading)}.** {plain(reason)}")
