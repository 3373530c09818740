import numpy as np
import pytest

from fitting.solver.banded_cholesky import BandedCholesky


def test_it_solves_as_a_dense_solver_does():
    rng = np.random.default_rng(0)
    band, vector = rng.uniform(-1, 1, (30, 4)) + np.array([7, 0, 0, 0]), rng.normal(size=30)
    lower = sum(np.diag(band[: 30 - lag, lag], -lag) for lag in range(4))
    expected, kept = np.linalg.solve(lower + np.tril(lower, -1).T, vector), vector.copy()
    np.testing.assert_allclose(BandedCholesky(band)(vector), expected)
    np.testing.assert_array_equal(vector, kept)


def test_a_matrix_that_is_not_positive_is_refused():
    with pytest.raises(np.linalg.LinAlgError):
        BandedCholesky(np.array([[1.0, 2], [1, 0]]))
