"""The code in the docs and docstrings runs and is right, and the docs' lists are whole."""

import ast
import doctest
import re
import shlex
import subprocess
import sys
from itertools import product
from pathlib import Path
from types import SimpleNamespace

import matplotlib.pyplot as plt
import numpy as np
import pytest
import scipy.io
from scipy.optimize import LinearConstraint

import mtrsvd_fast as mt
from dense import error, noisy, quiet
from mtrsvd_fast._cli import main
from mtrsvd_fast._cli.arguments import parser

ROOT = Path(__file__).parents[1]
PAGES = {path.name: path for path in [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]}
MODULES = (mt, mt.problems, mt.theory, mt.baselines)
FOLDERS = {
    "crosshole": "crosshole_arrenaes",
    "abel": "abel_o2",
    "tokamak": "tokamak_isttok",
    "battery": "impedance_battery",
}


def text(page):
    return PAGES[page].read_text(encoding="utf-8")


def code(page, language):
    return re.findall(rf"```{language}\n(.*?)```", text(page), re.S)


@pytest.fixture
def run(tmp_path, monkeypatch):
    """Runs a page's Python in an empty folder, and returns its names."""
    monkeypatch.chdir(tmp_path)

    def names_of(page):
        exec("\n".join(code(page, "python")), names := {})
        return names

    return names_of


@pytest.mark.parametrize("page", [p for p in PAGES if code(p, "python") and p != "gallery.md"])
def test_pages(page, run):
    assert np.isfinite(run(page)["solution"].x).all()


def test_the_first_example_separates_the_peaks(run):
    n = SimpleNamespace(**run("README.md"))
    assert error(n.x, n.truth) < 0.3 * error(n.b, n.truth)
    assert np.mean((n.lower <= n.truth) & (n.truth <= n.upper)) > 0.9


def test_the_tutorial_saves_the_same_right_answer_both_ways(run):
    n = SimpleNamespace(**run("tutorial.md"))
    share = n.amounts[n.taus > 25].sum() / n.amounts.sum()
    assert abs(n.slow.mean() - share) < 3 * n.slow.std() < 0.03
    (line,) = code("tutorial.md", "sh")
    assert main(shlex.split(line)[1:]) == 0
    written = np.c_[mt.load("x.csv:tau,x"), mt.load("band.csv:lower,upper")]
    np.testing.assert_allclose(written, np.loadtxt("answer.txt"), atol=1e-8)
    assert plt.imread("tutorial.png").size and plt.imread("x.png").size


def test_the_recipes_do_what_they_say(run):
    n = SimpleNamespace(**run("recipes.md"))
    peak = np.exp(-((n.s - 4) ** 2))
    assert max(error(x, peak) for x in (n.solution.x, n.positive, n.pinned, n.smoother)) < 0.1
    assert error(n.smoothed, np.sin(n.t)) < 0.4 * error(n.y, np.sin(n.t))
    assert error(n.slope, np.cos(n.t)) < 0.1
    gain = n.response @ np.cos(np.arange(-20, 21) * n.t[1])
    assert error(n.sharp[30:-30], np.sin(n.t[30:-30]) / gain) < 0.05
    assert (n.offset, n.drift) == pytest.approx((0.5, 0.1), abs=0.02)
    assert n.positive.min() == n.pinned[0] == n.pinned[-1] == 0
    assert np.linalg.norm(np.diff(n.smoother, 2)) < n.first.seminorm
    assert abs(n.area.mean() - np.pi**0.5) < 3 * n.area.std()


def test_the_gallerys_sandstone(shared):
    (block,) = (block for block in code("gallery.md", "python") if "CPMG" in block)
    exec(block, names := {"data": shared("data/nmr_bunter")})
    assert (names["volume"], names["log_mean"]) == pytest.approx((22.078, 12.777), rel=0.03)


@quiet
@pytest.mark.parametrize("name", FOLDERS)
def test_the_gallery(name, shared, monkeypatch):
    monkeypatch.syspath_prepend(ROOT / "examples")
    (block,) = (block for block in code("gallery.md", "python") if f"from {name} " in block)
    names = {"data": shared(f"data/{FOLDERS[name]}")}
    exec(block, names)
    assert np.isfinite(list(names.values())[-1]).all()


@quiet
def test_the_gallerys_scan(monkeypatch):
    """With a quick scan in place of the measured one, which test_measured.py solves."""
    monkeypatch.syspath_prepend(ROOT / "examples")
    A, x = mt.projection(128, np.linspace(0, 3, 16)), mt.problems.tomography(128, 1).x
    monkeypatch.setattr("xray.load", lambda _: (A, mt.problems.add_noise(A @ x, 0.03), x))
    exec(next(block for block in code("gallery.md", "python") if "xray" in block), n := {"data": 0})
    assert error(n["edges"], x) < error(n["positive"], x) < error(n["image"].ravel(), x)


def test_the_gallerys_photograph(tmp_path, monkeypatch):
    monkeypatch.syspath_prepend(ROOT / "examples")
    plt.imsave(
        tmp_path / "camera.png", mt.problems.tomography(96, 1).x.reshape(96, 96), cmap="gray"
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
    assert [main(shlex.split(line)[1:]) for line in code("cli.md", "sh")[0].splitlines()] == [0] * 4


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
    page = text("api.md")
    assert [name for module in MODULES for name in module.__all__ if f"`{name}" not in page] == []


def test_the_command_lines_table_lists_every_flag():
    commands = parser()._subparsers._group_actions[0].choices.values()
    flags = {flag for own in (parser(), *commands) for flag in own._option_string_actions}
    assert flags == set(re.findall(r"`(--?[a-z][a-z0-9-]*)", text("cli.md").split("| Flag")[1]))


def test_every_warning_that_the_page_quotes_is_in_the_source():
    trees = (ast.parse(path.read_text("utf-8")) for path in Path(mt.__file__).parent.rglob("*.py"))
    nodes = (node for tree in trees for node in ast.walk(tree) if isinstance(node, ast.Constant))
    core = " ".join(path.read_text("utf-8") for path in (ROOT / "cpp").rglob("*.cpp"))
    source = " ".join(str(node.value) for node in nodes) + re.sub(r'"\s+"', "", core)
    cells = re.findall(r"^\| (`.*?) \|", text("warnings.md"), re.M)
    quotes = [quote for cell in cells for quote in re.findall("`(.*?)`", cell)]
    assert len(quotes) > 20
    assert [quote for quote in quotes if quote not in source] == []


COMBINED = {
    '`"mtrsvd"`, `"tgsvd"`': [{"method": "mtrsvd"}, {"method": "tgsvd"}],
    '`"tikhonov"`': [{"method": "tikhonov"}],
    '`"tv"`, `"l1"`': [{"method": "tv"}, {"method": "l1"}],
    "`noise_std`, `noise_cov`": [{"noise_std": 3}, {"noise_cov": 9 * np.eye(24)}],
    "`constraints`": [{"constraints": LinearConstraint(np.ones(24), ub=1e4)}],
    "complex x": [{"A": (1 + 1j) * np.tri(24)}],
    "`k`": [{"k": 4}],
    "`lam`": [{"lam": 1}],
    "`bounds`, `constraints`": [{"bounds": (0, None)}],
    '`loss="huber"`': [{"loss": "huber"}],
    '`loss="poisson"`': [{"loss": "poisson"}],
    '`link="sqrt"`, `"log"`': [{"link": "sqrt"}, {"link": "log"}],
}


@quiet
def test_options_combine_as_the_guide_says(rng):
    section = text("guide.md").split("## Which options combine")[1].split("##")[0]
    header, _, *rows = (
        [cell.strip() for cell in line.split("|")[1:-1]] for line in re.findall(r"\|.*", section)
    )
    plain = {"A": np.tri(24), "b": rng.poisson(np.arange(1, 25) ** 1.5), "L": mt.difference(24)}
    for name, *cells in rows:
        for other, cell in zip(header[1:], cells, strict=True):
            for first, second in product(COMBINED[name], COMBINED[other]):
                try:
                    works = np.isfinite(mt.solve(**plain | first | second).x).all()
                except (ValueError, TypeError):
                    works = False
                assert works == (cell == "yes"), (first, second)


def test_the_readmes_figures_are_those_of_the_performance_page():
    rows = re.findall(r"^\| (.*) \| (.*) \| (\*\*.*) \|$", text("README.md"), re.M)
    lines = text("performance.md").splitlines()
    assert rows
    assert all(any(ratio in line and peer in line for line in lines) for _, peer, ratio in rows)


@pytest.mark.parametrize("page", PAGES)
def test_links(page):
    for target, anchor in re.findall(r"\]\(([^)#:]+)#?([^)]*)\)", PAGES[page].read_text("utf-8")):
        linked = PAGES[page].parent / target
        assert linked.exists()
        if anchor:
            headings = re.findall(r"^#+ (.*)", linked.read_text("utf-8").lower(), re.M)
            assert anchor in [re.sub(r"[^\w -]", "", text).replace(" ", "-") for text in headings]


def test_the_quick_reproduction_of_the_paper(tmp_path):
    script = ROOT / "benchmarks/reproduce.py"
    command = [sys.executable, script, "--quick", "--only", "algorithm-5.csv"]
    subprocess.run(command, cwd=tmp_path, check=True, capture_output=True)
    table = (tmp_path / "results/algorithm-5.csv").read_text("utf-8")
    (ours,) = re.findall(r"deriv2,1024,xiangrgsvd,.*,3\.0987,1,([\d.]+)", table)
    assert float(ours) == pytest.approx(3.0987, rel=0.01)
