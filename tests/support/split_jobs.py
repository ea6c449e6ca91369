"""Jobs for runs on ranks. All have cross-diffusion, and they share a few kernels."""

import numpy as np

import rdsweep
from rdkernels.block import Block
from rdsweep.simulate.domain import grid_at
from rdsweep.store.checkpoints import load_snapshot, save_snapshot
from rdsweep.store.store import Store

LABELS = ["status", "pattern", "morphology", "dynamics", "linear"]
BRAND = 10**9
ALWAYS_SAVING = ("--checkpoint-seconds", 1e-9)


def chemotaxis(cells, time, boundary="zero-flux", **tables):
    domain = {"size": [0.4 * count for count in cells], "cells": cells, "boundary": boundary}
    model = {"model": "keller-segel", "parameters": {"D": 1, "chi": 5, "r": 1}}  # onset at chi = 4
    return {"name": "chemotaxis", **model, "domain": domain, "time": time, **tables}


HEUN = {"method": "heun", "dt": 0.01, "end": 2}
FIXED = chemotaxis([130, 97], HEUN, output={"frames": 3})
ENDLESS = chemotaxis([130, 97], HEUN | {"end": 1e7, "stop_early": False})
PERIODIC = chemotaxis([130, 97], HEUN, "periodic")
PAIR = chemotaxis([130, 97], HEUN, sweep={"seed": [0, 1]})
ADAPTIVE = chemotaxis([130, 97], {"end": 150}, sweep={"chi": [2.0, 4.6]})
REFINED = chemotaxis(
    [8], {"end": 60}, sweep={"chi": {"start": 0, "stop": 1, "num": 17}}, refine={"enabled": True}
)
LONG = chemotaxis([130, 4200], {"method": "euler", "dt": 0.01, "end": 10})
"""Two chunks to a field, and several stretches of steps."""


def assert_same_run(out, serial):
    """Fields to the bit; what is summed over ranks, to round-off."""
    ours, theirs = rdsweep.open(out), rdsweep.open(serial)
    assert (theirs["status"] == "done").all()
    for name in [*LABELS, *(name for name in theirs if "x" in theirs[name].dims)]:
        np.testing.assert_array_equal(ours[name], theirs[name], err_msg=name)
    for name in ("amplitude", "wavelength", "spatial_mean", "time_reached"):
        np.testing.assert_allclose(ours[name], theirs[name], rtol=1e-9, err_msg=name)


def brand_checkpoint(out):
    """Add BRAND to its count of evaluations, which a run that starts anew will lack."""
    store = Store(out)
    block = Block(grid_at(store.job, store.job.space.point(0)))
    snapshot = load_snapshot(store, 0, block)
    assert 0 < snapshot.values["solver"]["time"] < store.job.time.end
    snapshot.values["solver"]["evaluations"] += BRAND
    save_snapshot(store, 0, snapshot, block)


def assert_went_on(out, serial):
    assert_same_run(out, serial)
    counts = [int(rdsweep.open(store)["rhs_evaluations"]) for store in (out, serial)]
    assert counts[0] == counts[1] + BRAND
