"""The command line's flags."""

import argparse
import math
import re
from collections.abc import Callable
from pathlib import Path

from .._files.request import MARKS
from .._inputs.convolution import MODES
from .._inputs.options import LINKS, LOSSES, METHODS, RULES
from .._support.config import __version__


def _integers(text: str) -> tuple[int, ...]:
    try:
        return tuple(int(part) for part in text.replace("x", ",").split(","))
    except ValueError:
        raise argparse.ArgumentTypeError(
            f"expected integers such as 2 or 64,64, got {text!r}"
        ) from None


def _weights(text: str) -> float | tuple[float, ...]:
    try:
        return tuple(map(float, text.split(","))) if "," in text else float(text)
    except ValueError:
        raise argparse.ArgumentTypeError(
            f"expected a number, or one for each penalty such as 0.1,2; got {text!r}"
        ) from None


def _span(text: str) -> tuple[float, float, int]:
    try:
        low, high, count = (
            kind(part) for kind, part in zip((float, float, int), text.split(","), strict=True)
        )
        if -math.inf < low < high < math.inf and count > 2:
            return low, high, int(count)
    except ValueError:
        pass
    raise argparse.ArgumentTypeError(
        f"expected a rising range with 3 points or more, such as 0.1,1000,80; got {text!r}"
    )


def _runs(text: str) -> list[tuple[int, int | None]]:
    """The first and the last row of each, counted from 1."""
    runs = []
    for part in text.split(","):
        found = re.fullmatch(r"([1-9]\d*)(-([1-9]\d*)?)?", part.strip())
        if not found or (found[3] and int(found[3]) < int(found[1])):
            raise argparse.ArgumentTypeError(
                f"expected rows from 1, such as 5-200,300-; got {text!r}"
            )
        runs.append((int(found[1]), None if found[2] == "-" else int(found[3] or found[1])))
    return runs


def _mark(text: str) -> str:
    if text not in MARKS:
        raise argparse.ArgumentTypeError(f"expected point or comma, got {text!r}")
    return MARKS[text]


def _count(text: str) -> int:
    if not text.isdecimal():
        raise argparse.ArgumentTypeError(f"expected a number of lines, got {text!r}")
    return int(text)


def _for_a_file(convert: Callable[[str], object]) -> Callable[[str], tuple[str, object]]:
    def parse(text: str) -> tuple[str, object]:
        name, value = re.fullmatch(r"(?s)(?:(.*)[=:])?(.*)", text).groups("")  # type: ignore[union-attr]
        return name, convert(value)

    return parse


def parser(described: bool = False) -> argparse.ArgumentParser:
    """Where a flag has `described` A, one file is enough."""
    # No abbreviations: a later flag would make a script's abbreviation ambiguous.
    top = argparse.ArgumentParser(
        prog="mtrsvd", description="Recover x from noisy b = Ax + e.", allow_abbrev=False
    )
    top.add_argument("--version", action="version", version=__version__)
    commands = top.add_subparsers(dest="command", required=True)

    demo = commands.add_parser("demo", help="solve the paper's heat problem", allow_abbrev=False)
    demo.add_argument("--n", type=int, default=10240, help="its size (default: %(default)s)")

    solve = commands.add_parser(
        "solve",
        help="solve a problem given in files",
        description="Files are text tables, .xlsx, .npy, .npz, .mat, .mtx, HDF5, TIFF or PNG. "
        "Write FILE:NAME for a column, sheet, variable, dataset or field, or FILE:2 for a column.",
        allow_abbrev=False,
    )
    solve.add_argument(
        "A",
        help="the matrix, 'none' to smooth b, or the data if a flag describes A",
    )
    solve.add_argument(
        "b",
        nargs="?" if described else None,
        help="the data: a row, a column, or a column for each right-hand side",
    )
    solve.add_argument("L", nargs="?", help="the penalty matrix (default: the identity)")
    solve.add_argument("--order", type=_integers, help="use differences of this order as L")
    solve.add_argument("--shape", type=_integers, help="the grid of x, such as 64,64")
    solve.add_argument("--method", choices=METHODS)
    solve.add_argument("--rule", choices=RULES)
    solve.add_argument("--k", type=int, help="a fixed k")
    solve.add_argument("--lam", type=_weights, help="a fixed lambda, or one for each penalty")
    solve.add_argument("--rank", type=int, help="the sketch's rank (default: automatic)")
    solve.add_argument("--exact", action="store_true", help="use a full SVD")
    solve.add_argument("--real", action="store_true", help="fit a real x to complex data")
    solve.add_argument(
        "--loss", choices=LOSSES, help="huber resists outliers; poisson is for counts"
    )
    solve.add_argument("--link", choices=LINKS, help="penalise this function of x")
    solve.add_argument("--nan-policy", choices=("raise", "omit"), help="omit leaves out NaN in b")
    solve.add_argument("--noise-cov", metavar="FILE", help="the data's covariance")
    solve.add_argument("--interval", type=Path, help="write the 95%% interval's two ends, like x")
    solve.add_argument(
        "--penalty",
        action="append",
        default=[],
        metavar="ORDER|FILE",
        help="a further penalty with its own weight; order 0 is the identity",
    )
    solve.add_argument("--sum", type=float, help="the sum of x")
    solve.add_argument("--monotone", choices=("increasing", "decreasing"))
    solve.add_argument(
        "--constraint",
        action="append",
        default=[],
        nargs=3,
        metavar=("C", "LOWER", "UPPER"),
        help="limits on C x: numbers, files or 'none'",
    )
    solve.add_argument("--seed", type=int)
    for flag, meaning in (
        ("--noise-std", "the data's standard deviation"),
        ("--background", "a known part of the data"),
        ("--x0", "a prior"),
        ("--lower", "a lower bound"),
        ("--upper", "an upper bound"),
    ):
        solve.add_argument(flag, metavar="NUMBER|FILE", help=meaning)
    solve.add_argument(
        "--decimal",
        type=_for_a_file(_mark),
        action="append",
        default=[],
        metavar="[FILE=]point|comma",
        help="the decimal mark, in one text file or in all",
    )
    solve.add_argument(
        "--skip-rows",
        type=_for_a_file(_count),
        action="append",
        default=[],
        metavar="[FILE=]N",
        help="lines to pass over, in one text file or in all",
    )
    solve.add_argument(
        "--psf",
        metavar="FILE|WIDTH",
        help="deblur the image that is given in place of A and b; a number is a Gaussian's "
        "standard deviation",
    )
    solve.add_argument("--mode", choices=MODES, help="what lies beyond the image, for --psf")
    solve.add_argument(
        "--kernel",
        choices=("decay", "recovery"),
        help="find the amounts x >= 0 of exponentials; the first file holds the times, and the "
        "readings too if there is no second",
    )
    solve.add_argument(
        "--points",
        action="store_true",
        default=None,
        help="make a map of scattered points; the first file holds their coordinates, and the "
        "readings too if there is no second",
    )
    solve.add_argument(
        "--grid",
        type=_span,
        action="append",
        metavar="LOW,HIGH,COUNT",
        help="the decay times for --kernel, or the next axis for --points",
    )
    solve.add_argument(
        "--angles",
        metavar="FILE|DEGREES",
        help="reconstruct the scan that is given in place of A and b; a number is the turn that "
        "its views divide evenly",
    )
    solve.add_argument("--centre", type=float, help="the detector at the scan's axis, from 0")
    solve.add_argument(
        "--transpose", action="store_true", help="swap the first file's rows and columns"
    )
    solve.add_argument("--rows", type=_runs, metavar="5-200,300-", help="use only these readings")
    solve.add_argument("--groups", metavar="FILE", help="a number for each row, for --rule holdout")
    solve.add_argument(
        "-o", "--output", type=Path, help="write x: .npy, .mat, .csv, .txt, .tif or .png"
    )

    for command in (demo, solve):
        command.add_argument("--plot", type=Path, help="write a picture: .png, .pdf or .svg")
        command.add_argument("--json", action="store_true", help="print the summary as JSON")
    return top
