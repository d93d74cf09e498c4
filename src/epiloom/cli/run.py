"""``run`` and ``example``."""

from pathlib import Path
from typing import Annotated

import typer

from epiloom.cli import flags

app = flags.command_group()


@app.command()
def run(
    model: flags.ModelName,
    input: Annotated[
        Path | None, typer.Argument(help="The original's own input, or a run.json. Default: the built-in example.")
    ] = None,
    out: flags.Out = None,
    seed: flags.Seed = None,
    assignments: flags.Assignments = None,
    compat: flags.Compat = False,
    threads: flags.Threads = None,
    force: flags.Force = False,
) -> None:
    """Run a model and write its native files."""
    from epiloom import api
    from epiloom.core import console
    from epiloom.core.options import split_assignments

    overrides = split_assignments(assignments or [])
    result = api.run(model, input, out=out, seed=seed, overrides=overrides, compat=compat, threads=threads, force=force)
    console.notice(f"wrote {result.path}")


@app.command()
def example(
    model: flags.ModelName,
    folder: Annotated[Path, typer.Argument(metavar="DIR", help="Where to put it.")],
    force: flags.Force = False,
) -> None:
    """Copy a model's built-in example out, to edit."""
    from epiloom import api
    from epiloom.core import console

    console.notice(f'run it with: epiloom run {model} "{api.example(model, folder, force=force)}" --out DIR')
