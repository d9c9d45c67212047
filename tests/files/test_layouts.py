"""What stands in and around a table, in a text file and in a sheet alike."""

import csv
import lzma
import warnings
from pathlib import Path

import numpy as np
import pytest

import mtrsvd_fast as mt

Y = [1.5, 7.25, 3.0, 4.125, 9.75, 6.5]
IDS, NAMES = [f"s{i}" for i in range(6)], ["Ann", "Bo", "Cy", "Di", "Ed", "Max"]
SUM, MEAN, GAP = sum(Y), np.mean(Y), [*Y[:2], None, *Y[2:]]


def table(*columns, header=("id", "y")):
    return [[*header], *map(list, zip(*columns, strict=True))]


def beside(rows, extra):
    return [row + (extra[i] if i < len(extra) else []) for i, row in enumerate(rows)]


BY_ID, BY_NAME, TIMED = table(IDS, Y), table(NAMES, Y), table(range(6), Y, header="ty")
SETTINGS = [[None, name, i + 0.5] for i, name in enumerate("abcdefghi")]


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture(params=["ragged", "padded", "semicolons", "sheet"])
def load(request):
    def saved_and_loaded(rows, key=None, **options):
        if request.param == "sheet":
            book = pytest.importorskip("openpyxl").Workbook()
            for row in rows:
                book.active.append(row)
            book.save("t.xlsx")
            return mt.load("t.xlsx", key, **options)
        width = 0 if request.param == "ragged" else max(map(len, rows))
        rows = [row + [None] * (width - len(row)) for row in rows]
        if semicolons := request.param == "semicolons":
            rows = [[str(c).replace(".", ",") if c else c for c in row] for row in rows]
        with open("t.csv", "w", newline="", encoding="utf-8") as file:
            csv.writer(file, delimiter=";" if semicolons else ",").writerows(rows)
        return mt.load("t.csv", key, **options)

    return saved_and_loaded


ORDINARY = {
    "a name like a statistic": (BY_NAME, "y"),
    "labels like statistics": (table([f"{i} min" for i in range(5)] + ["control"], Y), "y"),
    "a total of something": (table([*NAMES[:2], "Total protein", *NAMES[3:]], Y), "y"),
    "a last group of one": ([*table(["ctrl"] * 5, Y[:5]), ["drug", Y[5]]], "y"),
    "a control first": (table(["control", *IDS[1:]], Y)[1:], 2),
    "wavelengths": (table(range(6), Y, Y, header=["t", 450, 500]), 2),
    "wavelengths by name": (table(range(6), IDS, Y, header=["t", "id", 450]), "450"),
    "one wavelength": (table(range(6), Y, header=["time (s)", 450]), 2),
    "doses": (table(range(6), Y, Y, header=["t", 0.1, 0.5]), np.int64(3)),
    "years": (table(NAMES, Y, Y, header=["name", 2019, 2020]), 2),
    "an unknown corner": (table(IDS, Y, Y, header=["Probe", 2019, 2020]), 2),
    "an empty corner": (table(range(6), Y, Y, header=[None, 450, 500]), 2),
    "a title above numbers": ([["Spectra"], [], *table(IDS, Y, Y, header=["id", 1, 2])], 2),
    "numbers and a name": (table(range(6), Y, Y, header=["t", 450, "y"]), "y"),
    "one group": (table(["A"] + [None] * 5, Y), "y"),
    "two groups": (table(["A", None, None, "B", None, None], Y), None),
    "a late group": (table([None] * 5 + ["B"], Y), 2),
    "a hash first": (table([*IDS[:2], "#2 again", *IDS[3:]], Y), "y"),
    "a hash within": (table([f"Run #{i}" for i in range(6)], Y), "y"),
    "hashes throughout": (table([f"#{i}" for i in range(6)], Y), "y"),
    "a hash as a name": (table(range(6), Y, header=["#", "y"]), "y"),
    "percentages": (table([f"{i} % NaCl" for i in range(6)], Y), "y"),
    "a row commented out": ([*BY_ID[:3], ["#s9", 8.5], *BY_ID[3:]], "y"),
    "a comment between": ([*TIMED[:3], ["# lamp changed"], *TIMED[3:]], "y"),
    "a note": (beside(TIMED, [["note"], [], [], ["check"]]), "y"),
    "notes at the ends": (beside(TIMED, [[], ["first"], [], [], [], [], ["see #2"]]), "y"),
    "a note beside one column": (
        beside(table(Y, header="y"), [["note"], ["ok"], *[[None]] * 5]),
        "y",
    ),
    "a setting": (beside(TIMED, SETTINGS[:1]), "y"),
    "settings": (beside(TIMED, SETTINGS[:4]), "y"),
    "settings, by number": (beside(TIMED, SETTINGS[:5]), 2),
    "a setting with no gap": (beside(BY_ID, [[], ["gain", 2.5]]), "y"),
    "settings above": ([["gain", 2.5], ["offset", 1], [], *BY_ID], 2),
    "settings right above": ([["gain", 2.5], *BY_ID], "y"),
    "settings above times": ([["gain", 2.5], *TIMED], "y"),
    "a spacer among labels": ([*BY_ID[:3], [None, None], *BY_ID[3:]], "y"),
    "a spacer along an axis": ([*TIMED[:3], [None, None], *TIMED[3:]], "y"),
    "a margin": ([[None, None, *row] for row in TIMED], 2),
}


@pytest.mark.parametrize("case", ORDINARY)
def test_an_ordinary_table_is_read_in_silence(load, case):
    with warnings.catch_warnings(action="error"):
        assert load(*ORDINARY[case]).tolist() == Y


LEFT_OUT = {
    "total": [*BY_ID, ["Total", SUM]],
    "among names": [*BY_NAME[:-1], ["Flo", Y[-1]], [], ["Summe:", SUM]],
    "under times": [*TIMED, ["Average", round(MEAN, 2)]],
    "no label": [*TIMED, [None, SUM]],
    "several": [*BY_ID, ["Mean", MEAN], ["SD", 2.9], ["25%", 3.3], ["n", 6]],
    "on top": [BY_ID[0], ["Total", SUM], *BY_ID[1:]],
    "subtotals": [*BY_ID[:4], ["Total A", sum(Y[:3])], *BY_ID[4:], ["Total B", sum(Y[3:])]],
    "in the margin": [*table([None] * 6, Y, header=[None, "y"]), ["Total", SUM]],
    "label last": [*table(Y, IDS, header=["y", "id"]), [SUM, "Total"]],
    "settings": [*BY_ID, [], ["gain", 2.5], ["offset", 1]],
    "settings under times": [*TIMED, [], ["gain", 2.5]],
    "a footnote": [*BY_ID, [], ["Measured by Ann"]],
    "longer settings": beside(TIMED + [[None, None]] * 2, SETTINGS),
}


@pytest.mark.parametrize("case", LEFT_OUT)
def test_what_is_left_out_is_pointed_out(load, case):
    with pytest.warns(UserWarning, match=r"line \d.* left out"):
        assert load(LEFT_OUT[case], "y").tolist() == Y


@pytest.mark.parametrize(
    ("rows", "key", "message"),
    [
        ([*BY_ID, ["Total", 99]], "y", "line 8: 'Total'"),
        ([*BY_ID, ["Итого", SUM]], "y", "line 8"),
        ([*BY_ID, ["Max", 9.75]], "y", "line 8"),
        ([*BY_NAME, ["Median", 5.3]], "y", "could be a row of data"),
        ([*BY_NAME, [], ["gain", 2.5]], "y", "could be a row of data"),
        ([*TIMED, ["gain", 2.5]], "y", "line 8: 'gain'"),
        ([["start", 2.5], *TIMED[1:]], 2, "line 1.*header"),
        (table(Y, Y, header=[450, 500]), 2, "skip_rows 1 for a header"),
        (table(Y, Y, Y, header=["a", "b", "Total"]), None, "summary of the others"),
    ],
)
def test_doubts_are_named(load, rows, key, message):
    with pytest.raises(ValueError, match=message):
        load(rows, key)


def test_skip_rows_settles_a_header_of_numbers(load):
    rows = table(Y, Y, header=[450, 500])
    assert load(rows, 2, skip_rows=1).tolist() == Y
    assert load(rows, 2, skip_rows=0).tolist() == [500, *Y]


@pytest.mark.parametrize(
    ("rows", "values"),
    [
        (table(GAP, header="y"), GAP),
        (table(GAP, GAP, header="yz"), GAP),
        (table([*IDS, "s6"], GAP), GAP),
        (table([*IDS, "s6"], [*Y, None]), [*Y, None]),
        (table([*NAMES, "Flo"], [None, *Y]), [None, *Y]),
        (table(range(7), [*Y, None], header="ty"), [*Y, None]),
    ],
)
def test_an_empty_cell_keeps_its_row(load, rows, values):
    np.testing.assert_array_equal(load(rows, "y", nan_policy="omit"), np.array(values, float))
    with pytest.raises(ValueError, match=f"line {values.index(None) + 2}, column . is empty"):
        load(rows, "y")


def test_an_empty_first_cell(load):
    found = load(table([None, 4, 7, 5], header="y"), "y", nan_policy="omit")
    np.testing.assert_array_equal(found, [np.nan, 4, 7, 5])


def test_a_total_with_no_label_is_pointed_out(load):
    with pytest.warns(UserWarning, match="sum of the others"):
        load(table([*Y, SUM], header="y"))


def test_a_blank_line_far_down_a_column(rng):
    values = rng.random(5000)
    values[4000] = np.nan
    Path("t.csv").write_text("\n".join(["y", *map(str, values)]).replace("nan", "") + "\n\n")
    np.testing.assert_array_equal(mt.load("t.csv", nan_policy="omit"), values)
    with pytest.warns(UserWarning, match="line 4002 is blank"):
        Path("t.csv").write_text("#" + "\n" + Path("t.csv").read_text()[2:])
        assert len(mt.load("t.csv")) == 4999


def test_a_label_that_could_be_a_comment():
    Path("t.csv").write_text("id,y\ns1,1.5\n#ref,2.5\ns2,3.5\n")
    with pytest.raises(ValueError, match="line 3: '#ref' could start a comment"):
        mt.load("t.csv")


@pytest.mark.parametrize("count", [4, 4000])
def test_xz(rng, count):
    values = rng.random((count, 2))
    with lzma.open("t.xz", "wt") as file:
        np.savetxt(file, values)
    assert np.array_equal(mt.load("t.xz"), values)
    Path("t.xz").write_bytes(Path("t.xz").read_bytes()[:-30])
    with pytest.raises(ValueError, match="ended before"):
        mt.load("t.xz")


@pytest.mark.parametrize("key", [True, 1.0, 0])
def test_a_key_is_a_name_or_a_number_from_one(key):
    with pytest.raises((TypeError, ValueError), match="key"):
        mt.load("t.csv", key)
