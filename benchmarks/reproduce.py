"""Regenerates the tables and figures of section 4 of Jia and Yang's paper."""

from functools import cache

from paper import figures, tables
from report import Report

report = Report(__doc__, "paper.md")
seeds = {1024: 2} if report.quick else {1024: 20, 10240: 3}
errors = {
    "Algorithm 4": cache(lambda: tables.one_dimension(4, seeds)),
    "Algorithm 5": cache(lambda: tables.one_dimension(5, seeds)),
    "Seismic": cache(lambda: tables.seismic(*((1, 0) if report.quick else (5, 3)))),
}
sections = {
    **{f"{title.lower().replace(' ', '-')}.csv": table for title, table in errors.items()},
    "paper-agreement.png": lambda: figures.agreement({t: table() for t, table in errors.items()}),
    "paper-algorithm-4.png": lambda: figures.one_dimension(4, 1024, not report.quick),
    "paper-algorithm-5.png": lambda: figures.one_dimension(5, 1024, not report.quick),
    "paper-seismic.png": lambda: figures.seismic(not report.quick),
}
if not report.quick:
    sections["paper-algorithm-5-large.png"] = lambda: figures.one_dimension(5, 10240)
further = {
    "classes": tables.classes,
    "tolerances": lambda: tables.tolerances(1 if report.quick else 5),
}
report.run(sections, further)
