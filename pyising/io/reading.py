"""`read_data`, which picks a reader by the file's extension."""

import os
from pathlib import Path

import pandas as pd

from pyising.common.names import quote
from pyising.errors import DataError

_FORMATS = {
    **dict.fromkeys([".xlsx", ".xlsm"], "Excel"),
    **dict.fromkeys([".sav", ".zsav"], "SPSS"),
    ".dta": "Stata",
    **dict.fromkeys([".rds", ".rda", ".rdata"], "R"),
    **dict.fromkeys([".parquet", ".pq"], "Parquet"),
}
_OPTIONS = {
    "text": {"sep", "decimal", "encoding", "header"},
    "Excel": {"decimal", "header", "table"},
    "SPSS": {"encoding"},
    "Stata": {"encoding"},
    "R": {"encoding", "table"},
    "Parquet": set(),
}


def read_data(
    path: str | os.PathLike[str],
    *,
    sep: str | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    header: int | bool | None = None,
    table: str | None = None,
) -> pd.DataFrame:
    """Read a data file, working out its layout.

    Delimited text may have any usual separator, encoding and line end, decimal commas, a title
    above the header, empty rows, R's row names and the usual spellings of missing. Where a file
    is ambiguous, a warning or an error says so and names the option that settles it.

    Parameters
    ----------
    path : str or path
        The extension decides the format: .xlsx (needs openpyxl), .sav or .dta (pyreadstat), .rds
        or .RData (rdata), .parquet (pyarrow). Anything else is text, which may be compressed.
    sep : str, optional
        The character between fields. A space stands for any run of spaces.
    decimal : {".", ","}, optional
        The decimal mark.
    encoding : str, optional
        The code page of a file that is not Unicode, such as "cp1251".
    header : int or False, optional
        The line that holds the column names, counting from 1, or False if there is none.
    table : str, optional
        The sheet of a workbook, or the object in an RData file.

    Returns
    -------
    pandas.DataFrame
        Row names become the index, value labels become categories, and the missing codes that an
        SPSS or Stata file declares become NaN.

    Examples
    --------
    >>> import pathlib, tempfile
    >>> import pyising
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     path = pathlib.Path(folder, "survey.csv")
    ...     _ = path.write_text("Sleep survey\\n\\ntired;hours\\nyes;5,5\\nno;n/a\\n")
    ...     pyising.read_data(path)
      tired  hours
    0   yes    5.5
    1    no    NaN
    """
    from pyising.io import decoding, delimited, foreign, layout

    if not isinstance(path, str | os.PathLike):
        raise TypeError(f"read_data() takes a file's path, not a {type(path).__name__}.")
    file = Path(os.path.expanduser(path))
    kind = _FORMATS.get(file.suffix.lower(), "text")
    given = {"sep": sep, "decimal": decimal, "encoding": encoding, "header": header, "table": table}
    for option, value in given.items():
        if value is not None and option not in _OPTIONS[kind]:
            raise ValueError(f"{option}= does not apply to {kind} files. Leave it out.")
    if kind == "text":
        rows, sep = delimited.split_rows(decoding.decode(file.read_bytes(), encoding), sep)
        return layout.build_table(rows, header, decimal, sep)

    file.open("rb").close()  # A file that cannot be opened fails in the usual way.
    try:
        if kind == "Excel":
            return layout.build_table(foreign.excel_rows(file, table), header, decimal, None)
        if kind == "R":
            return foreign.read_r(file, table, encoding)
        if kind == "Parquet":
            return foreign.read_parquet(file)
        return foreign.read_labelled(file, encoding)
    except (DataError, ImportError, MemoryError, Warning):
        raise
    except Exception as error:  # Each library has its own exceptions.
        raise DataError(
            f"{quote(file.name)} cannot be read as {kind} data ({error!r}). "
            "It may be damaged or misnamed. Export it again, or as CSV."
        ) from error
