"""The command line as a whole."""

import pytest


def test_help_imports_nothing_heavy(cli):
    process = cli("--help", env={"PYTHONPROFILEIMPORTTIME": "1"})
    imported = {line.rpartition("|")[2].strip() for line in process.stderr.splitlines()}
    assert "typer" in imported
    assert not imported & {"numpy", "pandas", "numba", "rich", "jinja2"}


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["run", "simpakt"], "did you mean 'simpact'"),
        (["report", "absent"], "no such file"),
        (["report", "."], "not an input or an output"),
        (["export", "absent"], "--to"),
    ],
)
def test_a_mistake_gets_a_message_and_status_2(arguments, message, cli, tmp_path):
    process = cli(*arguments, cwd=tmp_path)
    assert (process.returncode, message in process.stderr, "Traceback" in process.stderr) == (2, True, False)
    assert not list(tmp_path.iterdir())


def test_a_name_that_the_console_cannot_show_is_no_crash(finished, cli):
    process = cli("check", finished("spectrum").out, env={"PYTHONIOENCODING": "ascii"})
    assert (process.returncode, "Vi\\u1ec7t Nam" in process.stdout) == (0, True), process.stderr
