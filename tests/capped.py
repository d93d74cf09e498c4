"""Running code in a process whose memory and CPU time are capped."""

import subprocess
import sys

import pytest

needs_caps = pytest.mark.skipif(sys.platform != "linux", reason="the caps are set through Linux's resource limits")

_PROGRAM = """
import resource, sys
from pathlib import Path
from epiloom import InputError
{setup}
resource.setrlimit(resource.RLIMIT_DATA, ({size}, {size}))
for path in map(Path, sys.argv[1:]):
    seconds = int(sum(resource.getrusage(resource.RUSAGE_SELF)[:2])) + {seconds}
    resource.setrlimit(resource.RLIMIT_CPU, (seconds, resource.getrlimit(resource.RLIMIT_CPU)[1]))
    try:
        {statement}
        print("accepted", flush=True)
    except InputError as error:
        print(" ".join(str(error).split()), flush=True)
"""


def refusals(setup, statement, paths, *, mebibytes, seconds_each):
    """The message with which ``statement`` refuses each ``path``. Passing a cap fails the test."""
    program = _PROGRAM.format(setup=setup, statement=statement, size=mebibytes * 2**20, seconds=seconds_each)
    command = [sys.executable, "-X", "utf8", "-c", program, *paths]
    done = subprocess.run(command, capture_output=True, encoding="utf-8", check=False)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout.splitlines()
