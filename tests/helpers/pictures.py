"""Networks to draw, and checks on what matplotlib has really drawn."""

import json
from pathlib import Path

import matplotlib
import numpy as np
import pytest
from matplotlib.text import Text

matplotlib.use("Agg")

#: For a test that reads values and words, and no places. Making room for labels is slow.
numbers_only = pytest.mark.usefixtures("without_layout")


def nhanes_network():
    stored = json.loads((Path(__file__).parents[1] / "data/isingfit_nhanes.json").read_text())[0]
    return np.array(stored["couplings"], dtype=float), stored["nodes"]


def random_network(size, degree=3.0, seed=0):
    random = np.random.default_rng(seed)
    upper = np.triu(random.random((size, size)) < degree / size, 1)
    weights = upper * random.uniform(0.2, 2, upper.shape) * random.choice([-1, 1, 1], upper.shape)
    return weights + weights.T


def binary_tree(size):
    weights = np.zeros((size, size))
    children = np.arange(1, size)
    weights[children, (children - 1) // 2] = np.random.default_rng(0).uniform(1, 2, size - 1)
    return weights + weights.T


def part(ax, name):
    """The "nodes", "edges" or "rings" of a network picture."""
    return next(artist for artist in ax.collections if artist.get_gid() == name)


def shown_texts(ax):
    return [text for text in ax.texts if text.get_visible() and text.get_text()]


def text_box(text):
    """The box of the text alone, without an annotation's leader."""
    return Text.get_window_extent(text)


def assert_apart(boxes):
    corners = np.reshape([box.extents for box in boxes], (-1, 4))
    reaches = (corners[:, None, :2] + 0.1 <= corners[:, 2:]).all(axis=2)
    assert not np.argwhere(np.triu(reaches & reaches.T, 1)).tolist()


def assert_inside_figure(figure):
    figure.canvas.draw()
    page = figure.bbox.padded(1)
    for ax in figure.axes:
        box = ax.get_tightbbox()
        assert page.contains(*box.min)
        assert page.contains(*box.max)


def assert_legible(ax, names):
    """Each name is whole, within the Axes, and clear of other text, legends and other nodes."""
    ax.figure.canvas.draw()
    texts = shown_texts(ax)
    written = ["".join(text.get_text().split()) for text in texts[: len(names)]]
    assert written == ["".join(str(name).split()) for name in names]
    legends = [legend for legend in (*ax.artists, ax.get_legend()) if hasattr(legend, "get_texts")]
    boxes = [text_box(text) for text in texts] + [key.get_window_extent() for key in legends]
    assert_apart(boxes)
    nodes = part(ax, "nodes")
    centres = ax.transData.transform(nodes.get_offsets())
    radius = np.sqrt(nodes.get_sizes()) / 2 * ax.figure.dpi / 72
    for node, box in enumerate(boxes):
        assert ax.bbox.padded(1).contains(*box.min)
        assert ax.bbox.padded(1).contains(*box.max)
        touched = np.linalg.norm(centres - np.clip(centres, box.min, box.max), axis=1) < radius
        centred = node < len(names) and np.allclose(box.corners().mean(0), centres[node], atol=2.5)
        assert np.flatnonzero(touched).tolist() == ([node] if centred else [])
