"""Generate, compile and load the kernel of a system, once."""

import functools
import hashlib
import importlib.util
import sys
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from types import ModuleType
from typing import Any

import numba
import sympy as sp

from rdkernels.block import Block
from rdkernels.buffers import Layout
from rdkernels.cache import cache_entry, write_whole
from rdkernels.grid import Boundaries, Grid
from rdkernels.native import c_function
from rdkernels.records import PROBLEM, STAGE
from rdkernels.source import Variant, render_source
from rdkernels.stencil import kinds_of
from rdkernels.system import System

_SIGNATURE = numba.int64(numba.from_dtype(PROBLEM), numba.from_dtype(STAGE), *[numba.int64] * 4)


@dataclass(frozen=True)
class Kernel:
    function: Any  # owns the machine code at `function.address`
    constants: Callable[..., list[float]]


def load_kernel(system: System, boundaries: Boundaries, layout: Layout) -> Kernel:
    return _load(system, _variant(boundaries, layout))


def kernel_source(system: System, grid: Grid, boundaries: Boundaries, precision: str) -> str:
    """The module that a run on this machine compiles."""
    layout = Layout(Block(grid), len(system.rates), precision)
    return render_source(system, _variant(boundaries, layout))


def _variant(boundaries: Boundaries, layout: Layout) -> Variant:
    square = len(set(layout.block.grid.spacing)) == 1
    ragged = layout.columns % layout.lanes > 0
    return Variant(
        kinds_of(boundaries), layout.dtype.name, layout.lanes, layout.pitch, square, ragged
    )


@functools.cache
def _load(system: System, variant: Variant) -> Kernel:
    description = f"{sp.srepr(system.rates)} {system.parameter_count} {variant}"
    name = "kernel_" + hashlib.sha256(description.encode()).hexdigest()[:20]
    with cache_entry(name) as directory:
        path = directory / f"{name}.py"
        if not path.exists() or not path.stat().st_size:
            write_whole(path, render_source(system, variant))
        module = _import(path)
        function = c_function(module.kernel, _SIGNATURE, directory)
    return Kernel(function, module.constants)


def _import(path: Path) -> ModuleType:
    spec = importlib.util.spec_from_file_location(path.stem, path)
    assert spec is not None and spec.loader is not None
    module = importlib.util.module_from_spec(spec)
    sys.modules[path.stem] = module  # numba's cache finds a function's globals by this name
    spec.loader.exec_module(module)
    return module
