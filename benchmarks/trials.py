"""The default call, and the named rules, on random problems of kinds that calibration omits."""

from concurrent.futures import ProcessPoolExecutor
from functools import partial
from typing import Any

from threadpoolctl import threadpool_limits

import mtrsvd_fast as mt
from draws import COLUMNS, FORMS, Outcome, draw, figures, least_error, outcome
from report import Report, markdown

RULES = ("auto", "discrepancy", "gcv", "lcurve", "quasiopt", "ncp")


def alone() -> None:
    threadpool_limits(1)
    mt.set_num_threads(1)


def one(seed: int, form: str, calls: list[dict[str, Any]]) -> list[Outcome]:
    least = least_error(trial := draw(seed, form, aside=True))
    return [outcome(trial, least, **options) for options in calls]


def run(form: str, count: int, calls: list[dict[str, Any]]) -> list[list[Outcome]]:
    with ProcessPoolExecutor(initializer=alone) as pool:
        seeds = range(2 if report.quick else count)
        return [
            *map(list, zip(*pool.map(partial(one, form=form, calls=calls), seeds), strict=True))
        ]


def forms() -> str:
    counts = {"large": 24, "image": 100, "line": 600}
    rows = [[form, *figures(run(form, counts.get(form, 200), [{}])[0])] for form in FORMS]
    return markdown(["form", *COLUMNS], rows)


def rules() -> str:
    found = run("noise given", 200, [{"rule": rule} for rule in RULES])
    rows = [[rule, *figures(own)[1:7]] for rule, own in zip(RULES, found, strict=True)]
    return markdown(["rule", *COLUMNS[1:7]], rows)


if __name__ == "__main__":
    report = Report(__doc__, "accuracy.md")
    report.run({"trials": forms, "rules": rules})
