"""Timing on a noisy machine, and peak memory."""

import multiprocessing
import re
import time
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

import mtrsvd_fast as mt


class Timing(NamedTuple):
    seconds: float
    result: Any


def take_turns(*calls: Callable[[], Any], repeats: int) -> list[Timing]:
    """Run the calls in turn, and return each one's median time and last result."""
    times, results = np.zeros((repeats, len(calls))), [None] * len(calls)
    for repeat in range(repeats):
        for i, call in enumerate(calls):
            results[i] = None
            time.sleep(0.2)  # the last call's BLAS threads spin for a while
            start = time.perf_counter()
            results[i] = call()
            times[repeat, i] = time.perf_counter() - start
    return [Timing(*pair) for pair in zip(np.median(times, axis=0), results, strict=True)]


def load_numba() -> None:
    """The first product on a grid does so, which is no part of a solve's time or memory."""
    mt.difference((3, 3)) @ np.ones(9)


def memory(field: str) -> int:
    """A field of Linux's /proc/self/status in bytes: VmRSS, its peak VmHWM, or RssAnon."""
    return 1024 * int(re.search(rf"{field}:\s*(\d+)", Path("/proc/self/status").read_text())[1])


def reset_peak() -> int:
    Path("/proc/self/clear_refs").write_text("5")
    return memory("VmRSS")


def in_new_process(function: Callable[..., Any], *arguments: Any) -> Any:
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        return pool.submit(function, *arguments).result()


def noisy(problem: mt.problems.Problem) -> mt.problems.Problem:
    return problem._replace(b=mt.problems.add_noise(problem.b, 1e-3))


def error(x: np.ndarray, truth: np.ndarray) -> float:
    return float(np.linalg.norm(x - truth) / np.linalg.norm(truth))
