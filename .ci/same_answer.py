"""Checks that Python gives the answer that examples/cpp saved in the named file."""

import sys

import numpy as np

import mtrsvd_fast as mt

table = np.loadtxt(sys.argv[1])
A, (b, *from_cpp) = table[:, :-4].copy(), table[:, -4:].T
solution = mt.solve(A, b, mt.difference(A.shape[1], 2))
from_python = {"x": solution.x} | dict(zip(("lower", "upper"), solution.interval(), strict=True))
for (name, ours), theirs in zip(from_python.items(), from_cpp, strict=True):
    gap = np.linalg.norm(ours - theirs) / np.linalg.norm(ours)
    print(f"{name} differs by {gap:.1e}")
    if not gap <= 1e-6:
        sys.exit("C++ and Python disagree")
