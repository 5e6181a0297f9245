"""One adelie path a node. Writes the best time and each node's last coefficients to result.bin.

It runs in adelie's own environment, so it imports nothing of pyising.
"""

import sys
import time
from pathlib import Path

import adelie
import numpy as np

folder = Path(sys.argv[1])
job = np.fromfile(folder / "job.bin")
rows, nodes, _, count, repeats = job[:5].astype(int)
x = job[5 : 5 + rows * nodes].reshape(nodes, rows).T
lambdas = job[-count:]

last, best = np.zeros((nodes, nodes)), np.inf
for _ in range(repeats):
    seconds = 0.0
    for node in range(nodes):
        others = np.arange(nodes) != node
        design, response = np.asfortranarray(x[:, others]), x[:, node].copy()
        start = time.perf_counter()
        state = adelie.grpnet(
            design,
            adelie.glm.binomial(response),
            lmda_path=lambdas,
            early_exit=False,
            progress_bar=False,
        )
        seconds += time.perf_counter() - start
        last[node, node] = state.intercepts[-1]
        last[node, others] = state.betas[-1].toarray()[0]
    best = min(best, seconds)
np.append(best, last).tofile(folder / "result.bin")
