"""Run each pass on one rank's block, trading edge cells with its neighbours meanwhile.

Every stage does the block's rim first and sends it, and works inwards while it travels. The first
stage's wait covers the whole wavefront of the interior, which needs no neighbour. Each later
stage's covers the frame between the rim and what that wavefront reached.

mpi4py sets the messages up as persistent requests, and compiled code starts and awaits them: from
Python, a stage would cost as much as some 20,000 cells do.
"""

import ctypes
import weakref
from typing import Any

import numba
import numpy as np
from mpi4py import MPI

from rdkernels.buffers import Layout, address_of
from rdkernels.chain import (
    PROBLEM_TYPE,
    STAGES_TYPE,
    Edges,
    Record,
    Records,
    pass_length,
    wavefront,
)
from rdkernels.mpi import RankBlock
from rdkernels.native import call, entry_point, internal
from rdkernels.records import CHECK
from rdkernels.simd import pointer
from rdkernels.workspace import Workspace

_SIDES = ((1, 0), (1, 1), (0, 0), (0, 1))  # (axis, side), in the order of Edges
_WORD = 4  # bytes; cells of either precision are copied as words

# One side's two messages. Each holds `lines` runs of `words`, which lie `pitch` bytes apart in a
# buffer, from `edge` or `ghost` bytes after its first cell. The rest are addresses.
_LINK = np.dtype(
    [
        (name, np.int64)
        for name in (
            *("lines", "words", "pitch", "edge", "ghost"),
            *("outgoing", "incoming", "send", "receive"),
        )
    ],
    align=True,
)
_EDGES_TYPE = numba.types.UniTuple(numba.int64, 4)

Library = tuple[int, int, int]
"""The addresses of MPI_Start, MPI_Wait and an MPI_Status: their calls are alike in every MPI."""


class HaloExchange:
    def __init__(self, workspace: Workspace, block: RankBlock) -> None:
        self._problem = workspace.problem
        layout, periodic = workspace.layout, workspace.periodic
        ranks = [block.neighbour(axis, side, periodic[axis]) for axis, side in _SIDES]
        if periodic[1] and ranks[0] is None:  # a wavefront cannot wrap, so send the rows to oneself
            ranks[:2] = block.rank, block.rank
        self._requests: list[MPI.Prequest] = []
        self._messages: list[Any] = []
        self._links = np.array(
            [self._link(layout, block.comm, s, r) for s, r in enumerate(ranks) if r is not None],
            _LINK,
        )
        weakref.finalize(self, _free, self._requests)
        # Columns come in whole vectors.
        top, bottom, left, right = (int(rank is not None) for rank in ranks)
        self._inset = (top, bottom, left * layout.lanes, right * layout.lanes)
        self._whole = (0, layout.rows, 0, layout.vectors * layout.lanes)
        self._status = MPI.Status()
        self._library = (
            _function("MPI_Start"),
            _function("MPI_Wait"),
            MPI._addressof(self._status),
        )
        # Neighbours whose passes differed would take turns at their interiors.
        self._depth = int(block.min(self._problem["depth"]))
        self._problem["depth"] = len(workspace.stages)  # chains come whole, and are cut here

    def __call__(self, stages: Records) -> None:
        arguments = (self._links, self._library, self._whole, self._inset, self._depth)
        if not _run_chain(self._problem, stages, *arguments):
            raise RuntimeError("MPI failed to exchange a block's edge with a neighbouring rank")

    def _link(self, layout: Layout, comm: MPI.Intracomm, side: int, rank: int) -> tuple[int, ...]:
        cell = layout.dtype.itemsize
        if side < 2:
            width = layout.strands * layout.strand_length
            lines, step, count = layout.species, layout.row_bytes, layout.rows
        else:
            lines, width, step, count = layout.species * layout.rows, 1, cell, layout.columns
        edge, ghost = (count - 1, count) if side % 2 else (0, -1)
        outgoing, incoming = np.empty((2, lines * width * cell), np.uint8)
        send = comm.Send_init(outgoing, rank, tag=1 + side)
        receive = comm.Recv_init(incoming, rank, tag=1 + (side ^ 1))
        self._messages += outgoing, incoming
        self._requests += send, receive
        return (
            *(lines, width * cell // _WORD, layout.pitch * cell, edge * step, ghost * step),
            *map(address_of, (outgoing, incoming)),
            *map(MPI._addressof, (send, receive)),
        )


def _function(name: str) -> int:
    """Found through mpi4py's own module, so that it belongs to the library that mpi4py chose."""
    return ctypes.c_void_p.from_buffer(getattr(ctypes.CDLL(MPI.__file__), name)).value or 0


def _free(requests: list[MPI.Prequest]) -> None:
    for request in requests:
        request.free()


@internal
def _copy(link: Record, source: int, source_pitch: int, target: int, target_pitch: int) -> None:
    for line in range(link.lines):
        old = pointer(source + line * source_pitch, numba.uint32)
        new = pointer(target + line * target_pitch, numba.uint32)
        for word in range(link.words):
            new[word] = old[word]


@internal
def _post(links: Records, library: Library, buffer: int) -> int:
    errors = 0
    for index in range(len(links)):
        link = links[index]
        errors |= call(library[0], (link.receive,))
        _copy(link, buffer + link.edge, link.pitch, link.outgoing, link.words * _WORD)
        errors |= call(library[0], (link.send,))
    return errors


@internal
def _await(links: Records, library: Library, buffer: int) -> int:
    errors = 0
    for index in range(len(links)):
        link = links[index]
        errors |= call(library[1], (link.receive, library[2]))
        _copy(link, link.incoming, link.words * _WORD, buffer + link.ghost, link.pitch)
    for index in range(len(links)):
        errors |= call(library[1], (links[index].send, library[2]))
    return errors


@internal
def _shrunk(area: Edges, inset: Edges, times: int) -> Edges:
    top, bottom = area[0] + times * inset[0], area[1] - times * inset[1]
    return top, bottom, area[2] + times * inset[2], area[3] - times * inset[3]


@internal
def _run_frame(problem: Record, stage: Records, big: Edges, small: Edges) -> None:
    """Run one stage on each cell of an area that is not in a smaller one."""
    flat = (0, 0, 0, 0)
    if small[0] >= small[1] or small[2] >= small[3]:
        wavefront(problem, stage, big, flat)
        return
    wavefront(problem, stage, (big[0], small[0], big[2], big[3]), flat)
    wavefront(problem, stage, (small[1], big[1], big[2], big[3]), flat)
    if big[2] < small[2]:
        wavefront(problem, stage, (small[0], small[1], big[2], small[2]), flat)
    if small[3] < big[3]:
        wavefront(problem, stage, (small[0], small[1], small[3], big[3]), flat)


@internal
def _run_pass(
    problem: Record, stages: Records, links: Records, library: Library, whole: Edges, inset: Edges
) -> int:
    inner, errors = _shrunk(whole, inset, 1), 0
    for k in range(len(stages)):
        stage = stages[k : k + 1]
        shared = links[: len(links) if stages[k].kind <= CHECK else 0]  # the others only tally
        _run_frame(problem, stage, whole, inner)
        errors |= _post(shared, library, stages[k].target)
        if k == 0:
            wavefront(problem, stages, inner, inset)
        else:
            _run_frame(problem, stage, inner, _shrunk(inner, inset, k))
        errors |= _await(shared, library, stages[k].target)
    return errors


@entry_point(
    PROBLEM_TYPE,
    STAGES_TYPE,
    numba.from_dtype(_LINK)[::1],
    numba.types.UniTuple(numba.int64, 3),
    _EDGES_TYPE,
    _EDGES_TYPE,
    numba.int64,
)
def _run_chain(
    problem: Record,
    stages: Records,
    links: Records,
    library: Library,
    whole: Edges,
    inset: Edges,
    depth: int,
) -> bool:
    done = errors = 0
    while done < len(stages):
        length = pass_length(len(stages) - done, depth)
        errors |= _run_pass(problem, stages[done : done + length], links, library, whole, inset)
        done += length
    return errors & 0xFFFFFFFF == 0  # MPI returns a C int
