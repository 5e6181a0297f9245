"""Imports run one way, and a plain fit loads no heavy library."""

import re
import subprocess
import sys
from pathlib import Path

import pyising

PACKAGE = Path(pyising.__file__).parent
LAYERS = [
    "__init__ __main__",
    "cli",
    "resampling",
    "fitting fitting_covariance",
    "results",
    "options",
    "estimators",
    "model",
    "plotting",
    "inputs",
    "datasets communities",
    "kernels",
    "errors arrays progress",
]
DEPTH = {name: depth for depth, names in enumerate(LAYERS) for name in names.split()}
TYPE_CHECKING_BLOCK = re.compile(r"^if TYPE_CHECKING:\n(?:(?: .*)?\n)+", re.MULTILINE)


def _layer(name):
    return "kernels" if name.startswith("_") and not name.endswith("__") else name


def _sources():
    for path in PACKAGE.rglob("*"):
        if path.suffix in (".py", ".pyx", ".pxd"):
            layer = _layer(path.relative_to(PACKAGE).with_suffix("").parts[0])
            yield path, layer, TYPE_CHECKING_BLOCK.sub("", path.read_text(encoding="utf-8"))


def test_imports_point_down():
    upward = [
        f"{path.name} imports {name}"
        for path, layer, text in _sources()
        for name in re.findall(r"^ *(?:from|c?import) pyising(?:\.| import )(\w+)", text, re.M)
        if layer != "__main__" and DEPTH.get(_layer(name), 0) <= DEPTH[layer]
        if _layer(name) != layer
    ]
    assert upward == []


def test_estimators_and_kernels_see_no_pandas():
    importers = {layer for _, layer, text in _sources() if re.search(r"(import|from) pandas", text)}
    assert "results" in importers
    assert not importers & {"estimators", "kernels"}


def test_a_plain_fit_loads_no_heavy_library():
    script = (
        "import sys, pandas; before = set(sys.modules); import pyising;"
        "pyising.ising(pyising.datasets.load_nhanes().dropna(), progress=False).couplings;"
        "print(*{name.split('.')[0] for name in set(sys.modules) - before})"
    )
    loaded = set(subprocess.check_output([sys.executable, "-c", script], text=True).split())
    assert "pyising" in loaded
    assert not loaded & {"scipy", "matplotlib", "statsmodels", "formulaic", "networkx", "joblib"}
