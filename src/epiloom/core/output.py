"""Safe output: a file takes its final name only when it is whole, and replaces nothing unasked."""

import contextlib
import glob
import os
import shutil
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Self

from epiloom.core.errors import InputError, RunError

_PARTIAL = ".partial"


def remove(path: Path) -> None:
    if path.is_dir() and not path.is_symlink():
        shutil.rmtree(path)
    else:
        path.unlink(missing_ok=True)


def refuse_existing(paths: Iterable[Path]) -> None:
    existing = [path for path in paths if path.exists()]
    if existing:
        others = f" and {len(existing) - 1} more" if len(existing) > 1 else ""
        raise InputError(f"{existing[0]}{others} would be replaced; choose another place, or add --force")


def require_free_space(folder: Path, size_bytes: float) -> None:
    """Refuse to start on output of about this size where it cannot fit."""
    free = shutil.disk_usage(next(path for path in (folder, *folder.absolute().parents) if path.exists())).free
    if size_bytes > free:
        raise RunError(f"{folder}: the output needs about {size_bytes / 2**20:,.0f} MiB; {free / 2**20:,.0f} are free")


class Output:
    """The files of one piece of work. ``stage`` gives a temporary path, and ``commit`` renames them all.

    As a context manager it commits on success, and removes what is staged on any failure.
    """

    def __init__(self, folder: Path, *, force: bool = False) -> None:
        self.folder, self.force = folder, force
        self.published: list[Path] = []
        self.resuming = False
        self._staged: dict[Path, Path] = {}

    def __enter__(self) -> Self:
        return self

    def __exit__(self, kind: object, error: BaseException | None, trace: object) -> None:
        try:
            if error is None:
                self.commit()
        except OSError as failure:
            error = failure
        finally:
            self.discard()
        if isinstance(error, OSError):
            place = self._final_name(error.filename) if error.filename else self.folder
            raise RunError(f"cannot write {place}: {error.strerror or error}") from error

    def claim(self, names: Iterable[str | Path]) -> None:
        """Before work starts, refuse names that exist."""
        if not (self.force or self.resuming):
            refuse_existing(self.folder / name for name in names)

    def stage(self, name: str | Path) -> Path:
        """Where to write the file or folder that will be called ``name``, relative to the output folder."""
        final = self.folder / name
        if final not in self._staged:
            self.claim([name])
            if final.exists() and not (final.is_file() or final.is_dir()):
                raise InputError("output cannot go to a device or a pipe", final)
            final.parent.mkdir(parents=True, exist_ok=True)
            for leftover in final.parent.glob(f".{glob.escape(final.name)}.*{_PARTIAL}"):
                remove(leftover)
            self._staged[final] = final.with_name(f".{final.name}.{os.getpid()}{_PARTIAL}")
        return self._staged[final]

    def publish(self, name: str | Path) -> None:
        """Give one whole file its final name now, so that it outlives an interruption."""
        self._rename(self.folder / name)

    def keep(self, name: str | Path) -> None:
        """Count a file that an interrupted run published as part of this one."""
        self.published.append(self.folder / name)

    def commit(self) -> None:
        for final in list(self._staged):
            self._rename(final)

    def discard(self) -> None:
        for partial in self._staged.values():
            with contextlib.suppress(OSError):
                remove(partial)
        self._staged.clear()

    def before_rename(self) -> None:
        """Called before each file takes its final name."""

    def _rename(self, final: Path) -> None:
        partial = self._staged[final]
        self.before_rename()
        self.claim([final.absolute()])
        if partial.is_dir() and final.exists():
            remove(final)
        partial.replace(final)
        del self._staged[final]
        self.published.append(final)

    def _final_name(self, filename: str) -> str:
        folder, name = os.path.split(filename)
        partial = name.startswith(".") and name.endswith(_PARTIAL)
        return str(Path(folder, name[1:].rsplit(".", 2)[0])) if partial else filename


@contextmanager
def whole_file(path: Path, *, force: bool = False) -> Iterator[Path]:
    """Yield a temporary path that becomes ``path`` when the block ends well."""
    with Output(path.parent, force=force) as output:
        yield output.stage(path.name)
