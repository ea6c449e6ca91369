"""On four ranks: run each of `split_cases` on 1 to 4 of them, and save what the ranks hold."""

import sys
from functools import partial
from pathlib import Path
from unittest.mock import patch

import numpy as np
from mpi4py import MPI
from support.split_cases import ADAPTIVE, FIXED_STEPS, UNEVEN, WINDOW, solved

from rdkernels import workspace
from rdkernels.mpi import RankBlock


def save(name, block, **arrays):
    corner = [part.start for part in block.region]
    np.savez(Path(sys.argv[1], f"{name}.{block.ranks}.{block.rank}"), corner=corner, **arrays)


def tiling(layout, buffers, tiled):
    return (max(1, min(17, layout.rows // 2)), 5) if tiled else (1, layout.rows + 1)


def work(comm):
    for name, case in (FIXED_STEPS | ADAPTIVE).items():
        block = RankBlock(case.grid, comm)
        with patch.object(workspace, "depth_and_band", partial(tiling, tiled=case.tiled)):
            solver, trace = solved(case, block)
        save(name, block, fields=solver.fields, probes=trace.values, steps=solver.steps)

    block = RankBlock(UNEVEN, comm)
    numbers = block.cell_numbers()
    collected = block.collect(numbers, WINDOW, owner=block.ranks - 1)
    save(
        "views",
        block,
        window=block.window(np.stack([numbers, -numbers]), WINDOW),
        collected=[] if collected is None else collected,
        reduced=[block.sum(numbers.sum()), block.max(numbers.max()), block.min(numbers.min())],
        agreed=block.agree(block.rank),
    )


world = MPI.COMM_WORLD
work(world)
work(world.Split(world.rank // 3))
if pair := world.Split(0 if world.rank < 2 else MPI.UNDEFINED):
    work(pair)
