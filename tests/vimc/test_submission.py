"""``submission=true`` follows VIMC's rules, and ``check`` finds each breach of them."""

import re
import shutil

import numpy as np
import pandas as pd
import pytest

import epiloom
from epiloom import InputError, vimc
from tests.vimc.helper import Example

CENTRAL, PARAMETERS = "Template_Routine.csv", "Template_Stochastic_Parameters.csv"
RUN_2 = "stochastic_burden_est_JE-Example-Group_je-routine-gavi_2.csv"


@pytest.fixture(scope="module")
def made(tmp_path_factory):
    example = Example(tmp_path_factory.mktemp("submission"))
    return example, example.run(submission=True, stochastic_runs=2)


@pytest.fixture
def folder(made, tmp_path):
    """The submitted files alone, in one folder, as another group might send them."""
    for path in made[1].path.glob("Template*/**/*.csv"):
        shutil.copy(path, tmp_path)
    return tmp_path


def errors(path, project=None):
    found = epiloom.check(path) if project is None else vimc.check_submission(path, project)
    return "\n".join(str(problem) for problem in found if not problem.warning)


def edit(path, change):
    change(pd.read_csv(path, dtype=str)).to_csv(path, index=False)


def cell(column, text):
    return lambda frame: frame.assign(**{column: frame[column].mask(frame.index == 3, text)})


def test_a_submission_is_the_estimate_rounded(made, clean, folder):
    assert errors(made[1].path) == errors(folder) == errors(folder, made[0].folder) == errors(folder / RUN_2) == ""
    outcomes = ["deaths", "cases", "dalys", "yll"]
    np.testing.assert_allclose(
        pd.read_csv(folder / CENTRAL)[outcomes], clean.tables["Template_Routine"][outcomes], 0, 0.005
    )
    exact = pd.read_csv(clean.path / "Template_Stochastic/Routine/Template_Stochastic_Routine_002.csv")[outcomes]
    pd.testing.assert_frame_equal(pd.read_csv(folder / RUN_2)[outcomes], exact.round().astype(int))
    assert list(pd.read_csv(folder / PARAMETERS))[3:] == [
        "disability_rate",
        "lambda_1:XAA",
        "lambda_2:XAA",
        "lambda:XBB",
    ]


def test_a_warning_where_whole_numbers_erase_a_burden(made, example):
    example.run(submission=True, stochastic_runs=1, regions__XBB__share=0.01)
    assert example.said("erase small burdens", "XBB")
    assert not made[0].said("erase small burdens")


def test_the_documents_layout_passes_with_notes(clean):
    notes = [str(problem) for problem in epiloom.check(clean.path) if problem.warning]
    assert errors(clean.path) == ""
    assert sum(not problem.warning for problem in vimc.check_submission(clean.path)) >= 5
    for word in ("2 decimals", "whole numbers", "cohort_size be the population", "names like", "200 runs", "name:ISO"):
        assert any(word in note for note in notes)


@pytest.mark.parametrize(
    ("name", "change", "message"),
    [
        (CENTRAL, cell("cases", ""), r"line 5, cell H5 \(cases\): expected a number"),
        (CENTRAL, cell("cases", "NA"), "cell H5"),
        (CENTRAL, cell("cases", "-1"), "not negative"),
        (CENTRAL, cell("dalys", "1,234"), "thousands separator"),
        (CENTRAL, cell("deaths", "1.234"), "cell G5 .* at most 2 decimals"),
        (CENTRAL, cell("age", "0-4"), "cell C5"),
        (CENTRAL, cell("disease", "YF"), "one disease"),
        (CENTRAL, cell("country_name", ""), "expected a name"),
        (CENTRAL, cell("cohort_size", "5"), "cell F5 .* the same in all scenarios"),
        (CENTRAL, cell("year", "2010"), "line 5, .* repeats"),
        (CENTRAL, lambda frame: frame.drop(3), "1 rows are missing, the first being XAA, age 0, year 2013"),
        (CENTRAL, lambda frame: frame.query("country == 'XAA'"), "3,280 rows are missing"),
        (CENTRAL, lambda frame: frame.drop(columns="dalys"), "columns dalys are missing"),
        (RUN_2, cell("cases", "1.5"), "whole numbers"),
        (RUN_2, cell("run_id", "1"), "an earlier file has this run"),
        (RUN_2, lambda frame: frame.drop(3), "missing from run 2"),
        (RUN_2, lambda frame: frame.assign(run_id="3"), "lacks 1 of the runs"),
        (PARAMETERS, lambda frame: frame.drop(1), "differ in 1 runs"),
        (PARAMETERS, lambda frame: frame.assign(deaths_rate=""), "expected a number"),
        (PARAMETERS, lambda frame: frame.rename(columns={"lambda:XBB": "lambda:Southland"}), "name:ISO"),
    ],
)
def test_each_breach_is_found(folder, name, change, message):
    edit(folder / name, change)
    assert re.search(message, errors(folder))


def test_rows_may_be_split_over_files_in_any_way(folder):
    files = sorted(folder.glob("*routine-gavi*"))
    rows = pd.concat(map(pd.read_csv, files)).sample(frac=1, random_state=1)
    rows.iloc[:100].to_csv(files[0], index=False)
    rows.iloc[100:].to_csv(files[1], index=False)
    assert errors(folder) == errors(files[0]) == ""
    files[1].rename(folder / "my runs.csv")
    (folder / PARAMETERS).unlink()
    assert "names like" in errors(folder)
    assert "one file of the runs' parameters" in errors(folder)


def test_the_project_shows_what_the_files_alone_cannot(made, folder):
    path = folder / CENTRAL
    edit(path, lambda frame: frame.replace({"year": {"2010": "2051"}}).assign(cohort_size="7").drop(columns="yll"))
    assert errors(path) == ""
    found = errors(path, made[0].folder)
    assert all(text in found for text in ("no such country", "160 rows are missing", "be the population", "yll"))


def test_each_kind_of_file_is_held_against_its_own_template(example):
    example.save("stochastic", example.frame("stochastic").query("age == '1'").drop(columns="yll"))
    assert errors(example.run(submission=True, stochastic_runs=1).path) == ""


@pytest.mark.parametrize(
    ("name", "change", "message"),
    [
        (CENTRAL, lambda frame: frame.drop(columns="yll"), f"{CENTRAL}: the column yll is missing"),
        (RUN_2, lambda frame: frame.drop(columns="yll"), f"{RUN_2}: the column yll is missing"),
        (PARAMETERS, lambda frame: frame[["run_id"]], "a column for each varied parameter"),
    ],
)
def test_lost_columns_are_noticed_without_the_project(folder, name, change, message):
    edit(folder / name, change)
    assert message in errors(folder)


def test_a_scenario_without_stochastic_runs_is_noticed(folder):
    for path in list(folder.glob("*je-routine-gavi*")):
        path.unlink()
    assert "3 central files, but stochastic runs for 2" in errors(folder)


def test_names_need_a_group(example):
    example.path("template").rename(example.path("template").with_name("central.csv"))
    example.path("stochastic").unlink()
    with pytest.raises(InputError, match="group=NAME"):
        example.run(submission=True, stochastic_runs=1)
    outputs = example.run(submission=True, stochastic_runs=1, group="Us").metadata["outputs"]
    assert "Template_Stochastic/Naive/stochastic_burden_est_JE-Us_je-routine-no-vaccination_1.csv" in outputs
