"""What the commands share: arguments, output, and how errors and warnings reach the user."""

import functools
import json
import math
import warnings
from collections.abc import Callable, Mapping, Sequence
from typing import TYPE_CHECKING, Annotated, ParamSpec

import typer

from rdsweep.errors import InputError, RdsweepError, RdsweepWarning

if TYPE_CHECKING:
    from rich.console import Console

Arguments = ParamSpec("Arguments")

JobArgument = Annotated[
    str, typer.Argument(metavar="JOB", help="A job file, or the name of a built-in model.")
]
SetOption = Annotated[
    list[str] | None,
    typer.Option(
        "--set", metavar="KEY=VALUE", help="Override a key of the job: --set parameters.F=0.03"
    ),
]
JsonOption = Annotated[bool, typer.Option("--json", help="Print one JSON object and nothing else.")]
VaryOption = Annotated[
    list[str] | None,
    typer.Option("--vary", metavar="P=LO:HI", help="A parameter to vary, and its range."),
]
WorkersOption = Annotated[
    int | None, typer.Option(metavar="N", help="How many cores to use; by default all.")
]
SchedulerOption = Annotated[
    str | None,
    typer.Option(metavar="ADDRESS", help="A running Dask scheduler: its address or file."),
]
ProgressOption = Annotated[bool, typer.Option(help="Show progress on standard error.")]


def parse_overrides(settings: Sequence[str] | None) -> dict[str, object]:
    """The `--set` options, as the `overrides` that the Python functions take."""
    from rdsweep.job.files import read_value

    overrides = {}
    for setting in settings or ():
        key, equals, text = setting.partition("=")
        if not (equals and key.strip() and text.strip()):
            raise InputError(f"--set {setting}: write KEY=VALUE, as in --set parameters.F=0.03.")
        overrides[key.strip()] = read_value(text.strip())
    return overrides


def parse_vary(options: Sequence[str] | None) -> dict[str, tuple[float, float]]:
    """The `--vary` options, as ranges by parameter."""
    ranges: dict[str, tuple[float, float]] = {}
    for option in options or ():
        name, _, span = (part.strip() for part in option.partition("="))
        try:
            low, high = (float(end.replace("−", "-")) for end in span.split(":"))
        except ValueError:
            raise InputError(f"--vary {option}: write P=LO:HI, as in --vary B=5:10.") from None
        if not -math.inf < low < high < math.inf:
            raise InputError(f"--vary {option}: LO and HI must be finite, with LO below HI.")
        if name in ranges:
            raise InputError(f"--vary names {name} twice. Give each parameter one range.")
        ranges[name] = (low, high)
    return ranges


def console(*, stderr: bool = False) -> "Console":
    """A console that prints text as it is: brackets in a job's text are not rich's markup."""
    from rich.console import Console

    return Console(stderr=stderr, markup=False, highlight=False, emoji=False, soft_wrap=True)


def print_json(result: Mapping[str, object]) -> None:
    """Print strict JSON: NumPy values become plain ones, and NaN and infinity become null."""
    typer.echo(json.dumps(_plain(result), indent=2, allow_nan=False))


def _plain(value: object) -> object:
    if hasattr(value, "tolist"):
        value = value.tolist()
    match value:
        case Mapping():
            return {str(key): _plain(item) for key, item in value.items()}
        case list() | tuple():
            return [_plain(item) for item in value]
        case complex():
            return [_plain(value.real), _plain(value.imag)]
        case float():
            return value if math.isfinite(value) else None
        case None | int() | str():
            return value
    return str(value)


def reporting_errors(command: Callable[Arguments, None]) -> Callable[Arguments, None]:
    """Show rdsweep's warnings and errors as plain lines, and exit with the documented status."""

    @functools.wraps(command)
    def guarded(*args: Arguments.args, **options: Arguments.kwargs) -> None:
        try:
            with warnings.catch_warnings():
                warnings.showwarning = functools.partial(_show_warning, warnings.showwarning)
                command(*args, **options)
        except BrokenPipeError:
            raise  # Typer ends quietly when the output goes to the likes of `head`.
        except (RdsweepError, OSError) as error:
            typer.echo(f"error: {error}", err=True)
            raise typer.Exit(2 if isinstance(error, InputError) else 1) from None

    return guarded


def _show_warning(
    show_other: Callable[..., None], message: Warning | str, category: type[Warning], *where: object
) -> None:
    if issubclass(category, RdsweepWarning):
        typer.echo(f"warning: {message}", err=True)
    else:
        show_other(message, category, *where)
