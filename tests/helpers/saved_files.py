"""Saving a result and reading it back, as it is or after damage."""

import json

import numpy as np

import pyising
from pyising.io.archive import write_archive


def reloaded(result, folder, change=None, **options):
    """`change` may edit the saved fields and arrays."""
    result.save(path := folder / "result.pyising", **options)
    if change is not None:
        with np.load(path) as file:
            manifest = json.loads(file["manifest.json"])
            arrays = {name: file[name] for name in manifest["arrays"]}
        change(manifest["fields"], arrays)
        write_archive(path, manifest["kind"], manifest["fields"], arrays)
    return pyising.load(path)
