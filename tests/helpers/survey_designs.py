"""A made-up design on the bundled data, whose weights and clusters bear on the items."""

import numpy as np

import pyising

ITEMS = ["interest", "depressed", "sleep", "tired"]
DESIGN = pyising.SurveyDesign(weights="w", strata="s", clusters="c")


def designed(ordered=False):
    """Strata 0 to 4 have 3, 4, 5, 6 and 7 clusters, whose labels repeat between strata."""
    load = pyising.datasets.load_phq9 if ordered else pyising.datasets.load_nhanes
    items = load()[ITEMS].dropna().astype(int).iloc[:1500].reset_index(drop=True)
    row, total = np.arange(len(items)), items.sum(axis=1)
    weights = 1 + row * 7 % 11 + 9 * (items["sleep"] > 0)
    return items.assign(w=weights, s=row % 5, c=np.where(row % 3, row // 5, total) % (3 + row % 5))
