import numba
import pytest

from stopline.discrete.backends import compiling


def double(x):
    return 2 * x


@pytest.fixture(autouse=True)
def own_kernels(monkeypatch, tmp_path):
    monkeypatch.setattr(compiling, "_kernels", [])
    monkeypatch.setattr(numba.config, "CACHE_DIR", str(tmp_path))


def test_compiling_is_announced_and_loading_from_the_cache_is_not(caplog):
    for _ in range(2):
        assert compiling.call("toy", compiling.compiled(double), 2) == 4
    assert [record.getMessage()[:13] for record in caplog.records] == ["Compiling toy"]


def test_a_kernel_compiles_where_no_folder_can_be_written(monkeypatch, caplog):
    def read_only(*args, **kwargs):
        raise PermissionError

    monkeypatch.setattr("numba.core.caching._CacheLocator.ensure_cache_path", read_only)
    assert compiling.call("toy", compiling.compiled(double), 2) == 4
    assert "no cache" in caplog.text


def test_a_kernel_compiles_on_a_full_disk(monkeypatch):
    def full(*args, **kwargs):
        raise OSError(28, "No space left on device")

    monkeypatch.setattr("numba.core.caching.IndexDataCacheFile.save", full)
    assert compiling.call("toy", compiling.compiled(double), 2) == 4
