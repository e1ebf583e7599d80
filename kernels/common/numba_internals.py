"""Every use of a part of Numba that is not public.

If a new Numba has moved one, the kernels do without it and are slower to compile or to run. Only the
lanes have no substitute, so their absence is an error that says what to do.
"""

import contextlib
import functools
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numba

_MOVED = (ImportError, AttributeError)


def known_options(options: dict[str, Any]) -> dict[str, Any]:
    """Leave out the undocumented compile options that this Numba lacks. They only save time."""
    undocumented = {"_nrt", "no_cpython_wrapper", "no_cfunc_wrapper"}
    with contextlib.suppress(*_MOVED):
        from numba.core.cpu import CPUTargetOptions

        undocumented -= set(dir(CPUTargetOptions))
    return {name: value for name, value in options.items() if name not in undocumented}


@functools.cache
def linking_only() -> dict[str, Any]:
    """Return the options of a kernel that is optimised and turned into machine code only in its entry point.

    Numba would do both for each function with all that it calls, and so again at each level of the calls.
    """
    try:
        from numba.core.codegen import JITCodeLibrary
        from numba.core.compiler import Compiler
    except _MOVED:
        return {}
    skipped = ("_optimize_final_module", "_finalize_final_module", "get_pointer_to_function", "codegen")
    if not all(hasattr(JITCodeLibrary, name) for name in (*skipped, "_finalized")):
        return {}

    class WithoutEngine:
        def __init__(self, codegen: Any) -> None:
            self._codegen = codegen

        def __getattr__(self, name: str) -> Any:
            return (lambda *_: None) if name == "set_env" else getattr(self._codegen, name)

    class Unfinished(JITCodeLibrary):
        codegen = property(lambda self: WithoutEngine(self._codegen))

        def _optimize_final_module(self) -> None:
            pass

        def _finalize_final_module(self) -> None:
            self._finalized = True

        def get_pointer_to_function(self, name: str) -> int:
            return 0

    class Pipeline(Compiler):
        def compile_extra(self, function: Any) -> Any:
            codegen = self.state.targetctx.codegen()
            self.state.library = Unfinished(codegen, function.__qualname__)  # type: ignore[no-untyped-call]
            return super().compile_extra(function)  # type: ignore[no-untyped-call]

    return {"pipeline_class": Pipeline}


def ignore_literals(dispatcher: Any) -> None:
    """Compile a callee once for int64, and not again for a counter that starts at the literal 0."""
    with contextlib.suppress(*_MOVED):
        resolve, unliteral = dispatcher.get_call_template, numba.types.unliteral
        dispatcher.get_call_template = lambda given, named: resolve(tuple(map(unliteral, given)), named)


def declare_typing(function: Callable[..., Any], signature_for: Callable[[Any], Any]) -> None:
    """Give a function or an operator a signature for some argument types; None declines them."""
    try:
        from numba.core.typing.templates import AbstractTemplate, infer_global
    except _MOVED as error:
        raise ImportError(
            f"oos-explorer's vector code does not work with Numba {numba.__version__} ({error}). "
            "Install an older Numba, or set NUMBA_DISABLE_JIT=1 to run without compiling, which is slow."
        ) from error
    members = {"key": function, "generic": lambda self, given, keywords: signature_for(given)}
    infer_global(function, numba.types.Function(type("Template", (AbstractTemplate,), members)))


def keep_compiled(dispatcher: Any, directory: Callable[[], Path | None], on_miss: Callable[[], None]) -> None:
    """Have a kernel keep its compiled code in a directory, if there is one."""
    if hasattr(dispatcher, "_cache"):  # not so under NUMBA_DISABLE_JIT
        dispatcher._cache = _ForgivingCache(dispatcher._cache, dispatcher.py_func, directory, on_miss)


class _ForgivingCache:
    """Any trouble with it only costs a compilation."""

    def __init__(
        self, idle: Any, function: Any, directory: Callable[[], Path | None], on_miss: Callable[[], None]
    ) -> None:
        self._idle, self._function, self._directory, self._on_miss = idle, function, directory, on_miss

    def __getattr__(self, name: str) -> Any:
        return getattr(self._idle, name)

    @functools.cached_property
    def _store(self) -> Any:
        if (directory := self._directory()) is None:
            return self._idle
        from numba.core.caching import FunctionCache

        settings: Any = numba.config
        earlier, settings.CACHE_DIR = settings.CACHE_DIR, str(directory)
        try:
            store = FunctionCache(self._function)
        finally:
            settings.CACHE_DIR = earlier
        return store if Path(store.cache_path).is_relative_to(directory) else self._idle  # or it may be stale

    def load_overload(self, *key: Any) -> Any:
        try:
            compiled = self._store.load_overload(*key)
        except Exception:  # a damaged pickle can raise anything
            compiled = None
            with contextlib.suppress(OSError, TypeError, *_MOVED):
                self._store.flush()
        if compiled is None:
            self._on_miss()
        return compiled

    def save_overload(self, *entry: Any) -> None:
        with contextlib.suppress(OSError, TypeError, *_MOVED):
            self._store.save_overload(*entry)
