"""What the nine readers share: their source, their switches and their kind of list."""

from collections.abc import Collection, Mapping
from functools import lru_cache
from pathlib import Path
from typing import Any

from epiloom.core.options import Setting
from epiloom.core.quirks import PREFIX
from epiloom.spectrum.inputs.archive import read_file
from epiloom.spectrum.projection import PathArgument, Projection, choose, projections_in
from epiloom.spectrum.quirks import QUIRKS

Source = PathArgument | Projection
Compat = bool | Collection[str]
"""True for all of specio's habits, or the names of some."""


class Record(dict[str, Any]):
    """An R list: a dictionary with ``attrs``, as data frames have."""

    def __init__(self, items: Mapping[str, Any], **attrs: Any) -> None:
        super().__init__(items)
        self.attrs = attrs


def switches(compat: Compat) -> dict[str, bool]:
    names = [compat] if isinstance(compat, str) else compat if isinstance(compat, Collection) else []
    settings = {PREFIX + name.removeprefix(PREFIX): Setting("true", "compat") for name in names}
    return QUIRKS.take(settings, not isinstance(compat, Collection) and bool(compat))


def projection_of(source: Source) -> Projection:
    return source if isinstance(source, Projection) else _parsed(read_file(Path(source)), str(source))


@lru_cache(maxsize=2)
def _parsed(data: bytes, where: str) -> Projection:
    """Readers called in turn on one file share its parse. The key is the content, and they give out copies."""
    return choose(projections_in(data, where), None, where)
