import numpy as np
import oracles
import pytest

from simrepro import draw_problem
from simrepro.model import memory
from simrepro.model.geometry import grid
from simrepro.model.passivity import is_passive


def test_matrices_match_independent_values():
    # J. An's public MATLAB code builds the same matrices for this geometry.
    p = draw_problem()
    assert p.F[0, 0] == pytest.approx(0.039788735772974 - 0.25j, abs=1e-13)
    assert p.F[0, 1] == pytest.approx(0.156091320776213 - 0.128242228019776j, abs=1e-13)
    assert p.F[0, 48] == pytest.approx(0.009892443520298 + 0.008689106265015j, abs=1e-13)
    assert p.F1[24, 0] == pytest.approx(0.16 + 0.020371832715763j, abs=1e-13)
    assert p.F1[0, 3] == pytest.approx(-0.018918843250660 - 0.023438229327277j, abs=1e-13)
    assert np.linalg.norm(p.F) == pytest.approx(4.860491116920707, abs=1e-13)
    assert np.linalg.norm(p.F1) == pytest.approx(1.566226506472591, abs=1e-13)


def test_grid_is_centred_with_x_fastest():
    assert grid(3, 2, 2.0).tolist() == [[-2, -1], [0, -1], [2, -1], [-2, 1], [0, 1], [2, 1]]


def test_response_is_the_cascade():
    p = draw_problem(layers=3, atoms="4x3")
    np.testing.assert_allclose(p.stack.response(p.theta0), oracles.cascade(p.F1, p.F, p.theta0))


@pytest.mark.parametrize(("layers", "norm"), [(10, 1.00), (20, 1.05), (30, 1.33)])
def test_thin_gaps_are_not_passive(layers, norm):
    stack = draw_problem(layers=layers).stack
    assert stack.gap_norm == pytest.approx(norm, abs=0.006)
    assert is_passive(stack) == (layers == 10)


def test_a_large_grid_needs_no_dense_matrix_and_agrees_with_it():
    p = draw_problem(layers=3, atoms="27x20", thickness_wavelengths=2)
    norm = p.stack.gap_norm
    G = p.stack.response(p.theta0)
    assert "F" not in vars(p.stack)
    assert norm == pytest.approx(np.linalg.norm(p.F, 2), rel=1e-9)
    np.testing.assert_allclose(G, oracles.cascade(p.F1, p.F, p.theta0), atol=1e-12)


def test_the_cache_of_matrices_is_bounded_by_bytes():
    made = []

    @memory.cached_by_geometry
    def matrix(key):
        made.append(key)
        return np.empty(memory.CACHE_BYTES // 3 - 100_000, np.uint8)

    for key in (1, 2, 1, 3, 4, 1, 2):
        matrix(key)
    assert made == [1, 2, 3, 4, 2]
    memory.CACHE.clear()
