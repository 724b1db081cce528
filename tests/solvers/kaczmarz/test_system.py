import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import sparse
from scipy.sparse.linalg import LinearOperator, aslinearoperator

import solvers
from solvers.kaczmarz.matrices import entries_of
from solvers.kaczmarz.settings import METHODS

RNG = np.random.default_rng(0)
A, X, B = RNG.normal(size=(30, 6)), RNG.normal(size=(6, 4)), RNG.normal(size=(4, 20))


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("x", [X, X[:, 0]], ids=["matrix", "vector"])
def test_b_may_be_left_out(method, x):
    result = solvers.solve(A, A @ x, method=method, x0=np.ones_like(x))
    assert (result.converged, result.x.shape) == (True, x.shape)
    assert_allclose(result.x, x, atol=1e-4)


def test_a_vector_is_a_column_or_a_row_as_the_shapes_need():
    b = A @ X[:, 0]
    for result in (solvers.solve(A, None, b), solvers.solve(A, C=b), solvers.solve(A, [[1]], b)):
        assert_allclose(result.x, X[:, 0], atol=1e-4)
    assert_allclose(solvers.solve([[1]], B, X[0] @ B).x, X[:1], atol=1e-4)
    assert solvers.solve(A.astype("f4"), b.astype("f4")).x.dtype == np.float32


@pytest.mark.parametrize("arguments", [(A,), (A, np.ones(29)), (A, B, np.ones(30))])
def test_a_missing_or_misshapen_c_is_named(arguments):
    with pytest.raises(ValueError, match=r"^C "):
        solvers.solve(*arguments)


def test_operators_give_the_solution_of_their_matrices():
    no_adjoint = LinearOperator(B.shape, lambda x: B @ x)
    for right in (aslinearoperator(B), no_adjoint):
        assert_allclose(solvers.solve(aslinearoperator(A), right, A @ X @ B).x, X, atol=1e-4)


def test_a_convolution_stays_sparse():
    operator = LinearOperator((202, 200), lambda x: np.convolve(x, [1, 4, 2]), dtype=float)
    M = entries_of(operator)
    assert sparse.issparse(M)
    assert (sparse.diags_array([1.0, 4, 2], offsets=[0, -1, -2], shape=(202, 200)) != M).nnz == 0
