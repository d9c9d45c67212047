"""Finds a file's format from its first bytes, and reads one array from it."""

import math
import os
import re
import zipfile
from pathlib import Path
from typing import IO, Any

import numpy as np
import scipy.sparse as sp

from .._support import alerts, checks, memory
from . import excel, hdf5, images, matlab, text
from .request import MARKS, Request, refuse_field


def _npy_header(file: IO[bytes], size: int, mapped: bool = False) -> None:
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
    if not mapped:
        memory.require_declared(shape, dtype.itemsize)
    if math.prod(shape) * dtype.itemsize > size - file.tell():
        raise ValueError(
            f"it is cut short: it declares shape {shape} and lacks part of the data; copy it again"
        )


def _zipped(path: Path, request: Request) -> Any:
    with zipfile.ZipFile(path) as archive:
        if "xl/workbook.xml" in archive.namelist():
            return excel.read(path, archive, request)
        members = {m.filename[:-4]: m for m in archive.infolist() if m.filename.endswith(".npy")}
        if not members:
            raise ValueError("it is a zip file with no arrays; save a spreadsheet as .xlsx or CSV")
        sparse = request.key is None and {"format", "shape", "data"} <= members.keys()
        name, rest = ("", None) if sparse else request.pick(members)
        refuse_field(name, rest)
        for key in members if sparse else [name]:
            with archive.open(members[key]) as file:
                _npy_header(file, members[key].file_size)
    if sparse:
        return sp.load_npz(path)
    with np.load(path, allow_pickle=False) as arrays:
        return arrays[name]


def _npy(path: Path) -> Any:
    """One that would crowd the memory is mapped."""
    size = path.stat().st_size
    with open(path, "rb") as file:
        _npy_header(file, size, mapped := size > memory.total() // 2)
    return np.load(path, "r" if mapped else None, allow_pickle=False)


def _by_format(path: Path, request: Request) -> Any:
    with open(path, "rb") as file:
        start = file.read(520)
    head, suffix = start[:128], path.suffix.lower()
    if head.startswith((b"PK\x03\x04", b"PK\x05\x06")):
        return _zipped(path, request)
    if head.startswith((b"\x89HDF", b"MATLAB 7.3")) or start[512:].startswith(b"\x89HDF"):
        return hdf5.read(path, head, request)
    if head[124:] in (b"\x00\x01IM", b"\x01\x00MI") or (suffix == ".mat" and b"\0" in head[:4]):
        return matlab.read(path, request)
    if head.startswith((b"\xd0\xcf\x11\xe0", b"Octave-1-", b"CDF\1", b"CDF\2", b"CDF\5")):
        raise ValueError(
            "it is in an older binary format of Excel's, Octave's or netCDF's that is not read; "
            "save it as .xlsx, with -v7, or as netCDF-4"
        )
    if re.match(rb"II[*+]\0|MM\0[*+]", head):
        return images.read_tiff(path, request)
    if head.startswith((b"\x89PNG", b"\xff\xd8\xff", b"\x93NUMPY")):
        request.refuse_key()
        return _npy(path) if head.startswith(b"\x93") else images.read_picture(path, head)
    if suffix in (".npy", ".npz"):
        raise ValueError(
            f"it is not a {path.suffix} file, or its start is damaged; rename it, or save it again"
        )
    return text.read(path, head, request)


def locate(source: str) -> tuple[Path, str | None]:
    """The file and the key in FILE or FILE:KEY. Both may have colons of their own."""
    if not os.path.exists(source):
        for colon in reversed([match.start() for match in re.finditer(":", source)]):
            if os.path.isfile(source[:colon]):
                return Path(source[:colon]), source[colon + 1 :] or None
    return Path(source), None


def read(path: Path, request: Request) -> Any:
    source = f"{path}:{request.key}" if request.key else str(path)
    source = f"{request.role} from {source}" if request.role else source
    if not path.is_file():
        reason = "not a regular file" if path.exists() else "no such file"
        raise ValueError(f"cannot read {source}: {reason}; check the name and the folder")
    try:
        array = _by_format(path, request)
        if sp.issparse(array):
            memory.require_declared((max(array.shape),), 64)
            # A COO array has checked its own indices.
            array = (
                array if array.format == "coo" else checks.compressed(request.role or "it", array)
            )
        checks.check_dtype(request.role or "it", array.dtype, array)
    except Exception as error:  # the readers raise a dozen kinds on a broken file
        reason = str(error) if isinstance(error, ValueError | ImportError) else repr(error)
        kind = ImportError if isinstance(error, ImportError) else ValueError
        raise kind(f"cannot read {source}: {reason}") from error
    return array


def load(
    path: str | os.PathLike[str],
    key: str | int | np.integer[Any] | None = None,
    *,
    decimal: str | None = None,
    skip_rows: int | None = None,
    nan_policy: str = "raise",
) -> Any:
    """Read one array from a file, as the command line does.

    Parameters
    ----------
    path : str or path
        A text table, an Excel workbook, .npy, .npz, a MATLAB, Octave, Matrix Market or HDF5 file,
        or a TIFF or PNG image. ``"FILE:KEY"`` gives the key too.
    key : str or int, optional
        A column's name, or its number from 1; or a sheet, variable, dataset, field or series.
    decimal : {".", ",", "point", "comma"}, optional
        The decimal mark, where the file leaves that open.
    skip_rows : int, optional
        The number of lines to pass over. Titles and headers need none.
    nan_policy : {"raise", "omit"}
        With "omit", a table's empty cells and NaN are read as NaN, for `solve` to leave out.

    Returns
    -------
    ndarray or sparse array
        A single row or column is a vector. An HDF5 matrix of over 32 MB stays in its file, and
        `solve` streams it.

    Raises
    ------
    ValueError
        If the file is broken or could be read in two ways. The message says what to give.
    """
    if not isinstance(path, str | os.PathLike):
        raise TypeError(f"path must be a file's name, got {type(path).__name__}")
    file, own = locate(os.fspath(path))
    if key is not None and not isinstance(key, str):
        key = f"#{checks.integer('key, unless it is a name,', key, 1)}"
    request = Request(
        ":".join(filter(None, (own, key))) or None,
        decimal=decimal and MARKS[checks.one_of("decimal", decimal, tuple(MARKS))],
        skip_rows=skip_rows and checks.integer("skip_rows", skip_rows, 0),
        gaps=checks.one_of("nan_policy", nan_policy, ("raise", "omit")) == "omit",
    )
    try:
        array = read(file, request)
    except ValueError as error:  # the remedies, as they are spelled here
        message = re.sub(r"--(decimal|nan-policy) (\w+)", r"\1='\2'", str(error)).replace(
            "--skip-rows", "skip_rows"
        )
        raise ValueError(message.replace("nan-policy", "nan_policy")) from error.__cause__
    for note in request.notes:
        alerts.warn(f"{file}: {note}", UserWarning)
    return (
        array.reshape(-1)
        if isinstance(array, np.ndarray) and array.ndim == 2 and 1 in array.shape
        else array
    )
