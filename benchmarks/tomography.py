"""Tikhonov at λ = 3 on the measured X-ray data, beside SciPy on the stacked system."""

import sys
from collections.abc import Callable
from functools import partial
from typing import Any
from unittest import mock

import numpy as np
import scipy.sparse as sp
from scipy.optimize import lsq_linear
from scipy.sparse.linalg import lsqr

import mtrsvd_fast as mt
from measure import error, take_turns
from mtrsvd_fast import _core
from mtrsvd_fast._iterative.sketched import SketchGuide
from report import ROOT, Report, markdown

report = Report(__doc__, "performance.md", data="the folder that examples/xray.py takes")
sys.path.append(str(ROOT / "examples"))
A, b, _ = __import__("xray").load(report.arguments.data)
L, REPEATS = mt.difference((64, 64)), 1 if report.quick else 3
stacked, data = sp.vstack([A, 3 * L.tocsr()], format="csr"), np.append(b, np.zeros(L.shape[0]))


def loosest(call: Callable[[float], np.ndarray], exact: np.ndarray, accuracy: float) -> Any:
    """The call at the loosest tolerance, in half decades, that is accurate enough."""
    tolerances = 10 ** -np.arange(1, 15, 0.5)
    return partial(call, next(tol for tol in tolerances if error(call(tol), exact) <= accuracy))


def against_scipy() -> str:
    f, rows = mt.factorize(A, L, rank=400), []

    def ours(bounds: Any, tol: float) -> np.ndarray:
        return f.solve(b, method="tikhonov", lam=3, tol=tol, bounds=bounds).x

    for name, bounds, accuracy, peer in (
        ("`lsqr`", None, 1e-6, lambda tol: lsqr(stacked, data, atol=tol, btol=tol)[0]),
        (
            "`lsq_linear`, x ≥ 0",
            (0, None),
            1e-4,
            lambda tol: lsq_linear(stacked, data, (0, np.inf), tol=tol, lsmr_tol="auto").x,
        ),
    ):
        exact = ours(bounds, 1e-12)
        calls = (loosest(call, exact, accuracy) for call in (partial(ours, bounds), peer))
        mine, theirs = take_turns(*calls, repeats=REPEATS)
        cells = [f"{seconds:.3g} | {error(x, exact):.0e}" for seconds, x in (mine, theirs)]
        rows.append([name, *cells, f"**{theirs.seconds / mine.seconds:.1f}**"])
    return markdown(
        ["against", "ours (s)", "our error", "SciPy (s)", "its error", "speed-up"], rows
    )


def preconditioner() -> str:
    def run(f: mt.Factorization, lam: float, used: bool) -> None:
        with mock.patch.object(SketchGuide, "pays", return_value=used):
            f.solve(b, method="tikhonov", lam=lam, tol=1e-6)

    rows = []
    for rank in (20, 100, 400):
        f = mt.factorize(A, L, rank=rank)
        for lam in (1, 3, 30):
            times = take_turns(*(partial(run, f, lam, used) for used in (False, True)), repeats=3)
            with mock.patch.object(_core, "sketch_preconditioner", return_value=None) as asked:
                mt.factorize(A, L, rank=rank).solve(b, method="tikhonov", lam=lam, tol=0.5)
            chosen = asked.called
            rows.append(
                [rank, lam, *(f"{t.seconds:.3f}" for t in times), "with" if chosen else "without"]
            )
    return markdown(["rank", "λ", "without (s)", "with (s)", "chosen"], rows)


report.run({"tomography": against_scipy, "preconditioner": preconditioner})
