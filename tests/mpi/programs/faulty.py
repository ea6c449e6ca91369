"""Run a module like `python -m`, except that a fault strikes once, between two stretches of steps.

An error strikes every rank but 0, and a signal rank 1. A test that sent the signal itself would
race with the end of the run.

Arguments: the kind of fault; any words; -m MODULE; the module's own arguments.
"""

import errno
import os
import runpy
import signal
import sys
from itertools import count
from pathlib import Path

ERRORS = {"bug": MemoryError("no room"), "disk": OSError(errno.ENOSPC, "No space left on device")}

fault, module, *arguments = sys.argv[1], *sys.argv[sys.argv.index("-m") + 1 :]
rank = os.environ["PMI_RANK"]
if rank == "1" or (rank != "0" and fault in ERRORS):
    from rdkernels.solver import Solver

    advance, struck, stretches = Solver.advance, Path(os.environ["STRUCK"], fault + rank), count()

    def failing(self, *arguments, **options):
        if next(stretches) and not struck.exists():
            struck.write_text(os.environ.get("SLURMD_NODENAME", ""))
            if fault in ERRORS:
                raise ERRORS[fault]
            signal.raise_signal(signal.Signals[fault])
        return advance(self, *arguments, **options)

    Solver.advance = failing
sys.argv[1:] = arguments
runpy.run_module(module, run_name="__main__", alter_sys=True)
