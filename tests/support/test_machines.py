"""Limits that a batch system or a container sets, and Numba in odd states."""

import sys

import numpy as np
import pytest
from scipy.sparse.linalg import LinearOperator

import mtrsvd_fast as mt
from dense import python
from mtrsvd_fast._support import config, limits

GRID = (
    "import mtrsvd_fast as mt, numpy as np; print((mt.difference((3, 4)) @ np.arange(12.0)).sum())"
)


@pytest.mark.parametrize(
    ("membership", "system", "files"),
    [
        (
            "0::/slurm/job/step",
            "cgroup2 cgroup2 rw",
            {
                "slurm/job/memory.max": 3000,
                "slurm/job/step/memory.max": "max",
                "slurm/cpu.max": "150000 100000",
            },
        ),
        (
            "4:cpu,memory:/slurm/job",
            "cgroup cgroup rw,cpu,memory",
            {
                "slurm/job/memory.limit_in_bytes": 3000,
                "cpu.cfs_quota_us": -1,
                "cpu.cfs_period_us": 100,
                "slurm/job/cpu.cfs_quota_us": 150,
                "slurm/job/cpu.cfs_period_us": 100,
            },
        ),
    ],
)
def test_the_processs_own_group(tmp_path, monkeypatch, membership, system, files):
    files = {"cgroup": membership, "mountinfo": f"1 2 0:3 / {tmp_path} rw - {system}", **files}
    for name, content in files.items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(f"{content}\n")
    monkeypatch.setattr(limits, "_SELF", tmp_path)
    assert (limits.group_memory(), limits.group_cpus()) == (3000, 1.5)


@pytest.mark.skipif(sys.platform != "linux", reason="other systems do not enforce it")
def test_a_limit_on_the_address_space():
    assert "GB of memory" in python("""
        import resource, mtrsvd_fast as mt
        used = int(open("/proc/self/statm").read().split()[0]) * resource.getpagesize()
        resource.setrlimit(resource.RLIMIT_AS, (used + 10**9,) * 2)
        try:
            mt.problems.shaw(20_000)
        except ValueError as error:
            print(error)
    """)


def test_numba_switched_off():
    assert python(GRID, NUMBA_DISABLE_JIT="1") == "41.0"


def test_a_numba_cache_that_cannot_be_written(tmp_path):
    full = (
        "import numba.core.caching as c\ndef full(*_): raise OSError(28, "
        "'full')\nc.IndexDataCacheFile.save = full\n"
    )
    assert python(full + GRID, NUMBA_CACHE_DIR=str(tmp_path)) == "41.0"


@pytest.mark.skipif(config.BITS != 32, reason="this LAPACK has no such limit")
def test_an_exact_svd_beyond_32_bits_is_refused_before_any_product():
    huge = LinearOperator((21_000, 21_000), pytest.fail, pytest.fail, dtype=float)
    with pytest.raises(ValueError, match="32-bit"):
        mt.solve(huge, np.ones(21_000), exact=True)


@pytest.mark.parametrize(
    "A",
    [
        "mt.problems.heat(2000).A",
        "mt.problems.heat(2000, matrix_free=True).A",
        "mt.problems.tomography(60, 30).A",
        "mt.convolution([[1, 0], [0, 1]], (300, 300))",
    ],
)
def test_python_exits_quietly_with_a_daemon_thread_inside_a_solve(A):
    code = f"""
        import threading, time, warnings, numpy as np, mtrsvd_fast as mt
        warnings.simplefilter("ignore")
        A, started = {A}, threading.Event()
        b = mt.problems.add_noise(A @ np.sin(np.arange(A.shape[1]) / 50), 1e-3)
        def work():
            while mt.solve(A, b):
                started.set()
        for _ in range(2):
            threading.Thread(target=work, daemon=True).start()
        started.wait()
        time.sleep(0.01)
        print("done")
    """
    assert python(code) == "done"
