"""Targets: their files, their times, and those that the model cannot give."""

from pathlib import Path

import numpy as np
import pytest
import xlsxwriter

import epiloom
from epiloom import InputError, RunError
from epiloom.core.indicators import combine, tidy
from epiloom.study.inputs.calibration_file import read_calibration
from tests.study.helper import write
from tests.study.site import toy_model

pytestmark = pytest.mark.usefixtures("quick")

HEAD = "time,indicator,value\n"


def targets(table=None, keys="", top="", file="targets.csv", steps=4):
    if table is not None:
        write(table, file)
    study = (
        f"model='toy'\nbudget=300\n{top}\n[set]\nthe.steps={steps}\n[priors]\nlevel=[0,1]\n[targets]\nfile='{file}'\n"
    )
    return read_calibration(write(study + keys)).targets


def plain(found):
    return [(row.stratum.indicator, row.time, row.value, row.sd) for row in found.rows]


@pytest.mark.parametrize(
    "table",
    [
        HEAD + "1,prevalence,0.25\n2,prevalence,0.75",
        "Survey of 2020\n\nTime;Indicator;Sex;Value\n1;Prevalence;Both;0,25\n\n2; prevalence ;;0,75",
        "scenario,run,time,place,sex,age,indicator,value\nbase,1,1,all,all,all,prevalence,0.25\nbase,1,2,,,,prevalence,.75",
        "year,indicator,value\n1991,prevalence,0.25\n1992,prevalence,0.75",
        HEAD + "1991,prevalence,0.25\n1992,prevalence,0.75",
    ],
)
def test_tables_as_people_save_them(table):
    assert plain(targets(table, top="start_year=1990")) == [("prevalence", 1, 0.25, 0.5), ("prevalence", 2, 0.75, 0.5)]


def test_a_workbook_with_its_own_sd():
    with xlsxwriter.Workbook("targets.xlsx") as book:
        sheet = book.add_worksheet()
        for line, row in enumerate([["time", "indicator", "value", "sd"], [1, "new infections", 40, 4]]):
            sheet.write_row(line, 0, row)
    assert plain(targets(file="targets.xlsx", keys="scale=0.5")) == [("new_infections", 1, 20, 2)]


def test_a_run_can_be_the_target_and_is_cut_to_the_models_span():
    epiloom.run("toy", out="truth", seed=1, overrides={"the.steps": 9, "noise": 0})
    found = targets(file="truth", keys="age='all'\nfrom=1\nevery=2\nsd=0.01")
    assert plain(found) == [("prevalence", 1, 0.1, 0.01), ("prevalence", 3, 0.1, 0.01)]
    with pytest.raises(InputError, match=r"gives no prevalence at 5; its times are 0, 1, \.\.\. 4"):
        targets(file="truth", keys="age='all'\nto=5")


def test_the_distance_is_the_root_mean_square_in_units_of_sd():
    found = targets("time,indicator,value,sd\n1,prevalence,0.2,0.1\n2,new_infections,10,2")
    run = combine(
        [tidy([0.5, 0.9], time=[1, 2], indicator="prevalence"), tidy([2], time=[2], indicator="new_infections")]
    )
    assert found.distance(found.simulated(run)) == pytest.approx(np.sqrt((3**2 + 4**2) / 2))
    with pytest.raises(RunError, match="gave no new_infections at time 2"):
        found.simulated(run[:2])


def test_a_yearly_flow_is_the_sum_of_a_daily_models_steps(monkeypatch):
    monkeypatch.setattr(toy_model.Toy, "time_unit", "day")
    found = targets("year,indicator,value\n2002,new_infections,9", top="start_year=2000", steps=800)
    days = np.arange(1, 801)
    assert found.simulated(tidy(days, time=days, indicator="new_infections")) == [sum(range(366, 731))]
    with pytest.raises(InputError, match="could be days or calendar years"):
        targets(HEAD + "2001,prevalence,0.1", steps=3000)
    assert targets("day,indicator,value\n2001,prevalence,0.1", steps=3000).rows[0].time == 2001
    with pytest.raises(InputError, match="gives no new_infections at 2000"):
        targets("year,indicator,value\n2000,new_infections,9", top="start_year=2000", steps=800)


@pytest.mark.parametrize(
    ("table", "keys", "message"),
    [
        (HEAD + "1,dalys,5", "", "targets.csv, line 2: this toy run gives no indicator 'dalys'; it gives prevalence"),
        ("time,indicator,age,value\n1,prevalence,15 – 24,0.1", "", "gives no age '15-24'"),
        ("time,indicator,place,value\n1,prevalence,Maun,0.1", "", "gives no place 'Maun'"),
        (HEAD + "1.5,prevalence,0.1", "", "no prevalence at 1.5"),
        (HEAD + "0,new_infections,1", "", "no new_infections at 0"),
        (HEAD + "1,prevalence,24", "", "a proportion from 0 to 1, found 24"),
        (HEAD + "1,prevalence,", "", "line 2.*expected a number"),
        (HEAD + "1,prevalence,0.1\n1,prevalence,0.2", "", "line 3: a second target"),
        (HEAD + "1,prevalence,0", "", "give sd"),
        (HEAD, "", "no target is left"),
        (HEAD + "1,prevalence,0.1", "from=3", "no target is left"),
        (HEAD + "1,prevalence,0.1", "sex='male'", "the file gives no sex 'male'"),
        (HEAD + "1,prevalence,0.1", "every=0", "above 0"),
        ("time,indicator,value,sd\n1,prevalence,0.1,0", "", "sd must be above 0"),
        ("time,indicator,value,ages\n1,prevalence,0.1,15-49", "", "did you mean 'age'"),
        ("time,indicator,value,gender\n1,prevalence,0.1,male", "", "unknown column 'gender'"),
        ("time,value\n1,0.1", "", "no column 'indicator'"),
        ("year,indicator,value\n1990,prevalence,0.1", "", "give start_year"),
    ],
)
def test_a_target_that_cannot_be_met_is_refused(table, keys, message):
    with pytest.raises(InputError, match=message):
        targets(table, keys)
    assert not Path("out").exists()
