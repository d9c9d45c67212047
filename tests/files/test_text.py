"""Text tables as people and instruments write them."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import scipy.io
import scipy.sparse as sp
from hypothesis import example, given, settings
from hypothesis import strategies as st

import mtrsvd_fast as mt
from mtrsvd_fast._files import reader, table
from mtrsvd_fast._files.request import Request

VALUES = np.array([1250.5, 2433.25, 3433.5, 4100.75, 980.5, 612.25])


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def read(content, key=None, role="b", **options):
    Path("t.txt").write_bytes(content if isinstance(content, bytes) else content.encode())
    found = reader.read(Path("t.txt"), Request(key, role, **options))
    return found.toarray() if sp.issparse(found) else found.squeeze()


def lines(pattern, top=""):
    return top + "".join(pattern.format(v, i=i, t=i / 2) + "\n" for i, v in enumerate(VALUES))


GROUPED = lines("{:,}")


@pytest.mark.parametrize(
    ("content", "key"),
    [
        (lines("{i},{}", ",signal\n"), None),
        (lines('"{i}" {}', '"signal"\n'), None),
        (lines("S{i},{}", "station,signal\n"), None),
        (lines("2026-01-0{i} 12:00;Ann Lee;{}", "when;who;signal\n"), None),
        (lines("{t}\t{}", "time_s\tsignal\n"), "signal"),
        (lines("{t} {}", "# time (s) signal (mV)\n"), "Signal"),
        (lines("{t},{},0.1", "t,signal,error\ns,mV,mV\n"), "signal"),
        (lines("{t}  {}"), "2"),
        (lines("{}", "2026, 12, core 3\n"), None),
        (lines("{}", "2026-01-05\nsignal\n(mV)\n"), None),
        (lines("{}").replace("\n", " % first shot, gain doubled\n", 1), None),
        (lines("{}", "[Data]\n;* a note, with 1,5\n"), None),
        (GROUPED, None),
        (lines('"{:,}"'), None),
        (GROUPED.replace(",", " ").replace(".", ","), None),
        (GROUPED.replace(",", "\u202f"), None),
        (GROUPED.replace(",", "'"), None),
        (GROUPED.translate(str.maketrans(",.", ".,")), None),
        (lines("{t};{:,}").replace(",", " "), "2"),
    ],
)
def test_six_values(content, key):
    assert np.array_equal(read(content, key), VALUES)


def test_signs_and_complex_numbers():
    assert np.array_equal(read("–1.5\n−2\n3\n"), [-1.5, -2, 3])
    assert np.array_equal(read("1;(2,5);3,5-\n(4);5;6\n"), [[1, -2.5, -3.5], [-4, 5, 6]])
    for content in (
        "1.5+2i\n3-4i\n",
        "1.5 + 2i, 3 - 4i\n",
        "(1.5,2) (3,-4)\n",
        "(1.5+2j)\n(3-4j)\n",
    ):
        assert np.array_equal(read(content), [1.5 + 2j, 3 - 4j])


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (lines("{t}\t{}", "time_s\tsignal\n"), r"1 \(time_s\), 2 \(signal\)"),
        (lines("{t} {}"), "unclear which columns"),
        (lines("{0},1{0}", "counts,sigma\n"), "unclear which columns"),
        ('"1,250"\n"2,433"\n"980"\n', "groups thousands"),
        ("1,250\n2,433\n980\n", "groups thousands"),
        ("1.250\n2.433\n980\n", "group thousands"),
        ("1 250,5\n2 433,25\n", "grouped thousands"),
        ("1,250.5\n2,433.25\n", "grouped thousands"),
        (lines("{}", "<0.01\n"), "line 1"),
        (lines("{}", "n.d.\n"), "line 1"),
        (lines("{}", "12.5 mV\n"), "line 1"),
        (lines("{0},{0}", "a,b\n1.5,over\n"), "line 2, column 2"),
        (lines("{}") + "saturated\n", "line 7"),
        (lines("{i},{}V"), "not a number"),
        ("1\n10³\n2\n", "line 2"),
        ('1.5\n""\n2.5\n', "line 2"),
    ],
)
def test_what_is_unclear_is_asked(content, message):
    with pytest.raises(ValueError, match=message):
        read(content)


def test_the_remedies_work():
    assert np.array_equal(read('"1,250"\n"980"\n', decimal="point"), [1250, 980])
    assert np.array_equal(read("1.250\n980\n", decimal="comma"), [1250, 980])
    assert np.array_equal(read("1 250.5\n2 433.25\n", "*"), [[1, 250.5], [2, 433.25]])
    assert np.array_equal(read(lines("{t},{0},{0}", "t,a,b\n"), "2-").T, [VALUES, VALUES])
    assert np.array_equal(
        read("t,y\n0,1.5\n1,\n2,3.5\n", "y", gaps=True), [1.5, np.nan, 3.5], equal_nan=True
    )


def test_blocks_and_frames(rng):
    block = rng.random((5, 3))
    for frame in (
        pd.DataFrame(block),
        pd.DataFrame(block, [*"abcde"], ["run 1", "run 2", "run 3"]),
    ):
        for role in "Ab":
            assert np.array_equal(read(frame.to_csv(), role=role), block)
    assert np.array_equal(read(pd.DataFrame(block).to_csv(index=False, header=False)), block)


ROWS = [(1000.5, 0.11, -0.02), (100.25, 0.12, -0.03), (10.125, 0.15, -0.05), (1.5, 0.19, -0.01)]


def spectrum(pattern):
    return "".join(pattern.format(i, *row) + "\n" for i, row in enumerate(ROWS))


@pytest.mark.parametrize(
    ("content", "key"),
    [
        (
            "EXPLAIN\nTAG\tEISPOT\nVAC\tQUANT\t1.0E+001\tAC &Voltage (mV rms)\nOCVCURVE\tTABLE\t9\n"
            "\tPt\tT\tVf\tOver\n\t#\ts\tV\tbits\n"
            + "\t0\t0.25\t-0.3\t....\n"
            * 9
            + "EOC\tQUANT\t-0.3\tOpen\n"
            "ZCURVE\tTABLE\n\tPt\tTime\tFreq\tZreal\tZimag\n\t#\ts\tHz\tohm\tohm\n"
            + spectrum("\t{0}\t{0}\t{1}\t{2}\t{3}"),
            "Zreal+Zimagj",
        ),
        (
            "EC-Lab ASCII FILE\nNb header lines : 7\n\nSurface area : 0,001 cm²\nE (V)     "
            "0,0000\n\n"
            "freq/Hz\tRe(Z)/Ohm\t-Im(Z)/Ohm\t\n"
            + spectrum("{1}\t{2}\t{3}").replace("-", "").replace(".", ","),
            "Re(Z)/Ohm--Im(Z)/Ohmj",
        ),
        (
            "ZPLOT2 ASCII\n  Data Points:  4\n  Freq(Hz)\tZ'(a)\tZ''(b)\nEnd Comments\n"
            + spectrum("{1}\t{2}\t{3}"),
            "2+3j",
        ),
        (
            "Feb. 20, 2020   15:59\nInit E (V) = 0.2\n\nFreq/Hz, Z'/ohm, Z\"/ohm\n\n"
            + spectrum("{1}, {2}, {3}"),
            "2+3j",
        ),
        (
            "<Segment1>\nType=2\nDefinition=Point #, Frequency(Hz), Z Real, Z Imag\n"
            + spectrum("{},{},{},{}")
            + "</Segment1>\n<Graph1>\nXMin=0,1\n",
            "Z Real+Z Imagj",
        ),
    ],
)
def test_impedance_analysers(content, key):
    assert np.array_equal(read(content, key), [complex(*row[1:]) for row in ROWS])
    with pytest.raises(ValueError, match=r"Freq|freq"):
        read(content)


def test_the_nmr_instruments_file(shared):
    path = shared("data/nmr_bunter/CPMG_bunter.txt")
    assert np.array_equal(mt.load(path, "Real"), np.loadtxt(path, skiprows=168)[:, 2])
    with pytest.raises(ValueError, match=r"3 \(Real\)"):
        mt.load(path)


OCTAVE = """# Created by Octave 8.4.0
# name: a
# type: complex matrix
# rows: 1
# columns: 2
 (1,2) (3,-4)


# name: S
# type: sparse matrix
# nnz: 2
# rows: 2
# columns: 3
2 1 5
1 3 7


# name: r
# type: double_range
# base, limit, increment
0 1 0.5


# name: i
# type: int32 matrix
# ndims: 2
 2 2
  1
  2
  3
  4
"""


def test_octave():
    for key, expected in {
        "a": [1 + 2j, 3 - 4j],
        "S": [[0, 0, 7], [5, 0, 0]],
        "r": [0, 0.5, 1],
        "i": [[1, 3], [2, 4]],
    }.items():
        assert np.array_equal(read(OCTAVE, key), expected)
    with pytest.raises(ValueError, match="S, a, i, r"):
        read(OCTAVE)


@settings(max_examples=250)
@given(
    shape=st.sampled_from([(5, 1), (4, 2), (3, 5), (2500, 2)]),
    separator=st.sampled_from([" ", "   ", "\t", ",", ", ", ";", "|"]),
    spelling=st.sampled_from(["{:.4f}", "{:+.10e}", "{:,.4f}", '"{:.4f}"']),
    comma=st.booleans(),
    top=st.sampled_from(["", "Run 7, core 2, 2026\n\n", "# 1 2 3\n", "Données\n", "sep=;\n"]),
    header=st.integers(0, 2),
    names=st.booleans(),
    newline=st.sampled_from(["\n", "\r\n", "\r"]),
    encoding=st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "cp1252"]),
)
@example((4, 2), " ", "{:,.4f}", True, "", 0, False, "\n", "utf-8")
@example((5, 1), " ", "{:,.4f}", True, "", 0, True, "\n", "utf-8")
@example((5, 1), " ", "{:,.4f}", False, "", 0, True, "\n", "utf-8")
@example((4, 2), ",", "{:.4f}", False, "Run 7, core 2, 2026\n\n", 0, True, "\n", "utf-8")
@example((3, 5), " ", "{:.4f}", False, "Run 7, core 2, 2026\n\n", 0, False, "\n", "utf-8")
def test_a_round_trip(shape, separator, spelling, comma, top, header, names, newline, encoding):
    values = np.random.default_rng(0).integers(-(10**7), 10**7, shape) / 16
    values[0, 0] = 0.0625
    comma &= "," not in separator
    cells = [[spelling.format(v) for v in row] for row in values]
    cells = [
        [cell.translate(str.maketrans(",.", ".,")) if comma else cell for cell in row]
        for row in cells
    ]
    cells = [
        [f'"{cell}"' if "," in separator and "," in cell else cell for cell in row] for row in cells
    ]
    rows = [[f"y{j}" for j in range(shape[1])], ["mV"] * shape[1]][:header] + cells
    rows = [[f"site{chr(97 + i % 26)}"] * names + row for i, row in enumerate(rows)]
    content = top + "".join(separator.join(row) + "\n" for row in rows)
    assert np.array_equal(
        read(content.replace("\n", newline).encode(encoding), role="A"), values.squeeze()
    )


@pytest.mark.parametrize(
    ("fault", "message"),
    [("#N/A,1", "line 9002"), ("1.5", "line 9002"), ("nan,1", "line 9002"), ("", None)],
)
def test_a_long_plain_table_skips_the_careful_reader_unless_it_has_a_fault(
    rng, monkeypatch, fault, message
):
    values = rng.random((9000, 2))
    content = pd.DataFrame(values, columns=["b1", "b2"]).to_csv(index=False) + fault
    if message:
        with pytest.raises(ValueError, match=message):
            read(content)
        return
    monkeypatch.setattr(table.Table, "values", pytest.fail)
    assert np.array_equal(read(content, "b2"), values[:, 1])


@pytest.mark.parametrize("fault", ["", "1,5", "1.5.2", "1-2", "1e", "1 2", "1D+02"])
def test_a_long_matrix_market_file(rng, fault):
    matrix = sp.coo_array(rng.random((60, 60)))
    scipy.io.mmwrite("t.mtx", matrix, precision=17)
    content = Path("t.mtx").read_text()
    content = content.rstrip().rpartition(" ")[0] + f" {fault}\n" if fault else content
    if fault in ("", "1D+02"):
        assert read(content)[-1, -1] == (100 if fault else matrix.data[-1])
    else:
        with pytest.raises(ValueError, match="not an entry"):
            read(content)
