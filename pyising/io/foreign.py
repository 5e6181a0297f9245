"""Files from Excel, SPSS, Stata, R and Parquet, each through an established library."""

import datetime
import importlib
import warnings
from collections.abc import Mapping
from pathlib import Path
from types import ModuleType
from typing import Any

import numpy as np
import pandas as pd

from pyising.common.names import quote, quote_all, suggest
from pyising.data.codebook import apply_labels
from pyising.data.frames import as_frame
from pyising.errors import DataError, warn
from pyising.io.layout import Row


def excel_rows(path: Path, table: str | None) -> list[Row]:
    """A worksheet's cells as text, so that its layout is found as a CSV file's is."""
    openpyxl = _require("openpyxl", path)
    with path.open("rb") as file:
        book = openpyxl.load_workbook(file, read_only=True, data_only=True)
        filled = {}
        for sheet in book.worksheets:
            sheet.reset_dimensions()  # Some writers record the wrong size.
            if any(cell is not None for row in sheet.values for cell in row):
                filled[sheet.title] = sheet
        if table is None and len(filled) > 1:
            warn(
                f"The workbook has the sheets {quote_all(filled)}, and the first was read. "
                "Choose another with table=."
            )
            table = next(iter(filled))
        cells = [list(map(_cell_text, row)) for row in _choose(filled, table).values]
    width = max(map(len, cells))
    return [
        (line, row + [""] * (width - len(row))) for line, row in enumerate(cells, 1) if any(row)
    ]


def read_labelled(path: Path, encoding: str | None) -> pd.DataFrame:
    """An SPSS or Stata file, with declared missing codes as NaN and value labels as categories."""
    pyreadstat = _require("pyreadstat", path)
    read = pyreadstat.read_dta if path.suffix.lower() == ".dta" else pyreadstat.read_sav
    frame, details = read(str(path), encoding=encoding)
    return apply_labels(frame, details.variable_value_labels)


def read_r(path: Path, table: str | None, encoding: str | None) -> pd.DataFrame:
    """A data frame or matrix from an RDS or RData file."""
    rdata = _require("rdata", path)
    makers = {**rdata.conversion.DEFAULT_CLASS_MAP, "haven_labelled": _haven, "Date": _dates}
    with warnings.catch_warnings():
        # Classes such as a tibble's have no counterpart, and need none.
        warnings.filterwarnings("ignore", "Missing constructor")
        content = rdata.conversion.convert(
            rdata.parser.parse_file(path, extension=path.suffix.lower().replace("rdata", "rda")),
            constructor_dict=makers,
            default_encoding=encoding or "utf-8",
        )
    objects = content if isinstance(content, dict) else {path.stem: content}
    tables = {str(name): item for name, item in objects.items() if getattr(item, "ndim", 0) == 2}
    frame = as_frame(_choose(tables, table))
    frame = frame.rename(columns=lambda name: str(name) if isinstance(name, str) else name)
    return frame.rename_axis(index=None, columns=None)


def read_parquet(path: Path) -> pd.DataFrame:
    _require("pyarrow", path)
    return pd.read_parquet(path.resolve())


def _require(library: str, path: Path) -> ModuleType:
    try:
        return importlib.import_module(library)
    except ImportError as error:
        raise ImportError(
            f"Reading {path.suffix} files needs {library}. Install it: pip install {library}"
        ) from error


def _choose(tables: Mapping[str, Any], table: str | None) -> Any:
    if not tables:
        raise DataError("The file holds no table.")
    if table is None and len(tables) > 1:
        raise DataError(f"The file holds the tables {quote_all(tables)}. Choose one with table=.")
    if table is not None and table not in tables:
        advice = suggest(table, tables) or f"It holds {quote_all(tables, 12)}."
        raise DataError(f"The file has no table {quote(table)}. {advice}")
    return next(iter(tables.values())) if table is None else tables[table]


def _cell_text(value: Any) -> str:
    if isinstance(value, datetime.datetime) and value.time() == datetime.time():
        value = value.date()
    if isinstance(value, float):
        # The exponent leaves no doubt that the point is a decimal one.
        return str(int(value)) if value.is_integer() else f"{value:.17e}"
    return "" if value is None else str(value).strip()


def _haven(values: Any, attributes: Mapping[str, Any]) -> Any:
    """A vector that R's haven package took from SPSS or Stata."""
    column = pd.Series(values)
    column = column.mask(column.isin(list(attributes.get("na_values", []))))
    if "na_range" in attributes:
        column = column.mask(column.between(*attributes["na_range"]))
    labels = attributes.get("labels")
    if labels is not None and hasattr(labels, "to_pandas"):
        book = {code: name for name, code in labels.to_pandas().items()}
        column = apply_labels(column.to_frame(0), {0: book})[0]
    return column.array if isinstance(column.dtype, pd.CategoricalDtype) else column.to_numpy()


def _dates(days: Any, attributes: Mapping[str, Any]) -> np.ndarray:
    return pd.to_datetime(pd.Series(days).astype(float), unit="D").to_numpy()
