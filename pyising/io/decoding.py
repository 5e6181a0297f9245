"""From a file's bytes to its text."""

import codecs
import importlib
import re
import unicodedata

from pyising.common.names import quote
from pyising.errors import DataError, warn

_COMPRESSIONS = {b"\x1f\x8b": "gzip", b"BZh91AY&SY": "bz2", b"\xfd7zXZ\x00": "lzma"}
# UTF-32's mark begins with UTF-16's, so it comes first.
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8",
}
_NOT_TEXT = re.compile(r"[\x01-\x08\x0e-\x19]")
#: Padding, soft hyphens, zero-width spaces and marks, and terminal colours.
_INVISIBLE = re.compile("[\x00\x1a\xad\u200b\u200e\u200f\u2060\ufeff]|\x1b\\[[0-9;]*m")


def decode(raw: bytes, encoding: str | None) -> str:
    """The text, in composed Unicode and without invisible characters."""
    raw = _decompress(raw)
    chosen = encoding or _marked_encoding(raw)
    try:
        text = raw.decode(chosen or "utf-8")
    except LookupError:
        raise DataError(
            f"encoding={quote(encoding)} is unknown. Give a name such as 'utf-8' or 'cp1252'."
        ) from None
    except UnicodeDecodeError as error:
        _refuse_binary(raw[:4096].decode(chosen or "latin-1", "ignore"))
        text = _decode_legacy(raw, error, chosen)
    _refuse_binary(text[:4096])
    return unicodedata.normalize("NFC", _INVISIBLE.sub("", text))


def _decompress(raw: bytes) -> bytes:
    for magic, library in _COMPRESSIONS.items():
        if raw.startswith(magic):
            try:
                return importlib.import_module(library).decompress(raw)
            except Exception as error:  # Each library has its own exceptions.
                raise DataError(f"The compressed file is damaged or cut short: {error}.") from None
    return raw


def _marked_encoding(raw: bytes) -> str | None:
    for mark, encoding in _MARKS.items():
        if raw.startswith(mark):
            return encoding
    # Without its mark, UTF-16 shows by the zero byte beside each digit and separator.
    start = raw[:4096]
    even, odd = start[::2].count(0), start[1::2].count(0)
    if max(even, odd) > len(start) / 4 and min(even, odd) < len(start) / 50:
        return "utf-16-be" if even > odd else "utf-16-le"
    return None


def _refuse_binary(start: str) -> None:
    if _NOT_TEXT.search(start):
        raise DataError(
            "The file is not text. If it is a workbook or comes from SPSS, Stata, R or Parquet, "
            "give it its usual extension (.xlsx, .sav, .dta, .rds, .RData, .parquet); otherwise "
            "export it as CSV."
        )


def _decode_legacy(raw: bytes, error: UnicodeDecodeError, chosen: str | None) -> str:
    line = len(raw[: error.start + 1].splitlines())
    place = f"Line {line} is not valid {chosen or 'UTF-8'} (byte 0x{raw[error.start]:02x})"
    valid = len(raw.decode("utf-8", "ignore").encode()) - len(raw.decode("ascii", "ignore"))
    high = len(raw) - len(raw.decode("ascii", "ignore"))
    if chosen is None and valid > 0.8 * high:
        raise DataError(f"{place}, though the rest is. The file mixes encodings: retype that line.")
    # Western accents stand among plain letters. Other scripts fill whole words with high bytes.
    if chosen is None and not valid and not re.search(rb"[\x80-\xff]{3}", raw):
        text = raw.decode("cp1252", "replace")
        if "\ufffd" not in text:
            word = re.findall(r"\w{0,20}[^\x00-\x7f]\w*", text)[0]
            warn(
                f"{place}, so the file was read as Western European (cp1252), which gives "
                f"{quote(word)}. If that is wrong, name its code page with encoding=."
            )
            return text
    raise DataError(
        f"{place}. Name the file's code page with encoding=, such as 'cp1252' (Western), 'cp1250' "
        "(Central European), 'cp1251' (Cyrillic), 'gbk', 'cp932' or 'cp949', or save it as UTF-8."
    )
