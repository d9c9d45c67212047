"""Reading clean text beside NumPy and SciPy, and the chunks that a Dask cluster moves."""

import tempfile
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import scipy.io
import scipy.sparse as sp

import mtrsvd_fast as mt
from measure import in_new_process, memory, reset_peak, take_turns
from report import Report, markdown


def peak(call: Any) -> int:
    before = reset_peak()
    call()
    return memory("VmHWM") - before


def reading() -> str:
    rng, side, rows = np.random.default_rng(0), 600 if report.quick else 3200, []
    with tempfile.TemporaryDirectory() as folder:
        table, column, market = (Path(folder) / name for name in ("A.csv", "b.txt", "A.mtx"))
        np.savetxt(table, rng.random((side, side)), "%.8g", ",")
        np.savetxt(column, rng.random(600 * side))
        scipy.io.mmwrite(
            market, sp.random_array((20_000, 20_000), density=side / 4e5, random_state=rng)
        )
        for name, path, peer in (
            (f"a {side}² CSV", table, partial(np.loadtxt, table, delimiter=",")),
            (f"a column of {600 * side:,}", column, partial(np.loadtxt, column)),
            (f"Matrix Market, {1000 * side:,} entries", market, partial(scipy.io.mmread, market)),
        ):
            calls = partial(mt.load, path), peer
            ours, theirs = (timing.seconds for timing in take_turns(*calls, repeats=5))
            used, needed = (in_new_process(peak, call) for call in calls)
            rows.append(
                [
                    name,
                    f"{ours:.3g}",
                    f"**{ours / theirs:.2f}**",
                    f"{used / needed:.2f}",
                ]
            )
    return markdown(["file", "ours (s)", "ratio", "memory over the peer's"], rows)


def moved() -> str:
    import dask.array as da
    from distributed import Client, LocalCluster, wait

    def received(dask_worker: Any) -> int:
        return sum(entry["total"] for entry in dask_worker.transfer_incoming_log)

    A, b, _ = mt.problems.gravity(6000)
    b, rows = mt.problems.add_noise(b, 1e-3), []
    local = {"host": "127.0.0.1", "dashboard_address": None, "silence_logs": 50}
    with (
        LocalCluster(n_workers=2, threads_per_worker=1, **local) as cluster,
        Client(cluster) as client,
    ):
        for chunk in (500, 1500):
            t = (da.arange(6000, chunks=chunk) + 0.5) / 6000
            wait(held := (0.25 / 6000 * (0.25**2 + (t[:, None] - t) ** 2) ** -1.5).persist())
            before = sum(client.run(received).values())
            mt.solve(held, b, mt.difference(6000))
            total = sum(client.run(received).values()) - before
            rows.append([f"{chunk}²", f"{total / 1e6:.0f}", f"{total / A.nbytes:.0%}"])
    return markdown(["chunks", "moved between workers (MB)", "as a share of A"], rows)


if __name__ == "__main__":
    report = Report(__doc__, "files.md")
    report.run({}, {"reading": reading, "moved": moved})
