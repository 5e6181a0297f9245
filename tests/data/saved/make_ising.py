"""Makes the saved Ising fits in this folder: ``python tests/data/saved/make_ising.py``.

Files that exist are left alone, since their purpose is to show that old files still open. For a
new file it prints the line to add to EXPECTED in tests/binary/test_saved_fixtures.py.
"""

from pathlib import Path

import numpy as np

import pyising
from pyising.io.archive import FORMAT_VERSION

ITEMS = ["depressed", "sleep", "tired", "walking", "arthritis"]


def fits():
    """Each file's name, a function that makes its fit, and whether it keeps its rows."""
    nhanes = pyising.datasets.load_nhanes(covariates=True)[:1000]
    complete = nhanes[[*ITEMS, "age", "sex"]].dropna()
    items = complete[ITEMS]
    words = items.assign(sleep=items["sleep"].map({0: "no", 1: "yes"}), count=items.index % 3)
    yield "pseudo", lambda: pyising.ising(items), False
    yield "with_rows", lambda: pyising.ising(words, penalty="lasso", weights="count"), True
    yield "nodewise", lambda: pyising.ising(items, method="nodewise", penalty="mcp"), False
    yield "isingfit", lambda: pyising.isingfit(items, rule="or"), False
    yield "covariates", lambda: pyising.ising(". ~ scale(age) + sex", complete), False
    yield "exact", lambda: pyising.ising(items, method="exact"), False
    yield "imputed", lambda: pyising.ising(nhanes[ITEMS], na_action="impute", random_state=0), False
    labelled = items.assign(flat=0).rename(index="row {}".format)
    lam = dict.fromkeys(ITEMS, 0.02) | {"flat": np.nan}
    given = {"lam": lam, "penalty_factor": 1 + np.eye(6)[::-1]}
    yield "given", lambda: pyising.isingfit(labelled, **given), True
    held_out = {"criterion": "validation", "validation": items[600:]}
    yield "validated", lambda: pyising.ising(items[:600], penalty="lasso", **held_out), True
    design = pyising.SurveyDesign(weights=complete["age"], clusters=np.arange(len(items)) % 30)
    yield "survey", lambda: pyising.ising(items, design=design), True
    yield "wald", lambda: pyising.ising(items, variant="wald"), True


def main(names):
    for name, make, data in fits():
        path = Path(__file__).with_name(f"ising_{name}_v{FORMAT_VERSION}.pyising")
        if path.exists() or (names and name not in names):
            continue
        fit = make()
        fit.save(path, data=data)
        print(f'"{path.name}": {figures(fit)},')


def figures(fit):
    """Rows, edges, steps, an edge with its error, an accuracy and a prediction."""
    edge = fit.edges.set_index(["node1", "node2"]).loc["sleep", "tired"]
    person = fit.levels.to_dict() | {"age": 60, "sex": "female"}
    numbers = [
        *(fit.nobs, len(fit.edges), len(fit.path), edge["estimate"], edge.fillna(0)["se"]),
        *(fit.predictability().loc["tired", "accuracy"], fit.predict(person)["walking"].item()),
    ]
    return tuple(
        number if isinstance(number, int) else round(float(number), 6) for number in numbers
    )


if __name__ == "__main__":
    import sys

    main(sys.argv[1:])
