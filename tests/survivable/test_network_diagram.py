import numpy as np
import pandas as pd
import pytest

from gridclear.charts.network import layout, network_diagram
from gridclear.errors import InputError

NODES = pd.DataFrame({"name": ["a", "b"], "value": [1.0, np.nan]})


def drawn_edges(**columns):
    edges = pd.DataFrame({"start": "a", "end": "b", **columns})
    return network_diagram(NODES, edges, title="Two").layer[0].data


def test_an_edge_is_congested_against_the_limit_in_the_direction_of_its_flow():
    edges = drawn_edges(
        flow=[5, -5, -10, 99], limit=[10, 10, 10, np.nan], reverse_limit=[5, 5, np.nan, np.nan]
    )
    assert edges["state"].tolist() == [
        "below its limit",
        "congested",
        "congested",
        "below its limit",
    ]
    assert edges["text"].tolist() == ["5 / 10", "5 / 5", "10 / 10", "99"]


def test_arrows_follow_the_flow_and_parallel_edges_bend_apart():
    edges = drawn_edges(flow=[5, -5])
    assert (edges["x_start"] < edges["x_end"]).all()
    assert edges["angle"].tolist() == [90, 270]
    assert edges["y"].nunique() == 2


def test_no_two_nodes_share_a_place_in_stars_and_islands():
    place = layout(10, np.array([0, 0, 0, 0, 0, 6]), np.array([1, 2, 3, 4, 5, 7]))
    apart = abs(place[:, None] - place) + np.eye(10)
    assert apart.min() > 0.7


def test_an_unknown_node_is_named():
    with pytest.raises(InputError, match="unknown node 'c'"):
        drawn_edges(end="c", flow=[1])
