"""Matrix Market files, through SciPy."""

import inspect
import io
import re
from pathlib import Path
from typing import Any

import numpy as np
import scipy.io

from .._support import _core, memory

#: From SciPy 1.18 on, its readers warn unless they are told which sparse class to return.
AS_ARRAYS = (
    {"spmatrix": False} if "spmatrix" in inspect.signature(scipy.io.mmread).parameters else {}
)

_NUMBERS = {"real": 1, "double": 1, "integer": 1, "unsigned-integer": 1, "complex": 2, "pattern": 0}
_NUMBER = r"[-+]?(?:(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?|(?i:nan|inf|infinity))"


def _declared(banner: str, sizes: str) -> tuple[str, int, int, int, str, str]:
    """The header as SciPy wants it, the shape, the number of lines of entries, and their kind."""
    header = f"%%MatrixMarket{banner[14:].lower()}\n{sizes}\n"
    rows, columns, entries, layout, field, symmetry = scipy.io.mminfo(io.BytesIO(header.encode()))
    if layout == "array":
        memory.require_declared((rows, columns))
        if symmetry != "general":
            entries = rows * (rows + (-1 if symmetry == "skew-symmetric" else 1)) // 2
    if symmetry != "general" and rows != columns:
        raise ValueError(
            f"it declares a {symmetry} matrix of {rows} x {columns}; call it general in the header"
        )
    return header, rows, columns, entries, layout, field


def read_plain(path: Path, sample: bytes) -> Any:
    """A long file, if a quick scan finds nothing in it that SciPy would misread; else None."""
    if not (start := re.match(rb"(%%MatrixMarket[a-z -]+)\r?\n(?:%.*\n)*([\d ]+)\r?\n", sample)):
        return None
    _, _, _, entries, layout, field = _declared(start[1].decode(), start[2].decode())
    counts, buffer = np.zeros(4, int), bytearray(b"\n" * (1 << 19))
    with open(path, "rb", buffering=0) as file:
        file.seek(start.end())
        while size := file.readinto(memoryview(buffer)[1:]):
            counts += _core.scan_numbers(np.frombuffer(buffer, np.uint8, size + 1))
            buffer[0] = buffer[size]
    foreign, words, lines, points = counts
    values = entries * _NUMBERS[field]
    if (
        foreign
        or buffer[0] != ord("\n")
        or lines != entries
        or points > values * ("integer" not in field)
    ):
        return None
    if words != values + 2 * entries * (layout != "array") or path.suffix in (".gz", ".bz2"):
        return None
    memory.require(32.0 * entries * (layout != "array"), "its matrix", "use a machine with more")
    try:
        return scipy.io.mmread(path, **AS_ARRAYS)
    except ValueError:
        return None


def read(content: str) -> Any:
    banner, _, rest = content.strip().partition("\n")
    lines = [line.strip() for line in rest.split("\n")]
    lines = [line for line in lines if line and not line.startswith("%")]
    if not lines:
        raise ValueError("it ends after the Matrix Market header; copy it again")
    header, rows, columns, entries, layout, field = _declared(banner, lines[0])
    if len(lines) - 1 != entries or not rows * columns:
        raise ValueError(
            f"it declares {entries} entries of {rows} x {columns} and has {len(lines) - 1}; "
            "copy it again, or correct its line of sizes"
        )
    # SciPy reads a number up to its first foreign character, so 1,5 and 1D+05 would both be 1.
    body = re.sub(r"(?<=[\d.])[dD](?=[-+]?\d)", "e", "\n".join(lines[1:])) + "\n"
    value = r"[-+]?\d+" if "integer" in field else _NUMBER
    entry = r"[ \t]+".join([r"\d+"] * 2 * (layout != "array") + [value] * _NUMBERS[field])
    if entries and (wrong := re.search(rf"(?m)^(?!{entry}$).+", body)):
        raise ValueError(
            f"{wrong[0][:60]!r} is not an entry of a {field} {layout} matrix; correct that line"
        )
    return scipy.io.mmread(
        io.BytesIO((header + re.sub(r"(?<![eE])\+", "", body)).encode()), **AS_ARRAYS
    )
