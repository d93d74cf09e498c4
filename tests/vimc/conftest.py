import pytest

from tests.vimc.helper import Example


@pytest.fixture
def example(tmp_path):
    return Example(tmp_path)


@pytest.fixture(scope="session")
def clean(tmp_path_factory):
    """The untouched example's result, with three stochastic runs. Tests must not change it."""
    return Example(tmp_path_factory.mktemp("clean")).run(stochastic_runs=3)
