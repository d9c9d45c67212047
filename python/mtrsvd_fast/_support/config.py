"""Connects the core to SciPy's BLAS and LAPACK, and reports what is in use."""

import ctypes
import importlib.metadata
import math
import os
import platform

import scipy
from scipy.linalg import cython_blas, cython_lapack

from . import _core, checks, limits, memory, progress, shutdown

__version__ = importlib.metadata.version("mtrsvd-fast")

_ROUTINES = {**cython_blas.__pyx_capi__, **cython_lapack.__pyx_capi__}


def _integer_bits(signature: str) -> int:
    """The width of the integers in dgemm's C signature, whose third argument is one."""
    kind = signature.split(",")[2].strip(" *")
    if kind == "int" or "int32" in kind:
        return 32
    if "int64" in kind or kind == "long long":
        return 64
    if kind.endswith("blas_int"):
        return 64 if _blas().get("cython blas ilp64") else 32
    raise ImportError(f"SciPy's BLAS has integers of unknown type {kind!r}; please report this")


def _blas() -> dict[str, object]:
    return scipy.show_config(mode="dicts").get("Build Dependencies", {}).get("blas", {})


_capsule_name = ctypes.PYFUNCTYPE(ctypes.c_char_p, ctypes.py_object)(
    ("PyCapsule_GetName", ctypes.pythonapi)
)
BITS = _integer_bits(_capsule_name(_ROUTINES["dgemm"]).decode())
_core.load_lapack(_ROUTINES.__getitem__, BITS)
_core.set_progress(progress.bar)
_core.set_memory_total(memory.total())
_core.set_cpu_quota(math.ceil(min(limits.group_cpus(), 1024)))

if _kernel := os.environ.get("MTRSVD_KERNEL"):
    try:
        _core.use_kernels(_kernel)
    except ValueError as error:
        raise ImportError(f"MTRSVD_KERNEL: {error}") from None


def set_num_threads(count: int | None) -> int:
    """Set the number of threads that the core uses, and return the number it used before.

    Parameters
    ----------
    count : int or None
        None restores the default: the CPUs in the affinity mask and the CPU quota, limited by the
        first that is set of MTRSVD_NUM_THREADS, OMP_NUM_THREADS, OPENBLAS_NUM_THREADS and
        MKL_NUM_THREADS. SciPy's BLAS keeps its own count.
    """
    before = _core.thread_count()
    _core.set_thread_count(0 if count is None else checks.integer("count", count, 1, 1024))
    return before


def show_config() -> None:
    """Print the versions, the BLAS, the kernel in use and the thread count, for bug reports."""
    blas = _blas()
    rows = {
        "mtrsvd-fast": __version__,
        "Python": f"{platform.python_version()} on {platform.platform()}",
        **{name: importlib.metadata.version(name) for name in ("NumPy", "SciPy", "Numba")},
        "BLAS": f"{blas.get('name')} {blas.get('version')} from SciPy, {BITS}-bit integers",
        "kernel": f"{_core.active_kernels()} (available: {', '.join(_core.supported_kernels())})",
        "threads": _core.thread_count(),
    }
    print("\n".join(f"{name:<12} {value}" for name, value in rows.items()))


shutdown.install()
