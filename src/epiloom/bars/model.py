"""BARS as the rest of Epiloom sees it."""

import re
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from epiloom.core.errors import InputError
from epiloom.core.model import Model, Plan, Request, Role
from epiloom.core.options import Option
from epiloom.core.result import Result
from epiloom.core.text import peek_text

_PROPS_KEY = re.compile(r"^\s*(stop\.at|r\.parameters\.non\.derived|per\.tick\.counts\.output\.file)\s*=", re.I | re.M)


class Bars(Model):
    name = "bars"
    title = "BARS"
    time_unit = "day"
    example_input = "model.props"

    def options(self) -> Sequence[Option]:
        return []

    def prepare(self, request: Request) -> Plan:
        raise InputError("BARS cannot be run yet")

    def recognise(self, path: Path) -> Role | None:
        return "input" if path.is_file() and _PROPS_KEY.search(peek_text(path)) else None

    def read(self, path: Path, record: Mapping[str, Any]) -> Result:
        raise InputError("BARS output cannot be read yet")


MODEL = Bars()
