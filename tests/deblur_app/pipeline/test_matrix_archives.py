import numpy as np
import pytest
from scipy import sparse

from deblur_app.errors import UserError
from deblur_app.files.matrices import read_matrix, write_matrix

M = np.array([[1.5, 0], [0, 2j]])


@pytest.mark.parametrize("ending", [".npy", ".mtx", ".mat"])
def test_a_complex_matrix_comes_back_exactly(tmp_path, ending):
    write_matrix(tmp_path / f"X{ending}", M)
    np.testing.assert_array_equal(read_matrix(tmp_path / f"X{ending}"), M)


def test_a_numpy_archive_gives_the_matrix_that_is_named_or_wanted(tmp_path):
    np.savez(path := tmp_path / "system.npz", A=M, mine=2 * M)
    np.testing.assert_array_equal(read_matrix(path, "A"), M)
    np.testing.assert_array_equal(read_matrix(f"{path}:mine"), 2 * M)
    with pytest.raises(UserError, match="holds A, mine but no C"):
        read_matrix(path, "C")
    path.write_bytes(path.read_bytes()[:-30])
    with pytest.raises(UserError, match="damaged"):
        read_matrix(path)


def test_a_sparse_archive_stays_sparse(tmp_path):
    sparse.save_npz(tmp_path / "A.npz", sparse.csc_array(M))
    np.testing.assert_array_equal(read_matrix(tmp_path / "A.npz", "B").toarray(), M)
