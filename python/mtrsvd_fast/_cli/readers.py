"""Finds a file's format from its first bytes, and reads one array from it. Nothing is unpickled."""

from __future__ import annotations

import bz2
import gzip
import math
import os
import zipfile
from collections.abc import Callable, Collection
from pathlib import Path
from typing import IO, Any

import numpy as np
import scipy.sparse as sp

from .._support import checks, memory
from . import matlab, matrix_market, text

_PACKED: dict[bytes, Callable[..., Any]] = {b"\x1f\x8b": gzip.open, b"BZh": bz2.open}


def pick(names: Collection[str], wanted: str | None, role: str) -> str:
    """The array that was named, else the only one, else the one named for its role."""
    if wanted is None and len(names) == 1:
        return next(iter(names))
    if (wanted or role) in names:
        return wanted or role
    held = ", ".join(sorted(names)) or "no arrays"
    raise ValueError(f"it has no array {wanted or role!r}; it holds {held}. Write FILE:NAME")


def _npy_header(file: IO[bytes], size: int) -> None:
    """Check a .npy header against memory and against the size of its file."""
    major, _ = np.lib.format.read_magic(file)
    read = (
        np.lib.format.read_array_header_1_0 if major == 1 else np.lib.format.read_array_header_2_0
    )
    shape, _, dtype = read(file)
    if dtype.hasobject:
        raise ValueError(
            "it holds pickled objects, which are never loaded; save an array of numbers"
        )
    memory.require_declared(shape, dtype.itemsize)
    if math.prod(shape) * dtype.itemsize > size - file.tell():
        raise ValueError(f"it is cut short: it declares shape {shape} and lacks part of the data")


def _npz(path: Path, name: str | None, role: str) -> Any:
    with zipfile.ZipFile(path) as archive:
        members = {m.filename[:-4]: m for m in archive.infolist() if m.filename.endswith(".npy")}
        if not members:
            raise ValueError("it is a zip file with no arrays; save a spreadsheet as CSV first")
        sparse = name is None and {"format", "shape", "data"} <= members.keys()
        keys = list(members) if sparse else [pick(members, name, role)]
        for key in keys:
            with archive.open(members[key]) as file:
                _npy_header(file, members[key].file_size)
    if sparse:
        return sp.load_npz(path)
    with np.load(path, allow_pickle=False) as arrays:
        return arrays[keys[0]]


def _unpacked(path: Path, head: bytes) -> bytes:
    """The file's bytes. As text and then as numbers they take several times their size."""
    limit = memory.total() // 8
    opener = next((opener for magic, opener in _PACKED.items() if head.startswith(magic)), open)
    parts, size = [], path.stat().st_size if opener is open else 0
    with opener(path, "rb") as file:
        while size <= limit and (part := file.read(1 << 24)):
            parts.append(part)
            size += 0 if opener is open else len(part)
    if size > limit:
        raise ValueError(f"it has over {limit / 1e9:.1f} GB of text, too much for memory; use .npy")
    return b"".join(parts)


class Reader:
    def __init__(self, decimal: str | None, skip_rows: int | None) -> None:
        self._decimal = decimal
        self._skip_rows = None if skip_rows is None else checks.integer("--skip-rows", skip_rows, 0)
        #: What was passed over that could have been data.
        self.notes: list[str] = []

    @staticmethod
    def locate(source: str) -> tuple[Path, str | None]:
        """The file and the array's name in FILE or FILE:NAME."""
        file, _, name = source.rpartition(":")
        if not os.path.exists(source) and os.path.isfile(file):
            return Path(file), name
        return Path(source), None

    def read(self, source: str, role: str) -> Any:
        path, name = self.locate(source)
        if not path.is_file():
            problem = "not a regular file" if path.exists() else "no such file"
            raise ValueError(f"cannot read {role} from {source}: {problem}")
        try:
            array = self._read(path, name, role)
            if sp.issparse(array):
                memory.require_declared((max(array.shape),), 64)
                array = checks.compressed(role, array)
            checks.check_dtype(role, array.dtype, array)
        except Exception as error:  # the readers raise a dozen kinds on a broken file
            reason = str(error) if isinstance(error, ValueError | ImportError) else repr(error)
            raise ValueError(f"cannot read {role} from {source}: {reason}") from error
        return array

    def _read(self, path: Path, name: str | None, role: str) -> Any:
        with open(path, "rb") as file:
            head = file.read(128)
            if head.startswith(b"PK"):
                return _npz(path, name, role)
            if head.startswith(b"\x89HDF") or head.startswith(b"MATLAB 7.3"):
                return matlab.read_hdf5(path, lambda names: pick(names, name, role))
            if head[124:] in (b"\x00\x01IM", b"\x01\x00MI") or (
                path.suffix.lower() == ".mat" and b"\0" in head[:4]
            ):
                return matlab.read(path, lambda names: pick(names, name, role))
            if name is not None:
                raise ValueError(f"it holds a single array, so leave out ':{name}'")
            if head.startswith(b"\x93NUMPY"):
                file.seek(0)
                _npy_header(file, path.stat().st_size)
                return np.load(path, allow_pickle=False)
        if path.suffix.lower() in (".npy", ".npz"):
            raise ValueError(f"it is not a {path.suffix} file, or its start is damaged")
        content = text.decode(_unpacked(path, head))
        if content.lstrip()[:14].lower() == "%%matrixmarket":
            return matrix_market.read(content)
        if {".mtx", ".mm"} & {suffix.lower() for suffix in path.suffixes}:
            raise ValueError("it does not start with the line %%MatrixMarket")
        table, notes = text.read_table(content, self._decimal, self._skip_rows)
        self.notes += [f"{path}: {note}" for note in notes]
        return table
