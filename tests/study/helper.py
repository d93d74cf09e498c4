"""Helpers for the study tests."""

import time
from pathlib import Path

from epiloom.study.execution.executor import Executor
from epiloom.study.execution.task import perform

SITE = Path(__file__).parent / "site"
PATIENCE_SECONDS = 120


class InProcess(Executor):
    """Ends tasks in an order other than that of their start."""

    def capacity(self):
        return 3

    def submit(self, key, task):
        self.finished.put((key, task))

    def collect(self, handle):
        return perform(handle)

    def close(self):
        pass

    def run(self, tasks):
        return super().run(reversed(list(tasks)))


def write(text, name="study.toml"):
    path = Path(name)
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_text("\n".join(line.strip() for line in text.strip().splitlines()) + "\n", encoding="utf-8")
    return path


def logged(name="log"):
    """(seed, process id) of each toy run that has started."""
    lines = Path(name).read_text(encoding="utf-8").splitlines() if Path(name).exists() else []
    return [tuple(map(int, line.split())) for line in lines]


def wait_for(condition):
    deadline = time.monotonic() + PATIENCE_SECONDS
    while not (found := condition()):
        assert time.monotonic() < deadline, "waited in vain"
        time.sleep(0.05)
    return found


def contents(folder, but=("report.html", "runs.journal")):
    files = (path for path in Path(folder).rglob("*") if path.is_file() and path.name not in but)
    return {path.relative_to(folder).as_posix(): path.read_bytes() for path in files}
