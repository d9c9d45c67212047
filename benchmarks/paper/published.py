"""The least errors, and the k at which they occur, in section 4 of Jia and Yang's paper."""

Cell = tuple[float, int]

# The sizes and methods of the cells in each row below, by algorithm.
COLUMNS = {
    4: [(1024, "tgsvd"), (1024, "weirgsvd"), (1024, "mtrsvd"), (10240, "mtrsvd")],
    5: [
        (1024, "tgsvd"),
        (1024, "xiangrgsvd"),
        (1024, "mtrsvd"),
        (10240, "xiangrgsvd"),
        (10240, "mtrsvd"),
    ],
}

# Algorithm, L, noise, problem, q, then the cells.
_LINES = """
4 L1 1e-2 shaw     9  0.2043  6  0.2043  7  0.2043  7  0.1946  7
4 L1 1e-2 gravity 11  0.3205  7  0.3203  8  0.3202  8  0.2594  9
4 L1 1e-2 heat     7  0.2526 23  0.2544 23  0.2457 23  0.2285 23
4 L1 1e-2 deriv2  11  0.4264  5  0.4324  6  0.4411  6  0.3621 16
4 L1 1e-3 shaw     9  0.1681  8  0.1681  9  0.1681  9  0.1428  9
4 L1 1e-3 gravity  7  0.2660 10  0.2675 11  0.2660 11  0.2532 11
4 L1 1e-3 heat     8  0.1664 30  0.1673 31  0.1623 29  0.1399 36
4 L1 1e-3 deriv2   6  0.3341 11  0.3360 12  0.3462 12  0.2916 12
4 L3 1e-2 shaw    11  0.2030  7  0.2030  8  0.2024  8  0.1984  7
4 L3 1e-2 gravity 10  0.3340  8  0.3342  8  0.3339  8  0.2292  9
4 L3 1e-2 heat     7  0.2966 23  0.2856 23  0.2695 22  0.2386 23
4 L3 1e-2 deriv2   9  0.4365  6  0.4446  6  0.4430  7  0.4207 10
4 L3 1e-3 shaw     4  0.1694  8  0.1694  8  0.1694  8  0.1431  9
4 L3 1e-3 gravity  8  0.2838 10  0.2830 10  0.2811 10  0.1789  9
4 L3 1e-3 heat    12  0.1626 30  0.1616 30  0.1610 30  0.1468 35
4 L3 1e-3 deriv2   8  0.3465 10  0.3499 10  0.3550 10  0.3129 13
5 L1 1e-2 shaw    11  0.2099  6  0.2099  7  0.2097  7  0.1666  8  0.1669  8
5 L1 1e-2 gravity  9  0.3004  8  0.2993  9  0.2993  9  0.2743 10  0.2785 10
5 L1 1e-2 heat     7  0.2228 27  0.3561 23  0.2488 24  0.3535 23  0.2369 25
5 L1 1e-2 deriv2  12  0.4329  5  3.1031  1  0.4455  6  3.1025  1  0.4343  8
5 L1 1e-3 shaw     6  0.1946  6  0.1967  7  0.1942  7  0.1353  9  0.1311  9
5 L1 1e-3 gravity  6  0.2556 12  0.2382 12  0.2577 11  0.2443 12  0.2223 12
5 L1 1e-3 heat     8  0.1543 30  0.1714 30  0.1564 29  0.1801 32  0.1523 32
5 L1 1e-3 deriv2   6  0.3342 12  3.0987  1  0.3790  8  3.0985  1  0.3815  8
5 L3 1e-2 shaw     9  0.2000  7  0.2000  7  0.1993  7  0.1475  9  0.1371  9
5 L3 1e-2 gravity 10  0.3287  8  0.3265  8  0.3280  8  0.2315 12  0.1787 12
5 L3 1e-2 heat     9  0.3065 24  0.3721 20  0.3268 21  0.1806 35  0.1402 35
5 L3 1e-2 deriv2  12  0.4481  6  3.1009  1  0.4905  5  3.0993  1  0.3758  9
5 L3 1e-3 shaw     6  0.1659  8  0.1662  8  0.1659  8  0.2010  7  0.1998  7
5 L3 1e-3 gravity  8  0.2686 10  0.2655 10  0.2668 10  0.2891 11  0.2926 11
5 L3 1e-3 heat     9  0.1689 31  0.2851 30  0.1825 28  0.4519 21  0.3371 22
5 L3 1e-3 deriv2   8  0.3374 12  3.0999  1  0.3891  8  3.0984  1  0.3857 10
"""

#: (algorithm, L, noise, problem) -> (q, {(n, method): cell})
ONE_DIMENSION: dict[tuple[int, str, float, str], tuple[int, dict[tuple[int, str], Cell]]] = {
    (int(algorithm), L, float(noise), problem): (
        int(q),
        dict(
            zip(
                COLUMNS[int(algorithm)],
                zip(map(float, cells[::2]), map(int, cells[1::2]), strict=True),
                strict=True,
            )
        ),
    )
    for algorithm, L, noise, problem, q, *cells in map(str.split, _LINES.strip().splitlines())
}

#: N = 32: (L, noise) -> (q, {method: cell})
SEISMIC_32 = {
    ("L1", 1e-2): (
        70,
        {"tgsvd": (0.6397, 347), "weirgsvd": (0.6358, 323), "mtrsvd": (0.6116, 305)},
    ),
    ("L1", 1e-3): (
        42,
        {"tgsvd": (0.3117, 658), "weirgsvd": (0.3083, 603), "mtrsvd": (0.2982, 586)},
    ),
    ("L3", 1e-2): (
        70,
        {"tgsvd": (0.7526, 369), "weirgsvd": (0.7498, 380), "mtrsvd": (0.7181, 285)},
    ),
    ("L3", 1e-3): (
        42,
        {"tgsvd": (0.3777, 623), "weirgsvd": (0.3691, 633), "mtrsvd": (0.3451, 604)},
    ),
}

#: N = 100, for mtrsvd: (L, noise, q) -> cell. The last six are the table on the effect of q.
SEISMIC_100 = {
    ("L1", 1e-2, 141): (0.8691, 419),
    ("L1", 1e-3, 951): (0.7766, 1249),
    ("L3", 1e-2, 295): (0.9092, 345),
    ("L3", 1e-3, 53): (0.8949, 1147),
    ("L1", 1e-2, 75): (0.9489, 405),
    ("L1", 1e-2, 173): (0.9483, 407),
    ("L1", 1e-2, 176): (0.9475, 424),
    ("L3", 1e-3, 10): (0.7907, 1110),
    ("L3", 1e-3, 587): (0.7802, 1213),
    ("L3", 1e-3, 951): (0.7766, 1249),
}

CLASSES = {"shaw": "severe", "gravity": "severe", "heat": "moderate", "deriv2": "mild"}
