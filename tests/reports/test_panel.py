"""The panel, in a real kernel that is driven as JupyterLab and as papermill drive it."""

import os

import pytest
from jupyter_client.manager import start_new_kernel

from gridclear import InputError
from gridclear.charts.theme import MIME
from gridclear.reports import panel

WIDGET = "application/vnd.jupyter.widget-view+json"
CELL = """
import altair as alt
from gridclear import InfeasibleError
from gridclear.charts.theme import enable
from gridclear.reports import panel

def draw(load):
    if load > 1000:
        raise InfeasibleError("Unit *a* is too small.")
    return alt.Chart(title=f"Share {600 / load:g}").mark_point()

enable()
panel(draw, "Load, MW", [0, 100, 200, 1500], start=200)
"""


@pytest.fixture(scope="module")
def client():
    manager, client = start_new_kernel(env=os.environ | {"REAL_PICTURES": "1"})
    yield client
    client.stop_channels()
    manager.shutdown_kernel(now=True)


def replies(client, request, *kinds):
    """The contents of the messages of these kinds that answer a request."""
    found = []
    while True:
        message = client.get_iopub_msg(timeout=120)
        assert message["msg_type"] != "error", message["content"]
        if message["parent_header"].get("msg_id") == request:
            if message["content"].get("execution_state") == "idle":
                return found
            if message["msg_type"] in kinds:
                found.append(message["content"])


def test_an_unattended_run_shows_one_figure_and_makes_no_widget(client):
    request = client.execute(CELL, allow_stdin=False)
    caption, figure = replies(client, request, "display_data", "execute_result", "comm_open")
    assert caption["data"]["text/markdown"].startswith("**Load, MW: 200.**")
    assert "from 0 to 1,500" in caption["data"]["text/markdown"]
    assert figure["data"][MIME]["title"] == "Share 3"
    assert "image/png" in figure["data"]


def test_the_slider_replaces_the_figure_or_says_why_not(client):
    _, slider, figure = replies(client, client.execute(CELL, allow_stdin=True), "display_data")
    assert figure["data"][MIME]["title"] == "Share 3"

    def move(index):
        change = {"method": "update", "state": {"index": index}, "buffer_paths": []}
        content = {"comm_id": slider["data"][WIDGET]["model_id"], "data": change}
        message = client.session.msg("comm_msg", content)
        client.shell_channel.send(message)
        (update,) = replies(client, message["header"]["msg_id"], "update_display_data")
        assert update["transient"] == figure["transient"]
        return update["data"]

    assert move(3)["text/markdown"] == "**No chart at 1,500.** Unit &#42;a&#42; is too small."
    assert move(1)[MIME]["title"] == "Share 6"
    assert "ZeroDivisionError" in move(0)["text/markdown"]


@pytest.mark.parametrize(
    ("values", "start", "drawn"),
    [(range(5, 9), None, 5), ([0.1, 0.1 + 0.2], 0.3, 0.1 + 0.2), ({"1%": 0.01, "none": 0}, 0, 0)],
)
def test_only_the_start_is_drawn(values, start, drawn):
    calls = []
    panel(calls.append, "Gap", values, start=start)
    assert calls == [drawn]


def test_a_start_that_is_not_on_the_slider_is_refused():
    with pytest.raises(InputError, match=r"'Load' cannot start at 3\. Its values are: 1, 2\."):
        panel(print, "Load", [1, 2], start=3)
