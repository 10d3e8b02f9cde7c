import errno
import logging
import runpy
import sys

import pytest
from numba import config
from numba.core import caching

from stemmap.base import compiled, compiler, kernel_cache


@pytest.fixture
def new_kernel(tmp_path, monkeypatch):
    """Each call gives the same kernel as a new process would meet it."""
    monkeypatch.setattr(config, "CACHE_DIR", "")
    source = tmp_path / "kernels.py"
    source.write_text("def doubled(number):\n    return 2 * number\n", encoding="utf-8")
    return lambda: compiled.kernel(runpy.run_path(str(source), run_name="stemmap.base")["doubled"])


def comes_from_the_cache(kernel):
    assert kernel(21) == 42
    return bool(kernel.compiled.stats.cache_hits)


@pytest.mark.parametrize("ending", ["nbi", "nbc"])
@pytest.mark.parametrize("kept", [0, 30, -9])
def test_a_damaged_cache_heals(new_kernel, tmp_path, ending, kept):
    assert not comes_from_the_cache(new_kernel())
    [file] = tmp_path.rglob(f"*.{ending}")
    file.write_bytes(file.read_bytes()[:kept])
    assert not comes_from_the_cache(new_kernel())
    assert comes_from_the_cache(new_kernel())


def test_a_kernel_runs_on_a_full_disk(new_kernel, monkeypatch):
    def full(*_):
        raise OSError(errno.ENOSPC, "No space left on device")

    monkeypatch.setattr(caching.IndexDataCacheFile, "_open_for_write", full)
    assert not comes_from_the_cache(new_kernel())
    assert not comes_from_the_cache(new_kernel())


def test_a_read_only_install_keeps_its_cache_with_the_user(new_kernel, tmp_path, monkeypatch):
    (tmp_path / "__pycache__").touch()
    monkeypatch.setattr(kernel_cache.AppDirs, "user_cache_dir", str(tmp_path / "home"))
    assert not comes_from_the_cache(new_kernel())
    assert comes_from_the_cache(new_kernel())
    assert list((tmp_path / "home").rglob("*.nbi"))


def test_numba_never_tries_a_folder_that_cannot_be_written(new_kernel, monkeypatch):
    monkeypatch.setattr(kernel_cache, "_is_writable", lambda folder: False)
    monkeypatch.setattr(caching._CacheLocator, "ensure_cache_path", pytest.fail)
    assert not comes_from_the_cache(kernel := new_kernel())
    assert kernel.compiled.stats.cache_path is None


def test_kernels_are_still_cached_if_numbas_internals_move(new_kernel, monkeypatch):
    monkeypatch.delitem(sys.modules, kernel_cache.__name__)
    monkeypatch.setitem(sys.modules, "numba.misc.appdirs", None)
    assert not comes_from_the_cache(new_kernel())
    assert comes_from_the_cache(new_kernel())


@pytest.mark.parametrize(("is_kept", "when"), [(True, "first time only"), (False, "every time")])
def test_compiling_is_announced_once(new_kernel, monkeypatch, caplog, is_kept, when):
    if not is_kept:
        monkeypatch.setattr(kernel_cache, "_is_writable", lambda folder: False)
    monkeypatch.setattr(compiler.NOTICE, "told", False)
    monkeypatch.setattr(logging.getLogger("stemmap"), "handlers", [caplog.handler])
    monkeypatch.setattr(logging.getLogger("stemmap"), "propagate", False)
    kernel = new_kernel()
    with caplog.at_level(logging.INFO, "stemmap"):
        assert (kernel(1), kernel(1.5)) == (2, 3)
    assert caplog.text.count("Compiling") == 1
    assert when in caplog.text
