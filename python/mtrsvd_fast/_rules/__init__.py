"""The rules, which take curves and return a choice, and the checks on that choice."""

from .._problem.candidates import Rule
from . import auto, discrepancy, gcv, lcurve, ncp, quasiopt

RULES: dict[str, Rule] = {
    "auto": auto.choose,
    "lcurve": lcurve.choose,
    "gcv": gcv.choose,
    "discrepancy": discrepancy.choose,
    "quasiopt": quasiopt.choose,
    "ncp": ncp.choose,
}
