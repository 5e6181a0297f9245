"""Time read_data against pandas.read_csv on clean CSV files.

python -m benchmarks.reading_speed [--megabytes 100] [--repeats 1] [KIND ...]
"""

import argparse
import tempfile
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd

import pyising
from benchmarks.measure import timed


def table(kind, rng):
    """A block of rows, which the file repeats."""
    rows, columns = (100, 5000) if kind == "wide" else (5000, 30)
    bits = rng.random((rows, columns)) < 0.3
    if kind == "words":
        cells = np.where(bits, "Yes", "No")
    elif kind == "measurements":
        cells = rng.normal(size=bits.shape).round(6)
    else:
        cells = bits.astype(int)
    frame = pd.DataFrame(cells).add_prefix("item")
    if kind == "survey":
        frame = frame.astype("Int64").mask(rng.random(bits.shape) < 0.05)
        frame["age"] = rng.uniform(18, 90, rows).round(1)
        frame["sex"] = rng.choice(["female", "male"], rows)
    return frame


def write(path, kind, megabytes):
    header, *lines = table(kind, np.random.default_rng(0)).to_csv(index=False).splitlines()
    identified, number = kind == "survey", 0
    with path.open("w") as file:
        file.write(f"id,{header}\n" if identified else f"{header}\n")
        while file.tell() < megabytes * 1e6:
            block = [f"P{k},{s}" for k, s in enumerate(lines, number)] if identified else lines
            file.write("\n".join(block) + "\n")
            number += len(lines)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument(
        "kinds", nargs="*", default=["binary", "words", "measurements", "survey", "wide"]
    )
    parser.add_argument("--megabytes", type=float, default=100)
    parser.add_argument("--repeats", type=int, default=1)
    options = parser.parse_args()
    print("| File | Rows × columns | `read_csv` | `read_data` | Ratio |\n|---|---|---|---|---|")
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "table.csv")
        for kind in options.kinds:
            write(path, kind, options.megabytes)
            theirs, expected = timed(partial(pd.read_csv, path), options.repeats)
            ours, found = timed(partial(pyising.read_data, path), options.repeats)
            pd.testing.assert_frame_equal(found.iloc[::97, -50:], expected.iloc[::97, -50:])
            shape = f"{len(found):,} × {found.shape[1]:,}"
            print(f"| {kind} | {shape} | {theirs:.2f} s | {ours:.2f} s | {ours / theirs:.1f} |")
            del found, expected


if __name__ == "__main__":
    main()
