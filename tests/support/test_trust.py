"""Threads, processes, interruption, failures and memory."""

import ctypes
import gc
import multiprocessing
import os
import signal
import sys
import threading
import weakref
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor
from functools import partial
from operator import methodcaller

import numpy as np
import pytest
from scipy.sparse.linalg import LinearOperator

import mtrsvd_fast as mt
from dense import error, noisy, python
from mtrsvd_fast import _core
from mtrsvd_fast._support import config, progress

A, b, x = noisy("heat", 900)
L = mt.difference(900)
posix = pytest.mark.skipif(os.name != "posix", reason="needs fork and POSIX signals")


def test_one_factorization_in_many_threads():
    options = [{}, {"rule": "gcv"}, {"method": "tikhonov"}, {"k": 30, "inner": "lsqr"}] * 6
    shared, alone = (mt.factorize(A, L, rank=60) for _ in range(2))
    with ThreadPoolExecutor(8) as pool:
        solutions = list(pool.map(lambda given: shared.solve(b, **given), options))
    for given, solution in zip(options, solutions, strict=True):
        assert error(solution.x, alone.solve(b, **given).x) < 1e-9


@pytest.mark.filterwarnings("ignore:.*fork.*:DeprecationWarning")
@pytest.mark.parametrize("start", ["spawn", pytest.param("fork", marks=posix)])
def test_worker_processes(start):
    f = mt.factorize(A, L, rank=60)
    expected = f.solve(b)
    with ProcessPoolExecutor(1, multiprocessing.get_context(start)) as pool:
        # One at a time, since under Wine the pool itself hangs on two that are waiting.
        for job in ((methodcaller("solve", b), f), (partial(mt.solve, rank=60), A, b, L)):
            solution = pool.submit(*job).result(120)
            assert error(solution.x, expected.x) < 1e-12
            assert error(solution.path.x, expected.path.x) < 1e-9


@posix
def test_ctrl_c_stops_a_solve_and_leaves_the_library_usable():
    """The timer thread can fire only if the core has released the GIL."""
    big, data, _ = mt.problems.gravity(50_000, matrix_free=True)
    f = mt.factorize(big, mt.difference(50_000, 3), rank=8)
    timer = threading.Timer(0.5, signal.raise_signal, [signal.SIGINT])
    previous = signal.signal(signal.SIGINT, signal.default_int_handler)
    try:
        with pytest.raises(KeyboardInterrupt):
            timer.start()
            f.path(data, inner="lsqr", tol=1e-15, maxiter=10**7)
    finally:
        timer.join()
        signal.signal(signal.SIGINT, previous)
    assert error(mt.solve(A, b, L).x, x) < 0.05


@pytest.mark.parametrize("role", ["A", "L"])
def test_an_exception_in_a_users_operator_reaches_the_caller(role):
    matrix, calls = A if role == "A" else L.tocsr(), iter(range(20))

    class Broken(Exception):
        pass

    def product(v):
        if next(calls, None) is None:
            raise Broken("disk gone")
        return matrix @ v

    operator = LinearOperator(matrix.shape, product, matrix.T.__matmul__, dtype=float)
    with pytest.raises(Broken, match="disk gone"):
        mt.solve(**{"A": A, "b": b, "L": L, role: operator})
    assert error(mt.solve(A, b, L).x, x) < 0.05


@pytest.mark.parametrize("failing", [["dgesdd"], ["dgesdd", "dgesvd"]])
def test_the_fallback_when_gesdd_does_not_converge(failing):
    calls = []

    @ctypes.CFUNCTYPE(None, *[ctypes.c_void_p] * 14)
    def no_convergence(*arguments):
        work, size, status = arguments[10:12] + arguments[13:]
        if len(calls) >= 2:  # gesvd has two jobs before its sizes, and no iwork
            work, size = arguments[11:13]
        calls.append(ctypes.c_int.from_address(size).value)
        ctypes.c_double.from_address(work).value = 1
        ctypes.c_int.from_address(status).value = calls[-1] != -1

    capsule = ctypes.PYFUNCTYPE(ctypes.py_object, *[ctypes.c_void_p] * 3)(
        ("PyCapsule_New", ctypes.pythonapi)
    )
    broken = dict.fromkeys(
        failing, capsule(ctypes.cast(no_convergence, ctypes.c_void_p), None, None)
    )
    expected = mt.rsvd(A, 120)[1]
    _core.load_lapack((config._ROUTINES | broken).__getitem__, config.BITS)
    try:
        if len(failing) == 1:
            assert error(mt.rsvd(A, 120)[1], expected) < 1e-13
        else:
            with pytest.raises(RuntimeError, match="gesvd failed"):
                mt.rsvd(A, 120)
    finally:
        _core.load_lapack(config._ROUTINES.__getitem__, config.BITS)
    assert len(calls) == 2 * len(failing)


@pytest.mark.skipif(sys.platform != "linux", reason="reads /proc")
def test_memory_is_flat_over_thousands_of_solves():
    growth = python("""
        import mtrsvd_fast as mt
        A, b, _ = mt.problems.gravity(200)
        def resident(solves):
            for i in range(solves):
                mt.solve(A, b, mt.difference(200), rank=10, k=5, inner="auto" if i % 9 else "lsqr")
            return int(open("/proc/self/statm").read().split()[1])
        print(-resident(300) + resident(3000))
    """)
    assert int(growth) < 500  # pages; one leaked factor in each solve would be 20,000


def test_results_are_freed_without_the_cycle_collector():
    gc.disable()
    try:
        solution = mt.solve(A, b, L, method="tikhonov")
        held = weakref.ref(solution.path._result)
        del solution
        assert held() is None
    finally:
        gc.enable()


def test_the_thread_count_can_be_set_and_changes_no_result():
    solutions = []
    try:
        for count in (1, 5):
            mt.set_num_threads(count)
            solutions.append(mt.solve(A, b, L).x)
        assert mt.set_num_threads(2) == 5
    finally:
        mt.set_num_threads(None)
    assert error(*solutions) < 1e-11


def test_threads_and_kernel_follow_the_environment():
    show = "import mtrsvd_fast as mt; mt.show_config()"
    report = " ".join(python(show, OMP_NUM_THREADS="1", MTRSVD_KERNEL="portable").split())
    assert "threads 1" in report
    assert "kernel portable" in report
    assert "BLAS" in report
    if hasattr(os, "sched_setaffinity"):
        pin = "import os; os.sched_setaffinity(0, [min(os.sched_getaffinity(0))]); "
        assert python(pin + show).split()[-1] == "1"


def test_importing_is_light():
    heavy = "{'numba', 'matplotlib', 'tqdm', 'dask', 'h5py'}"
    assert python(f"import sys, mtrsvd_fast; print({heavy} & set(sys.modules))") == "set()"


@pytest.mark.parametrize(
    ("terminal", "delay", "shown"), [(True, 0, True), (True, 999, False), (False, 0, False)]
)
def test_progress_shows_only_on_long_work_in_a_terminal(
    monkeypatch, capsys, terminal, delay, shown
):
    monkeypatch.setattr(progress, "DELAY", delay)
    monkeypatch.setattr(sys.stderr, "isatty", lambda: terminal)
    mt.solve(A, b, L)
    assert ("reading A" in capsys.readouterr().err) == shown


@pytest.mark.skipif(not os.environ.get("MTRSVD_HUGE"), reason="needs 9 GB: set MTRSVD_HUGE=1")
@pytest.mark.parametrize("kernel", _core.supported_kernels())
@pytest.mark.parametrize("order", "CF")
def test_more_than_two_billion_entries(kernel, order):
    n = 46_500
    operator, data, _ = mt.problems.heat(n, matrix_free=True)
    diagonals = np.append((operator @ np.eye(n, 1))[::-1], np.zeros(n - 1)).astype(np.float32)
    huge = np.array(np.lib.stride_tricks.sliding_window_view(diagonals, n)[::-1], order=order)
    assert huge.size > 2**31
    before = _core.active_kernels()
    _core.use_kernels(kernel)
    try:
        solution = mt.solve(huge, data, mt.difference(n), k=20)
    finally:
        _core.use_kernels(before)
    expected = mt.solve(operator, data, mt.difference(n), k=20)
    assert error(solution.x, expected.x) < 1e-4
    assert solution.residual_norm == pytest.approx(expected.residual_norm, rel=1e-2)
