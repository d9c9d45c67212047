"""The rules, which take curves and return a choice, and the checks on that choice."""

from collections.abc import Callable

from .._problem.candidates import Curves
from . import auto, discrepancy, gcv, lcurve, ncp, quasiopt
from .choice import Choice

__all__ = ["RULES", "Choice"]

RULES: dict[str, Callable[[Curves], Choice]] = {
    "auto": auto.choose,
    "lcurve": lcurve.choose,
    "gcv": gcv.choose,
    "discrepancy": discrepancy.choose,
    "quasiopt": quasiopt.choose,
    "ncp": ncp.choose,
}
