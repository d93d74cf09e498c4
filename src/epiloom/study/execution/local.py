"""Long-lived worker processes on this machine.

``multiprocessing`` is not used: its spawned workers import the caller's script again, and one that dies breaks the
whole pool. Here a worker is a plain child process on two pipes, and one that dies is replaced.
"""

import contextlib
import os
import pickle
import queue
import subprocess
import sys
import threading
import time
from typing import IO, Any, cast

from epiloom.study.execution.executor import Executor
from epiloom.study.execution.task import Outcome, Task

ATTEMPTS = 2
EXIT_SECONDS = 0.7


class _Worker:
    def __init__(self, model: str, *, warm: bool = False) -> None:
        command = [sys.executable, "-P", "-m", "epiloom.study.execution.worker", model, *(["warm"] if warm else [])]
        environment = {"OPENBLAS_NUM_THREADS": "1", **os.environ, "PYTHONPATH": os.pathsep.join(map(str, sys.path))}
        # In a group of its own it does not see Ctrl-C. It ends when its pipe closes, however this process ends.
        self.process = subprocess.Popen(
            command,
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            env=environment,
            start_new_session=True,
            creationflags=getattr(subprocess, "CREATE_NEW_PROCESS_GROUP", 0),
        )
        self.tasks, self.outcomes = cast(IO[bytes], self.process.stdin), cast(IO[bytes], self.process.stdout)

    def ask(self, task: Task | None) -> Outcome | None:
        """The task's outcome, or None if the process has died. No task only waits until the process is ready."""
        try:
            pickle.dump(task, self.tasks)
            self.tasks.flush()
            return cast(Outcome, pickle.load(self.outcomes))
        except (OSError, EOFError, ValueError, pickle.UnpicklingError):
            return None

    def dismiss(self) -> None:
        with contextlib.suppress(OSError):
            self.tasks.close()

    def end(self, deadline: float) -> int:
        self.dismiss()
        with contextlib.suppress(subprocess.TimeoutExpired):
            self.process.wait(max(deadline - time.monotonic(), 0))
        self.process.kill()
        status = self.process.wait()
        self.outcomes.close()
        return status


class LocalExecutor(Executor):
    def __init__(self, model: str, jobs: int, threads: int) -> None:
        super().__init__()
        self.threads = threads
        self._model = model
        self._tasks: queue.SimpleQueue[tuple[Any, Task] | None] = queue.SimpleQueue()
        self._compiled = threading.Event()
        self._replacing = threading.Lock()
        self._closed = False
        self._workers = [_Worker(model, warm=slot == 0) for slot in range(jobs)]
        for slot in range(jobs):
            threading.Thread(target=self._serve, args=(slot,), daemon=True).start()

    def capacity(self) -> int:
        return 2 * len(self._workers)

    def submit(self, key: Any, task: Task) -> None:
        self._tasks.put((key, task))

    def collect(self, handle: Outcome) -> Outcome:
        return handle

    def close(self) -> None:
        with self._replacing:
            self._closed = True
        for worker in self._workers:
            self._tasks.put(None)
            worker.dismiss()
        deadline = time.monotonic() + EXIT_SECONDS
        for worker in self._workers:
            worker.end(deadline)

    def _serve(self, slot: int) -> None:
        if slot == 0:  # it compiles the kernels, and the others then find them in the cache
            self._workers[0].ask(None)
            self._compiled.set()
        self._compiled.wait()
        while item := self._tasks.get():
            try:
                outcome = self._attempt(slot, item[1])
            except OSError as error:
                outcome = Outcome(error=f"no worker process could be started: {error}")
            self.finished.put((item[0], outcome))

    def _attempt(self, slot: int, task: Task) -> Outcome:
        for _ in range(ATTEMPTS):
            if outcome := self._workers[slot].ask(task):
                return outcome
            with self._replacing:
                if self._closed:
                    return Outcome(error="the study was stopped")
                status = self._workers[slot].end(time.monotonic() + EXIT_SECONDS)
                self._workers[slot] = _Worker(self._model)
        cause = f"signal {-status}" if status < 0 else f"exit status {status}"
        return Outcome(error=f"its process died {ATTEMPTS} times, last with {cause}; it may have run out of memory")
