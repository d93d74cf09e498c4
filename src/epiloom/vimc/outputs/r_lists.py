"""Uncompressed RDS files of wide data frames, made while they are written."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from epiloom.core.rds import values as r
from epiloom.core.rds.write import _HEADER, _Writer


@dataclass(frozen=True)
class Stream:
    length: int
    items: Iterable[Any]


@dataclass(frozen=True)
class Frame:
    leading: Mapping[str, NDArray[Any]]
    names: Sequence[str]
    numbers: NDArray[np.float64]


class _FrameWriter(_Writer):
    def item(self, value: Any) -> None:
        if isinstance(value, Stream):
            self._start(r.LIST, value.length, {})
            for element in value.items:
                self.item(element)
        elif isinstance(value, Frame):
            rows, count = value.numbers.shape
            names = np.array([*value.leading, *value.names], str)
            attributes = {"names": names, "class": "data.frame", "row.names": np.arange(1, rows + 1)}
            self._start(r.LIST, len(names), attributes)
            for column in value.leading.values():
                self.item(column)
            vectors = np.empty(count, [("head", ">i4", 2), ("values", ">f8", (rows,))])
            vectors["head"], vectors["values"] = (r.REAL, rows), value.numbers.T
            self.put(vectors.tobytes())
            self._attributes(attributes)
        else:
            super().item(value)


def write_rds(path: Path, value: Any, *, compress: bool) -> None:
    with path.open("wb") as file:
        file.write(_HEADER)
        _FrameWriter(file.write, {}).item(value)  # type: ignore[arg-type]
