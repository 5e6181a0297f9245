"""The pictures of interventions, sample sizes and communities show their results' numbers."""

import numpy as np
import pytest

import pyising
from tests.helpers.pictures import assert_inside_figure, part
from tests.helpers.small_surveys import survey


@pytest.fixture(scope="module")
def fit():
    return pyising.isingfit(survey().add_prefix("a long question that costs $5 or $6, "))


@pytest.fixture(scope="module")
def boot(fit):
    return pyising.bootstrap(fit, 10, random_state=1)


@pytest.fixture(scope="module")
def plan(fit):
    return pyising.power(fit, [50, 200, 800], n=5, random_state=1)


@pytest.mark.parametrize("kind", ["change", "total", "spillover"])
def test_interventions_are_ranked(boot, kind):
    result = pyising.intervene(boot, -1)
    ax = result.plot(kind, top=4)
    np.testing.assert_allclose(ax.lines[0].get_xdata(), result.table[kind].nsmallest(4))
    assert_inside_figure(ax.figure)


def test_the_network_sizes_nodes_by_their_effect(fit):
    result = pyising.intervene(fit, 1)
    sizes = part(result.plot("network", layout="circle"), "nodes").get_sizes()
    assert sizes.argsort().tolist() == result.table["change"].argsort().tolist()


def test_power_shows_the_curves_and_the_number(plan):
    ax = plan.plot(measures=["f1"], correlation=0.9)
    other = ax.figure.axes[1]
    np.testing.assert_allclose(ax.lines[0].get_ydata(), plan.table["f1"])
    np.testing.assert_allclose(other.lines[0].get_ydata(), plan.probability(correlation=0.9))
    assert f"{plan.required(correlation=0.9)} rows" in other.texts[0].get_text()
    assert_inside_figure(ax.figure)
    assert "800 rows are not enough" in plan.plot("probability", correlation=1).texts[0].get_text()
    np.testing.assert_allclose(plan.plot("edges").lines[0].get_ydata(), plan.edges[50])
    with pytest.raises(ValueError, match="measures must be"):
        plan.plot("recovery", measures="power")


def test_communities(boot):
    result = boot.communities()
    (image,) = result.plot(palette="Purples").images
    assert image.cmap.name == "Purples"
    cells = image.get_array().filled(1)
    np.testing.assert_allclose(np.sort(cells, None), np.sort(result.together.to_numpy(), None))
    ax = result.plot("stability", top=3)
    shown = np.nanmax([line.get_xdata() for line in ax.lines[:2]], axis=0)
    assert sorted(shown) == result.stability.nsmallest(3).tolist()
    assert_inside_figure(ax.figure)
