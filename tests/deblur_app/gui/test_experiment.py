import csv

import numpy as np
import pytest
from PIL import Image
from PySide6.QtCore import Qt
from PySide6.QtGui import QPainter, QPicture

from deblur_app.gui.experiment import state as experiment_state
from deblur_app.gui.widgets.plot import Plot, log_ticks
from deblur_app.pipeline.classroom.curves import Chart, Line
from deblur_app.pipeline.classroom.lessons import LESSONS


@pytest.fixture
def page(classroom):
    classroom.state.set_trial(limit=12)
    return classroom


@pytest.fixture
def compared(page, window, user):
    """GRBK under two values of σ."""
    for sigma in (7, 2):
        page.panel.sizes.sliders["toeplitz", "sigma"].box.setValue(sigma)
        page.run.trigger()
        user.settle(window)
    return page


def labels(page):
    return [line.label for line in page.curves.plot.chart.lines]


def test_runs_on_different_blurs_share_the_plot_and_a_click_goes_back(compared, window, user):
    page = compared
    assert labels(page) == ["GRBK, σ = 7", "GRBK, σ = 2"]
    assert page.pictures.current.caption.startswith("GRBK, σ = 2")
    page.curves.legend.setCurrentItem(page.curves.legend.topLevelItem(0))
    user.settle(window)
    assert page.pictures.current.caption.startswith("GRBK, σ = 7")
    assert page.state.scene.problem.blurred_score == page.state.runs[0].blurred
    page.panel.noise.box.setValue(1)
    user.settle(window)
    assert len(labels(page)) == 2
    assert not page.pictures.current.layers  # neither run was on this data


@pytest.mark.parametrize("loss", ["clear", "race"])
def test_undo_brings_back_curves_and_their_pictures(compared, window, user, loss):
    before = compared.pictures.current.layers[0].values
    getattr(compared, loss).trigger()
    window.undo.trigger()
    user.settle(window)
    assert labels(compared) == ["GRBK, σ = 7", "GRBK, σ = 2"]
    np.testing.assert_array_equal(compared.pictures.current.layers[0].values, before)


def test_undo_does_not_bring_another_pictures_curves(compared, window, user, blurry):
    window.open(blurry)
    user.settle(window)
    assert not labels(compared)
    assert not window.undo.isEnabled()


def test_one_step_is_shown_on_a_b_c_and_x(page, user):
    view = page.step_view
    page.step.trigger()
    user.wait_for(lambda: view.title.text() == "Step 1 of GRBK")
    assert view.isVisible()
    ((rows, columns),) = view.canvases["C"].marks
    assert (rows.stop - rows.start, columns.stop - columns.start) == (80, 96)
    assert view.canvases["A"].marks == [(rows, slice(0, 160))]
    assert view.canvases["B"].marks == [(slice(0, 192), columns)]
    values = view.canvases["X"].layers[0].values.copy()
    assert values[rows, columns].mean() > 0.1
    values[view.canvases["X"].marks[0]] = 0
    assert abs(values).max() < 1e-6
    page.step.trigger()
    user.wait_for(lambda: view.formula.text().startswith("X<sub>2</sub> = X<sub>1</sub>"))


def test_a_race_shows_every_picture_and_the_scrubber_winds_them_back(page, window, user, qtbot):
    page.race.trigger()
    user.settle(window)
    page.curves.scrubber.setValue(0.5)
    qtbot.keyClick(page.curves.scrubber, Qt.Key.Key_Left)
    user.settle(window)
    tiles = [tile for tile in page.pictures.results if tile.isVisible()]
    problem = page.state.scene.problem
    for tile, run in zip(tiles, page.state.runs, strict=True):
        point = run.points[0 if run.trial.method == "pinv" else 4]
        assert tile.caption.endswith("dB" if run.trial.method == "pinv" else "at step 5")
        shown = problem.score(tile.layers[0].values[None]).psnr
        assert shown == pytest.approx(point.score.psnr, abs=1e-4)
    qtbot.mouseClick(tiles[2], Qt.MouseButton.LeftButton)
    assert page.panel.method.value == "grabk-a"


def test_the_first_lesson_draws_lines_and_paths(page, window, user, tmp_path):
    page.lesson_bar.next.trigger()
    user.settle(window)
    page.state.scrub(3)
    user.settle(window)
    plane = page.step_view.plane
    assert page.lesson_bar.text.text() == LESSONS[0].text
    assert plane.isVisible()
    assert [path.shape for path in plane.paths.values()] == [(4, 2), (4, 2)]
    user.give(page.files.sheet, tmp_path / "sheet.svg")
    user.settle(window)
    assert "0.4987 x₁ + 0.2283 x₂ = 0.4945" in (tmp_path / "sheet.svg").read_text("utf-8")
    assert page.step_view.title.text() == "Step 3 of GRK"


def test_the_restored_blurred_and_error_pictures_are_exported(compared, window, user, sharp):
    compared.state.scrub(2)
    for which, command in compared.files.pictures.items():
        user.give(command, sharp.with_name(f"{which}.png"))
        user.settle(window)
    compared.pictures.show_error.trigger()
    pictures = compared.pictures
    shown = {"restored": pictures.current, "blurred": pictures.blurred, "error": pictures.error}
    for which, canvas in shown.items():
        written = np.asarray(Image.open(sharp.with_name(f"{which}.png")), int)
        np.testing.assert_allclose(written, canvas.layers[0].levels[0], atol=1)


def test_curves_sheet_and_animation_carry_their_settings(compared, window, user, tmp_path):
    files = compared.files
    commands = {"a.csv": files.curves, "a.svg": files.curves, "sheet.svg": files.sheet}
    for name, command in {**commands, "run.gif": files.animation}.items():
        user.give(command, tmp_path / name)
        user.settle(window)
    rows = list(csv.DictReader((tmp_path / "a.csv").read_text("utf-8-sig").splitlines()))
    score = compared.state.runs[0].points[-1].score.psnr
    assert (rows[11]["label"], float(rows[11]["psnr"])) == ("GRBK, σ = 7", score)
    assert rows[11]["settings"] == "GRBK, r = 3, σ = 7, no noise, plain, τ = n/2, seed 0, 12 steps"
    curves, sheet = ((tmp_path / name).read_text("utf-8") for name in ("a.svg", "sheet.svg"))
    for text in (curves, sheet):
        assert "sharp.png: r = 3, no noise, plain, τ = n/2, seed 0, 12 steps" in text
    assert sheet.count("<image") == 5
    assert f"{score:.1f} dB" in sheet
    with Image.open(tmp_path / "run.gif") as gif:
        assert gif.n_frames > 5


def test_a_sheet_shows_the_step_under_the_scrubber(compared, window, user, tmp_path):
    compared.state.scrub(2)
    user.give(compared.files.sheet, tmp_path / "sheet.svg")
    user.settle(window)
    score = compared.state.runs[0].points[1].score.psnr
    assert f"{score:.1f} dB at step 2" in (tmp_path / "sheet.svg").read_text("utf-8")


def test_a_teacher_writes_a_task_and_a_student_hands_in_an_answer(
    page, window, user, qtbot, tmp_path
):
    page.lesson_bar.edit.trigger()
    qtbot.keyClicks(page.lesson_bar.editor, "Beat <b>CGLS")
    page.lesson_bar.edit.trigger()
    assert page.state.unsaved()
    user.give(page.files.matrices, tmp_path / "task.npz")
    user.settle(window)
    with np.load(tmp_path / "task.npz") as task:
        np.save(tmp_path / "mine.npy", task["X"] + 0.1 * task["X"].max())
    user.give(page.files.answer, tmp_path / "mine.npy")
    user.settle(window)
    page.race_textbook.trigger()
    user.settle(window)
    assert page.pictures.results[0].caption == "Your X: mine.npy\n20.0 dB"
    assert [run.trial.method for run in page.state.runs[1:]] == ["grbk", "pinv", "tsvd", "cgls"]
    page.curves.legend.setCurrentItem(page.curves.legend.topLevelItem(0))
    user.give(page.files.save, tmp_path / "task.classroom")
    user.settle(window)
    window.open(tmp_path / "task.classroom")
    user.settle(window)
    assert page.lesson_bar.text.text() == "Beat <b>CGLS"
    assert page.pictures.results[0].caption == "Your X: mine.npy\n20.0 dB"


def test_the_page_fits_a_small_window(page):
    page.state.set_text("A long task. " * 150)
    size = page.minimumSizeHint()
    assert size.width() <= 900
    assert size.height() <= 410


@pytest.mark.parametrize("span", [1e-4, 0.1, 0.9, 1.3, 3, 30])
@pytest.mark.parametrize("room", [3, 6, 20])
def test_the_labels_of_a_logarithmic_axis_stand_apart(span, room):
    ticks = log_ticks(-2.64, -2.64 + span, room)
    assert ticks
    assert np.diff(ticks).min(initial=np.inf) >= 0.99 * span / room


def test_a_classroom_is_saved_on_leaving_and_reopens_elsewhere(
    compared, window, user, new_window, sharp, monkeypatch
):
    monkeypatch.setattr(experiment_state, "LONG_SECONDS", 0)
    chart, pixels = compared.curves.plot.chart, compared.pictures.current.layers[0].values
    user.keeps, user.path = True, sharp.with_name("week 3.classroom")
    assert not window.close()
    user.wait_for(window.isHidden)
    sharp.unlink()
    pupils = new_window()
    pupils.start([user.path])
    user.settle(pupils)
    page = pupils.page
    assert page.curves.plot.chart == chart
    assert page.panel.sizes.sliders["toeplitz", "sigma"].box.value() == 2
    np.testing.assert_array_equal(page.pictures.current.layers[0].values, pixels)


def test_matrices_shows_something_at_once(page, window, user):
    page.views["matrices"].trigger()
    assert all(canvas.layers for canvas in page.matrices.canvases)
    assert "uniform" in page.matrices.notes[0].text()
    user.settle(window)
    assert page.matrices.plot.chart.lines[0].y[0] == pytest.approx(1.4, abs=0.01)


def test_a_run_that_cannot_start_leaves_a_message_and_no_curve(page, window, user):
    page.panel.sizes.sliders["toeplitz", "r"].box.setValue(200)
    page.run.trigger()
    user.settle(window)
    assert "smaller than the blur" in page.banner.message.text()
    assert not page.state.runs


def test_an_axis_reads_true_whatever_it_showed_before(qtbot):
    qtbot.addWidget(plot := Plot("Curves"))
    plot.resize(600, 300)
    plot.show()
    steps = Chart([Line([0, 400], [1, 2], "red")], "Steps")
    for chart in (Chart(x_label="Seconds", counted=False), Chart(x_label="Steps"), steps):
        plot.display(chart)
        plot._draw()
        plot.grab()
    picture = QPicture()
    with QPainter(picture) as painter:
        texts = plot._view.getAxis("bottom").generateDrawSpecs(painter)[2]
    assert 300 <= max(float(text) for *_, text in texts) <= 400
