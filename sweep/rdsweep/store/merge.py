"""Folding records into the tables."""

import itertools
from collections.abc import Iterable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from rdsweep.store.array import Array, Chunk
from rdsweep.store.files import sync_directory
from rdsweep.store.journal import Record
from rdsweep.store.store import Store

RECORDS_AT_ONCE = 25_000

_FINAL = 3
_STANDING = {"pending": 0, "inferred": 1, "failed": 2, "skipped": _FINAL, "done": _FINAL}
"""A record never replaces one of higher standing, so journals can be read in any order, twice."""


def fold(store: Store, records: Iterable[Record]) -> None:
    remaining = iter(records)
    while some := list(itertools.islice(remaining, RECORDS_AT_ONCE)):
        best = {r.point: r for r in sorted(some, key=lambda record: _STANDING[record.status])}
        status = store.table("status")
        overwrite(store, [r for r in best.values() if _replaces(r, status[r.point])])


def _replaces(record: Record, status: str) -> bool:
    return _STANDING[status] < _FINAL and _STANDING[status] <= _STANDING[record.status]


def overwrite(store: Store, records: list[Record]) -> None:
    """Write whole rows, the status last: a point is done only once the rest is on the disk."""
    if not records:
        return
    tables = dict(store.manifest.tables)
    status = tables.pop("status")
    groups = _group_by_chunk(status, [record.point for record in records])
    for name, array in tables.items():
        column = array.filled((len(records), *array.shape[len(status.shape) :]))
        for row, record in enumerate(records):
            if (value := record.values.get(name)) is not None:
                column[row] = value
        _write_rows(store, array, groups, column)
    _write_rows(store, status, groups, np.array([record.status for record in records], object))


Groups = dict[Chunk, tuple[NDArray[np.intp], NDArray[np.intp]]]
"""For each chunk: which rows belong in it, and their flat places there."""


def _group_by_chunk(status: Array, points: list[int]) -> Groups:
    if not status.shape:
        return {(): (np.zeros(1, np.intp), np.zeros(1, np.intp))}
    positions = np.stack(np.unravel_index(points, status.shape), axis=1)
    chunks, inner = np.divmod(positions, status.chunks)
    places = np.ravel_multi_index(tuple(inner.T), status.chunks)
    distinct, group = np.unique(chunks, axis=0, return_inverse=True)
    members = (np.flatnonzero(group.ravel() == number) for number in range(len(distinct)))
    return {
        tuple(chunk.tolist()): (rows, np.asarray(places)[rows])
        for chunk, rows in zip(distinct, members, strict=True)
    }


def _write_rows(store: Store, array: Array, groups: Groups, column: NDArray[Any]) -> None:
    for lead, (rows, places) in groups.items():
        (chunk,) = array.all_chunks(lead)
        values = array.read_chunk(store.path, chunk).reshape(-1, *column.shape[1:])
        values[places] = column[rows]
        values = values.reshape(array.chunks)
        # Waiting for the disk is most of a merge, and many features do not apply to most points.
        if array.encode(values) != array.read_encoded(store.path, chunk):
            array.write_chunk(store.path, chunk, values, store.scratch)
    sync_directory(store.path / array.name)
