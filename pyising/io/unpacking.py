"""Compressed files, and archives that hold a table. Nothing is written to disk."""

import bz2
import gzip
import io
import lzma
import re
import tarfile
import zipfile
from collections.abc import Collection
from pathlib import PurePosixPath
from typing import Any, NamedTuple

from pyising.common.names import quote
from pyising.data import limits
from pyising.errors import DataError, LimitError
from pyising.io.libraries import choose_table, require

_COMPRESSION = re.compile(
    rb"(?P<gzip>\x1f\x8b)|(?P<bzip2>BZh[1-9](1AY&SY|\x17rE8P))|(?P<xz>\xfd7zXZ\x00|\]\x00\x00)"
    rb"|(?P<zstd>\(\xb5/\xfd)|(?P<lz4>\x04\"M\x18)"
)
_COMPRESSED_SUFFIX = re.compile(r"\.(gz|gzip|bgz|bz2?|xz|lzma|zstd?|lz4)$", re.I)
_OTHER_ARCHIVE = re.compile(rb"7z\xbc\xaf\x27\x1c|Rar!\x1a\x07|\x1f\x9d")
_PAPERWORK = re.compile(r"read_?me|licen[cs]e|code_?book|citation|manifest|changelog", re.I)
#: Reading takes at least this many times the unpacked size: the bytes, the text and the frame.
_COPIES = 4
_PIECE = 1 << 22
#: After this much, the ratio so far is trusted to tell the whole size.
_TELLING_SIZE = 1 << 26
_MOST_LAYERS = 5


class Unpacked(NamedTuple):
    name: str
    content: bytes
    #: What is left of table=, which is None if it chose a member of an archive.
    table: str | None


def unpack(file: Unpacked, suffixes: Collection[str]) -> Unpacked:
    """Take off every layer, if any. In an archive, a table is known by one of the `suffixes`."""
    try:
        for _ in range(_MOST_LAYERS):
            if (inner := _peel(file, suffixes)) is None:
                return file
            file = inner
    except (DataError, LimitError, ImportError, MemoryError):
        raise
    except Exception as error:  # Each library has its own exceptions.
        raise DataError(
            f"{quote(file.name)} is damaged or cut short, or packed in a way that cannot be read: "
            f"{error}. Unpack it yourself, or fetch it again."
        ) from None
    raise DataError(f"{quote(file.name)} is packed over and over. Unpack it yourself.")


def workbook_suffix(content: bytes) -> str | None:
    """The usual extension of a zip archive that is a workbook."""
    if not content.startswith(b"PK") or not zipfile.is_zipfile(io.BytesIO(content)):
        return None
    names = set(zipfile.ZipFile(io.BytesIO(content)).namelist())
    if "[Content_Types].xml" in names:
        return ".xlsx"
    return ".ods" if {"mimetype", "content.xml"} <= names else None


def _peel(file: Unpacked, suffixes: Collection[str]) -> Unpacked | None:
    content = file.content
    if found := _COMPRESSION.match(content):
        name = _COMPRESSED_SUFFIX.sub("", file.name)
        return Unpacked(name, _decompress(file, str(found.lastgroup)), file.table)
    if _OTHER_ARCHIVE.match(content):
        raise DataError(
            f"{quote(file.name)} is a 7z, RAR or .Z archive. Unpack it, and read the table in it."
        )
    if _is_tar(content):
        with tarfile.open(fileobj=io.BytesIO(content), mode="r:") as tar:
            members = {member.name: member for member in tar if member.isfile()}
            name, table = _choose_member(members, file.table, suffixes)
            _check_size(file.name, members[name].size)
            stream: Any = tar.extractfile(members[name])
            return Unpacked(name, stream.read(), table)
    named_zip = file.name.lower().endswith(".zip")
    if content.startswith(b"PK") and (named_zip or zipfile.is_zipfile(io.BytesIO(content))):
        return _unzip(file, suffixes)
    return None


def _unzip(file: Unpacked, suffixes: Collection[str]) -> Unpacked | None:
    with zipfile.ZipFile(io.BytesIO(file.content)) as archive:
        entries = {entry.filename: entry for entry in archive.infolist() if not entry.is_dir()}
        if workbook_suffix(file.content):
            _check_size(file.name, sum(entry.file_size for entry in entries.values()))
            return None
        name, table = _choose_member(entries, file.table, suffixes)
        if entries[name].flag_bits & 1:
            raise DataError(f"{quote(file.name)} needs a password. Unpack it yourself.")
        _check_size(file.name, entries[name].file_size)
        with archive.open(entries[name]) as stream:
            return Unpacked(name, b"".join(iter(lambda: stream.read(_PIECE), b"")), table)


def _is_tar(content: bytes) -> bool:
    try:
        tarfile.TarInfo.frombuf(content[:512], "utf-8", "replace")
    except tarfile.HeaderError:
        return False
    return True


def _choose_member(
    names: Collection[str], table: str | None, suffixes: Collection[str]
) -> tuple[str, str | None]:
    """The member to read, and what is left of `table`."""
    paths = {name: PurePosixPath(name) for name in names}
    paths = {name: path for name, path in paths.items() if not path.name.startswith(".")}
    named = [name for name, path in paths.items() if table in (name, path.name)]
    if named:
        return choose_table(named, None), None
    data = [name for name, path in paths.items() if not _PAPERWORK.match(path.name)]
    tables = [n for n in data if _COMPRESSED_SUFFIX.sub("", n).lower().endswith(tuple(suffixes))]
    candidates = tables or [name for name in data if name.lower().endswith(".txt")] or data
    if len(candidates) == 1:
        return candidates[0], table
    return choose_table(candidates, table), None


class _Trickle(io.BytesIO):
    """Gives a little at a time, so that its position shows how much a decompressor has used."""

    def __init__(self, content: bytes) -> None:
        super().__init__(content)
        self._most = max(64, len(content) >> 12)

    def read(self, size: int | None = -1) -> bytes:
        # Headers are read whole, and buffers are 4,096 bytes or more.
        return super().read(min(size, self._most) if size and size >= 4096 else size)


def _decompress(file: Unpacked, method: str) -> bytes:
    source = _Trickle(file.content)
    stream: Any
    if method in ("zstd", "lz4"):
        stream = require("pyarrow", method).CompressedInputStream(source, method)
    else:
        openers: dict[str, Any] = {"gzip": gzip.open, "bzip2": bz2.open, "xz": lzma.open}
        stream = openers[method](source)
    pieces, size = [], 0
    with stream:
        while piece := stream.read(_PIECE):
            pieces.append(piece)
            size += len(piece)
            share = source.tell() / len(file.content) if size >= _TELLING_SIZE else 1
            _check_size(file.name, int(size / share))
    return b"".join(pieces)


def _check_size(name: str, size: int) -> None:
    if _COPIES * size > (usable := limits.usable_bytes()):
        raise LimitError(
            f"{quote(name)} unpacks to about {limits.format_bytes(size)} or more. Reading that "
            f"takes {_COPIES} times as much memory, and the limit is "
            f"{limits.format_bytes(usable)}. Unpack it, and keep only what you need."
        )
