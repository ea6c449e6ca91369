"""What someone's own Dask worker does with a batch for two ranks. No pool cleans up after it."""

import sys

from support import split_jobs

import rdsweep
from rdsweep.execute.batch import run_batch
from rdsweep.execute.plan import prepare
from rdsweep.execute.shift import begin_shift

endless = rdsweep.load_job(split_jobs.ENDLESS)
with prepare(endless, sys.argv[1]) as store, begin_shift(store, ranks=2) as shift:
    run_batch(shift.next_batch(workers=1))
