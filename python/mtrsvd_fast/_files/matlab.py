"""MATLAB files up to version 7, through SciPy."""

import subprocess
import sys
import warnings
from contextlib import suppress
from pathlib import Path
from typing import Any

import scipy.io
import scipy.sparse as sp

from .._support import memory
from .matrix_market import AS_ARRAYS
from .request import Request, refuse_field

NUMERIC = {
    "double",
    "single",
    "logical",
    "sparse",
    *(f"{u}int{bits}" for u in ("", "u") for bits in (8, 16, 32, 64)),
}


def not_numbers(name: str, kind: str) -> ValueError:
    return ValueError(f"{name} is a MATLAB {kind}; save the matrix as a variable of its own")


def _try_in_another_process(path: Path, name: str) -> None:
    """SciPy's reader trusts a file's type tags, and a damaged one can crash the interpreter."""
    code = "import sys, scipy.io as i; i.loadmat(sys.argv[1], variable_names=sys.argv[2:])"
    trial = subprocess.run([sys.executable, "-P", "-c", code, path, name], capture_output=True)
    if trial.returncode not in (0, 1):
        raise ValueError(f"its variable {name} is damaged; save the file again")


def _variables(path: Path) -> list[Any]:
    try:
        return scipy.io.whosmat(path, appendmat=False)
    except TypeError:  # an object, such as a string or a table, has no shape
        found, matlab = [], scipy.io.matlab
        # SciPy 1.12 has it only in a private module.
        split = getattr(matlab, "varmats_from_mat", None) or matlab._mio5.varmats_from_mat
        with open(path, "rb") as file:
            for _, alone in split(file):
                with suppress(TypeError):
                    found += scipy.io.whosmat(alone)
        return found


def read(path: Path, request: Request) -> Any:
    variables = {
        name: (shape, kind) for name, shape, kind in _variables(path) if not name.startswith("__")
    }
    name, rest = request.pick(variables)
    shape, kind = variables[name]
    if kind not in (*NUMERIC, "struct"):
        raise not_numbers(name, kind)
    memory.require_declared((max(shape),) if kind == "sparse" else shape)
    _try_in_another_process(path, name)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", scipy.io.matlab.MatReadWarning)  # objects share one name
        value = scipy.io.loadmat(path, appendmat=False, variable_names=[name], **AS_ARRAYS)[name]
    while not sp.issparse(value) and value.dtype.names and type(value).__name__ == "ndarray":
        if value.size != 1:
            raise not_numbers(name, "array of structs")
        field, rest = Request(rest, request.role).pick(value.dtype.names, f"field of {name}")
        name, value = f"{name}.{field}", value.flat[0][field]
    if value.dtype.kind not in "biufc":
        raise not_numbers(name, "object, cell or text")
    refuse_field(name, rest)
    return value
