import json
from pathlib import Path

import networkx as nx
import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from pyising.graph import centrality
from pyising.graph.centrality import (
    INDICES,
    PLAIN_INDICES,
    centrality_frame,
    centrality_indices,
)
from tests.helpers.pictures import nhanes_network


@st.composite
def tied_networks(draw):
    """Weights whose inverses add exactly, so that ties are ties for networkx too."""
    size = draw(st.integers(2, 9))
    weights = st.sampled_from([0, 0, 0, 0.5, 1, -1, 2])
    cells = draw(st.lists(weights, min_size=size**2, max_size=size**2))
    upper = np.triu(np.reshape(cells, (size, size)).astype(float), 1)
    return upper + upper.T


def two_triangles():
    names = list("abcdef")
    frame = pd.DataFrame(0.0, names, names)
    for first, second in ["ab", "ac", "bc", "de", "df", "ef"]:
        frame.loc[first, second] = 2.0
    frame.loc["c", "d"], frame.loc["c", "e"] = -0.5, 0.2
    return frame + frame.T


@pytest.mark.parametrize("index", PLAIN_INDICES)
def test_equals_qgraph(index):
    stored = json.loads(
        (Path(__file__).parents[1] / "data/qgraph_centrality_nhanes.json").read_text()
    )
    weights, names = nhanes_network()
    found = centrality_frame(pd.DataFrame(weights, names, names))
    np.testing.assert_allclose(found.loc[stored["nodes"], index], stored[index], atol=1e-8)


@settings(derandomize=True, deadline=None, max_examples=80)
@given(tied_networks())
def test_equals_networkx_with_ties_and_components(weights):
    graph = nx.Graph()
    graph.add_nodes_from(range(len(weights)))
    graph.add_weighted_edges_from((j, k, 1 / abs(weights[j, k])) for j, k in np.argwhere(weights))
    found = centrality_indices(weights)
    between = nx.betweenness_centrality(graph, weight="weight", normalized=False)
    np.testing.assert_allclose(found["betweenness"], [between[node] for node in graph], atol=1e-12)
    joined = graph.subgraph(node for node in graph if graph.degree(node))
    close = nx.closeness_centrality(joined, distance="weight")
    expected = [close.get(node, 0) / max(len(joined) - 1, 1) for node in graph]
    np.testing.assert_allclose(found["closeness"], expected)


def test_rounding_does_not_break_a_tie():
    weights = np.zeros((3, 3))
    weights[0, 1], weights[1, 2], weights[0, 2] = 1 / 0.1, 1 / 0.2, 1 / 0.3
    assert centrality_indices(weights + weights.T)["betweenness"].tolist() == [0, 0.5, 0]


def test_sources_in_blocks_give_the_same_betweenness(monkeypatch):
    weights, _ = nhanes_network()
    whole = centrality_indices(weights)["betweenness"]
    monkeypatch.setattr(centrality, "_BLOCK_CELLS", 1000)
    np.testing.assert_allclose(centrality_indices(weights)["betweenness"], whole)


def test_an_isolated_node_changes_no_other():
    weights, _ = nhanes_network()
    padded = centrality_indices(np.pad(weights, (0, 1)))
    for index, values in centrality_indices(weights).items():
        np.testing.assert_allclose(padded[index], [*values, 0])


def test_an_empty_network_is_all_zeros():
    found = centrality_indices(np.zeros((4, 4)), which=INDICES)
    assert np.array_equal(list(found.values()), np.zeros((6, 4)))


@pytest.mark.parametrize(
    "communities",
    [
        None,
        "detect",
        [1, 1, 1, 2, 2, 2],
        {1: ["a", "b", "c"], 2: ["d", "e", "f"]},
        pd.Series([2, 2, 2, 1, 1, 1], list("fedcba")),
    ],
)
def test_bridges_sum_the_edges_that_leave_a_community(communities):
    found = centrality_frame(two_triangles(), communities)
    assert found["community"].tolist() == [1, 1, 1, 2, 2, 2]
    np.testing.assert_allclose(found["bridge_strength"], [0, 0, 0.7, 0.5, 0.2, 0])
    np.testing.assert_allclose(found["bridge_expected_influence"], [0, 0, -0.3, -0.5, 0.2, 0])


@pytest.mark.parametrize(
    ("communities", "message"),
    [
        ([1, 2], "2 values for 6 nodes"),
        ({"one": list("abcde")}, "leaves out 'f'"),
        ({"one": list("abc"), "two": list("cdef")}, "'c' in both"),
        ({"one": ["aa"]}, "'aa', which is not a node. Did you mean 'a'"),
        ("louvain", "must be a mapping"),
    ],
)
def test_bad_communities_are_named(communities, message):
    with pytest.raises(ValueError, match=message):
        centrality_frame(two_triangles(), communities)


def test_which_picks_indices():
    weights = two_triangles().to_numpy()
    assert list(centrality_indices(weights, which="closeness")) == ["closeness"]
    with pytest.raises(ValueError, match="Unknown centrality index 'degree'"):
        centrality_indices(weights, which=["degree"])
