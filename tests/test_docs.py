"""The code in the docs and docstrings runs, and the docs' links and API page are whole."""

import doctest
import re
import shlex
import subprocess
import sys
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
import pytest
import scipy.io

import mtrsvd_fast as mt
from dense import noisy, quiet
from mtrsvd_fast._cli import main

ROOT = Path(__file__).parents[1]
PAGES = {path.name: path for path in [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]}
MODULES = (mt, mt.problems, mt.theory, mt.baselines)
FOLDERS = {
    "nmr": "nmr_bunter",
    "crosshole": "crosshole_arrenaes",
    "abel": "abel_o2",
    "tokamak": "tokamak_isttok",
    "battery": "impedance_battery",
    "xray": "xray_htc2022",
}


def code(page, language):
    return re.findall(rf"```{language}\n(.*?)```", PAGES[page].read_text(encoding="utf-8"), re.S)


@pytest.mark.parametrize("page", [p for p in PAGES if code(p, "python") and p != "gallery.md"])
def test_pages(page):
    names = {}
    exec("\n".join(code(page, "python")), names)
    assert np.isfinite(names["solution"].x).all()


@quiet
@pytest.mark.parametrize("name", FOLDERS)
def test_the_gallery(name, shared, monkeypatch):
    monkeypatch.syspath_prepend(ROOT / "examples")
    (block,) = (block for block in code("gallery.md", "python") if f"from {name} " in block)
    names = {"data": shared(f"data/{FOLDERS[name]}")}
    exec(block, names)
    assert np.isfinite(list(names.values())[-1]).all()


def test_the_gallerys_photograph(tmp_path, monkeypatch):
    monkeypatch.syspath_prepend(ROOT / "examples")
    plt.imsave(
        tmp_path / "camera.png", mt.problems.tomography(64, 1).x.reshape(64, 64), cmap="gray"
    )
    names = {"data": tmp_path}
    exec(next(block for block in code("gallery.md", "python") if "SHAKE" in block), names)
    scene, restored = (names[name][3:-3, 6:-6] for name in ("scene", "restored"))
    assert np.linalg.norm(restored - scene) < 0.6 * np.linalg.norm(names["blurred"] - scene)


def test_the_gallerys_relaxation_map(monkeypatch):
    monkeypatch.syspath_prepend(ROOT / "examples")
    names = {}
    exec(next(block for block in code("gallery.md", "python") if "DECAY" in block), names)
    assert names["found"].min() >= 0
    assert np.linalg.norm(names["found"] - names["truth"]) < 0.25 * np.linalg.norm(names["truth"])


def test_the_command_lines(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    A, b, _ = noisy("heat", 80)
    np.save("A.npy", A)
    np.savetxt("b.txt", b)
    scipy.io.savemat("data.mat", {"K": A, "y": b})
    assert [main(shlex.split(line)[1:]) for line in code("cli.md", "sh")[0].splitlines()] == [0] * 3


def test_docstrings():
    runner = doctest.DocTestRunner()
    for module in MODULES:
        for name in module.__all__:
            if callable(item := getattr(module, name)):
                for test in doctest.DocTestFinder(recurse=False).find(
                    item, globs={"mt": mt, "np": np}
                ):
                    runner.run(test)
    assert runner.failures == 0
    assert runner.tries > 10


def test_the_api_page_lists_every_public_name():
    page = PAGES["api.md"].read_text(encoding="utf-8")
    assert [name for module in MODULES for name in module.__all__ if f"`{name}" not in page] == []


@pytest.mark.parametrize("page", PAGES)
def test_links(page):
    for target, anchor in re.findall(r"\]\(([^)#:]+)#?([^)]*)\)", PAGES[page].read_text("utf-8")):
        linked = PAGES[page].parent / target
        assert linked.exists()
        if anchor:
            headings = re.findall(r"^#+ (.*)", linked.read_text("utf-8").lower(), re.M)
            assert anchor in [re.sub(r"[^\w -]", "", text).replace(" ", "-") for text in headings]


def test_the_quick_reproduction_of_the_paper(tmp_path):
    command = [sys.executable, ROOT / "benchmarks/reproduce.py", "--quick", "--only", "algorithm-5"]
    subprocess.run(command, cwd=tmp_path, check=True, capture_output=True)
    table = (tmp_path / "results/algorithm-5.md").read_text("utf-8")
    (ours,) = re.findall(r"3\.0987 \(1\)<br>([\d.]+)", table)  # the paper's xiangrgsvd on deriv2
    assert float(ours) == pytest.approx(3.0987, rel=0.01)
