"""Scans, maps and microscope stacks, against tools that have to be told their parameter."""

import warnings
from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

import numpy as np
import scipy.sparse as sp
from scipy import ndimage
from scipy.interpolate import NdBSpline
from scipy.sparse.linalg import splu
from skimage.data import shepp_logan_phantom
from skimage.transform import iradon, resize

import mtrsvd_fast as mt
from measure import error, in_new_process, load_numba, memory, reset_peak, take_turns
from pictures import picture
from report import Report, example, markdown
from volumes import SCENES, Lucy, hourglass, scene

Row = list[str]
Call = Callable[[], Any]


def against(
    peer: str, theirs: Call, ours: dict[str, Call], score: Any = None, repeats: int = 3
) -> Iterator[Row]:
    """Each call returns x."""
    *timed, other = take_turns(*ours.values(), theirs, repeats=1 if report.quick else repeats)
    for task, own in zip(ours, timed, strict=True):
        scores = [f"{score(one.result):.3g}" if score else "" for one in (own, other)]
        yield [task, peer, f"{own.seconds:.2f}", f"**{own.seconds / other.seconds:.2f}**", *scores]


def head(n: int, views: int) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Scanned on a grid twice as fine, so that the data do not come from our own A."""
    angles, fine = (
        np.linspace(0, np.pi, views, endpoint=False),
        resize(shepp_logan_phantom(), (2 * n, 2 * n), order=0),
    )
    b = mt.projection(2 * n, angles, detectors=n, spacing=2) @ fine / 2
    return (
        angles,
        mt.problems.add_noise(b.ravel(), 0.01).reshape(b.shape),
        fine.reshape(n, 2, n, 2).mean(axis=(1, 3)),
    )


def scanned(angles: np.ndarray, b: np.ndarray, **options: Any) -> np.ndarray:
    n = b.shape[1]
    return mt.solve(mt.projection(n, angles), b, mt.difference((n, n)), **options).x


def back_projected(angles: np.ndarray, b: np.ndarray) -> np.ndarray:
    return iradon(b.T, np.degrees(angles))


def for_iradon(angles: np.ndarray, b: np.ndarray) -> np.ndarray:
    """Its axis is half a pixel from ours, in the image and on the detector."""
    shifts = 0.5 + 0.5 * (np.sin(angles) - np.cos(angles))
    return np.array([ndimage.shift(row, shift) for row, shift in zip(b, shifts, strict=True)])


def scans() -> Iterator[Row]:
    n = 128 if report.quick else 512
    for views in (360, 60):
        angles, b, x = head(n, views)
        ours = {
            f"scan, {n}², {views} views": partial(scanned, angles, b),
            "the same by total variation": partial(scanned, angles, b, method="tv"),
        }
        yield from against(
            "`iradon`",
            partial(back_projected, angles, for_iradon(angles, b)),
            ours,
            partial(error, truth=x),
        )


def model_based() -> Iterator[Row]:
    import svmbir

    def peer(angles: np.ndarray, b: np.ndarray) -> np.ndarray:
        return svmbir.recon(b[:, None], angles, num_threads=2, verbose=0)[0].T

    for views in (60,) if report.quick else (360, 60):
        angles, b, x = head(n := 128 if report.quick else 512, views)
        peer(angles, b)  # stores its matrix in its own cache, which takes minutes
        ours = {
            f"scan, {n}², {views} views, total variation": partial(scanned, angles, b, method="tv")
        }
        ours["the same with `tol=0.3`"] = partial(scanned, angles, b, method="tv", tol=0.3)
        yield from against("svmbir", partial(peer, angles, b), ours, partial(error, truth=x), 1)


def maps() -> Iterator[Row]:
    soundings = example("soundings")
    path, axes = report.arguments.data / "soundings_baja/baja-bathymetry.csv.xz", soundings.AXES
    (points, b), (others, depths) = soundings.load(path)
    A = sp.csr_array(NdBSpline.design_matrix(points, tuple(np.r_[a[0], a, a[-1]] for a in axes), 1))
    A.resize(len(b), 301**2)
    L = mt.difference((301, 301), 2)
    normal, rhs = (A.T @ A + L.tocsr().T @ L.tocsr()).tocsc(), A.T @ b

    def factored() -> np.ndarray:
        return splu(normal, "MMD_AT_PLUS_A", 0, options={"SymmetricMode": True}).solve(rhs)

    def gridded(band: bool = False, **options: Any) -> np.ndarray:
        solution = mt.solve(mt.interpolation(points, axes), b, L, **options)
        return (solution.interval() if band else None, solution.x)[1]

    def missed(x: np.ndarray) -> float:
        return np.sqrt(np.mean((mt.interpolation(others, axes) @ x - depths) ** 2))

    ours = {
        "soundings on 301², order 2, λ given (metres)": partial(gridded, lam=1),
        "the same, λ chosen": gridded,
        "the same, with `interval()`": partial(gridded, True),
    }
    yield from against("`splu`, λ given", factored, ours, missed)


def restored(psf: np.ndarray, b: np.ndarray, mode: str = "reflect", **options: Any) -> np.ndarray:
    return mt.solve(mt.convolution(psf, b.shape, mode=mode), b, mt.difference(b.shape), **options).x


def against_lucy(
    task: str, psf: np.ndarray, b: np.ndarray, x: np.ndarray, **options: Any
) -> Iterator[Row]:
    lucy = Lucy(psf, b.shape)
    steps, ours = lucy.best_step(b, x), {task: partial(restored, psf, b, **options)}
    return against(
        f"Richardson–Lucy, {steps} steps",
        partial(lucy.run, b, steps),
        ours,
        partial(error, truth=x),
    )


def stack(kind: str, shape: tuple[int, ...], counts: bool) -> tuple[np.ndarray, np.ndarray]:
    x, rng = scene(kind, shape, seed=1), np.random.default_rng(0)
    exact = mt.convolution(hourglass(), shape) @ x
    x, exact = 500 * x / exact.max(), 500 * exact / exact.max()
    return (rng.poisson(exact + 2), x + 2) if counts else (exact + rng.normal(0, 5, shape), x)


def stacks() -> Iterator[Row]:
    shape, psf = (32, 64, 64) if report.quick else (64, 128, 128), hourglass()
    for kind in SCENES[: 1 if report.quick else None : 2]:
        yield from against_lucy(
            f"stack of {kind}, x ≥ 0", psf, *stack(kind, shape, False), bounds=(0, None)
        )
        yield from against_lucy(
            "the same from counts", psf, *stack(kind, shape, True), loss="poisson"
        )


def pictures() -> Iterator[Row]:
    n, psf = 512 if report.quick else 2048, hourglass()[22] / hourglass()[22].sum()
    for name, tiles in (("hubble_deep_field", 4), ("astronaut", 1)):
        x = 1000 * np.tile(picture(name, n // tiles), (tiles, tiles)) + 1
        b = np.random.default_rng(0).poisson(mt.convolution(psf, x.shape) @ x)
        yield from against_lucy(
            f"{n}² counts, {'stars' if tiles > 1 else 'a smooth portrait'}",
            psf,
            b,
            x,
            loss="poisson",
        )


def bead() -> Iterator[Row]:
    psf, b = example("bead").load(report.arguments.data / "bead_widefield")
    lucy, ours = Lucy(psf, b.shape, True), partial(restored, psf, b, "wrap", bounds=(0, None))
    return against(
        "Richardson–Lucy, 50 plain steps",
        partial(lucy.run, b, 50, False),
        {"a measured bead, 64³, x ≥ 0": ours},
    )


def footprint(job: str, options: dict[str, Any]) -> str:
    """The peak that the call adds, in numbers for each pixel and ray, or for each voxel."""
    warnings.simplefilter("ignore")
    load_numba()
    if job == "scan":
        angles, b, x = head(512, 360)
        call, size = partial(scanned, angles, b), b.size + x.size
    else:
        b = stack("cells", (64, 128, 128), "loss" in options)[0]
        call, size = partial(restored, hourglass(), b), b.size
    before = reset_peak()
    call(**options)
    return f"{(memory('VmHWM') - before) / 8 / size:.0f}"


def footprints() -> str:
    calls = {
        "x ≥ 0": {"bounds": (0, None)},
        "counts": {"loss": "poisson"},
        "total variation": {"method": "tv"},
    }
    rows = [
        [
            job,
            *(
                ""
                if job == "scan" and name == "counts"
                else in_new_process(footprint, job, options)
                for name, options in calls.items()
            ),
        ]
        for job in ("scan", "stack")
    ]
    return markdown(["job", *calls], rows)


def growth() -> str:
    """Tracks of points, which grow in number with the side of the grid."""
    rng, rows = np.random.default_rng(0), []
    load_numba()
    for n in (100, 316) if report.quick else (100, 316, 1000):
        ends, along = rng.random((2, n // 10, 1, 2)), np.linspace(0, 1, 3 * n)[:, None]
        points = (ends[0] + along * (ends[1] - ends[0])).reshape(-1, 2)
        A, L = mt.interpolation(points, [np.linspace(0, 1, n)] * 2), mt.difference((n, n), 2)
        b = np.sin(9 * points).prod(axis=1) + 0.05 * rng.standard_normal(len(points))
        timed = take_turns(partial(mt.solve, A, b, L, lam=3), partial(mt.solve, A, b, L), repeats=1)
        rows.append([f"{n * n:,}", *(f"{one.seconds:.3g}" for one in timed)])
    return markdown(["nodes", "λ given (s)", "λ chosen (s)"], rows)


if __name__ == "__main__":
    report = Report(__doc__, "performance.md", data="the folder that holds the measured data sets")
    warnings.simplefilter("ignore")
    header = ["task", "peer", "ours (s)", "ratio", "our error", "its error"]

    def table(*parts: Callable[[], Iterator[Row]]) -> Callable[[], str]:
        return lambda: markdown(header, [row for part in parts for row in part()])

    report.run(
        {
            "scans": table(scans),
            "svmbir": table(model_based),
            "maps": table(maps),
            "stacks": table(stacks, pictures, bead),
            "large-memory": footprints,
        },
        {"map-growth": growth},
    )
