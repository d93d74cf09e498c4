"""Spectrum as one of Epiloom's models: a run extracts a projection's tables."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from epiloom.core.errors import InputError
from epiloom.core.model import Model, Plan, Request, Role
from epiloom.core.options import Option
from epiloom.core.result import Result
from epiloom.spectrum.recognise import is_spectrum_file


class Spectrum(Model):
    name = "spectrum"
    title = "Spectrum"
    time_unit = "calendar year"
    example_input = "example.PJNZ"

    def options(self) -> Sequence[Option]:
        return []

    def prepare(self, request: Request) -> Plan:
        raise InputError("Spectrum files cannot be read yet", request.input)

    def recognise(self, path: Path) -> Role | None:
        return "output" if is_spectrum_file(path) else None

    def read(self, path: Path, record: Mapping[str, Any]) -> Result:
        raise InputError("Spectrum files cannot be read yet", path)


MODEL = Spectrum()
