"""What a file's own tags say of its numbers: TIFF's axes, netCDF's attributes, Excel's formulas."""

import h5py
import numpy as np
import openpyxl
import pytest
import tifffile
from PIL import Image

import mtrsvd_fast as mt
from dense import python

RGBA = np.random.default_rng(0).integers(1, 255, (2, 20, 30, 4), np.uint8)
RGB, GREY = RGBA[0, ..., :3], RGBA[0, ..., 0]
PLANAR = {"planarconfig": "separate"}


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.mark.parametrize(
    ("stored", "tags", "expected"),
    [
        (np.moveaxis(RGB, -1, 0), {"photometric": "rgb", **PLANAR}, RGB),
        (np.moveaxis(RGBA, -1, 1), {"photometric": "rgb", **PLANAR}, RGBA[..., :3]),
        (RGBA[0], {"photometric": "rgb"}, RGB),
        (RGBA[0, ..., :2], {"photometric": "minisblack", "extrasamples": ["unassalpha"]}, GREY),
        (RGBA[0].transpose(2, 0, 1)[:2], {"extrasamples": ["assocalpha"], **PLANAR}, GREY),
        (RGBA[0].transpose(2, 0, 1), {"photometric": "minisblack", **PLANAR}, RGBA[0]),
        (RGB.transpose(2, 0, 1), {"imagej": True, "metadata": {"axes": "CYX"}}, RGB),
        (RGB.transpose(2, 0, 1), {"photometric": "minisblack"}, RGB.transpose(2, 0, 1)),
        (257 * RGB.astype("u2"), {"photometric": "rgb", "compression": "lzw"}, 257.0 * RGB),
    ],
)
def test_tiffs_axes_and_samples(stored, tags, expected):
    if "compression" in tags:
        pytest.importorskip("imagecodecs")
    tifffile.imwrite("a.tif", stored, **tags)
    assert np.array_equal(mt.load("a.tif"), expected)


@pytest.mark.parametrize("codecs", ["", "sys.modules['imagecodecs'] = None"])
def test_compressed_tiffs_with_and_without_imagecodecs(codecs):
    images = {
        "grey": GREY,
        "rgb": RGB,
        "deep": 257 * GREY.astype("u2"),
        "real": GREY / np.float32(7),
    }
    for name, image in images.items():
        Image.fromarray(image).save(f"{name}.tif", compression="tiff_lzw")
    pages = [Image.fromarray(page) for page in RGBA[..., 0]]
    pages[0].save("stack.tif", compression="tiff_lzw", save_all=True, append_images=pages[1:])
    Image.fromarray(RGBA[0, ..., :2].copy()).save("alpha.tif", compression="tiff_lzw")
    images |= {"stack": RGBA[..., 0], "alpha": GREY}
    python(
        f"import sys; {codecs}\nimport numpy, mtrsvd_fast as mt\n"
        f"numpy.savez('read', **{{name: mt.load(name + '.tif') for name in {[*images]}}})"
    )
    with np.load("read.npz") as read:
        assert [name for name in images if not np.array_equal(read[name], images[name])] == []


@pytest.mark.parametrize(
    ("stored", "attributes", "expected"),
    [
        ([1.5, -999, 4.5], {"missing_value": -999.0}, [1.5, np.nan, 4.5]),
        (np.float32([1, -999.9, -1]), {"missing_value": [-999.9, -1]}, [1, np.nan, np.nan]),
        (np.int8([10, -56, 30]), {"_Unsigned": "true"}, [10, 200, 30]),
        (np.uint8([10, 200]), {"_Unsigned": np.bytes_("false")}, [10, -56]),
        (
            np.int16([-2, -1]),
            {"_Unsigned": "true", "_FillValue": np.int16(-1), "scale_factor": np.int16(2)},
            [131068, np.nan],
        ),
        (np.int8([-56, -5]), {"_Unsigned": "true", "valid_range": np.int8([0, -6])}, [200, np.nan]),
        ([1.0, 5, 9], {"valid_min": 2, "valid_max": 8}, [np.nan, 5, np.nan]),
        (np.int16([1, 50]), {"valid_max": np.int16(9), "scale_factor": 0.1}, [0.1, np.nan]),
        (np.int16([10, 50]), {"valid_max": 2.0, "scale_factor": 0.1}, [1, np.nan]),
        (np.float32([1, 9.96921e36]), {"DIMENSION_LIST": 0}, [1, np.nan]),
        (np.int16([1, -32767]), {}, [1, -32767]),
    ],
)
def test_netcdfs_attributes(stored, attributes, expected):
    with h5py.File("b.nc", "w") as file:
        file["b"] = stored
        file["b"].attrs.update(attributes)
    np.testing.assert_allclose(mt.load("b.nc"), expected)


@pytest.mark.parametrize("row", [0, 2, 3])
def test_a_formula_with_no_result_is_named_if_its_column_is_wanted(row):
    book, values = openpyxl.Workbook(), [1.5, 2.5, 4.5, 3.0]
    book.active.append(["signal", "twice"])
    for i, value in enumerate(values):
        book.active.append([value, f"=A{i + 2}*2" if i == row else 2 * value])
    book.save("b.xlsx")
    assert mt.load("b.xlsx", "signal").tolist() == values
    for policy in ("raise", "omit"):
        with pytest.raises(ValueError, match=f"cell B{row + 2} .*no stored result"):
            mt.load("b.xlsx", "twice", nan_policy=policy)


def test_formulas_with_results_and_with_the_zeros_that_stand_for_none():
    xlsxwriter = pytest.importorskip("xlsxwriter")
    for name, result in (("worked.xlsx", 5), ("stale.xlsx", 0)):
        with xlsxwriter.Workbook(name) as book:
            (sheet := book.add_worksheet()).write_column(0, 0, [1.5, 2.5])
            sheet.write_formula("A3", "=A2*2", None, result)
    assert mt.load("worked.xlsx").tolist() == [1.5, 2.5, 5]
    with pytest.raises(ValueError, match="cell A3"):
        mt.load("stale.xlsx")


@pytest.mark.parametrize("mark", [",", "."])
def test_decimal_marks_as_pandas_spells_them(tmp_path, mark):
    (tmp_path / "b.txt").write_text(f"1{mark}250\n2{mark}500\n")
    assert mt.load("b.txt", decimal=mark).tolist() == [1.25, 2.5]
