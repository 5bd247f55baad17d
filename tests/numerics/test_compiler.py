import importlib
import sys

import pytest
from numba.core import caching

KERNEL = """
from evoplastic.numerics.compiler import kernel
from cached_constant import VALUE

@kernel
def value():
    return VALUE
"""


@pytest.fixture
def load(tmp_path, monkeypatch):
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setattr(sys, "dont_write_bytecode", True)
    (tmp_path / "cached_kernel.py").write_text(KERNEL)

    def load(constant):
        (tmp_path / "cached_constant.py").write_text(f"VALUE = {constant}\n")
        importlib.invalidate_caches()
        function = importlib.import_module("cached_kernel").value
        result = function()
        del sys.modules["cached_kernel"], sys.modules["cached_constant"]
        return result, "cached" if function.stats.cache_hits else "compiled"

    return load


def test_the_cache_notices_an_edit_to_an_imported_file(load):
    assert [load(1), load(1), load(2)] == [(1, "compiled"), (1, "cached"), (2, "compiled")]


def test_a_cut_cache_file_is_compiled_again(load, tmp_path):
    load(1)
    (entry,) = tmp_path.rglob("*.nbc")
    entry.write_bytes(entry.read_bytes()[:100])
    assert [load(1), load(1)] == [(1, "compiled"), (1, "cached")]


def test_kernels_work_without_any_writable_folder(load, monkeypatch):
    def refuse(self):
        raise PermissionError

    monkeypatch.setattr(caching._CacheLocator, "ensure_cache_path", refuse)
    assert [load(1), load(1)] == [(1, "compiled"), (1, "compiled")]
