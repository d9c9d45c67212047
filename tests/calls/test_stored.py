"""Pickles. The files in tests/stored come from released versions, and are never written again."""

import pickle
from functools import partial
from pathlib import Path

import numpy as np
import pytest

import mtrsvd_fast as mt
from dense import error, quiet

# Some intervals come from random samples, and the stored ones from other samples than today's.
SAMPLED = 0.03
STORED = Path(__file__).parents[1] / "stored"


def test_pickles_of_format_1_open_whole():
    objects, expected = pickle.loads((STORED / "format1.pickle").read_bytes())
    for copy in (objects, pickle.loads(pickle.dumps(objects))):
        f, data, solution, bounded, difference, blur = copy
        assert error(f.solve(data, k=5).x, expected["f"]) < 1e-9
        assert error(solution.x, expected["x"]) == 0
        assert error(solution.path.x, expected["path"]) < 1e-9
        assert error(solution.std(column=1), expected["std"]) < 1e-9
        assert (bounded.lam, bounded.x.min(), bounded.method) == (0.5, 0, "tikhonov")
        assert error(difference.tocsr().toarray(), expected["difference"]) < 1e-15
        assert error(blur @ np.arange(16.0), expected["blur"]) < 1e-14


def test_a_pickle_from_a_later_release_is_refused():
    function, (kind, version, fields) = mt.difference(9).__reduce__()
    with pytest.raises(ValueError, match="upgrade"):
        function(kind, version + 1, fields)


@quiet
def test_format_1_for_each_method_and_each_kind_of_a_and_l():
    samples = pickle.loads((STORED / "format1-kinds.pickle").read_bytes())
    assert len(samples) == 47
    for copy in (samples, pickle.loads(pickle.dumps(samples))):
        for name, (f, data, solution, path, expected) in copy.items():
            close = partial(np.testing.assert_allclose, rtol=1e-4, atol=1e-7, err_msg=name)
            for field, value in expected["solution"].items():
                assert np.array_equal(getattr(solution, field), value), (name, field)
            assert repr(solution) == expected["repr"]
            assert np.array_equal(f.s, expected["s"])
            close(f.solve(data, k=4).x, expected["fixed"])
            step = 40 if path.k is None else 2
            close(path.x[:, ::step], expected["x"])
            for field, value in expected["curves"].items():
                close(getattr(path, field)[::step], value)
            if "std" in expected:
                std, stored = solution.std(), expected["std"]
                if solution.lam is None:
                    close(std, stored, rtol=1e-2)
                else:  # the stored ones are from random samples, and their level from four probes
                    assert 0.6 < std.mean() / stored.mean() < 1.5, name
                    close(std / std.mean(), stored / stored.mean(), rtol=0.1)
                close(solution.resolution(3), expected["resolution"])


@quiet
def test_format_2_for_each_route_and_each_kind_of_noise_and_penalty():
    stored = pickle.loads((STORED / "format2.pickle").read_bytes())
    image = np.add.outer(np.arange(10) > 4, np.arange(12) > 5) + np.eye(10, 12)
    for samples, (f, data, fixed), operators in (stored, pickle.loads(pickle.dumps(stored))):
        assert {s.route for s, _ in samples.values()} == {"sketch", "iterative", "diagonal"}
        for name, (solution, expected) in samples.items():
            for field, value in expected["fields"].items():
                found, where = getattr(solution, field), f"{name}: {field}"
                if field in ("residual", "noise_std"):  # worked out again from what is stored
                    probed = field == "noise_std" and solution.method == "tv"  # a random trace
                    rtol = 0.2 if probed else 1e-3
                    np.testing.assert_allclose(found, value, rtol=rtol, atol=1e-6, err_msg=where)
                else:
                    np.testing.assert_equal(found, value, where)
            if "path" in expected:
                path = solution.path
                values = path.lam if path.k is None else path.k
                np.testing.assert_allclose(values, expected["path"], rtol=1e-4, err_msg=name)
            # Total variation's is not stored, and comes from the default rule's λ of today.
            allowed = 0.1 if solution.method in ("tv", "l1") else SAMPLED
            assert error(np.array(solution.interval()), np.array(expected["interval"])) < allowed, (
                name
            )
        assert error(f.solve(data, k=4).x, fixed) < 1e-9
        for operator, product in operators:
            assert error(operator @ image.ravel(), product) < 1e-13


@quiet
def test_format_3_for_the_direct_route_learned_noise_counts_and_fits():
    stored = pickle.loads((STORED / "format3.pickle").read_bytes())
    for samples in (stored, pickle.loads(pickle.dumps(stored))):
        assert len(samples) == 10
        for name, (solution, exact, near) in samples.items():
            for field, value in exact.items():
                np.testing.assert_equal(getattr(solution, field), value, f"{name}: {field}")
            assert error(np.array(solution.interval()), near["interval"]) < SAMPLED, name
            assert error(solution.noise_std, near["noise_std"]) < 1e-3, name
            assert solution.sample(2).shape == (2, *solution.x.shape)


@quiet
def test_format_4_for_each_solver_loss_and_layout():
    stored = pickle.loads((STORED / "format4.pickle").read_bytes())
    for samples, (f, data, fixed, path, steps) in (stored, pickle.loads(pickle.dumps(stored))):
        assert len(samples) == 16
        for name, (solution, exact, near) in samples.items():
            for field, value in exact.items():
                np.testing.assert_equal(getattr(solution, field), value, f"{name}: {field}")
            assert error(np.array(solution.interval()), near["interval"]) < SAMPLED, name
            np.testing.assert_allclose(solution.residual, near["residual"], atol=1e-9, err_msg=name)
            np.testing.assert_allclose(solution.noise_std, near["noise_std"], 1e-3, err_msg=name)
        assert error(f.solve(data, k=4).x, fixed) < 1e-9
        assert error(path.x, steps) < 1e-9
