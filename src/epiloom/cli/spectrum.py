"""``epiloom spectrum diff``."""

import dataclasses
from pathlib import Path
from typing import Annotated

import typer

from epiloom.cli import flags

app = flags.command_group("Spectrum's PJNZ files.")


@app.command()
def diff(
    first: Annotated[Path, typer.Argument(metavar="A", help="A PJNZ file, a zip of them, or a loose member.")],
    second: Annotated[Path, typer.Argument(metavar="B", help="The file to compare it with.")],
    as_json: flags.Json = False,
) -> None:
    """List what changed between two files."""
    from epiloom import spectrum
    from epiloom.cli.inspect import print_json

    changes = spectrum.diff(first, second)
    if as_json:
        print_json([dataclasses.asdict(change) for change in changes])
    else:
        print("\n".join(map(str, changes)) or "no differences")
