"""Arguments and flags that several commands share."""

from pathlib import Path
from typing import Annotated

import typer

ModelName = Annotated[str, typer.Argument(metavar="MODEL", help="simpact, bars, exaepi, vimc or spectrum.")]
AnyPath = Annotated[Path, typer.Argument(metavar="PATH", help="A file or folder, ours or the original program's.")]
Out = Annotated[Path | None, typer.Option("--out", metavar="DIR", help="The folder for the output.")]
Seed = Annotated[int | None, typer.Option("--seed", metavar="N", help="The random seed.")]
Assignments = Annotated[list[str] | None, typer.Option("--set", metavar="KEY=VALUE", help="Override a setting.")]
Compat = Annotated[bool, typer.Option("--compat", help="Reproduce the original program, quirks included.")]
Force = Annotated[bool, typer.Option("--force", help="Replace existing files.")]
Json = Annotated[bool, typer.Option("--json", help="Print JSON alone on standard output.")]
Jobs = Annotated[int | None, typer.Option("--jobs", metavar="N", min=1, help="Runs at a time. Default: all cores.")]
Threads = Annotated[int | None, typer.Option("--threads", metavar="N", min=1, help="Threads within one run.")]
Scheduler = Annotated[str | None, typer.Option("--scheduler", metavar="ADDRESS", help="Run on this Dask cluster.")]


def command_group(help_text: str = "") -> typer.Typer:
    """Plain help and errors: Rich's would triple the cost of ``--help``."""
    return typer.Typer(
        help=help_text,
        no_args_is_help=True,
        add_completion=False,
        rich_markup_mode=None,
        pretty_exceptions_enable=False,
    )
