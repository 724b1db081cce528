from pathlib import Path

import numpy as np
import pytest
import scipy.io
from scipy import sparse

from solvers.kaczmarz.settings import METHODS

SOLVE = "solve A.mtx B.mat C.npy -o X.csv"


@pytest.fixture
def truth(deblur):
    rng = np.random.default_rng(0)
    A, X, B = rng.normal(size=(14, 4)), rng.normal(size=(4, 3)), rng.normal(size=(3, 11))
    scipy.io.mmwrite("A.mtx", sparse.coo_array(A))
    scipy.io.savemat("B.mat", {"anything": B})
    np.save("C.npy", A @ X @ B)
    np.save("truth.npy", X)
    return X


@pytest.mark.parametrize("method", METHODS)
def test_files_of_mixed_kinds_are_solved(deblur, truth, method):
    run = deblur(f"{SOLVE} --method {method} --block-size 5,4 --json")
    assert (run.status, run.records[0]["converged"]) == (0, True)
    np.testing.assert_allclose(np.loadtxt("X.csv", delimiter=","), truth, atol=1e-4)


def test_a_start_and_a_reference(deblur, truth):
    record = deblur(f"{SOLVE} --x0 truth.npy --reference truth.npy --json").records[0]
    assert (record["iterations"], record["error"]) == (0, 0)


def test_noisy_data_fails_with_advice_that_works(deblur, truth):
    np.save("C.npy", np.load("C.npy") + np.random.default_rng(1).normal(0, 0.01, (14, 11)))
    run = deblur(SOLVE)
    assert run.status == 1
    assert "Not converged: inconsistent" in run.err
    assert "--damping" in run.err
    assert deblur(f"{SOLVE} --damping 0.01 --overwrite").status == 0
    np.testing.assert_allclose(np.loadtxt("X.csv", delimiter=","), truth, atol=0.01)


@pytest.mark.parametrize(
    ("words", "status", "message"),
    [
        (f"{SOLVE} --eta 2", 2, "--eta must be above 0 and below 2"),
        (f"{SOLVE} --max-iter -1", 2, "--max-iter must"),
        ("solve B.mat A.mtx C.npy -o X.csv", 1, "C must be 3×4"),
        ("solve A.mtx B.mat none.npy -o X.csv", 1, "none.npy: there is no such file"),
        ("solve A.mtx B.mat complex.npy -o X.csv", 1, "X.csv: CSV cannot hold a complex X"),
        ("solve A.mtx B.mat none.npy -o X.png", 1, "must end in .npy"),
        ("solve A.mtx B.mat none.npy -o C.npy", 1, "already exists"),
    ],
)
def test_mistakes_get_one_line_and_write_nothing(deblur, truth, words, status, message):
    np.save("complex.npy", np.load("C.npy") * 1j)
    run = deblur(words)
    assert (run.status, run.err.count("\n")) == (status, 1)
    assert message in run.err
    assert not Path("X.csv").exists()


@pytest.mark.parametrize("ending", ["npy", "mtx", "mat", "csv"])
def test_two_files_are_a_and_b_of_a_plain_system(deblur, truth, ending):
    np.save("b.npy", scipy.io.mmread("A.mtx") @ truth[:, 0])
    assert deblur(f"solve A.mtx --method GRBK b.npy -o x.{ending}").status == 0
    read = {"npy": np.load, "mtx": scipy.io.mmread, "csv": np.loadtxt}
    x = read.get(ending, lambda name: scipy.io.loadmat(name)["X"])(f"x.{ending}")
    np.testing.assert_allclose(x.reshape(len(x)), truth[:, 0], atol=1e-4)


def test_pandas_header_over_whole_numbers_needs_a_flag(deblur):
    Path("A.csv").write_text("0,1,2\n2,0,0\n0,4,0\n0,0,5\n")
    Path("b.csv").write_text("0\n2\n8\n15\n")
    Path("bare.csv").write_text("2\n8\n15\n")
    Path("four.csv").write_text("8\n2\n8\n15\n")
    run = deblur("solve A.csv b.csv -o x.npy")
    assert run.status == 1
    assert "A.csv: line 1 is ambiguous" in run.err
    assert "--header" in run.err
    for words in ("A.csv b.csv --header", "A.csv:header bare.csv", "A.csv four.csv --no-header"):
        assert deblur(f"solve {words} -o x.npy --overwrite").status == 0
        np.testing.assert_allclose(np.load("x.npy").ravel(), [1, 2, 3], atol=1e-5)
