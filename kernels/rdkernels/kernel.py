"""Generate, compile and load the kernel of a system, once."""

import functools
import hashlib
import importlib.util
import sys
from collections.abc import Collection, Sequence
from dataclasses import replace
from pathlib import Path
from types import ModuleType
from typing import Any

import numba
import numpy as np
import sympy as sp
from numpy.typing import NDArray

from rdkernels.block import Block
from rdkernels.buffers import Layout
from rdkernels.cache import cache_entry, write_whole
from rdkernels.grid import Boundaries, Grid
from rdkernels.native import c_function
from rdkernels.records import KIND_NAMES, PROBLEM, STAGE
from rdkernels.source import Variant, render_source
from rdkernels.stencil import kinds_of
from rdkernels.system import System

_SIGNATURE = numba.int64(numba.from_dtype(PROBLEM), numba.from_dtype(STAGE), *[numba.int64] * 4)
# Rates are divided by their scales, which must leave float32 most of its range.
_LARGEST_SCALE = 1e6


class Kernel:
    """A generated module. Its functions are compiled, or loaded, when a run first needs them."""

    def __init__(self, system: System, variant: Variant) -> None:
        self._system, self._variant = system, variant
        description = f"{sp.srepr(system.rates)} {system.parameter_count} {variant}"
        self._name = "kernel_" + hashlib.sha256(description.encode()).hexdigest()[:20]
        with cache_entry(self._name) as directory:
            self._module = _import(self._source_in(directory))
        self._functions: dict[int, Any] = {}  # these own the machine code
        self.scales: list[int] = self._module.SCALES  # which of the constants they are

    def constants(self, parameters: Sequence[float], grid: Grid) -> NDArray[Any]:
        dx, dy, dtype = grid.spacing[0], grid.spacing[-1], self._variant.precision
        # Rounded so that a cell's weight in the Laplacian, 2 + 2 aspect, is exact.
        aspect = float(np.array(1 + (dx / dy) ** 2, dtype)) - 1 or (dx / dy) ** 2
        arguments = np.array([*parameters, dx, aspect], float)
        with np.errstate(all="ignore"):  # the run reports what is not finite, if it matters
            return np.array(self._module.constants(*arguments), dtype)

    def addresses(self, kinds: Collection[int]) -> NDArray[np.int64]:
        """Of the function for each kind of stage, of which only `kinds` may be called."""
        if not self._functions.keys() >= set(kinds):
            with cache_entry(self._name) as directory:
                self._source_in(directory)  # numba needs it, and the cache may have been emptied
                for kind in set(kinds) - self._functions.keys():
                    function = getattr(self._module, f"{KIND_NAMES[kind]}_stage")
                    self._functions.setdefault(kind, c_function(function, _SIGNATURE, directory))
        table = np.zeros(len(KIND_NAMES), np.int64)
        table[list(kinds)] = [self._functions[kind].address for kind in kinds]
        return table

    def _source_in(self, directory: Path) -> Path:
        path = directory / f"{self._name}.py"
        if not path.exists() or not path.stat().st_size:
            write_whole(path, render_source(self._system, self._variant))
        return path


_load = functools.cache(Kernel)


def load_kernel(
    system: System, boundaries: Boundaries, layout: Layout, parameters: Sequence[float]
) -> tuple[Kernel, NDArray[Any]]:
    """The kernel for a run, and its constants."""
    variant = _variant(boundaries, layout)
    kernel = _load(system, variant)
    constants = kernel.constants(parameters, layout.block.grid)
    if all(1 / _LARGEST_SCALE <= abs(s) <= _LARGEST_SCALE for s in constants[kernel.scales]):
        return kernel, constants
    kernel = _load(system, replace(variant, scaled=False))
    return kernel, kernel.constants(parameters, layout.block.grid)


def kernel_source(system: System, grid: Grid, boundaries: Boundaries, precision: str) -> str:
    """The module that a run on this machine compiles, unless a diffusivity is zero or extreme."""
    layout = Layout(Block(grid), len(system.rates), precision)
    return render_source(system, _variant(boundaries, layout))


def _variant(boundaries: Boundaries, layout: Layout) -> Variant:
    return Variant(
        kinds_of(boundaries),
        layout.dtype.name,
        layout.lanes,
        layout.pitch,
        square_cells=len(set(layout.block.grid.spacing)) == 1,
        ragged=layout.columns % layout.lanes > 0,
        woven=layout.woven,
    )


def _import(path: Path) -> ModuleType:
    spec = importlib.util.spec_from_file_location(path.stem, path)
    assert spec is not None and spec.loader is not None
    module = importlib.util.module_from_spec(spec)
    sys.modules[path.stem] = module  # numba's cache finds a function's globals by this name
    spec.loader.exec_module(module)
    return module
