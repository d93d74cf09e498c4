"""Puts the commands together. A model with verbs of its own has a module of its name here."""

import importlib
from importlib.util import find_spec
from typing import Annotated

import typer

from epiloom.cli import inspect, report, run, study
from epiloom.cli.flags import command_group
from epiloom.core.version import __version__
from epiloom.registry import MODELS

app = command_group("Epidemic models and their files: Simpact Cyan, BARS, ExaEpi, VIMC burden and Spectrum.")


def _show_version(wanted: bool) -> None:
    if wanted:
        print(f"epiloom {__version__}")
        raise typer.Exit


@app.callback()
def _root(
    version: Annotated[bool, typer.Option("--version", callback=_show_version, help="Show the version.")] = False,
) -> None:
    pass


for _commands in (run, inspect, report, study):
    app.add_typer(_commands.app)
for _model in MODELS:
    if find_spec(f"epiloom.cli.{_model}"):
        app.add_typer(importlib.import_module(f"epiloom.cli.{_model}").app, name=_model)
