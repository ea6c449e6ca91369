"""How functions are compiled, and the few things they need below numba's level."""

import pickle
import platform
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.core.compiler_lock import global_compiler_lock

from rdkernels.cache import cache_entry
from rdkernels.simd import primitive

Function = TypeVar("Function", bound=Callable[..., Any])

# No reference counts, since compiled code allocates nothing; and division by zero is not an error.
_OPTIONS = {"error_model": "numpy", "_nrt": False}
_INTERNAL = {**_OPTIONS, "no_cpython_wrapper": True, "no_cfunc_wrapper": True}
_FLUSH_TO_ZERO = 0x8040


def internal(function: Function) -> Function:
    """Compile a function that only compiled code calls."""
    return cast(Function, numba.njit(**_INTERNAL)(function))


def inlined(function: Function) -> Function:
    return cast(Function, numba.njit(forceinline=True, **_INTERNAL)(function))


def reduction(function: Function) -> Function:
    """Like `internal`, but LLVM may reorder the arithmetic, and take it to be finite."""
    return cast(Function, numba.njit(fastmath=True, **_INTERNAL)(function))


def entry_point(*arguments: Any) -> Callable[[Function], Function]:
    """Compile, or load from the cache, a function that Python calls; it releases the GIL."""
    return _entry_point([arguments])


def for_each_precision(*others: Any) -> Callable[[Function], Function]:
    """An `entry_point` whose first argument is fields, (species, rows, columns)."""
    return _entry_point([(real[:, :, ::1], *others) for real in (numba.float32, numba.float64)])


def _entry_point(signatures: list[tuple[Any, ...]]) -> Callable[[Function], Function]:
    def decorate(function: Function) -> Function:
        compiler = numba.njit(signatures, nogil=True, cache=True, **_OPTIONS)
        with cache_entry(function.__name__) as directory:
            return cast(Function, _compile_into(directory, compiler, function))

    return decorate


def c_function(function: Callable[..., Any], signature: Any, directory: Path) -> Any:
    """Compile, or load from `directory`, a function that is called through its address."""
    return _compile_into(directory, numba.cfunc(signature, cache=True, **_OPTIONS), function)


def _compile_into(directory: Path, compiler: Any, function: Callable[..., Any]) -> Any:
    with global_compiler_lock:
        usual, numba.config.CACHE_DIR = numba.config.CACHE_DIR, str(directory)
        try:
            return compiler(function)
        except (EOFError, pickle.UnpicklingError):  # a node crashed while it wrote these files
            for damaged in directory.rglob("*.nb[ic]"):
                damaged.unlink(missing_ok=True)
            return compiler(function)
        finally:
            numba.config.CACHE_DIR = usual


@primitive
def call(typing: Any, address: Any, arguments: Any) -> Any:
    """Call the C function at `address` with a tuple of integers and records; it returns int64."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        unpacked = cgutils.unpack_tuple(builder, values[1])
        kind = ir.FunctionType(ir.IntType(64), [value.type for value in unpacked])
        return builder.call(builder.inttoptr(values[0], kind.as_pointer()), unpacked)

    return types.int64(address, arguments), emit


@primitive
def stand_apart(typing: Any) -> Any:
    """Keep the function that calls this out of its caller, with a stack frame of its own."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        builder.function.attributes.add("noinline")
        # Without a frame pointer, LLVM does not align the vectors that it keeps on the stack.
        set.add(builder.function.attributes, '"frame-pointer"="all"')

    return types.void(), emit


@primitive
def keep_rolled(typing: Any) -> Any:
    """Keep LLVM from unrolling the loop that calls this, which would take more registers."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        marker = builder.asm(ir.FunctionType(ir.VoidType(), []), "", "", [], side_effect=True)
        set.add(marker.attributes, "noduplicate")

    return types.void(), emit


def _control_register(builder: Any, instruction: str, slot: Any) -> None:
    if platform.machine() in ("x86_64", "AMD64"):
        kind = ir.FunctionType(ir.VoidType(), [cgutils.voidptr_t])
        function = cgutils.get_or_insert_function(
            builder.module, kind, f"llvm.x86.sse.{instruction}"
        )
        builder.call(function, [builder.bitcast(slot, cgutils.voidptr_t)])


@primitive
def flush_subnormals(typing: Any) -> Any:
    """Treat subnormal numbers as zero, and return the mode to restore.

    On x86 they can cost a hundred cycles each, and a dying population is full of them.
    """

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        slot = cgutils.alloca_once_value(builder, ir.IntType(32)(0))
        _control_register(builder, "stmxcsr", slot)
        mode = builder.load(slot)
        builder.store(builder.or_(mode, mode.type(_FLUSH_TO_ZERO)), slot)
        _control_register(builder, "ldmxcsr", slot)
        return mode

    return types.uint32(), emit


@primitive
def restore_subnormals(typing: Any, mode: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        _control_register(builder, "ldmxcsr", cgutils.alloca_once_value(builder, values[0]))

    return types.void(types.uint32), emit
