"""The text files that Octave's `save` writes."""

import math
import re
from typing import Any

import numpy as np
import scipy.sparse as sp

from .._support import memory
from .request import Request

_START = re.compile(r"(?m)^[#%] name: (.+)\n[#%] type: (?:global )?(.+)\n")


def recognises(content: str) -> bool:
    return bool(_START.search(content[:4096].replace("\r", "")))


def read(content: str, request: Request) -> Any:
    parts = _START.split(content + "\n")[1:]
    variables: dict[str, tuple[str, str]] = {}
    for name, kind, body in zip(parts[::3], parts[1::3], parts[2::3], strict=True):
        if re.search("scalar$|matrix|range|^bool$", kind) and not name.startswith("<"):
            name += (
                "" if name not in variables else str(len(variables) + 1)
            )  # a field of several structs
            variables[name] = kind, body
    key = request.key and request.key.rpartition(".")[2]
    name, _ = Request(key, request.role).pick(variables, "variable")
    kind, body = variables[name]
    sizes = {label: int(size) for label, size in re.findall(r"(?m)^[#%] (\w+): (\d+)", body)}
    numbers = re.sub(r"(?m)^[#%].*", "", body).replace("NA", "nan")
    values = np.array(re.sub(r"[(,)]", " ", numbers).split(), float)
    shape = sizes.get("rows", 1), sizes.get("columns", 1)

    def typed(flat: Any) -> Any:
        return np.ascontiguousarray(flat).view(complex) if "complex" in kind else flat

    if "range" in kind:
        count = math.floor((values[1] - values[0]) / values[2] + 1e-9) + 1
        memory.require_declared((count,))
        return values[0] + values[2] * np.arange(count)
    if "permutation" in kind:
        raise ValueError(f"{name} is a permutation matrix; save sparse({name})")
    if "sparse" in kind:
        memory.require_declared((max(shape),), 64)
        triplets = _shaped(name, values, (sizes["nnz"], 3 + ("complex" in kind)), "C")
        return sp.csr_array(
            (typed(triplets[:, 2:]).ravel(), (triplets[:, :2].T - 1).astype(int)), shape
        )
    if "diagonal" in kind:
        return sp.diags_array(
            _shaped(name, typed(values), (min(shape),), "C"), shape=shape, format="csr"
        )
    if count := sizes.get("ndims"):
        return _shaped(name, typed(values[count:]), tuple(values[:count].astype(int)), "F")
    return _shaped(name, typed(values), shape, "C")


def _shaped(name: str, values: Any, shape: tuple[int, ...], order: Any) -> Any:
    if values.size != math.prod(shape):
        raise ValueError(
            f"{name} declares {math.prod(shape)} numbers and has {values.size}; save it again"
        )
    return values.reshape(shape, order=order)
