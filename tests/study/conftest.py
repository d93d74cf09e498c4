"""Fixtures for the study tests."""

import os
import signal
import subprocess
import sys
from contextlib import nullcontext

import pytest

from epiloom import registry, report
from epiloom.study.execution.resources import Resources
from tests.study.helper import SITE, InProcess
from tests.study.site import toy_model


@pytest.fixture
def toy(monkeypatch, tmp_path):
    """The toy model, here and in every child process, with an empty working directory."""
    monkeypatch.setattr(registry, "MODELS", (*registry.MODELS, "toy"))
    monkeypatch.setitem(sys.modules, "epiloom.toy.model", toy_model)
    monkeypatch.syspath_prepend(SITE)
    monkeypatch.setenv("PYTHONPATH", os.pathsep.join(filter(None, [str(SITE), os.environ.get("PYTHONPATH")])))
    monkeypatch.chdir(tmp_path)


@pytest.fixture
def quick(toy, monkeypatch):
    """Studies run in this process and draw no report, for tests that are about neither."""
    monkeypatch.setattr(Resources, "executor", lambda self, model, runs: nullcontext(InProcess()))
    monkeypatch.setattr(report, "write_report", lambda results, path: path.write_bytes(b""))


@pytest.fixture
def spawn():
    """spawn("epiloom", "sweep", ...) starts a Python module, which is ended after the test."""
    processes = []

    def start(*arguments, **options):
        signal.signal(signal.SIGINT, signal.default_int_handler)  # a background job would pass it on as ignored
        command = [sys.executable, "-m", *map(str, arguments)]
        processes.append(subprocess.Popen(command, **{"stderr": subprocess.PIPE, "encoding": "utf-8", **options}))
        return processes[-1]

    yield start
    for process in processes:
        process.kill()
        process.communicate()
