"""MATLAB files: up to version 7 through SciPy, and version 7.3, which is HDF5, through h5py."""

from __future__ import annotations

import subprocess
import sys
from collections.abc import Callable, Collection
from pathlib import Path
from typing import Any

import numpy as np
import scipy.io
import scipy.sparse as sp

from .._support import checks, memory

Pick = Callable[[Collection[str]], str]
_NOT_NUMBERS = (
    "char",
    "cell",
    "struct",
    "object",
    "function",
    "function_handle",
    "opaque",
    "string",
)


def _refuse_class(name: str, kind: str) -> None:
    if kind in _NOT_NUMBERS:
        raise ValueError(f"{name} is a MATLAB {kind}; save the matrix as a variable of its own")


def _try_in_another_process(path: Path, name: str) -> None:
    """SciPy's reader trusts a file's type tags, and a damaged one can crash the interpreter."""
    code = "import sys, scipy.io as i; i.loadmat(sys.argv[1], variable_names=sys.argv[2:])"
    trial = subprocess.run([sys.executable, "-P", "-c", code, path, name], capture_output=True)
    if trial.returncode not in (0, 1):
        raise ValueError(f"its variable {name} is damaged; save the file again")


def read(path: Path, pick: Pick) -> Any:
    variables = {
        name: (shape, kind) for name, shape, kind in scipy.io.whosmat(path, appendmat=False)
    }
    name = pick(variables)
    shape, kind = variables[name]
    _refuse_class(name, kind)
    memory.require_declared((max(shape),) if kind == "sparse" else shape)
    _try_in_another_process(path, name)
    return scipy.io.loadmat(path, appendmat=False, variable_names=[name])[name]


def _values(dataset: Any) -> Any:
    memory.require_declared(dataset.shape, dataset.dtype.itemsize)
    values = dataset[()]
    return (
        values["real"] + 1j * values["imag"] if values.dtype.names == ("real", "imag") else values
    )


def read_hdf5(path: Path, pick: Pick) -> Any:
    try:
        import h5py
    except ImportError as error:
        raise ImportError(
            "version 7.3 needs h5py; install it, or this package's hdf5 extra"
        ) from error
    with h5py.File(path, "r") as file:
        name = pick([name for name in file if not name.startswith("#")])
        item = file[name]
        kind = item.attrs.get("MATLAB_class", b"")
        _refuse_class(name, kind := kind.decode() if isinstance(kind, bytes) else str(kind))
        if "MATLAB_sparse" in item.attrs:
            starts = _values(item["jc"]).astype(np.int64)
            values, rows = (
                _values(item[key]) if key in item else np.zeros(0) for key in ("data", "ir")
            )
            shape = int(item.attrs["MATLAB_sparse"]), starts.size - 1
            return checks.compressed(
                name, sp.csc_array((values, rows.astype(np.int64), starts), shape)
            )
        if not isinstance(item, h5py.Dataset) or item.attrs.get("MATLAB_empty"):
            raise ValueError(f"{name} is empty or is not an array")
        # MATLAB stores by columns, so HDF5 shows its matrices transposed.
        return _values(item).T if kind or file.userblock_size else _values(item)
