"""Matrix Market files, through SciPy."""

from __future__ import annotations

import io
import re
from typing import Any

import scipy.io

from .._support import memory

_NUMBERS = {"real": 1, "double": 1, "integer": 1, "unsigned-integer": 1, "complex": 2, "pattern": 0}
_NUMBER = r"[-+]?(?:(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?|(?i:nan|inf|infinity))"


def read(content: str) -> Any:
    banner, _, rest = content.strip().partition("\n")
    lines = [line.strip() for line in rest.split("\n")]
    lines = [line for line in lines if line and not line.startswith("%")]
    if not lines:
        raise ValueError("it ends after the Matrix Market header")
    header = f"%%MatrixMarket{banner[14:].lower()}\n{lines[0]}\n"
    rows, columns, entries, layout, field, symmetry = scipy.io.mminfo(io.BytesIO(header.encode()))
    if layout == "array":
        memory.require_declared((rows, columns))
        if symmetry != "general":
            entries = rows * (rows + (-1 if symmetry == "skew-symmetric" else 1)) // 2
    if symmetry != "general" and rows != columns:
        raise ValueError(f"it declares a {symmetry} matrix of {rows} x {columns}")
    if len(lines) - 1 != entries or not rows * columns:
        raise ValueError(
            f"it declares {entries} entries of {rows} x {columns} and has {len(lines) - 1}"
        )
    # SciPy reads a number up to its first foreign character, so 1,5 and 1D+05 would both be 1.
    body = re.sub(r"(?<=[\d.])[dD](?=[-+]?\d)", "e", "\n".join(lines[1:])) + "\n"
    value = r"[-+]?\d+" if "integer" in field else _NUMBER
    entry = r"[ \t]+".join([r"\d+"] * 2 * (layout != "array") + [value] * _NUMBERS[field])
    if entries and (wrong := re.search(rf"(?m)^(?!{entry}$).+", body)):
        raise ValueError(f"{wrong[0][:60]!r} is not an entry of a {field} {layout} matrix")
    return scipy.io.mmread(io.BytesIO((header + re.sub(r"(?<![eE])\+", "", body)).encode()))
