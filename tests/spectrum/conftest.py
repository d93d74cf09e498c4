import pytest

from tests.spectrum.files import write_pjnz


@pytest.fixture
def example(tmp_path):
    return write_pjnz(tmp_path / "example.PJNZ")
