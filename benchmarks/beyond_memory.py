"""A matrix on disk, and one that Dask generates and never stores. Linux only."""

import tempfile
import threading
from pathlib import Path
from typing import Any

import dask.array as da
import h5py
import numpy as np
from distributed import Client, LocalCluster

import mtrsvd_fast as mt
from measure import error, in_new_process, memory, noisy
from report import Report, markdown


def gravity_block(rows: slice, columns: slice, n: int) -> np.ndarray:
    offsets = np.arange(rows.start - columns.stop + 1, rows.stop - columns.start) / n
    diagonals = 0.25 / n * (0.25**2 + offsets[::-1] ** 2) ** -1.5
    return np.lib.stride_tricks.sliding_window_view(diagonals, columns.stop - columns.start)[
        ::-1
    ].copy()


def measured(label: str, A: Any) -> list[str]:
    """Solve, and watch the process's own memory, which leaves out the system's file cache."""
    n, peak, done = A.shape[1], [0], threading.Event()
    _, b, x = noisy(mt.problems.gravity(n, matrix_free=True))

    def watch() -> None:
        while not done.wait(0.005):
            peak[0] = max(peak[0], memory("RssAnon"))

    threading.Thread(target=watch, daemon=True).start()
    solution = mt.solve(A, b, mt.difference(n, 2))
    done.set()
    sizes = (f"{size / 1e9:.2f}" for size in (8 * n * n, peak[0]))
    return [label, f"{n:,}", *sizes, f"{error(solution.x, x):.4f}"]


def from_file(path: Path) -> list[str]:
    if path.suffix == ".npy":
        return measured("`numpy.memmap`", np.load(path, mmap_mode="r"))
    with h5py.File(path) as file:
        return measured("HDF5", file["A"])


def from_dask(n: int) -> list[str]:
    def block(block_info: dict[Any, Any]) -> np.ndarray:
        return gravity_block(*(slice(*span) for span in block_info[None]["array-location"]), n)

    A = da.map_blocks(
        block, chunks=da.core.normalize_chunks(n // 15, (n, n)), meta=np.zeros((0, 0))
    )
    options = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "memory_limit": "2GB"}
    with LocalCluster(n_workers=2, threads_per_worker=1, **options) as cluster, Client(cluster):
        return measured("Dask, generated on two workers of 2 GB", A)


def table(n: int, generated: int) -> str:
    with tempfile.TemporaryDirectory() as folder:
        paths = Path(folder, "A.npy"), Path(folder, "A.h5")
        with h5py.File(paths[1], "w") as file:
            stores = (
                np.lib.format.open_memmap(paths[0], "w+", float, (n, n)),
                file.create_dataset("A", (n, n), float),
            )
            for rows in (slice(top, top + n // 20) for top in range(0, n, n // 20)):
                stores[0][rows] = stores[1][rows] = gravity_block(rows, slice(0, n), n)
        stores[0].flush()
        results = [in_new_process(from_file, path) for path in paths]
    header = ["A", "n", "A (GB)", "own memory (GB)", "error"]
    return markdown(header, [*results, from_dask(generated)])


if __name__ == "__main__":
    report = Report(__doc__, "performance.md")
    report.run(
        {"beyond-memory": lambda: table(*((600, 900) if report.quick else (20_000, 60_000)))}
    )
