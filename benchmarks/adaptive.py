"""The adaptive method against Tikhonov's, and the rules on soundings whose tracks disagree."""

import warnings
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from typing import Any

import numpy as np
from scipy import signal

import mtrsvd_fast as mt
from draws import COLUMNS, Outcome, Trial, draw, figures, least_error, outcome
from measure import error, load_numba, noisy, take_turns
from report import Report, example, markdown
from trials import alone

METHODS = {"adaptive": {"method": "adaptive"}, "order 2": {}}


def of_order(trial: Trial, order: int) -> Trial:
    L = mt.difference(trial.x.size, order) if order else None
    return trial._replace(given=trial.given | {"L": L})


def one(seed: int, form: str) -> list[Outcome]:
    trial = draw(seed, form, aside=True)
    least = min(least_error(of_order(trial, order)) for order in (0, 1, 2))
    return [outcome(of_order(trial, 2), least, **options) for options in METHODS.values()]


def scores() -> str:
    rows = []
    with ProcessPoolExecutor(initializer=alone) as pool:
        for form in ("line", "noise given", "x ≥ 0"):
            found = zip(
                *pool.map(partial(one, form=form), range(4 if report.quick else 200)), strict=True
            )
            for name, own in zip(METHODS, found, strict=True):
                mean = np.exp(np.mean([np.log(run.ratio) for run in own]))
                shown = figures([*own])
                rows.append([f"{form}, {name}", f"{mean:.2f}", shown[2], *shown[5:]])
    return markdown(["form and method", "mean", COLUMNS[2], *COLUMNS[5:]], rows)


def times() -> str:
    rows = []
    for n in (300,) if report.quick else (300, 2000):
        for name in ("gravity", "deriv2"):
            A, b, x = noisy(getattr(mt.problems, name)(n))
            calls = partial(mt.solve, A, b, method="adaptive"), partial(np.linalg.svd, A)
            ours, svd = take_turns(*calls, repeats=7 if n < 1000 else 1)
            ratio = f"**{ours.seconds / svd.seconds:.2f}**"
            rows.append(
                [f"{name}, n = {n}", f"{ours.seconds:.3f}", ratio, f"{error(ours.result.x, x):.3f}"]
            )
    return markdown(["problem", "ours (s)", "over `numpy.linalg.svd`", "error"], rows)


def answers(**options: Any) -> list[float]:
    data = report.arguments.data
    nmr, battery, abel, deer, light = map(
        example, ("nmr", "battery", "abel", "deer", "fluorescence")
    )
    positive = partial(mt.solve, bounds=(0, None), **options)
    x = positive(*nmr.load(data / "nmr_bunter/CPMG_bunter.txt"), mt.difference(101, 2)).x
    found = [x.sum(), np.exp(x @ np.log(nmr.T2) / x.sum())]
    x = positive(
        deer.kernel([0.39, 0.05]), deer.read(data / "deer_mbp"), mt.difference(71, 2, free=1)
    ).x
    found += deer.moments(x)
    counts, response = light.read(data / "tcspc_atto550")
    x = positive(
        light.kernel(response(0.11)),
        counts[light.LIVE],
        mt.difference(80, 2, free=1),
        loss="poisson",
    ).x
    found.append(light.mean_lifetime(x))
    A, Z = battery.load(data / "impedance_battery/DRTtools_LIB_data.txt")
    x = positive(np.r_[A.real, A.imag], np.r_[Z.real, Z.imag], mt.difference(181, 2, free=2)).x
    found.append(battery.TAU[np.argmax(x[:-2] * (battery.TAU < 3))])
    A, rows = abel.load(data / "abel_o2/O2-ANU1024.txt.bz2")
    x = mt.solve(A, rows[:, 512:514].mean(axis=1), mt.difference(512, 2), **options).x
    peaks = signal.find_peaks(x)[0]
    return [
        *found,
        max(
            np.abs(peaks - line).min()
            for line in (211, 240, 267, 291, 319, 340, 360, 379, 398, 416)
        ),
    ]


def measured() -> str:
    known = {
        "sandstone: volume": 22.08,
        "sandstone: T2 log mean (ms)": 12.78,
        "protein: distance (nm)": 3.96,
        "protein: its spread (nm)": 0.16,
        "fluorescence: lifetime (ns)": 3.94,
        "battery: main peak (s)": 0.152,
        "Abel: worst line's shift (pixels)": 0,
    }
    columns = [known.values(), *(answers(**options) for options in METHODS.values())]
    rows = [
        [name, *(f"{v:.4g}" for v in values)] for name, *values in zip(known, *columns, strict=True)
    ]
    return markdown(["quantity", "reference", *METHODS], rows)


def soundings() -> str:
    survey = example("soundings")
    (points, b), (left, depths) = survey.load(
        report.arguments.data / "soundings_baja/baja-bathymetry.csv.xz"
    )
    A, rows = mt.interpolation(points, survey.AXES), []
    load_numba()
    for order in (1, 2):
        rules, L = ("auto", "holdout"), mt.difference((301, 301), order)
        timed = take_turns(*(partial(mt.solve, A, b, L, rule=rule) for rule in rules), repeats=1)
        for rule, (seconds, found) in zip(rules, timed, strict=True):
            missed = np.sqrt(np.mean((mt.interpolation(left, survey.AXES) @ found.x - depths) ** 2))
            rows.append(
                [
                    order,
                    rule,
                    f"{missed:.0f}",
                    f"{-found.x.min():.0f}",
                    "yes" if found.warnings else "no",
                    f"{seconds:.1f}",
                ]
            )
    return markdown(["order", "rule", "error (m)", "deepest (m)", "warns", "time (s)"], rows)


if __name__ == "__main__":
    report = Report(__doc__, "accuracy.md", data="the folder that holds the measured data sets")
    warnings.simplefilter("ignore")
    report.run(
        {
            "adaptive": scores,
            "adaptive-measured": measured,
            "soundings": soundings,
        },
        {"adaptive-times": times},
    )
