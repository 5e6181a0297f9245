"""Times glmnet and adelie, each in a process of its own, on one thread.

Only their fitting calls are timed: not start-up, reading the data or building a node's design.
"""

import os
import shutil
import subprocess
import tempfile
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd

from pyising.common.arrays import Floats

SCRIPTS = Path(__file__).with_name("peer_scripts")
ADELIE_PYTHON = os.environ.get("ADELIE_PYTHON", ".venv-adelie/bin/python")


class PeerRun(NamedTuple):
    seconds: float
    #: At the last λ. Row j is node j's regression, with its intercept on the diagonal.
    coefficients: Floats


def glmnet(
    frame: pd.DataFrame,
    lambdas: Floats | None = None,
    repeats: int = 1,
    covariates: Floats | None = None,
) -> PeerRun:
    """Its default paths, as IsingFit computes them, or unstandardised ones on `lambdas`."""
    if shutil.which("Rscript") is None:
        raise SystemExit("This benchmark needs R with glmnet (on Debian, r-cran-glmnet).")
    return _run(["Rscript", str(SCRIPTS / "glmnet_paths.R")], frame, lambdas, repeats, covariates)


def adelie(frame: pd.DataFrame, lambdas: Floats, repeats: int = 1) -> PeerRun:
    if not Path(ADELIE_PYTHON).exists():
        raise SystemExit("This benchmark needs adelie's environment: run `make bench`.")
    return _run([ADELIE_PYTHON, str(SCRIPTS / "adelie_paths.py")], frame, lambdas, repeats, None)


def _run(
    command: list[str],
    frame: pd.DataFrame,
    lambdas: Floats | None,
    repeats: int,
    covariates: Floats | None,
) -> PeerRun:
    rows, nodes = frame.shape
    z = np.empty((rows, 0)) if covariates is None else covariates
    grid = np.empty(0) if lambdas is None else lambdas
    sizes = [rows, nodes, z.shape[1], len(grid), repeats]
    one_thread = os.environ | {"OMP_NUM_THREADS": "1", "OPENBLAS_NUM_THREADS": "1"}
    with tempfile.TemporaryDirectory() as folder:
        job = np.concatenate([sizes, frame.to_numpy(float).ravel("F"), z.ravel("F"), grid])
        job.tofile(Path(folder, "job.bin"))
        subprocess.run([*command, folder], check=True, env=one_thread)
        result = np.fromfile(Path(folder, "result.bin"))
    return PeerRun(result[0], result[1:].reshape(nodes, nodes))
