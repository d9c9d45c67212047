"""The default rule. Where the components are known one by one, it is cpp/rules/default_rule.hpp."""

import numpy as np

from .._problem.candidates import Curves, Spectrum
from .._support import _core
from .._support.types import Array
from . import bands, nonlinear
from .choice import Choice

_REVIVED = (
    "the coefficients of x die away and then grow again. Unless x has such a ripple, the data hold "
    "smooth, correlated errors that it has fitted. Give noise_cov, check A, or fix a smaller k"
)


def choose(curves: Curves) -> Choice:
    if curves.spectrum is None:
        return (bands if curves.bands else nonlinear).choose(curves)
    spectrum = curves.spectrum()
    return choose_at(curves, spectrum, spectrum.outside)


def confirm(curves: Curves, choice: Choice) -> Choice:
    """Check a first choice against the true A.

    Signal outside the known components passes for noise until a solution explains it, so the noise
    is measured again on the true residual.
    """
    assert curves.spectrum
    spectrum = curves.spectrum()
    assert spectrum.unexplained
    outside = spectrum.outside
    if spectrum.by_passes and curves.live.size == 1:
        # A pass over A costs the same for three vectors: add the choices that less noise gives.
        others = (choose_at(curves, spectrum, share * outside) for share in (0.75, 0.5))
        spectrum.unexplained([choice.parameter, *(other.parameter for other in others)])
    for _ in range(4):
        outside = np.minimum(outside, spectrum.unexplained([choice.parameter])[0])
        previous, choice = choice, choose_at(curves, spectrum, outside)
        if np.array_equal(previous.parameter, choice.parameter):
            break
    return choice


def _rule_for(s: Spectrum, rows: int) -> _core.DefaultRule:
    counts = rows, s.spare, s.nullity, s.exact, s.exempt
    known = s.memo.get("default rule")
    if known is None or known[0] != counts:
        rule = _core.DefaultRule(s.gains, s.decay, s.singular, s.filters, *counts, s.eps)
        known = s.memo["default rule"] = counts, rule
    return known[1]


def choose_at(curves: Curves, spectrum: Spectrum, outside: Array) -> Choice:
    """The choice if the noise outside the known components has this norm."""
    index, curve, flags = _rule_for(spectrum, curves.rows).choose(
        np.abs(spectrum.coefficients),
        np.abs(spectrum.own),
        spectrum.residual(outside),
        spectrum.size,
        outside,
    )
    first, last, overruled, unsure, revived, fragile, delicate = flags
    if spectrum.unexplained is not None:
        last = last | unsure
    return Choice(
        curves.values[index],
        curve,
        first,
        last,
        {_REVIVED: revived},
        overruled=overruled,
        fragile=fragile,
        delicate=delicate,
    )
