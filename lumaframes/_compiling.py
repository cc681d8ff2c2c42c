"""The one way that kernels are compiled: on first use, without the GIL, cached on disk where possible."""

import functools
import hashlib
import inspect
import re
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from types import FunctionType
from typing import Any, ParamSpec, TypeVar, cast

import numba
import numpy as np
from numba._dispatcher import compute_fingerprint
from numba.core.caching import CompileResultCacheImpl, FunctionCache
from numba.core.codegen import JITCodeLibrary
from numba.core.compiler import Compiler
from numba.core.compiler_lock import global_compiler_lock
from numba.core.registry import cpu_target
from numba.core.runtime import rtsys

from ._compile_notice import announce_compiling

_P = ParamSpec("_P")
_R = TypeVar("_R")

# Without Numba's runtime a kernel cannot allocate, and no atomic reference counts end up in its loops.
_OPTIONS: dict[str, Any] = {"error_model": "numpy", "no_cfunc_wrapper": True, "_nrt": False}
_IMPORTED = re.compile(rb"^(?:from \. import |from \.?|import )(\w+)", re.MULTILINE)


def kernel(function: Callable[_P, _R]) -> Callable[_P, _R]:
    """Compile `function` for calls from Python, once for each combination of element types.

    It takes numbers, contiguous 1-D arrays, 2-D arrays whose rows are contiguous, and tuples of these.
    Row strides are not part of the type, so that padded frames and plain arrays share one compilation.
    """
    compiled: dict[bytes, Callable[..., _R]] = {}
    compile_once = functools.cache(functools.partial(_compile, function))

    @functools.wraps(function)
    def call(*arguments: Any) -> _R:
        fingerprint = compute_fingerprint(arguments)  # far cheaper than their types
        if fingerprint not in compiled:
            with _jit_enabled():
                compiled[fingerprint] = compile_once(tuple(map(_numba_type, arguments)))
        return compiled[fingerprint](*arguments)

    return cast(Callable[_P, _R], call)


def kernel_part(function: Callable[_P, _R]) -> Callable[_P, _R]:
    """Compile `function` for calls from kernels, into which it is inlined."""
    options = {"forceinline": True, "no_cpython_wrapper": True, "pipeline_class": _PartCompiler}
    with _jit_enabled():
        return numba.njit(**options, **_OPTIONS)(function)


@contextmanager
def _jit_enabled() -> Iterator[None]:
    """NUMBA_DISABLE_JIT is for debugging other code. Python cannot run the kernels' vectors."""
    with global_compiler_lock:
        disabled, numba.config.DISABLE_JIT = numba.config.DISABLE_JIT, False
        try:
            yield
        finally:
            numba.config.DISABLE_JIT = disabled


class _PartLibrary(JITCodeLibrary):
    """A part is optimised and made machine code within its kernel. Twice would only slow the first run."""

    def _optimize_final_module(self) -> None:
        pass

    def _finalize_final_module(self) -> None:
        whole: Any = self._final_module
        self._final_module: Any = whole.clone()
        for function in self._final_module.functions:
            if not function.is_declaration:
                function.linkage = "available_externally"
        super()._finalize_final_module()
        self._final_module = whole


class _PartCompiler(Compiler):
    def __init__(self, typing: Any, target: Any, library: Any, *others: Any) -> None:
        super().__init__(typing, target, _PartLibrary(target.codegen(), "part"), *others)


class _WithoutEnvironments(CompileResultCacheImpl):
    """Kernels use no Python objects. Loading the environments of their parts would import half of Numba."""

    def reduce(self, result: Any) -> Any:
        *needed, _ = super().reduce(result)
        return *needed, ()


class _ForgivingCache(FunctionCache):
    """A damaged cache file or a full disk costs a compilation, never a measurement."""

    _impl_class = _WithoutEnvironments

    def load_overload(self, signature: Any, context: Any) -> Any:
        # Numba's own way first imports all that it needs to compile, SciPy included: half our start-up.
        with suppress(Exception):
            rtsys.initialize(context)
            if cached := self._load_overload(signature, context):
                return cached
        try:
            if cached := super().load_overload(signature, context):
                return cached
        except Exception:
            with suppress(OSError):
                self.flush()
        announce_compiling()
        return None

    def save_overload(self, signature: Any, result: Any) -> None:
        with suppress(OSError):
            super().save_overload(signature, result)


def _compile(function: Any, signature: tuple[Any, ...]) -> Callable[..., Any]:
    # Numba names a cache file after the function and watches only the function's own source file.
    # Naming it after all that shapes the code keeps it from going stale when a helper changes, and
    # keeps processes that compile different variants at once from writing to one index.
    identity = (
        _sources_digest(Path(inspect.getfile(function))),
        _sources_digest(Path(__file__).with_name("_kernels.py")),
        signature,
        numba.config.BOUNDSCHECK,
        cpu_target.target_context.codegen().magic_tuple(),
    )
    variant = FunctionType(function.__code__, function.__globals__)
    variant.__qualname__ = f"{function.__name__}_{hashlib.sha256(repr(identity).encode()).hexdigest()[:16]}"
    dispatcher = numba.njit(nogil=True, **_OPTIONS)(variant)
    try:
        dispatcher._cache = _ForgivingCache(variant)
    except (RuntimeError, OSError):  # no cache folder is writable
        announce_compiling()
    return dispatcher.compile(signature)


def _numba_type(value: Any) -> Any:
    if isinstance(value, tuple):
        return numba.types.BaseTuple.from_types([_numba_type(part) for part in value], type(value))
    if not isinstance(value, np.ndarray):
        return numba.typeof(value)
    layout = "C" if value.ndim == 1 else "A"
    return numba.types.Array(
        numba.from_dtype(value.dtype), value.ndim, layout, readonly=not value.flags.writeable
    )


@functools.cache
def _sources_digest(module: Path) -> str:
    """Of `module` and of all in its folder that it imports, directly or not."""
    sources, waiting = {}, [module]
    while waiting:
        path = waiting.pop()
        if path not in sources and path.is_file():
            sources[path] = path.read_bytes()
            waiting += [path.with_name(f"{name.decode()}.py") for name in _IMPORTED.findall(sources[path])]
    return hashlib.sha256(b"".join(sources.values())).hexdigest()
