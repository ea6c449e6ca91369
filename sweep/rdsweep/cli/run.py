"""`rdsweep run`."""

from pathlib import Path
from typing import Annotated

import typer

import rdsweep
from rdsweep.cli.options import (
    JobArgument,
    ProgressOption,
    SchedulerOption,
    SetOption,
    WorkersOption,
    parse_overrides,
)
from rdsweep.errors import RdsweepError

OutOption = Annotated[
    Path | None,
    typer.Option(
        "--output", "-o", metavar="OUT.zarr", help="The store; by default the job's name."
    ),
]
RetryFailedOption = Annotated[
    bool, typer.Option("--retry-failed", help="Run the failed points again.")
]
CheckpointOption = Annotated[
    float | None,
    typer.Option(metavar="SECONDS", help="How often a long point saves itself; by default 30."),
]


def command(
    job: JobArgument,
    out: OutOption = None,
    settings: SetOption = None,
    workers: WorkersOption = None,
    scheduler: SchedulerOption = None,
    ranks: Annotated[
        int | None,
        typer.Option(
            metavar="N",
            help="Split each point's grid over N MPI ranks; --workers then counts MPI jobs.",
        ),
    ] = None,
    retry_failed: RetryFailedOption = False,
    checkpoint_seconds: CheckpointOption = None,
    plot: Annotated[bool, typer.Option(help="Draw OUT.png at the end.")] = True,
    progress: ProgressOption = True,
) -> None:
    """Run the points of a job that its store lacks, and draw the phase diagram."""
    from rdsweep.execute.mpi.detect import follow_silently

    if scheduler is None and follow_silently(ranks):
        return

    from rdsweep.api.run import draw, run_missing
    from rdsweep.cli.status import describe

    try:
        store = run_missing(
            job,
            out,
            overrides=parse_overrides(settings) if settings else None,
            workers=workers,
            scheduler=scheduler,
            ranks=ranks,
            retry_failed=retry_failed,
            checkpoint_seconds=checkpoint_seconds,
            progress=progress,
        )
        report = rdsweep.status(store)
        typer.echo("\n".join(describe(report)))
        picture = draw(store) if plot else None
    except KeyboardInterrupt as interrupt:
        raise RdsweepError(str(interrupt) or "Interrupted. The same command goes on.") from None
    typer.echo(f"Wrote {store}" + (f" and {picture}" if picture else ""))
    if failed := report["counts"]["failed"]:
        raise RdsweepError(
            f"{failed:,} of {report['total']:,} points failed. --retry-failed runs them again."
        )
