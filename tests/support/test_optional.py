"""Each optional dependency's path in a fresh interpreter, where nothing else has imported it."""

import pytest

from dense import python

USES = {
    "dask": "import dask.array as da; x = mt.solve(da.from_array(A, 20), b).x",
    "dask, then a cluster's import": "import dask.array as da; mt.solve(da.from_array(A), b)\n"
    "import distributed; x = mt.solve(da.from_array(A), b).x",
    "h5py": "import h5py, io; file = h5py.File(io.BytesIO(), 'w'); file['A'] = A\n"
    "x = mt.solve(file['A'], b).x",
    "zarr": "import zarr; x = mt.solve(zarr.array(A), b).x",
    "pylops": "import pylops; x = mt.solve(pylops.MatrixMult(A), b).x",
    "matplotlib": "x = mt.solve(A, b).plot().axes[0].lines[0].get_ydata()",
}


@pytest.mark.parametrize("name", USES)
def test_alone(name):
    start = "import mtrsvd_fast as mt; A, b, _ = mt.problems.shaw(40)\n"
    start += "b = mt.problems.add_noise(b, 0.01)"
    code = f"{start}\n{USES[name]}\nprint(abs(x - mt.solve(A, b).x).max())"
    assert float(python(code, MPLBACKEND="Agg")) < 1e-8
