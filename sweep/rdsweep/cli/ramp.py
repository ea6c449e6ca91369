"""`rdsweep ramp`."""

from pathlib import Path
from typing import Annotated

import typer

from rdsweep.cli.options import (
    JobArgument,
    JsonOption,
    ProgressOption,
    SetOption,
    VaryOption,
    parse_overrides,
    parse_vary,
    print_json,
)
from rdsweep.errors import InputError, RdsweepError

_COLUMNS = ("pattern", "morphology", "dynamics", "amplitude", "wavelength", "time_reached")


def command(
    job: JobArgument,
    out: Annotated[
        Path | None,
        typer.Option("--output", "-o", metavar="OUT.zarr", help="The store; by default JOB-ramp."),
    ] = None,
    vary: VaryOption = None,
    steps: Annotated[
        int | None, typer.Option(metavar="N", help="Values each way for --vary; by default 11.")
    ] = None,
    down: Annotated[bool, typer.Option("--down", help="Begin --vary at HI, not at LO.")] = False,
    settings: SetOption = None,
    plot: Annotated[bool, typer.Option(help="Draw the loop to OUT.png at the end.")] = True,
    progress: ProgressOption = True,
    as_json: JsonOption = False,
) -> None:
    """Step parameters along a path, each stage starting from the last one's state.

    The path is the job's [ramp], or with --vary from LO to HI and back.
    """
    from rdsweep.api.ramp import default_store, ramp
    from rdsweep.job import load_job
    from rdsweep.theory.tables import number, table

    if down and not vary:
        raise InputError("--down goes with --vary. For a job's own [ramp], change ramp.path.")
    ranges = {name: ends[::-1] if down else ends for name, ends in parse_vary(vary).items()}
    loaded = load_job(job, parse_overrides(settings))
    out = out or default_store(loaded)
    try:
        ds = ramp(loaded, out, vary=ranges, steps=steps, plot=plot, progress=progress)
    except KeyboardInterrupt as interrupt:
        raise RdsweepError(str(interrupt) or "Interrupted. The same command goes on.") from None
    names = [name for name in loaded.parameters if name in ds.coords]
    rows = list(zip(*(ds[name].values.tolist() for name in (*names, *_COLUMNS)), strict=True))
    if as_json:
        stages = [
            {"parameters": dict(zip(names, row, strict=False))}
            | dict(zip(_COLUMNS, row[len(names) :], strict=True))
            for row in rows
        ]
        print_json({"store": str(out), "stages": stages})
        return
    shown = [[each if isinstance(each, str) else number(each) for each in row] for row in rows]
    typer.echo(f"{table((*names, *_COLUMNS), shown)}\nWrote {out}")
