"""Finding the files of a run."""

import re
from pathlib import Path

from epiloom.core.text import peek_text

DAILY_NAME = "daily.csv"
SHAPES_NAME = "shapes.json"

_PLOT_NAME = re.compile(r"plt(\d{5,})(\.h5)?")
_SERIES_HEADER = re.compile(r"\s*Day\s+Susceptible\s+Infected\s+Recovered\b")
_MOST_FILES_OPENED = 200


def is_series(path: Path) -> bool:
    return path.is_file() and bool(_SERIES_HEADER.match(peek_text(path, 256)))


def is_plot(path: Path) -> bool:
    """Whether this is one day's plotfile folder, or either half of one day's HDF5 output."""
    return bool(_PLOT_NAME.fullmatch(path.name)) and (path.with_suffix("") / "agents").is_dir()


def plot_folders(folder: Path) -> dict[int, Path]:
    """``pltNNNNN`` by day. A day counts if any part of it is there, so that a missing part is noticed."""
    found = {int(match[1]): path.with_suffix("") for path in folder.glob("plt*") if (match := plot_name(path))}
    return dict(sorted(found.items()))


def plot_name(path: Path) -> re.Match[str] | None:
    return _PLOT_NAME.fullmatch(path.name)


def series_files(folder: Path) -> list[Path]:
    """The time series in a folder, under whatever names."""
    files = [path for path in folder.iterdir() if not path.name.startswith(".") and path.is_file()]
    files.sort(key=lambda path: (not path.name.startswith("output"), path.suffix != ".dat", path.name))
    return [path for path in files[:_MOST_FILES_OPENED] if is_series(path)]


def is_output(path: Path) -> bool:
    if is_plot(path) or is_series(path):
        return True
    return path.is_dir() and (any(map(is_plot, plot_folders(path).values())) or bool(series_files(path)))
