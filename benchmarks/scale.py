"""Time and memory as problems grow: long lines, images, and many right-hand sides. Linux only."""

import warnings
from functools import partial

import numpy as np

import mtrsvd_fast as mt
from measure import error, in_new_process, memory, noisy, reset_peak, take_turns
from report import Report, markdown

warnings.simplefilter("ignore", mt.RegularizationWarning)  # the ranks are fixed on purpose


def footprint(name: str, n: int, matrix_free: bool, order: int) -> list[float]:
    """The time, the memory that the solve adds, the process's peak, and the error."""
    A, b, x = noisy(getattr(mt.problems, name)(n, matrix_free=matrix_free))
    before = reset_peak()
    ((seconds, found),) = take_turns(lambda: mt.solve(A, b, mt.difference(n, order)).x, repeats=3)
    return [seconds, memory("VmHWM") - before, memory("VmHWM"), error(found, x)]


def footprints(shrink: int) -> str:
    rows = []
    for name, n, free, order in (
        ("heat", 10240, False, 1),
        ("gravity", 104832, True, 2),
        ("gravity", 2**20, True, 2),
    ):
        n //= shrink
        seconds, added, peak, found = in_new_process(footprint, name, n, free, order)
        label = f"{'matrix-free ' * free}{name}, L{'₁₂'[order - 1]}"
        sizes = (f"{size / 1e6:,.0f}" for size in (added, peak))
        rows.append([label, f"{n:,}", f"{seconds:.3g}", *sizes, f"{found:.4f}"])
    header = ["problem", "n", "time (s)", "added (MB)", "process peak (MB)", "error"]
    return markdown(header, rows)


def deblurring(side: int, rank: int) -> str:
    A, b, x = noisy(mt.problems.blur(side))
    rows = []
    for order in (1, 2):
        sketch, whole = take_turns(
            lambda: mt.rsvd(A, rank)[1],
            lambda order=order: mt.solve(A, b, mt.difference((side, side), order), rank=rank).x,
            repeats=3,
        )
        rest = whole.seconds - sketch.seconds
        cells = (f"{sketch.seconds:.3g}", f"{rest:.3g}", f"{rest / sketch.seconds:.2f}")
        rows.append(
            [
                f"{side} × {side}, rank {rank}, order {order}",
                *cells,
                f"{error(whole.result, x):.4f}",
            ]
        )
    return markdown(["image", "sketch (s)", "L side and the rest (s)", "ratio", "error"], rows)


def right_hand_sides(n: int, count: int) -> str:
    A, b, _ = mt.problems.heat(n)
    B = mt.problems.add_noise(np.tile(b[:, None], count), 1e-3)
    solve = partial(mt.solve, A, L=mt.difference(n))
    block, loop = take_turns(
        lambda: solve(B).x, lambda: [solve(column).x for column in B.T], repeats=1
    )
    difference = error(block.result, np.column_stack(loop.result))
    row = [f"heat, n = {n}, {count} columns", f"{block.seconds:.3g}", f"{loop.seconds:.3g}"]
    row += [f"**{block.seconds / loop.seconds:.3f}**", f"{difference:.0e}"]
    return markdown(["problem", "one call (s)", "a call each (s)", "ratio", "difference"], [row])


if __name__ == "__main__":
    report = Report(__doc__, "performance.md")
    report.run(
        {
            "footprints": partial(footprints, 64 if report.quick else 1),
            "right-hand-sides": partial(
                right_hand_sides, *((200, 20) if report.quick else (2048, 1000))
            ),
        },
        {"deblurring": partial(deblurring, *((32, 20) if report.quick else (512, 300)))},
    )
