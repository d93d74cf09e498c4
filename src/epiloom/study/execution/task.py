"""One run as it is sent to a worker, and what comes back."""

import contextlib
import tempfile
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

from epiloom import registry
from epiloom.core import console, manifest, runner
from epiloom.core.errors import EpiloomError, InputError, RunError
from epiloom.core.lock import exclusive
from epiloom.core.output import remove
from epiloom.core.version import __version__

if TYPE_CHECKING:
    import pandas as pd

    from epiloom.study.targets import Targets

MOST_ERROR_CHARACTERS = 1000


@dataclass(frozen=True)
class Task:
    """``record`` is the ``run.json`` of the run that was checked, and the task repeats it with a seed of its own.

    So a worker takes settings files and environment variables from the record, whatever its own working directory
    and environment, and refuses a data file that differs from the one that was checked.
    """

    record: Mapping[str, Any]
    overrides: Mapping[str, str]
    seed: int
    threads: int = 1
    folder: str | None = None
    """Where native files go, if they are kept."""
    indicators: bool = True
    targets: "Targets | None" = None
    """With targets, only the run's values at them come back."""


@dataclass(frozen=True)
class Outcome:
    payload: bytes = b""
    error: str | None = None
    notices: tuple[str, ...] = ()


def perform(task: Task) -> Outcome:
    """Do the run. Whatever goes wrong becomes the outcome's ``error``."""
    with console.capture() as notices:
        try:
            payload = _payload(task)
        except EpiloomError as error:
            cause = str(error)
        except MemoryError:
            cause = "the run needs more memory than its machine has"
        except Exception as error:  # one run's fault must not stop the others
            cause = f"{type(error).__name__}: {error}"
        else:
            return Outcome(payload, notices=tuple(notices))
    return Outcome(error=cause[:MOST_ERROR_CHARACTERS])


def _payload(task: Task) -> bytes:
    if task.record["package_version"] != __version__:
        raise RunError(f"the worker has Epiloom {__version__}, and the study needs {task.record['package_version']}")
    written = None if task.folder is None else _write(task, Path(task.folder))
    if not task.indicators:
        return b""
    from epiloom.study.outputs import rows

    frame = _indicators(task, written)
    return rows.pack(rows.from_frame(frame)) if task.targets is None else task.targets.simulated(frame).tobytes()


def _prepare(task: Task) -> runner.Prepared:
    with tempfile.TemporaryDirectory() as scratch:
        path = Path(scratch, manifest.NAME)
        manifest.write_manifest(path, {**task.record, "overrides": {**task.record["overrides"], **task.overrides}})
        out = None if task.folder is None else Path(task.folder)
        job = runner.Job(path, seed=task.seed, threads=task.threads, out=out)
        prepared = runner.prepare(registry.get_model(task.record["model"]), job)
    prepared.plan.folder = out or prepared.plan.folder  # BARS would add its run number to the name
    return prepared


def _write(task: Task, folder: Path) -> Path:
    """The ``run.json`` of the run's native files. A run that ended just before its study was killed is not redone."""
    path = folder / manifest.NAME
    with contextlib.suppress(InputError):
        earlier = manifest.finished_record(path)
        whole = earlier and all((folder / name).exists() for name in earlier["outputs"])
        if whole and {**earlier, "finished": False, "outputs": []} == manifest.as_stored(_prepare(task).record):
            return path
    with exclusive(path):
        remove_run(folder)
    return runner.execute(_prepare(task), force=True)


def _indicators(task: Task, written: Path | None) -> "pd.DataFrame":
    """From the native files where they hold everything; the input may have switched some of them off."""
    plan = _prepare(task).plan
    if written is not None:
        with contextlib.suppress(InputError):
            model = registry.get_model(task.record["model"])
            frame = model.read(written.parent, manifest.finished_record(written)).indicators
            if set(plan.coverage().indicators) <= set(frame["indicator"].unique()):
                return frame
    return plan.indicators()


def remove_run(folder: Path) -> None:
    """Remove what a run wrote in its folder, and nothing that the user has put there."""
    try:
        record = manifest.read_manifest(folder / manifest.NAME)
    except InputError:
        return
    manifest.write_manifest(folder / manifest.NAME, {**record, "finished": False})
    for path in [*(folder / name for name in record["outputs"]), *folder.glob(".*.partial"), folder / manifest.NAME]:
        if folder.resolve() in path.resolve().parents:
            remove(path)
