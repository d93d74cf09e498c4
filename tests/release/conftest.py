"""A finished run of each model, for the tests here to repeat and disturb."""

from functools import cache

import pytest

from epiloom import registry
from tests.release.runs import Run


@pytest.fixture(scope="session")
def finished(cli, tmp_path_factory):
    """finished(model) runs a copy of the example on one thread, between paths with spaces and accents."""

    @cache
    def run(model):
        folder = tmp_path_factory.mktemp(model) / "Côte d'Ivoire [2024]"
        copied = cli("example", model, folder / "mes données")
        assert copied.returncode == 0, copied.stderr
        done = Run(model, folder / "mes données" / registry.get_model(model).example_input, folder / "Việt Nam 1")
        process = cli(*done.command(done.out, "--threads", 1), cwd=folder)
        assert process.returncode == 0, process.stderr
        return done

    return run


@pytest.fixture(params=registry.MODELS)
def run(request, finished):
    return finished(request.param)
