"""HDF5 files, and MATLAB's version 7.3, which is one."""

from pathlib import Path
from typing import Any

import numpy as np
import scipy.sparse as sp

from .._support import checks, memory
from . import netcdf
from .matlab import NUMERIC, not_numbers
from .request import Request, optional, refuse_field

# `load` leaves a larger matrix in its file.
_STREAMED_BYTES = 1 << 25


def _values(dataset: Any) -> Any:
    memory.require_declared(dataset.shape, dataset.dtype.itemsize)
    values = np.asarray(dataset[()])
    return (
        values["real"] + 1j * values["imag"] if values.dtype.names == ("real", "imag") else values
    )


def _class_of(item: Any) -> str:
    kind = item.attrs.get("MATLAB_class", b"")
    return kind.decode() if isinstance(kind, bytes) else str(kind)


def _arrays(group: Any, depth: int = 0) -> dict[str, Any]:
    """By their paths. Links to other files are not followed."""
    found: dict[str, Any] = {}
    for name in group:
        if name.startswith("#") or type(group.get(name, getlink=True)).__name__ == "ExternalLink":
            continue
        if (item := group.get(name)) is None:
            continue
        if (
            hasattr(item, "keys")
            and _class_of(item) in ("", "struct")
            and "MATLAB_sparse" not in item.attrs
        ):
            inner = _arrays(item, depth + 1) if depth < 12 else {}
            found |= {f"{name}/{path}": value for path, value in inner.items()}
        else:
            found[name] = item
    return found


def _from_matlab(name: str, item: Any) -> Any:
    if (kind := _class_of(item) or "double") not in NUMERIC or "MATLAB_object_decode" in item.attrs:
        raise not_numbers(name, kind)
    if "MATLAB_sparse" in item.attrs:
        starts = _values(item["jc"]).astype(np.int64)
        values, rows = (
            _values(item[key]) if key in item else np.zeros(0) for key in ("data", "ir")
        )
        shape = int(item.attrs["MATLAB_sparse"]), starts.size - 1
        return checks.compressed(name, sp.csc_array((values, rows.astype(np.int64), starts), shape))
    if hasattr(item, "keys") or item.attrs.get("MATLAB_empty"):
        raise ValueError(f"{name} is empty or is not an array; name another variable")
    return _values(item).T  # MATLAB stores by columns


def read(path: Path, head: bytes, request: Request) -> Any:
    file, streamed = optional("h5py", "hdf5").File(path, "r"), False
    try:
        arrays, key = _arrays(file), request.key and request.key.lstrip("/")
        if key and not any(key.startswith(name) for name in arrays):
            key = key.replace(".", "/").replace(":", "/")
        name, field = Request(key, request.role).pick(arrays)
        item = arrays[name]
        if head.startswith(b"MATLAB") or _class_of(item) or "MATLAB_sparse" in item.attrs:
            return _from_matlab(name, item)
        if item.dtype.names and item.dtype.names != ("real", "imag"):
            return _values(item)[Request(field, request.role).pick(item.dtype.names, "field")[0]]
        refuse_field(name, field)
        large = request.role == "A" or (request.role is None and item.nbytes > _STREAMED_BYTES)
        streamed = large and item.ndim == 2 and not (item.dtype.names or netcdf.is_coded(item))
        return item if streamed else netcdf.decoded(item, _values(item))
    finally:
        if not streamed:
            file.close()
