"""The command line's flags."""

from __future__ import annotations

import argparse
from pathlib import Path

from .._config import __version__
from .._options import METHODS
from .._rules import RULES


def _integers(text: str) -> tuple[int, ...]:
    try:
        return tuple(int(part) for part in text.replace("x", ",").split(","))
    except ValueError:
        raise argparse.ArgumentTypeError(
            f"expected integers such as 2 or 64,64, got {text!r}"
        ) from None


def parser() -> argparse.ArgumentParser:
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
        description="Files are .npy, .npz, .mat, Matrix Market (.mtx) or text tables. "
        "Write FILE:NAME for one of several arrays in a .npz or .mat file.",
        allow_abbrev=False,
    )
    solve.add_argument("A", help="the matrix")
    solve.add_argument("b", help="the data: a row, a column, or a column for each right-hand side")
    solve.add_argument("L", nargs="?", help="the penalty matrix (default: the identity)")
    solve.add_argument("--order", type=_integers, help="use differences of this order as L")
    solve.add_argument("--shape", type=_integers, help="the grid of x, such as 64,64")
    solve.add_argument("--method", choices=METHODS)
    solve.add_argument("--rule", choices=RULES)
    solve.add_argument("--k", type=int, help="a fixed k")
    solve.add_argument("--lam", type=float, help="a fixed lambda, for --method tikhonov")
    solve.add_argument("--rank", type=int, help="the sketch's rank (default: automatic)")
    solve.add_argument("--exact", action="store_true", help="use a full SVD")
    solve.add_argument("--real", action="store_true", help="fit a real x to complex data")
    solve.add_argument("--seed", type=int)
    for flag, meaning in (
        ("--noise-std", "the data's standard deviation"),
        ("--x0", "a prior"),
        ("--lower", "a lower bound, for --method tikhonov"),
        ("--upper", "an upper bound, for --method tikhonov"),
    ):
        solve.add_argument(flag, metavar="NUMBER|FILE", help=meaning)
    solve.add_argument(
        "--decimal", choices=("point", "comma"), help="the decimal mark in text files"
    )
    solve.add_argument("--skip-rows", type=int, metavar="N", help="header lines in each text file")
    solve.add_argument("-o", "--output", type=Path, help="write x: .npy, .mat, .csv or .txt")

    for command in (demo, solve):
        command.add_argument("--plot", type=Path, help="write a picture: .png, .pdf or .svg")
        command.add_argument("--json", action="store_true", help="print the summary as JSON")
    return top
