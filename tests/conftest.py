"""Fixtures for every test."""

import os
import subprocess
import sys
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

settings.register_profile(
    "quick", derandomize=True, max_examples=60, deadline=None, database=None, suppress_health_check=list(HealthCheck)
)
settings.load_profile("quick")


@pytest.fixture(scope="session")
def need():
    """need(present, reason) skips a test that lacks something, or fails it in CI."""

    def require(present, reason):
        if not present:
            (pytest.fail if os.environ.get("CI") else pytest.skip)(reason)

    return require


@pytest.fixture(scope="session")
def shared(need):
    """The folder of third-party reference data, beside the checkout or at EPILOOM_SHARED."""
    folder = Path(os.environ.get("EPILOOM_SHARED") or Path(__file__).parents[2] / "shared")
    need((folder / "compare.py").is_file(), "the reference data is absent; set EPILOOM_SHARED to its folder")
    return folder


@pytest.fixture(scope="session")
def cli():
    """cli("run", "simpact", cwd=..., env=...) runs the command in a process of its own."""

    def run(*arguments, cwd=None, env=None):
        return subprocess.run(
            [sys.executable, "-m", "epiloom", *map(str, arguments)],
            cwd=cwd,
            env={**os.environ, "PYTHONUTF8": "1", **(env or {})},
            capture_output=True,
            encoding="utf-8",
            check=False,
        )

    return run
