"""The records through which steppers tell a generated kernel what to do."""

import numpy as np

# What a stage does. F is the system's rate at `source`; a, b and c are the stage's weights.
EULER = 0  # target = source + c F
COMBINE = 1  # target = source + a (older - source + b slope + c F)
START = 2  # target = source + b slope + c F, with source + a slope in the place of `source`
COPY = 3  # target = source
CHECK = 4  # target = F; tallies the error older - source + c (F + slope), and the fields
RADIUS = 5  # tallies a bound on the spectral radius of F's Jacobian
SCAN = 6  # tallies the sum of `source`, which is finite if all its cells are
KIND_NAMES = ("euler", "combine", "start", "copy", "check", "radius", "scan")

# The tallies of one species; RADIUS and SCAN use the first of the first species.
NEW_SUM = 0  # Σ (source - centre)
OLD_SQUARES = 1  # Σ (older - centre)²
ERROR_SUM = 2
ERROR_SQUARES = 3
TALLIES = 4

# The lines of an axis's table, each with an entry for every cell and ghost cell.
POSITION = 0
LOW_WALL = 1  # 1 for a cell beside the domain's low wall
HIGH_WALL = 2
INSIDE = 3  # 0 for padding
AXIS_LINES = 4

# Buffers are given by the address of their first cell.
STAGE = np.dtype(
    [(name, np.int64) for name in ("kind", "source", "target", "older", "slope")]
    + [(name, np.float64) for name in ("a", "b", "c", "time")],
    align=True,
)

PROBLEM = np.dtype(
    [
        (name, np.int64)
        for name in (
            "kernel",  # address of a table of the generated functions' addresses, by kind
            "delegate",  # address of a function that runs chains on threads or ranks, or 0
            "species",
            "rows",
            "columns",
            "last_cell",  # its place in a line
            "cell_count",  # of the whole grid
            "wraps",  # whether the last row neighbours the first
            "depth",  # stages in one pass over memory
            "band",  # rows that a stage advances at a time within a pass
            "backwards",  # whether the next pass starts at the last row
            "constants",  # the remaining entries are addresses of arrays
            "wall_values",  # (species, 2 axes, 2 sides), and as many zeros for their rates
            "x_axis",
            "y_axis",
            "centres",  # by species: its mean, which tallies are taken about
            "floors",  # by species: a density too small to matter
            "row_tallies",  # (rows, species, TALLIES)
            "totals",  # (species, TALLIES), over the whole grid
        )
    ],
    align=True,
)

# All that a stepper remembers, besides the fields and HISTORY.
RUN = np.dtype(
    [
        (name, np.int64)
        for name in (
            "state",  # addresses of the buffers, which change roles
            "slope",
            "spare",
            "other_spare",
            "single",  # whether the fields are float32
            "steps",
            "evaluations",
            "radius_due",  # steps until the radius is bounded again
            "radius_interval",
            "tiny_steps",  # in a row
        )
    ]
    + [
        (name, np.float64)
        for name in (
            "time",
            "start_time",
            "h",  # the fixed step, or the next adaptive one to try
            "tolerance",
            "radius",
            "last_error",
            "roundoff",  # of the last step, relative to the fields
            "largest",  # the greatest magnitude that any species has had
        )
    ],
    align=True,
)
BUFFER_ROLES = ("state", "slope", "spare", "other_spare")

# The lines of an adaptive run's HISTORY array, each by species.
MEAN = 0
TREND = 1  # the mean, averaged over recent steps
SWING = 2  # how far the mean has lately been from its trend
FLOOR = 3
HISTORY_LINES = 4

# Why a stepper returned.
ARRIVED = 0
PAUSED = 1
ABORTED = 2  # a delegate failed
NOT_FINITE = 3
STALLED = 4
