"""``Result``: what every run, file and study is read as."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any

from epiloom.core.errors import suggestion
from epiloom.core.figures import Figure

if TYPE_CHECKING:
    import pandas as pd

Headline = Mapping[str, float | int | str | None]


class Tables(Mapping[str, "pd.DataFrame"]):
    """Data frames by name, each read on first use."""

    def __init__(self, readers: Mapping[str, Callable[[], "pd.DataFrame"]]) -> None:
        self._readers = dict(readers)
        self._frames: dict[str, pd.DataFrame] = {}

    def __getitem__(self, name: str) -> "pd.DataFrame":
        if name not in self._readers:
            raise KeyError(f"no table {name!r} among {', '.join(self)}{suggestion(str(name), self)}")
        if name not in self._frames:
            self._frames[name] = self._readers[name]()
        return self._frames[name]

    def __contains__(self, name: object) -> bool:
        return name in self._readers

    def __iter__(self) -> Iterator[str]:
        return iter(self._readers)

    def __len__(self) -> int:
        return len(self._readers)

    def __repr__(self) -> str:
        return f"Tables({', '.join(self)})"


class Result:
    """A result of any model: ``metadata``, the native ``tables`` and the tidy ``indicators``.

    ``metadata`` has at least ``model`` and ``time_unit``, and all of ``run.json`` where there is one.
    Each model subclasses this, and reads nothing until it is asked.
    """

    def __init__(self, path: Path, metadata: Mapping[str, Any], tables: Tables) -> None:
        self.path = path
        self.metadata = dict(metadata)
        self.tables = tables

    @cached_property
    def indicators(self) -> "pd.DataFrame":
        """Columns: scenario, run, time, place, sex, age, indicator, value."""
        return self._indicators()

    def _indicators(self) -> "pd.DataFrame":
        from epiloom.core.indicators import combine

        return combine([])

    def headline(self) -> Headline:
        """The few numbers that say most about this result, by labels that carry their unit."""
        return {}

    def figures(self) -> Sequence[Figure]:
        """What the report shows for this model, beyond the indicators over time."""
        return []

    def __repr__(self) -> str:
        return f"<Result of {self.metadata['model']} at {self.path}>"
