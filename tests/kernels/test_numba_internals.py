"""A Numba that has moved its private parts makes us slower, or stops us with a message."""

import sys

import numba
import pytest

from kernels.common import numba_internals


def double(x):
    return 2 * x


def kept_in(directory):
    misses, kernel = [], numba.njit(double)
    numba_internals.keep_compiled(kernel, lambda: directory, lambda: misses.append(1))
    assert kernel(21) == 42
    return not misses


def test_undocumented_options_are_dropped(monkeypatch):
    options = {"nogil": True, "_nrt": False, "no_cpython_wrapper": True}
    assert numba_internals.known_options(options) == options
    monkeypatch.setitem(sys.modules, "numba.core.cpu", None)
    assert numba_internals.known_options(options) == {"nogil": True}


def test_kernels_are_compiled_whole_if_the_libraries_have_moved(monkeypatch):
    options = numba_internals.linking_only.__wrapped__
    assert set(options()) == {"pipeline_class"}
    monkeypatch.delattr("numba.core.codegen.CPUCodeLibrary._optimize_final_module")
    assert options() == {}


def test_a_cache_that_has_moved_costs_a_compilation(tmp_path, monkeypatch):
    assert (kept_in(tmp_path), kept_in(tmp_path)) == (False, True)
    monkeypatch.delattr("numba.core.caching.FunctionCache")
    assert not kept_in(tmp_path)


def test_a_cache_outside_our_directory_is_not_trusted(tmp_path, monkeypatch):
    monkeypatch.setattr("numba.core.caching.FunctionCache.cache_path", str(tmp_path / "other"), raising=True)
    assert (kept_in(tmp_path / "ours"), kept_in(tmp_path / "ours")) == (False, False)


def test_lanes_that_cannot_be_typed_say_what_to_do(monkeypatch):
    monkeypatch.delattr("numba.core.typing.templates.infer_global")
    with pytest.raises(ImportError, match="Install an older Numba, or set NUMBA_DISABLE_JIT=1"):
        numba_internals.declare_typing(double, lambda given: None)
