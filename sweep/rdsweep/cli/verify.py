"""`rdsweep verify`."""

from collections.abc import Iterator
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from rdsweep.cli.figure_options import AtOption, parse_at
from rdsweep.cli.options import (
    JsonOption,
    ProgressOption,
    SchedulerOption,
    WorkersOption,
    print_json,
)
from rdsweep.errors import RdsweepError

if TYPE_CHECKING:
    from xarray import Dataset

POINTS_SHOWN = 40

_WITH = {
    "grid": "a finer grid",
    "tolerance": "more accurate steps",
    "time": "a longer time",
    "seed": "another seed",
}


def command(
    out: Annotated[Path, typer.Argument(metavar="OUT", help="The store of a sweep.")],
    at: AtOption = None,
    sample: Annotated[
        int, typer.Option(metavar="N", help="Random points to rerun beside the class boundaries.")
    ] = 10,
    every: Annotated[bool, typer.Option("--all", help="Rerun every point.")] = False,
    checks: Annotated[
        str, typer.Option(metavar="LIST", help="The reruns to make, or none for the flags alone.")
    ] = ",".join(_WITH),
    workers: WorkersOption = None,
    scheduler: SchedulerOption = None,
    plot: Annotated[bool, typer.Option(help="Draw OUT.png again, with the marks.")] = True,
    progress: ProgressOption = True,
    as_json: JsonOption = False,
) -> None:
    """Test labels against a finer grid, tighter steps, a longer time and another seed."""
    from rdsweep.api.verify import verify

    try:
        dataset = verify(
            out,
            at=parse_at(at),
            sample=None if every else sample,
            checks=[] if checks == "none" else [check.strip() for check in checks.split(",")],
            workers=workers,
            scheduler=scheduler,
            plot=plot,
            progress=progress,
        )
    except KeyboardInterrupt:
        raise RdsweepError("Interrupted. The same command goes on from here.") from None
    points = list(_findings(dataset))
    if as_json:
        print_json(_counts(points) | {"points": points})
    else:
        typer.echo("\n".join(_describe(points)))


def _findings(dataset: "Dataset") -> Iterator[dict[str, Any]]:
    import numpy as np

    tested = (dataset["verified"] != "") | (dataset["verify_flags"] != "")
    names = ["pattern", "morphology", "dynamics", "verified"]
    tables = dataset[[*names, "verify_flags", *(f"verify_{check}" for check in _WITH)]]
    for place in np.argwhere(tested.values):
        point = tables.isel(dict(zip(tested.dims, place, strict=True)))
        results = {check: point[f"verify_{check}"].item() for check in _WITH}
        yield {
            "coordinates": {str(name): value.item() for name, value in point.coords.items()},
            **{name: point[name].item() for name in names},
            "checks": {check: result for check, result in results.items() if result},
            "flags": point["verify_flags"].item(),
        }


def _counts(points: list[dict[str, Any]]) -> dict[str, Any]:
    verdicts = [point["verified"] for point in points]
    flagged = sum(bool(point["flags"]) for point in points)
    return {
        "holds": verdicts.count("holds"),
        "changes": verdicts.count("changes"),
        "flagged": flagged,
    }


def _describe(points: list[dict[str, Any]]) -> Iterator[str]:
    doubted = [point for point in points if point["verified"] == "changes" or point["flags"]]
    for point in doubted[:POINTS_SHOWN]:
        where = ", ".join(
            f"{name} = {value:.6g}" if isinstance(value, float) else f"{name} = {value}"
            for name, value in point["coordinates"].items()
        )
        yield "{}: {pattern} ({morphology}, {dynamics})".format(where or "The run", **point)
        for check, result in point["checks"].items():
            if result.startswith(("changes", "failed")):
                yield f"  with {_WITH[check]}, {result}"
        if point["flags"]:
            yield f"  flagged, {point['flags']}"
    if (more := len(doubted) - POINTS_SHOWN) > 0:
        yield f"and {more:,} more; --json and the dataset's verify_* variables have them all"
    counts = _counts(points)
    yield (
        f"Points rerun so far: {counts['holds'] + counts['changes']:,}. Labels hold at "
        f"{counts['holds']:,} and change at {counts['changes']:,}. Flagged: {counts['flagged']:,}."
    )
    for check, words in _WITH.items():
        results = [p["checks"][check].partition(":")[0] for p in points if check in p["checks"]]
        if results:
            tally = ", ".join(f"{word} {results.count(word):,}" for word in dict.fromkeys(results))
            yield f"  {words:<20} {tally}"
