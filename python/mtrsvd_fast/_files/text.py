"""Text files. A sample shows the dialect, and a plain one goes straight to a fast parser."""

from __future__ import annotations

import codecs
import importlib
import io
import re
import unicodedata
import warnings
from dataclasses import replace
from pathlib import Path
from typing import IO, Any

import numpy as np

from .._support import memory
from .._support.types import Array
from . import columns, lines, matrix_market, octave, table
from .request import Request

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_PLAIN = str.maketrans(
    dict.fromkeys("\u2212\u2010\u2011\u2012\u2013\u2014", "-")
    | dict.fromkeys("\u2018\u2019", "'")
    | dict.fromkeys("\u201c\u201d", '"')
    | dict.fromkeys("\ufeff\x1a\u200b\u200e\u200f\u2060")
)
_PACKERS = {b"\x1f\x8b": "gzip", b"BZh": "bz2", b"\xfd7zXZ\0": "lzma"}
_SAMPLE = 1 << 15
# The memory that the careful reader needs for each cell, as Python strings.
_BYTES_PER_CELL = 300


def _open(path: Path, head: bytes) -> IO[bytes]:
    module = next((name for mark, name in _PACKERS.items() if head.startswith(mark)), "io")
    return importlib.import_module(module).open(path, "rb")


def decode(data: bytes) -> str:
    encoding = next((name for mark, name in _MARKS if data.startswith(mark)), None)
    if encoding is None and b"\0" in data[:64]:
        encoding = "utf-16-be" if data[:64:2].count(0) > data[1:64:2].count(0) else "utf-16-le"
    try:
        content = data.decode(encoding or "utf-8")
    except UnicodeDecodeError:
        content = data.decode("cp1252", "replace")  # numbers are the same in every code page
    content = content.rstrip("\0")
    if re.search("[\x00-\x08\x0e-\x19]", content):
        raise ValueError(
            "it is not text, nor any of the formats that are read; save it as CSV or .npy"
        )
    if not content.isascii() or "\x1a" in content:
        content = re.sub(
            r"(?<![\d.,])(\d{1,3})((?:[\u00a0\u2009\u202f]\d{3})+)(?!\d)",
            lambda m: m[1] + "'".join(re.split(r"\s", m[2])),
            content,
        )
        # Powers keep their own form: 10³ is not 103.
        content = "".join(
            part if i % 2 else unicodedata.normalize("NFKC", part)
            for i, part in enumerate(re.split("([¹²³⁰-⁹¼-¾]+)", content))
        ).translate(_PLAIN)
    return content.replace("\r\n", "\n").replace("\r", "\n")


def _whole(path: Path, head: bytes) -> str:
    parts, needed = [], 0
    with _open(path, head) as file:
        while part := file.read(1 << 24):
            parts.append(part)
            needed += (
                10 * len(part)
                + _BYTES_PER_CELL * sum(map(part.count, (b"\n", b",", b";", b"\t", b" "))) // 2
            )
            memory.require(
                needed,
                "text that is not a plain table of numbers, so far,",
                "save it as one, or as .npy",
            )
    return decode(b"".join(parts))


def _plain_table(path: Path, head: bytes, sample: bytes, request: Request) -> Array | None:
    """A long table that NumPy can read as it is; None if there is any doubt."""
    top = lines.numbered(decode(sample[: sample.rfind(b"\n")]), request.skip_rows)
    alike = not re.search(r"[^-+.,;\deE\s]", "".join(text for _, text in top[40:]))
    trial = replace(request, notes=[])
    try:
        start, *others = table.all_tables(top[:60] if alike else top, trial)
    except ValueError:
        return None
    cells = "".join(map("".join, start.rows))
    if (
        others
        or start.below
        or any(start.text)
        or not re.fullmatch(r"[-+.\deE]+", cells)
        or request.decimal == "comma"
        or start.separator == "\n"
    ):
        return None
    if not re.search(r"\.(?!\d{3}\b)|[eE]", " ".join(map(" ".join, start.rows))) and "." in cells:
        return None  # the points could group thousands
    per_byte = len(start.text) * len(top) / len(sample)
    size = path.stat().st_size if sample.startswith(head) else _unpacked_size(path, head, per_byte)
    memory.require(9 * per_byte * size, "its table", "use .npy or HDF5, which can be streamed")
    try:
        with _open(path, head) as file, warnings.catch_warnings():
            warnings.simplefilter("error")
            source: Any = (
                path
                if sample.startswith(head) and path.suffix not in (".gz", ".bz2", ".xz", ".lzma")
                else io.TextIOWrapper(file, "latin-1")
            )
            whole = np.loadtxt(
                source,
                comments=None,
                delimiter=start.separator,
                skiprows=start.numbers[0] - 1,
                ndmin=2,
                encoding="latin-1",
            )
    except (ValueError, UserWarning):
        return None
    with np.errstate(all="ignore"):
        finite = request.gaps or np.isfinite(whole.sum())
    if not finite or whole.shape[1] != len(start.text):
        return None
    step = np.diff(start.numbers[:9]).min(initial=9)
    if whole.shape[1] == 1 and _last_line(path, head) > start.numbers[0] + step * (len(whole) - 1):
        return None  # NumPy has passed over a blank line, which may be a missing value
    request.notes.extend(trial.notes)
    return columns.choose([start], request, whole)


def _last_line(path: Path, head: bytes) -> int:
    """The number of the last line that is not blank."""
    last = passed = 0
    with _open(path, head) as file:
        while part := file.read(1 << 18):
            count = int(np.count_nonzero(np.frombuffer(part, np.uint8) == ord("\n")))
            if filled := len(part.rstrip()):
                last = passed + count - part.count(b"\n", filled) + 1
            passed += count
    return last


def _unpacked_size(path: Path, head: bytes, per_byte: float) -> float:
    """Packing shrinks real data less than this, and only a file that might not fit is counted."""
    if 9 * per_byte * (size := 200.0 * path.stat().st_size) > memory.total():
        size = 0
        with _open(path, head) as file:
            while 9 * per_byte * size <= memory.total() and (part := file.read(1 << 24)):
                size += len(part)
    return size


def from_lines(content: str, request: Request) -> Array:
    tables = table.all_tables(lines.numbered(content, request.skip_rows), request)
    return columns.choose(tables, request)


def read(path: Path, head: bytes, request: Request) -> Any:
    with _open(path, head) as file:
        sample = file.read(_SAMPLE)
        while (
            sample.count(b"\n") < 3 and len(sample) < 1 << 24 and (more := file.read(len(sample)))
        ):
            sample += more
        long = bool(file.read(1)) and b"\0" not in sample and b"\n" in sample
    if long and sample.startswith(b"%%MatrixMarket") and sample.startswith(head):
        if request.key is None and (matrix := matrix_market.read_plain(path, sample)) is not None:
            return matrix
    elif long and not sample.startswith(b"%%"):
        plain = not octave.recognises(sample.decode("latin-1"))
        if plain and (found := _plain_table(path, head, sample, request)) is not None:
            return found
    content = _whole(path, head)
    if content.lstrip()[:14].lower() == "%%matrixmarket":
        request.refuse_key()
        return matrix_market.read(content)
    if {".mtx", ".mm"} & {suffix.lower() for suffix in path.suffixes}:
        raise ValueError("it does not start with the line %%MatrixMarket; add it, or rename it")
    return (
        octave.read(content, request)
        if octave.recognises(content)
        else from_lines(content, request)
    )
