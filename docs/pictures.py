"""Redraws the pictures of the README and of the pages for jobs, from the code on those pages."""

import re
import shutil
from contextlib import chdir
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import matplotlib.pyplot as plt

DOCS = Path(__file__).resolve().parent


def run(page: Path) -> dict[str, Any]:
    names: dict[str, Any] = {}
    exec("\n".join(re.findall(r"```python\n(.*?)```", page.read_text("utf-8"), re.S)), names)
    return names


if __name__ == "__main__":
    plt.rcParams["savefig.dpi"] = 80
    with TemporaryDirectory() as folder, chdir(folder):
        for job in ("tutorial", "imaging", "stacks", "scans", "maps"):
            run(DOCS / f"{job}.md")
            shutil.copy(f"{job}.png", DOCS / "images")
    names = run(DOCS.parent / "README.md")
    t, b, x, truth, lower, upper = (names[n] for n in ("t", "b", "x", "truth", "lower", "upper"))
    figure, (left, right) = plt.subplots(1, 2, figsize=(9, 3), sharey=True, layout="constrained")
    left.plot(t, b, ".", markersize=2, color="0.3")
    left.set(title="the readings, b", xlabel="t")
    right.fill_between(t, lower, upper, alpha=0.25, label="95% band")
    right.plot(t, x, label="x")
    right.plot(t, truth, "k--", linewidth=1, label="the truth")
    right.set(title="the answer", xlabel="t")
    right.legend()
    figure.savefig(DOCS / "images/first.png", dpi=90)
