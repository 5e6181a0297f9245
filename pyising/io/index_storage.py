"""The labels of a fit's rows in a saved file."""

from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from pyising.common.labels import node_index
from pyising.common.names import names_from_json, names_to_json
from pyising.errors import DataError
from pyising.io.archive import Archive


def store_index(index: pd.Index, arrays: dict[str, NDArray[Any]]) -> list[dict[str, Any]]:
    """Describe each level of the rows' labels, adding numbers and times to `arrays`."""
    levels = []
    for number, name in enumerate(names_to_json(index.names)):
        labels, level = index.get_level_values(number), {"name": name}
        if isinstance(labels.dtype, pd.DatetimeTZDtype):
            labels, level["zone"] = labels.tz_convert(None), str(labels.tz)
        if isinstance(labels.dtype, np.dtype) and labels.dtype.kind in "biufMm":
            arrays[f"data/index{number}"] = labels.to_numpy()
        else:
            try:
                level["labels"] = names_to_json(labels)
            except DataError:
                level["labels"] = list(map(str, labels))
        levels.append(level)
    return levels


def restore_index(archive: Archive) -> pd.Index:
    """Undo `store_index`, whose description is the field "index"."""
    levels = []
    for number, level in enumerate(archive.fields["index"]):
        if "labels" in level:
            labels = node_index(names_from_json(level["labels"]))
        else:
            labels = pd.Index(archive.arrays[f"data/index{number}"])
        if "zone" in level:
            labels = labels.tz_localize("UTC").tz_convert(level["zone"])
        labels.name = names_from_json([level["name"]])[0]
        levels.append(labels)
    return levels[0] if len(levels) == 1 else pd.MultiIndex.from_arrays(levels)
