"""Section 4.2 of Casa, Ferrari and Huang (2024) on the bundled cells: microglia beside macrophages.

Run with ``python -m benchmarks.casa_microglia``. The picture goes to benchmarks/output/.
"""

from pathlib import Path

import numpy as np
from matplotlib.figure import Figure
from scipy.cluster.hierarchy import leaves_list, linkage

import pyising

ALPHAS = (0.01, 0.1, 0.4)
SUBTYPES = {"Microglia": "Mgl", "Macrophages": "Pvm"}
#: The share of non-zero pairs, where the paper gives it.
PAPER = {
    ("Microglia", 0.01): 0.0258,
    ("Microglia", 0.1): 0.0789,
    ("Microglia", 0.4): 0.2698,
    ("Macrophages", 0.1): 0.1393,
}


def main() -> None:
    cells = pyising.datasets.load_microglia(subtype=True)
    subtype = cells.pop("subtype")
    # One order for every panel, so that they can be compared cell by cell.
    order = leaves_list(linkage(cells.T, "average", "correlation", optimal_ordering=True))
    cells, upper = cells.iloc[:, order], np.triu_indices(len(order), 1)
    figure = Figure(figsize=(15, 9), layout="constrained")
    kept = {}
    print("| Cells | n | α | λ | Pairs kept | Paper | Positive | Least eigenvalue |")
    print("|---" * 8 + "|")
    for (kind, prefix), panels in zip(SUBTYPES.items(), figure.subplots(2, 3), strict=True):
        fit = pyising.sparse_cov(cells[subtype.str.startswith(prefix)])
        for alpha, ax in zip(ALPHAS, panels, strict=True):
            fit = fit.at(alpha=alpha)
            kept[kind, alpha] = fit.correlation.to_numpy()[upper] != 0
            paper = f"{PAPER[kind, alpha]:.1%}" if (kind, alpha) in PAPER else ""
            print(
                f"| {kind} | {fit.nobs} | {alpha} | {fit.lam:.1f} | {kept[kind, alpha].mean():.1%} "
                f"| {paper} | {(fit.edges.estimate > 0).mean():.0%} "
                f"| {np.linalg.eigvalsh(fit.correlation)[0]:.1f} |"
            )
            fit.plot(ax=ax, title=f"{kind}, α = {alpha}", node_labels=False)
    print()
    for alpha in ALPHAS:
        one, other = (kept[kind, alpha] for kind in SUBTYPES)
        shared = (one & other).sum() / (one | other).sum()
        print(f"α = {alpha}: {shared:.0%} of the pairs kept in either type are kept in both")
    picture = Path(__file__).parent / "output" / "casa_microglia.png"
    picture.parent.mkdir(exist_ok=True)
    figure.savefig(picture, dpi=110)


if __name__ == "__main__":
    main()
