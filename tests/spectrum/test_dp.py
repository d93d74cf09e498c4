"""DP tags: raw cells, layouts found by content, and layouts that must not be guessed."""

import numpy as np
import pytest

from epiloom import InputError
from epiloom.spectrum import AbsentError
from epiloom.spectrum.inputs.dp import Dp
from epiloom.spectrum.inputs.layouts import LAYOUTS
from tests.spectrum.files import block, dp_bytes, dp_of

YEARS = [2000, 2001, 2002]


def by_age(first):
    return [[first + age, first + age + 0.25, first + age + 0.5] for age in range(81)]


def test_every_tag_is_reachable_as_cells_even_a_repeated_one():
    dp = dp_of(block("HIV+ Odd_MV", [1, "é, ü"]), block("HIV+ Odd_MV", [2]))
    assert dp.tags == ["FirstYear MV2", "FinalYear MV2", "HIV+ Odd_MV"]
    assert dp.cells("<hiv+ odd_mv>") == [["", "A note, with a comma"], ["", "<Value>", "", "1", "é, ü"]]
    assert dp.cells("HIV+ Odd_MV", 1)[1][3] == "2"
    with pytest.raises(AbsentError, match="no labelled array"):
        dp["HIV+ Odd_MV"]


def test_a_note_may_span_lines_and_look_like_a_tag():
    dp = dp_of(block("ChangesLog MV", ['one\r\n<TFR MV>,"x"\r\n<End>']), block("TFR MV", [1, 2, "x"]))
    assert dp.cells("ChangesLog MV")[1][3].splitlines() == ["one", '<TFR MV>,"x"', "<End>"]
    with pytest.raises(InputError, match="line 18: expected a number, found 'x'"):
        dp["tfr"]


@pytest.mark.parametrize("key", ["population", "POPULATION", "BigPop", "BigPop MV3", "<BigPop MV3>"])
def test_an_array_goes_by_its_name_or_its_tag(key):
    people = dp_of(block("BigPop MV3", YEARS, *by_age(0), *by_age(100)))[key]
    assert people.dims == ("age", "sex", "year")
    assert people.sel(age=30, sex="female", year=2001) == 130.25
    assert people.attrs == {"units": "people"}


def test_the_old_population_layout_skips_urban_and_rural():
    rows = [row for first in (0, 1000, 2000, 100, 3000, 4000) for row in by_age(first)]
    assert dp_of(block("BigPop MV2", YEARS, *rows))["population"].sel(age=80, year=2000).values.tolist() == [80, 180]


@pytest.mark.parametrize("rows", [[[1, 2, 3]], [[], [1, 2, 3]], [[], [], ["", 1, 2, 3], []]])
def test_data_is_found_where_it_has_moved(rows):
    assert dp_of(block("HIVSexRatio MV", *rows))["incidence_sex_ratio"].values.tolist() == [1, 2, 3]


@pytest.mark.parametrize(
    ("tag", "rows", "message"),
    [
        ("HIVSexRatio MV", [[1, 2, 3], [4, 5, 6]], "2 rows of data where 1"),
        ("TFR MV", [[1, 2]], "2 values where 3"),
        ("TFR MV", [[1, 5, 2, 5, 3, 5]], "decimal commas need quotes"),
        ("TFR MV", [[1, "", 2, 3]], "not side by side"),
        ("LE MV2", [[1, 2, 3], ["", 1, 2, 3]], "not side by side"),
        ("LE MV2", [("Females", [1, 2, 3]), ("Males", [1, 2, 3])], "sex female where male"),
        ("BigPop MV3", [YEARS, *by_age(0), *by_age(0)[1:]], "161 rows of data where 162"),
        ("BigPop MV3", [[2001, 2002, 2003], *by_age(0), *by_age(0)], "headed 2001 to 2003"),
        ("HIVBySingleAge MV2", [(f"Age: {row // 2}", [1, 2, 3]) for row in range(162)], "age 0 where 1"),
        ("ASFR MV", [[0], *[[1, 2, 3]] * 6], "6 rows of data where 7"),
    ],
)
def test_a_layout_not_seen_gives_a_message(tag, rows, message):
    with pytest.raises(InputError, match=message) as caught:
        dp_of(block(tag, *rows))[tag]
    assert tag in str(caught.value)
    assert not isinstance(caught.value, AbsentError)


def test_a_known_tag_that_repeats_is_not_guessed():
    with pytest.raises(InputError, match="twice"):
        dp_of(block("TFR MV", [1, 2, 3]), block("TFR MV", [4, 5, 6]))["tfr"]


def test_absent_empty_and_newer_tags_are_named():
    dp = dp_of(block("BigPop MV9", [1]), [["<TFR MV>"], [], ["<End>"]])
    assert list(dp) == ["first_year", "last_year"]
    assert "births" not in dp
    assert dp.get("births") is None
    for key, message in {"births": "no tag <Births MV>", "tfr": "is empty", "population": "<BigPop MV9>"}.items():
        with pytest.raises(AbsentError, match=message):
            dp[key]
    with pytest.raises(AbsentError, match="did you mean 'first_year'"):
        dp["frist_year"]


def test_not_available_reads_and_is_written_as_nan():
    dp = dp_of(block("KnowledgeOfStatusInput MV4", [-9999, 1, 2], [3, 4, 5], [6, 7, 8]))
    assert np.isnan(dp["knowledge_of_status"].sel(group="children", year=2000))
    dp["knowledge_of_status"].loc["men", 2001] = np.nan
    assert dp.cells("KnowledgeOfStatusInput MV4")[2][3:] == ["3", "-9999", "5"]


@pytest.mark.parametrize("version", [["6,13"], [6, 13], ["6.13"], [6, "13 Beta 2"]])
def test_a_version_may_have_a_decimal_comma(version):
    assert dp_of(block("ValidVers MV", version))["valid_version"].removesuffix(" Beta 2") == "6.13"


def test_a_number_that_could_be_thousands_is_refused():
    assert dp_of(block("TFR MV", [1.5, "2,5", 1e-5]))["tfr"].values.tolist() == [1.5, 2.5, 1e-5]
    mostly_points = block("LE MV2", [1.5, 2.5, 3.5], [1.5, 2.5, 3.5])
    assert dp_of(mostly_points, block("TFR MV", ["1,234", "2,5", 3]))["tfr"].values.tolist() == [1.234, 2.5, 3]
    with pytest.raises(InputError, match="decimals or thousands"):
        dp_of(block("Births MV", [10.5, "1,234", 11.5]))["births"]


def test_a_file_cut_inside_a_block_or_a_quote_is_refused():
    data = dp_bytes(block("TFR MV", [1, 2, 3]))
    with pytest.raises(InputError, match="<TFR MV> has no <End>"):
        Dp(data[: data.rindex(b"<End>")], "test.DP")
    with pytest.raises(InputError, match="never closed"):
        Dp(data[: data.rindex(b"with a comma")], "test.DP")


def test_years_beyond_reason_are_refused_before_an_array_is_made():
    with pytest.raises(InputError, match="1800 to 2300"):
        dp_of(block("TFR MV", [1]), years=(2000, 10**12))["tfr"]


def test_no_row_of_the_table_hides_another():
    keys = [(layout.name, layout.tag) for layout in LAYOUTS]
    assert len(set(keys)) == len(keys)
    assert max(len(layout.name) for layout in LAYOUTS) <= 31, "a name must fit an Excel sheet's"


def test_a_version_is_found_under_its_value_row():
    assert dp_of(block("ValidVers MV", [], ["6,13"]))["valid_version"] == "6.13"


def test_an_absent_known_tag_is_named_without_suggesting_another():
    with pytest.raises(AbsentError, match=r"art_population is absent: there is no tag <OnARTBySingleAge MV>$"):
        dp_of(block("HIVBySingleAge MV2", [1]))["OnARTBySingleAge MV"]
