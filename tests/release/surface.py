"""The public names, arguments and flags, one a line.

After adding one, run ``python -m tests.release.surface`` to pin it in ``public.txt``.
"""

import importlib
import inspect
from pathlib import Path

import typer

from epiloom import registry
from epiloom.cli.app import app
from epiloom.core.indicators import COLUMNS, VOCABULARY

PINNED = Path(__file__).with_name("public.txt")
PACKAGES = ["epiloom", *(f"epiloom.{name}" for name in (*registry.MODELS, "study", "report"))]


def signature(function):
    """Names, order and defaults, without the types."""
    parameters = inspect.signature(function).parameters.values()
    return str(inspect.Signature([parameter.replace(annotation=parameter.empty) for parameter in parameters]))


def python_names(name, value):
    yield name + (signature(value) if inspect.isfunction(value) else "")
    if inspect.isclass(value):
        for member, content in vars(value).items():
            if not member.startswith("_"):
                yield from python_names(f"{name}.{member}", content)


def command_lines(name, command):
    arguments = [one for one in command.params if one.param_type_name == "argument"]
    yield " ".join([name, *(one.name.upper() if one.required else f"[{one.name.upper()}]" for one in arguments)])
    yield from (f"{name} {flag}" for one in command.params if one not in arguments for flag in one.opts)
    for verb, subcommand in getattr(command, "commands", {}).items():
        yield from command_lines(f"{name} {verb}", subcommand)


def surface():
    lines = {f"columns {', '.join(COLUMNS)}", *(f"indicator {name}" for name in VOCABULARY)}
    lines.update(command_lines("epiloom", typer.main.get_command(app)))
    for package in map(importlib.import_module, PACKAGES):
        for name in package.__all__:
            lines.update(python_names(f"{package.__name__}.{name}", getattr(package, name)))
    return lines


if __name__ == "__main__":
    PINNED.write_text("".join(f"{line}\n" for line in sorted(surface())), encoding="utf-8", newline="\n")
