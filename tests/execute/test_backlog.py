import numpy as np
from support.sweeps import small_job

import rdsweep
from rdsweep.execute.backlog import BATCH_SECONDS, Backlog


def batches_of(costs, workers):
    """The batches of a square sweep, each of whose costs becomes known as it is handed out."""
    axis = {"start": 5, "stop": 6, "num": len(costs)}
    backlog = Backlog(rdsweep.load_job(small_job({"B": axis, "D": axis})).space)
    backlog.add(np.arange(costs.size))
    known, batches = np.full(costs.size, np.nan), []
    while len(backlog):
        points, _ = backlog.take(workers)
        known[points] = costs.ravel()[points]
        backlog.learn(known)
        batches.append(points)
    assert sorted(point for batch in batches for point in batch) == list(range(costs.size))
    return batches


def finish_time(batches, costs, workers):
    busy = np.zeros(workers)
    for batch in batches:
        busy[busy.argmin()] += costs.ravel()[batch].sum()
    return busy.max()


def test_short_points_go_in_batches_of_a_set_length_that_shrink_at_the_end():
    cost = BATCH_SECONDS / 100
    sizes = [len(batch) for batch in batches_of(np.full((100, 100), cost), workers=2)]
    assert 0.9 * BATCH_SECONDS <= cost * np.median(sizes) <= cost * max(sizes) <= BATCH_SECONDS
    assert len(sizes) < 150 and sizes[-1] == 1


def test_long_points_go_alone():
    assert {len(batch) for batch in batches_of(np.full((8, 8), 5.0), workers=2)} == {1}


def test_costly_points_go_first_so_that_workers_finish_together():
    costs = np.ones((30, 30))
    costs[-7:, -7:] = 50  # the corner that a sweep in plain order reaches last
    batches = batches_of(costs, workers=32)
    order = np.concatenate(batches)
    assert np.median(np.flatnonzero(costs.ravel()[order] > 1)) < 0.15 * costs.size
    plain = [[point] for point in range(costs.size)]
    ideal = costs.sum() / 32
    assert finish_time(batches, costs, 32) < 1.05 * ideal < 0.9 * finish_time(plain, costs, 32)


def test_batches_lengthen_with_the_workers_to_spare_the_scheduler():
    assert max(map(len, batches_of(np.ones((64, 64)), workers=200))) == 4
