"""Regenerates the tables and figures of section 4 of Jia and Yang's paper."""

from paper import figures, tables
from report import Report

report = Report(__doc__, "paper.md")
seeds = {1024: 2} if report.quick else {1024: 20, 10240: 3}
sections = {
    "classes": tables.classes,
    "algorithm-4": lambda: tables.one_dimension(4, seeds),
    "algorithm-5": lambda: tables.one_dimension(5, seeds),
    "seismic-32": lambda: tables.seismic_32(1 if report.quick else 5),
    "tolerances": lambda: tables.tolerances(1 if report.quick else 5),
    "paper-algorithm-4.png": lambda: figures.one_dimension(4, 1024, not report.quick),
    "paper-algorithm-5.png": lambda: figures.one_dimension(5, 1024, not report.quick),
    "paper-seismic.png": lambda: figures.seismic(not report.quick),
}
if not report.quick:
    sections["paper-algorithm-5-large.png"] = lambda: figures.one_dimension(5, 10240)
    sections["seismic-100"] = lambda: tables.seismic_100(3)
report.run(sections)
