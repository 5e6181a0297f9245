"""Makes the saved posteriors and runs in this folder: ``python tests/data/saved/make_results.py``.

As in make_ising.py, files that exist are left alone, and a new one's line for EXPECTED is printed.
"""

from pathlib import Path

import numpy as np

import pyising
from pyising.io.archive import FORMAT_VERSION

#: The members that stand for each class.
TABLES = {
    "BayesResult": ("edges", "effects", "thresholds", "inclusion", "prior"),
    "OrdinalResult": ("edges", "effects", "thresholds", "inclusion", "prior"),
    "BootstrapResult": ("edges",),
    "CaseDropResult": ("correlations",),
    "StabilityResult": ("frequencies", "hubs"),
    "ComparisonResult": ("edges",),
    "CommunityResult": ("together", "stability"),
    "InterventionResult": ("table",),
    "PowerResult": ("table",),
}


def results():
    """Each file's name, a function that makes its result, and the options of `save`."""
    people = pyising.datasets.load_phq9(covariates=True).dropna()[:900]
    scores = people.iloc[:, :4].astype(int)
    items, seeded = 1 * (scores > 0), {"random_state": 0}
    fit = pyising.ising(items)
    design = pyising.SurveyDesign(weights=people["age"], clusters=np.arange(900) % 30)
    aged = items.assign(age=people["age"])
    yield "bayes", lambda: pyising.bayes(". ~ age", aged), {}
    yield "bayes_survey", lambda: pyising.bayes(items, design=design, prior=0.5), {"data": True}
    yield "ordinal", lambda: pyising.ordinal(scores.assign(sleep=items["sleep"])), {"data": True}
    yield "bootstrap", lambda: pyising.bootstrap(fit, 10, **seeded), {}
    yield "case_drop", lambda: pyising.case_drop(fit, 10, **seeded), {}
    yield "stability", lambda: pyising.stability_selection(fit, 5, lam="auto", **seeded), {}
    groups = [pyising.isingfit(items[start::3]) for start in range(3)]
    yield "comparison", lambda: pyising.compare(groups, n=19, adjust="none", **seeded), {}
    yield "communities", lambda: pyising.bootstrap(fit, 10, **seeded).communities(), {}
    yield "intervention", lambda: pyising.intervene(pyising.bootstrap(fit, 10, **seeded)), {}
    yield "power", lambda: pyising.power(fit, sizes=[100, 400], n=5, **seeded), {}


def figures(result):
    """The summed sizes of the numbers in each of its tables."""
    tables = (getattr(result, name) for name in TABLES[type(result).__name__])
    frames = (table.to_frame() if table.ndim == 1 else table for table in tables)
    numbers = (
        frame.drop(columns="bayes_factor", errors="ignore").select_dtypes("number")
        for frame in frames
    )
    return tuple(round(float(np.nansum(np.abs(frame.to_numpy(float)))), 6) for frame in numbers)


if __name__ == "__main__":
    for name, make, options in results():
        path = Path(__file__).with_name(f"{name}_v{FORMAT_VERSION}.pyising")
        if not path.exists():
            result = make()
            result.save(path, **options)
            print(f'"{path.name}": {figures(result)},')
