import importlib
import re
import shutil
import sys

import numba
import pytest

from stopline import SolveError
from stopline.discrete.backends import compiling

INNER = """
from stopline.discrete.backends.compiling import compiled
FACTOR = {factor}
@compiled
def shifted(x):
    return x + {shift}
"""
OUTER = """
from stopline.discrete.backends.compiling import compiled
from toy_inner import FACTOR, shifted
@compiled
def kernel(x):
    return FACTOR * shifted(x)
"""


def doubled():
    """What a new process would get."""

    def double(x):
        return 2 * x

    return compiling.call("toy", compiling.compiled(double), 2)


@pytest.fixture(autouse=True)
def own_cache(monkeypatch, tmp_path):
    monkeypatch.setattr(numba.config, "CACHE_DIR", str(tmp_path))


def test_compiling_is_announced_and_loading_from_the_cache_is_not(caplog):
    assert doubled() == doubled() == 4
    assert [record.getMessage()[:13] for record in caplog.records] == ["Compiling toy"]


def test_a_change_in_another_module_is_compiled_in(tmp_path, monkeypatch, caplog):
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setattr(sys, "dont_write_bytecode", True)
    (tmp_path / "toy_outer.py").write_text(OUTER)

    def upgraded(**numbers):
        (tmp_path / "toy_inner.py").write_text(INNER.format(**numbers))
        importlib.invalidate_caches()
        compiling._fingerprint.cache_clear()
        answer = compiling.call("toy", importlib.import_module("toy_outer").kernel, 1)
        del sys.modules["toy_inner"], sys.modules["toy_outer"]
        return answer

    assert upgraded(factor=2, shift=1) == 4
    assert upgraded(factor=2, shift=2) == 6
    assert upgraded(factor=3, shift=2) == upgraded(factor=3, shift=2) == 9
    assert len(caplog.records) == 3


@pytest.mark.parametrize("suffix", ["nbi", "nbc"])
@pytest.mark.parametrize("share", [0, 0.5], ids=["empty", "cut short"])
def test_a_damaged_cache_names_a_folder_whose_deletion_mends_it(suffix, share, tmp_path):
    doubled()
    (file,) = tmp_path.rglob(f"*.{suffix}")
    whole = file.read_bytes()
    file.write_bytes(whole[: int(share * len(whole))])
    with pytest.raises(SolveError, match="Delete the folder") as caught:
        doubled()
    shutil.rmtree(re.search("folder (.*), or set", str(caught.value))[1])
    assert doubled() == 4


def test_a_kernel_compiles_where_no_folder_can_be_written(monkeypatch, caplog):
    def read_only(*args, **kwargs):
        raise PermissionError

    monkeypatch.setattr("tempfile.TemporaryFile", read_only)
    assert doubled() == 4
    assert "no cache" in caplog.text


def test_a_full_disk_is_named_with_a_remedy(monkeypatch):
    def full(*args, **kwargs):
        raise OSError(28, "No space left on device")

    monkeypatch.setattr("os.replace", full)
    with pytest.raises(SolveError, match=r"No space left.*NUMBA_CACHE_DIR"):
        doubled()
