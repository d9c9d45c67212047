"""An image file gives all of its frames and nothing else, or says why not."""

from pathlib import Path

import numpy as np
import pytest

import mtrsvd_fast as mt

tifffile = pytest.importorskip("tifffile")
STACK = np.random.default_rng(0).integers(0, 250, (7, 12, 10)).astype("u2")
PLANES = {"photometric": "rgb", "planarconfig": "separate"}


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def written(*parts, reduced=()):
    with tifffile.TiffWriter("a.tif") as file:
        for i, part in enumerate(parts):
            file.write(part, photometric="minisblack", subfiletype=int(i in reduced))
    return "a.tif"


@pytest.mark.parametrize("parts", [[STACK[:5], STACK[5:]], [STACK[0], STACK[1:]], [*STACK]])
def test_appended_frames(parts):
    assert np.array_equal(mt.load(written(*parts)), STACK)


def test_thumbnails():
    small = STACK[0, ::2, ::2]
    assert np.array_equal(mt.load(written(small, STACK, reduced=[0])), STACK)
    assert np.array_equal(mt.load(written(STACK[0], small, STACK[1], reduced=[1])), STACK[:2])
    with pytest.warns(UserWarning, match=r"\(6, 5\) was left out"):
        assert np.array_equal(mt.load(written(small, STACK[0])), STACK[0])


def test_unlike_series_are_picked_by_number():
    with pytest.raises(ValueError, match=r"1 \(7, 12, 10\), 2 \(10, 12\)"):
        mt.load(written(STACK, STACK[0].T))
    assert np.array_equal(mt.load("a.tif", 2), STACK[0].T)


@pytest.mark.parametrize(("count", "dtype"), [(3, "f4"), (4, "f4"), (3, "u2"), (4, "u1")])
def test_a_few_frames_that_were_tagged_as_colours(count, dtype):
    tifffile.imwrite("a.tif", STACK[:count].astype(dtype), **PLANES)
    with pytest.warns(UserWarning, match="read as frames"):
        assert np.array_equal(mt.load("a.tif"), STACK[:count])


@pytest.mark.parametrize(("dtype", "key"), [("u1", "frames"), ("u2", "colours")])
def test_the_key_settles_frames_or_colours(dtype, key):
    tifffile.imwrite("a.tif", STACK[:3].astype(dtype), **PLANES)
    with pytest.warns(UserWarning, match=f"FILE:{key}"):
        other = mt.load("a.tif")
    frames, colours = (mt.load("a.tif", key), other)[:: 1 if key == "frames" else -1]
    assert np.array_equal(frames, STACK[:3])
    assert np.array_equal(colours, np.moveaxis(STACK[:3], 0, -1))


@pytest.mark.parametrize(
    "tags",
    [
        {},
        {"metadata": None},
        {"imagej": True},
        {"imagej": True, "truncate": True},
        {"ome": True},
        {"compression": "zlib", "metadata": None},
        {"bigtiff": True, "byteorder": ">"},
    ],
    ids=str,
)
def test_a_file_cut_anywhere_is_refused_unless_all_is_there(tags):
    axes = {"metadata": {"axes": "ZYX"}}
    tifffile.imwrite("a.tif", STACK, **(axes | tags))
    assert np.array_equal(mt.load("a.tif"), STACK)
    whole = Path("a.tif").read_bytes()
    for size in range(8, len(whole), 37):
        Path("a.tif").write_bytes(whole[:size])
        try:
            found = mt.load("a.tif")
        except ValueError:
            continue
        assert np.array_equal(found, STACK), size


def test_an_animated_png():
    frames = [pytest.importorskip("PIL.Image").fromarray(frame) for frame in STACK.astype("u1")]
    frames[0].save("a.png", save_all=True, append_images=frames[1:])
    assert np.array_equal(mt.load("a.png"), STACK)
