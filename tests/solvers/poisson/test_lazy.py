"""A Dask array gives a lazy result, which agrees with that of the whole array."""

import dask.array as da
import numpy as np
import pytest
from dask.distributed import Client
from scipy.ndimage import gaussian_filter
from skimage import data

import solvers

LOOPBACK = {"host": "127.0.0.1", "protocol": "tcp", "dashboard_address": None}
KERNEL = solvers.blur_kernel("gaussian:sigma=1")


def counts(shape, sky=12.0):
    rng = np.random.default_rng(0)
    light = gaussian_filter(5000.0 * (rng.random(shape) < 0.002), 1) + sky
    return rng.poisson(light).astype(np.uint16)


def test_a_volume_goes_from_zarr_to_zarr_on_a_cluster(tmp_path):
    image, kernel = counts((10, 64, 70)), KERNEL[4, :, None, None] * KERNEL
    da.from_array(image, (5, 16, 35)).to_zarr(tmp_path / "in.zarr")
    with Client(n_workers=1, processes=False, **LOOPBACK):
        lazy = solvers.restore(da.from_zarr(tmp_path / "in.zarr"), kernel, volume=True)
        assert isinstance(lazy.x, da.Array) and lazy.x.chunksize == (5, 16, 35)
        lazy.x.to_zarr(tmp_path / "out.zarr")
    whole, joined = solvers.restore(image, kernel, volume=True), da.from_zarr(tmp_path / "out.zarr")
    assert np.abs(joined.compute() - whole.x).max() < 0.005 * whole.x.max()
    assert lazy.noise == pytest.approx(whole.noise)


def test_a_plane_keeps_its_sloping_sky_its_channels_and_its_mask():
    slope = 50 + np.add.outer(np.arange(90), np.arange(100))
    image, ignore = np.dstack([counts((90, 100), slope * n) for n in (1, 2)]), np.eye(90, 100) > 0
    options = {"prior": "photons", "ignore": ignore, "region": np.s_[5:80, 10:]}
    joined = solvers.restore(da.from_array(image, (45, 50, 1)), KERNEL, **options).x.compute()
    whole = solvers.restore(image, KERNEL, **options).x
    assert np.abs(joined - whole).max() < 0.01 * whole.max()


def test_a_photograph_is_lazy_too():
    blurred = gaussian_filter(data.camera()[100:160, 100:440] / 255, 1)
    blurred += np.random.default_rng(0).normal(0, 0.005, blurred.shape)
    joined = solvers.restore(da.from_array(blurred, 170), KERNEL, prior="damping").x.compute()
    assert np.abs(joined - solvers.restore(blurred, KERNEL, prior="damping").x).mean() < 0.002


def test_bad_input_is_refused_before_any_chunk_is_solved():
    with pytest.raises(ValueError, match="3-D"):
        solvers.restore(da.ones((8, 30, 30)), KERNEL, volume=True)
    with pytest.raises(ValueError, match="ignore is of shape"):
        solvers.restore(da.ones((30, 30)), KERNEL, ignore=np.ones((3, 3)))
