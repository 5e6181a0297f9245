"""The overlap of two items, against its definition and on an item that is asked twice."""

import numpy as np
import pytest

import pyising
from tests.helpers.enumeration import random_model
from tests.helpers.small_surveys import survey


@pytest.mark.parametrize("seed", range(3))
def test_overlap_follows_its_definition(seed):
    couplings, thresholds = random_model(seed, 7, 0.6, 8)
    root = np.sqrt(np.exp(np.abs(couplings)))
    y = (root - 1) / (root + 1)
    table = pyising.redundancy(pyising.IsingModel(couplings, thresholds))
    assert len(table) == 21
    assert table["overlap"].is_monotonic_decreasing
    assert table["overlap"].between(0, 1).all()
    for j, k, overlap in table.itertuples(index=False):
        shared = sum(y[j, other] * y[other, k] for other in range(7))
        assert overlap == pytest.approx((shared + y[j, k]) / (min(y[[j, k]].sum(1)) + 1 - y[j, k]))


@pytest.mark.parametrize("estimator", ["ising", "isingfit", "bayes", "ordinal", "sparse_cov"])
def test_an_item_asked_twice_comes_first_even_if_reversed(estimator):
    data = survey(1000)
    data["again"] = (1 - data["b"]).where(data.index % 12 > 0, data["b"])
    first = pyising.redundancy(getattr(pyising, estimator)(data)).iloc[0]
    assert first.iloc[:2].tolist() == ["b", "again"]


def test_an_ordered_item_is_scaled_by_its_steps():
    model = pyising.OrdinalModel([[0, 0.5], [0.5, 0]], {"a": [0] * 5, "b": [0, 0]})
    assert pyising.redundancy(model)["overlap"].item() == pytest.approx(np.tanh(0.5 * 2 / 4))


def test_data_must_be_fitted_first():
    with pytest.raises(TypeError, match="Fit the data first"):
        pyising.redundancy(survey())
