"""A store that a release wrote opens whole in every later one. Never remake its file."""

import shutil
from pathlib import Path

import numpy as np

from deblur_app.gui.model.store import EditStore, PictureKey, Summary

PICTURE = b"P5 8 6 255 " + bytes(range(48))


def test_a_store_of_version_1_opens_whole(tmp_path):
    file = shutil.copy(Path(__file__).with_name("edits_v1.sqlite"), tmp_path)
    (tmp_path / "ramp.pgm").write_bytes(PICTURE)
    store, key = EditStore(Path(file)), PictureKey.of(tmp_path / "ramp.pgm")
    history, summary = store.load(key), store.summary(key)
    store.close()
    assert (summary, store.problem) == (Summary("unsure", True), "")
    (first,), edit, (undone,) = history.past, history.current, history.future
    assert (first.recipe.blur.spec, undone.recipe.finishing.amount) == ("auto", 40)
    np.testing.assert_allclose(edit.recipe.blur.kernel(), [[0.25, 0.25, 0.5]])
    np.testing.assert_array_equal(edit.recipe.ignore.pixels(), np.eye(6, 8, dtype=bool))
    finding = edit.finding()
    assert (finding.search.point, finding.alternatives[0].spec) == ((2, 3), "disc:radius=2")
    assert (finding.asked, finding.given) == ((1, None), (0.5, 0.8))
