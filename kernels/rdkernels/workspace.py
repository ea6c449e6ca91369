"""A kernel bound to one run's memory: everything that a chain of stages needs."""

import ctypes
from collections.abc import Callable, Collection, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from rdkernels.block import Block
from rdkernels.buffers import Layout, address_of, allocate
from rdkernels.chain import Records, collect_tallies, run_chain
from rdkernels.grid import Boundaries, periodic_axes
from rdkernels.kernel import load_kernel
from rdkernels.records import CHECK, FLOOR, HISTORY_LINES, MEAN, PROBLEM, RADIUS, STAGE, TALLIES
from rdkernels.system import System
from rdkernels.tiling import depth_and_band

_DELEGATE = ctypes.CFUNCTYPE(ctypes.c_int64, ctypes.c_int64)


class Workspace:
    def __init__(
        self,
        system: System,
        block: Block,
        boundaries: Boundaries,
        parameters: Sequence[float],
        dtype: str,
        *,
        kinds: Collection[int],
        buffers: int,
        longest_chain: int,
    ) -> None:
        self.layout = layout = Layout(block, len(boundaries), dtype)
        self._kernel, constants = load_kernel(system, boundaries, layout, parameters)
        self.periodic = (*periodic_axes(boundaries), False)[:2]
        self.buffers = {b.address: b for b in allocate(layout, buffers)}
        self.stages = np.zeros(longest_chain, STAGE)
        self.totals = np.zeros((layout.species, TALLIES))
        self.history = np.zeros((HISTORY_LINES, layout.species))
        self.failure: BaseException | None = None
        self._arrays = {
            "kernel": self._kernel.addresses(kinds),
            "constants": constants,
            "wall_values": _wall_values(boundaries, dtype),
            "centres": self.history[MEAN],
            "floors": self.history[FLOOR],
            "row_tallies": np.zeros((layout.rows, layout.species, TALLIES)),
            "totals": self.totals,
            **self._axis_tables(),
        }
        depth, band = depth_and_band(layout, buffers)
        self.problem: Any = np.zeros(1, PROBLEM)[0]
        for name, value in {
            "species": layout.species,
            "rows": layout.rows,
            "columns": layout.columns,
            "last_cell": layout.place(layout.columns - 1),
            "cell_count": block.grid.cell_count,
            "wraps": self.periodic[1],
            "depth": depth,
            "band": band,
            **{name: address_of(array) for name, array in self._arrays.items()},
        }.items():
            self.problem[name] = value

    def _axis_tables(self) -> dict[str, NDArray[Any]]:
        """Views that start at the first cell, just after its ghost."""
        layout = self.layout
        x = layout.axis_table(0, self.periodic[0]).astype(layout.dtype)
        tables = {"x_axis": x.ravel()[layout.strands :]}
        if layout.block.grid.ndim == 2:
            y = layout.axis_table(1, self.periodic[1])
            tables["y_axis"] = np.ascontiguousarray(y.T, layout.dtype)[1:]
        return tables

    def run(self, **stage: float) -> None:
        """Run a single stage, given by the fields of STAGE that are not zero."""
        self.stages[0] = tuple(stage.get(name, 0) for name in STAGE.names or ())
        if not run_chain(self.problem, self.stages, 1):
            self.reraise()

    def reraise(self) -> None:
        failure, self.failure = self.failure, None
        assert failure is not None
        raise failure


class Delegation:
    """While this lives, the workspace's chains go through `run_pass`, a few stages at a time."""

    def __init__(self, workspace: Workspace, run_pass: Callable[[Records], None]) -> None:
        def run(count: int) -> bool:
            try:
                _run_in_passes(workspace, run_pass, count)
            except BaseException as failure:  # it cannot cross the compiled stepper
                workspace.failure = failure
                return False
            return True

        self._callback = _DELEGATE(run)
        # `ctypes.cast` would make a reference cycle, which keeps the fields in memory.
        slot = ctypes.c_void_p.from_address(ctypes.addressof(self._callback))
        workspace.problem["delegate"] = slot.value


def _run_in_passes(workspace: Workspace, run_pass: Callable[[Records], None], count: int) -> None:
    passes = -(-count // int(workspace.problem["depth"]))
    for stages in np.array_split(workspace.stages[:count], passes):
        run_pass(stages)
    kind = workspace.stages[count - 1]["kind"]
    if kind >= CHECK:
        collect_tallies(workspace.problem, kind)
        block = workspace.layout.block
        workspace.totals[:] = (block.max if kind == RADIUS else block.sum)(workspace.totals)


def _wall_values(boundaries: Boundaries, dtype: str) -> NDArray[Any]:
    values = np.zeros((2 * len(boundaries), 2, 2), dtype)
    for species, axes in enumerate(boundaries):
        for axis, sides in enumerate(axes):
            values[species, axis] = [0.0 if isinstance(side, str) else side for side in sides]
    return values
