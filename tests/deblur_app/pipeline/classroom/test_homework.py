import json

import numpy as np
import pytest
import scipy.io
from PIL import Image
from scipy.sparse.linalg import lsqr
from skimage.data import astronaut

from deblur_app.errors import UserError
from deblur_app.files.picture import Picture
from deblur_app.pipeline.classroom.curves import chart_of, joined
from deblur_app.pipeline.classroom.homework import read_answer, scale_warning, write_homework
from deblur_app.pipeline.classroom.problem import Damage, Problems
from deblur_app.pipeline.classroom.race import race, replay
from deblur_app.pipeline.classroom.saved import Classroom, load_classroom, save_classroom
from deblur_app.pipeline.classroom.trials import ANSWER, StudentAnswer, Trial, trial_steps

COLOUR = astronaut()[100:116, 200:218]
GREY = Problems(Picture.from_array(COLOUR[..., 0]))
NOISY = Damage(noise=0.01)


@pytest.mark.parametrize("method", ["pinv", "tsvd", "cgls"])
def test_the_textbook_methods_are_those_of_the_kronecker_matrix(method):
    problem = GREY(NOISY)
    K, c = np.kron(problem.A.toarray(), problem.B.toarray().T), problem.C.ravel()
    *_, last = trial_steps(problem, Trial(method, limit=6))
    expected = {
        "pinv": lambda: np.linalg.pinv(K, 1e-12) @ c,
        "tsvd": lambda: np.linalg.pinv(K, 0.97**6) @ c,
        "cgls": lambda: lsqr(K, c, atol=0, btol=0, iter_lim=6)[0],
    }[method]()
    np.testing.assert_allclose(last.planes().ravel(), expected, atol=1e-6 * abs(expected).max())


@pytest.mark.parametrize("pixels", [COLOUR, COLOUR[..., 0]], ids=["colour", "grey"])
@pytest.mark.parametrize(("ending", "load"), [(".npz", np.load), (".mat", scipy.io.loadmat)])
def test_the_exported_matrices_satisfy_the_equation_as_they_are(tmp_path, pixels, ending, load):
    problem = Problems(Picture.from_array(pixels))(NOISY)
    write_homework(path := tmp_path / f"week{ending}", problem)
    with path.open("rb") as file:
        A, B, C, X, noise = map(load(file).get, ("A", "B", "C", "X", "noise"))
    np.testing.assert_allclose(X, pixels / 255, atol=1e-6)
    assert A[8].sum() == pytest.approx(1.4)
    errors = C - np.einsum("ip,pq...,qj->ij...", A, X, B)
    assert errors.std() == pytest.approx(noise.item(), rel=0.2)
    assert problem.score(read_answer(path, problem).planes).psnr > 100


def test_an_answer_is_scored_from_a_matrix_or_a_picture(tmp_path):
    problem, X = GREY(NOISY), COLOUR[..., 0] // 2
    np.savetxt(tmp_path / "a.csv", X / 255, delimiter=",")
    Image.fromarray(X).convert("RGB").save(tmp_path / "a.png")
    error = np.mean((X / 255 - COLOUR[..., 0] / 255) ** 2)
    for name in ("a.csv", "a.png"):
        answer = read_answer(tmp_path / name, problem)
        expected = 10 * np.log10((COLOUR[..., 0].max() / 255) ** 2 / error)
        assert problem.score(answer.planes).psnr == pytest.approx(expected, abs=1e-3)
        assert not scale_warning(answer, problem)
    assert "0 to 255" in scale_warning(StudentAnswer("a", 255 * problem.blurred), problem)


@pytest.mark.parametrize(
    ("arrays", "words"),
    [
        ({"X": np.ones((18, 16))}, "must be 16×18, as the original is, not 18×16"),
        ({"X": np.full((16, 18), np.nan)}, "NaN"),
        ({"X": np.full((16, 18), 1e300)}, "too large"),
        ({"X": np.full((16, 18), 1j)}, "real"),
        ({"mine": np.ones((16, 18)), "A": np.eye(2)}, "under the name X"),
    ],
)
def test_a_wrong_answer_file_is_named(tmp_path, arrays, words):
    np.savez(tmp_path / "a.npz", **arrays)
    with pytest.raises(UserError, match=f"a.npz: .*{words}"):
        read_answer(tmp_path / "a.npz", GREY(NOISY))


def test_an_answer_is_a_level_on_the_plot_and_is_saved_with_the_classroom(tmp_path):
    planes = (1.1 * GREY(NOISY).blurred).astype(np.float32)
    trials = Trial("cgls", limit=5), Trial(ANSWER, answer=StudentAnswer("mine.npy", planes))
    list(race(GREY, runs := joined([], [(NOISY, trial) for trial in trials])))
    line = chart_of(runs, "psnr", "steps").lines[1]
    assert (line.label, line.x[-1], len(set(line.y))) == ("Your X: mine.npy", 5, 1)
    save_classroom(
        path := tmp_path / "a.classroom", Classroom("", GREY.original, NOISY, Trial(), runs)
    )
    run = load_classroom(path).runs[1]
    list(replay(GREY(NOISY), run, run.points[-1]))
    np.testing.assert_array_equal(run.latest.planes, planes)
    entries = json.loads(path.read_text())
    entries["runs"][1]["trial"]["picture"]["shape"] = [18, 16]
    path.write_text(json.dumps(entries))
    with pytest.raises(UserError, match="an answer's shape"):
        load_classroom(path)
