"""The rules that pick one solution from a path. Each is one file with a function `choose`."""

from collections.abc import Callable

from .._paths.family import Family
from . import auto, discrepancy, gcv, lcurve, ncp, quasiopt
from .choice import Choice, Noise

__all__ = ["RULES", "Choice", "Noise"]

RULES: dict[str, Callable[[Family, Noise], Choice]] = {
    "auto": auto.choose,
    "lcurve": lcurve.choose,
    "gcv": gcv.choose,
    "discrepancy": discrepancy.choose,
    "quasiopt": quasiopt.choose,
    "ncp": ncp.choose,
}
