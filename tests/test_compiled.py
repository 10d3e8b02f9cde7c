import logging

from numba.core import caching

from stemmap.base import compiled


def doubled(number):
    return 2 * number


def test_a_kernel_runs_where_no_cache_can_be_written(monkeypatch):
    def read_only(locator):
        raise PermissionError

    monkeypatch.setattr(caching._CacheLocator, "ensure_cache_path", read_only)
    kernel = compiled.kernel(doubled)
    assert kernel(21) == 42
    assert kernel.stats.cache_path is None


def test_compiling_is_announced_once(monkeypatch, caplog):
    monkeypatch.setattr(doubled, "__module__", "stemmap.base.compiled")
    monkeypatch.setattr(compiled.NOTICE, "told", False)
    monkeypatch.setattr(logging.getLogger("stemmap"), "handlers", [caplog.handler])
    monkeypatch.setattr(logging.getLogger("stemmap"), "propagate", False)
    kernel = compiled.njit(doubled)
    with caplog.at_level(logging.INFO, "stemmap"):
        assert (kernel(1), kernel(1.5)) == (2, 3)
    assert caplog.text.count("Compiling") == 1
