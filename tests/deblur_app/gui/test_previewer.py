import numpy as np
import pytest
from scipy.signal import fftconvolve
from skimage.data import camera

import solvers
import solvers.restoration.restore
from deblur_app.files.picture import Picture
from deblur_app.files.recipes import Recipe
from deblur_app.gui.restore.previewer import Previewer, View
from deblur_app.pipeline.reduction import reduced
from solvers.blur.kinds import MeasuredBlur, NamedBlur


def test_a_reduced_picture_holds_the_means_even_of_short_squares():
    pixels = np.random.default_rng(0).random((7, 8, 3), np.float32)
    expected = [[pixels[r : r + 3, c : c + 3].mean((0, 1)) for c in (0, 3, 6)] for r in (0, 3, 6)]
    np.testing.assert_allclose(reduced(Picture(pixels), 3).pixels, expected, rtol=1e-5)


@pytest.mark.parametrize("scale", [2, 3, 4])
def test_a_reduced_preview_is_sharper_and_in_register(scale):
    lopsided = solvers.blur_kernel("motion:length=25,angle=30")
    lopsided = lopsided * np.linspace(0.2, 1, lopsided.shape[1])
    blur, sharp = MeasuredBlur.of(lopsided), Picture.from_array(camera())
    margins = [(side // 2,) for side in lopsided.shape]
    blurry = sharp.with_pixels(
        fftconvolve(np.pad(sharp.pixels, margins, "symmetric"), blur.kernel(), "valid")
    )
    view = View((slice(101, 400), slice(50, 333)), scale)
    work = Previewer(blurry).restore(Recipe(blur), view, draft=False)
    with pytest.raises(StopIteration) as stop:
        while True:
            next(work)
    layer = stop.value.value
    assert (layer.top, layer.left) == (101 // scale * scale, 50 // scale * scale)
    truth, before = (reduced(each, scale).pixels[view.reduced_region] for each in (sharp, blurry))
    assert solvers.psnr(truth, layer.levels[0] / 255) > solvers.psnr(truth, before) + 4


def test_previews_and_the_export_share_one_plan(page, window, user, monkeypatch):
    previewer, plans = page.state.preview.previewer, []
    restore = solvers.restoration.restore.restore_steps

    def noting(*arguments, plan=None, **options):
        plans.append(plan)
        return restore(*arguments, plan=plan, **options)

    monkeypatch.setattr(solvers.restoration.restore, "restore_steps", noting)
    page.state.set_blur(NamedBlur.parse("disc:radius=4"))
    user.settle(window)
    page.state.set(strength=2.0)
    user.settle(window)
    restored = page.state.result.restored
    assert plans.count(None) == 1
    assert {(p.prior, p.linear, p.noise) for p in plans[1:]} == {
        (restored.plan.prior, restored.linear, restored.noise)
    }
    view = View((slice(40, 120), slice(60, 150)))
    work = previewer.restore(page.state.recipe, view, draft=False)
    with pytest.raises(StopIteration) as stop:
        while True:
            next(work)
    assert solvers.psnr(restored.picture.pixels[view.region], stop.value.value.values, 1) > 40
