"""Column names and cell values as JSON, from which their types come back."""

import datetime
import decimal
import math
import uuid
from collections.abc import Iterable
from typing import Any

import numpy as np
import pandas as pd

from pyising.common.names import Label, quote
from pyising.errors import DataError

#: Types that are made again from their text.
_FROM_TEXT: dict[str, Any] = {"decimal": decimal.Decimal, "complex": complex, "uuid": uuid.UUID}


def names_to_json(names: Iterable[Any]) -> list[Any]:
    """Names or levels as JSON values, from which `names_from_json` restores their types."""
    return [_to_json(name) for name in names]


def names_from_json(stored: Iterable[Any]) -> list[Any]:
    """Undo `names_to_json`."""
    return [_from_json(item) for item in stored]


def _to_json(name: Any) -> Any:
    if name is pd.NA:
        return {"absent": True}
    if isinstance(name, datetime.timedelta | np.timedelta64):
        return {"duration": str(pd.Timedelta(name))}
    if isinstance(name, np.datetime64):
        name = pd.Timestamp(name)
    if isinstance(name, np.bool_ | np.number | np.str_):
        name = name.item()
    if isinstance(name, float) and not math.isfinite(name):
        return {"float": repr(name)}
    if isinstance(name, Label):
        return {"label": str(name), "codes": names_to_json(name.codes)}
    if name is None or isinstance(name, str | int | float):
        return name
    if isinstance(name, tuple):
        return {"tuple": names_to_json(name)}
    if isinstance(name, pd.Interval):
        return {"interval": names_to_json([name.left, name.right, name.closed])}
    if isinstance(name, datetime.datetime):
        return {"timestamp": name.isoformat()}
    if isinstance(name, datetime.date):
        return {"date": name.isoformat()}
    if isinstance(name, datetime.time):
        return {"time": name.isoformat()}
    if isinstance(name, pd.Period):
        return {"period": [name.ordinal, name.freqstr]}
    if isinstance(name, bytes):
        return {"bytes": name.decode("latin-1")}
    if isinstance(name, frozenset):
        return {"set": names_to_json(sorted(name, key=repr))}
    for kind, maker in _FROM_TEXT.items():
        if isinstance(name, maker):
            return {"type": kind, "text": str(name)}
    raise DataError(
        f"The name or level {quote(name)} is a {type(name).__name__}, which cannot be saved. "
        "Convert it to text, as with data.rename(columns=str), and fit again."
    )


def _from_json(item: Any) -> Any:
    match item:
        case None | str() | int() | float():
            return item
        case {"float": str(text)}:
            return float(text)
        case {"label": str(text), "codes": list(codes)}:
            return Label(text, names_from_json(codes))
        case {"tuple": list(parts)}:
            return tuple(names_from_json(parts))
        case {"interval": list(parts)}:
            return pd.Interval(*names_from_json(parts))
        case {"timestamp": str(text)}:
            return pd.Timestamp(text)
        case {"date": str(text)}:
            return datetime.date.fromisoformat(text)
        case {"time": str(text)}:
            return datetime.time.fromisoformat(text)
        case {"duration": str(text)}:
            return pd.Timedelta(text)
        case {"period": [int(ordinal), str(frequency)]}:
            return pd.Period(ordinal=ordinal, freq=frequency)
        case {"bytes": str(text)}:
            return text.encode("latin-1")
        case {"set": list(parts)}:
            return frozenset(names_from_json(parts))
        case {"absent": True}:
            return pd.NA
        case {"type": str(kind), "text": str(text)} if kind in _FROM_TEXT:
            return _FROM_TEXT[kind](text)
    raise DataError(f"The file is damaged: {quote(item)} is not a stored name.")
