import errno
import os

import numba
import pytest

from solvers.restoration.gaussian.edges.compiled import compiled


def twice(x):
    return 2 * x


@pytest.fixture(autouse=True)
def cache(tmp_path, monkeypatch):
    monkeypatch.setattr(numba.config, "CACHE_DIR", str(tmp_path))
    return tmp_path


def is_from_the_cache():
    function = compiled(twice)
    assert function(21) == 42
    return bool(function.stats.cache_hits)


def zero_the_machine_code(data):
    start = max(data.find(b"\x7fELF"), 200) + 64
    return data[:start] + bytes(200) + data[start + 200 :]


@pytest.mark.parametrize(
    ("files", "damage"),
    [("*.nbi", lambda _: b""), ("*.nbc", lambda data: data[:99]), ("*.nbc", zero_the_machine_code)],
)
def test_a_damaged_cache_is_made_anew(cache, files, damage):
    assert not is_from_the_cache()
    (path,) = cache.rglob(files)
    path.write_bytes(damage(path.read_bytes()))
    assert not is_from_the_cache()
    assert is_from_the_cache()


def test_a_full_disk_costs_only_time(monkeypatch):
    def full(*_):
        raise OSError(errno.ENOSPC, "No space left on device")

    monkeypatch.setattr(os, "replace", full)
    assert not is_from_the_cache()
    assert not is_from_the_cache()
