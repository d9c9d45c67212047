"""A Dask array on a real cluster of processes, on this machine's loopback address."""

import os

import dask.array as da
import numpy as np
import pytest
from distributed import Client, LocalCluster, wait

import mtrsvd_fast as mt
from dense import error, noisy

pytestmark = pytest.mark.skipif(
    os.name == "nt" and "WINEPREFIX" in os.environ,
    reason="Dask's cluster waits for a clock as coarse as Windows's, and never starts under Wine",
)


@pytest.mark.parametrize("lose_a_worker", [False, True])
def test_ragged_chunks_computed_on_the_fly(tmp_path, lose_a_worker):
    n, token = 500, str(tmp_path / "token")
    A, b, _ = noisy("gravity", n)

    def block(block_info):
        rows, columns = (np.arange(*span) for span in block_info[None]["array-location"])
        with open(token + ".log", "a") as log:
            print(os.getpid(), file=log)
        if lose_a_worker and os.path.getsize(token + ".log") > 100:  # in the second pass
            try:
                os.mkdir(token)
            except FileExistsError:
                pass
            else:
                os._exit(1)
        return 0.25 / n * (0.25**2 + ((rows[:, None] - columns) / n) ** 2) ** -1.5

    lazy = da.map_blocks(block, chunks=((130, 7, 200, 163), (1, 299, 200)), meta=np.zeros((0, 0)))
    options = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "silence_logs": 50}
    with LocalCluster(n_workers=2, threads_per_worker=1, **options) as cluster, Client(cluster):
        solution = mt.solve(lazy, b, mt.difference(n), rank=20)
    assert error(solution.x, mt.solve(A, b, mt.difference(n), rank=20).x) < 1e-9
    assert str(os.getpid()) not in (tmp_path / "token.log").read_text().split()
    assert os.path.exists(token) == lose_a_worker


def test_chunks_held_by_the_workers():
    A, b, _ = noisy("gravity", 900)
    L, options = mt.difference(900), {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0"}
    with (
        LocalCluster(n_workers=2, threads_per_worker=1, silence_logs=50, **options) as cluster,
        Client(cluster),
    ):
        held = da.from_array(A, chunks=(200, 350)).persist()
        wait(held)
        for array, dense in ((held, A), (2 * held, 2 * A)):
            for rank in (None, 20):
                found = mt.solve(array, b, L, rank=rank)
                assert error(found.x, mt.solve(dense, b, L, rank=rank).x) < 1e-7
