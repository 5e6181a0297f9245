"""The labels of a fit's rows in a saved file."""

import datetime
import re
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from pyising.common.json_names import names_from_json, names_to_json
from pyising.common.labels import node_index
from pyising.errors import DataError, warn
from pyising.io.archive import Archive

_NULLABLE = re.compile(r"U?Int\d+|Float\d+|boolean|string")


def store_index(index: pd.Index, arrays: dict[str, NDArray[Any]]) -> list[dict[str, Any]]:
    """Describe each level of the rows' labels, adding numbers and times to `arrays`."""
    levels = []
    for number, name in enumerate(_storable(index.names)):
        labels, level = index.get_level_values(number), {"name": name}
        if isinstance(labels.dtype, pd.CategoricalDtype):
            level["categories"] = _storable(labels.categories)
            level["ordered"] = bool(labels.ordered)
        elif isinstance(labels.dtype, pd.DatetimeTZDtype):
            labels, level["zone"] = labels.tz_convert(None), _zone_name(labels)
        if isinstance(labels.dtype, np.dtype) and labels.dtype.kind in "biufMm":
            arrays[f"data/index{number}"] = labels.to_numpy()
        else:
            level["labels"] = _storable(labels)
            if _NULLABLE.fullmatch(str(labels.dtype)):
                level["type"] = str(labels.dtype)
        levels.append(level)
    return levels


def restore_index(archive: Archive) -> pd.Index:
    """Undo `store_index`, whose description is the field "index"."""
    levels = []
    for number, level in enumerate(archive.fields["index"]):
        if "labels" not in level:
            labels = pd.Index(archive.arrays[f"data/index{number}"])
        elif _NULLABLE.fullmatch(level.get("type", "")):
            labels = pd.Index(names_from_json(level["labels"]), dtype=level["type"])
        else:
            labels = node_index(names_from_json(level["labels"]))
        if "categories" in level:
            categories = node_index(names_from_json(level["categories"])).unique()
            labels = pd.CategoricalIndex(labels, categories, ordered=level["ordered"])
        if "zone" in level:
            labels = labels.tz_localize("UTC")
            if (local := _in_zone(labels, level["zone"])) is None:
                warn(f"The time zone {level['zone']} is unknown here, so the rows' times are UTC.")
            labels = labels if local is None else local
        labels.name = names_from_json([level["name"]])[0]
        levels.append(labels)
    return levels[0] if len(levels) == 1 else pd.MultiIndex.from_arrays(levels)


def _storable(labels: Any) -> list[Any]:
    """Labels as JSON values. One of a type that cannot be stored becomes its text."""
    stored = []
    for label in labels:
        try:
            stored += names_to_json([label])
        except DataError:
            stored.append(str(label))
    return stored


def _zone_name(times: pd.DatetimeIndex) -> str:
    """A name that gives the same clock times back, or else "UTC", which gives the same instants."""
    names = [re.sub(r"(?<=^tzfile\(').*zoneinfo/", "", str(times.tz))]
    if len(known := times.dropna()):
        offset = known.tz_localize(None)[0] - known.tz_convert(None)[0]
        names.append(str(datetime.timezone(offset.to_pytimedelta())))
    for name in names:
        again = _in_zone(times, name)
        if again is not None and again.tz_localize(None).equals(times.tz_localize(None)):
            return name
    return "UTC"


def _in_zone(times: pd.DatetimeIndex, name: str) -> pd.DatetimeIndex | None:
    # dateutil prints a zone as the file that it came from.
    if found := re.fullmatch(r"tzfile\('(?:.*zoneinfo[/\\]+)?(\w[\w/+-]*)'\)", name):
        name = f"dateutil/{found[1]}"
    try:
        local = times.tz_convert(name)
    except (KeyError, ValueError, TypeError, OSError):
        return None
    return None if local.tz is None else local
