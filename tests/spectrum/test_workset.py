"""The serialised Java workset."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra import numpy as arrays

from epiloom import InputError, spectrum
from epiloom.spectrum.inputs.javabeans import decode
from epiloom.spectrum.outputs.javabeans import Bean, xml_member
from tests.spectrum.files import array, java, prop

SETS = "epp2011.core.sets"
POPULATIONS = "".join(
    prop(name, array("double", 2, {1: 5.0})) for name in ("pop15to49", "pop15", "pop50", "netMigration")
)
SITE = prop("siteNames", array("java.lang.String", 1, {0: "A"})) + prop(
    "siteSelected", array("boolean", 1, {0: "true"})
)
for prevalence, size in (("survData", "survSampleSizes"), ("PMTCTData", "PMTCTSiteSampleSizes")):
    SITE += prop(prevalence, array("[D", 1, {0: array("double", 3, {0: -1.0, 2: 12.5})}))
    SITE += prop(size, array("[I", 1, {0: array("int", 3, {0: -1, 1: 200, 2: 300})}))


def enum(name, identifier="unused"):
    return f'<object id="{identifier}" method="valueOf"><class>E</class><string>{name}</string></object>'


def field(owner, name, value):
    call = f'<void method="set"><object idref="{owner}"/>{value}</void>'
    return f'<void method="getField"><string>{name}</string>{call}</void>'


def group(number, name, body=""):
    inner = prop("name", f"<string>{name}</string>") + POPULATIONS + body
    return f'<void method="add"><object class="{SETS}.ProjectionSet" id="ProjectionSet{number}">{inner}</object></void>'


@pytest.fixture
def workset(tmp_path):
    def write(*groups):
        years = prop("worksetStartYear", "<int>2000</int>") + prop("worksetEndYear", "<int>2001</int>")
        body = (
            years + POPULATIONS + prop("epidemicType", enum("CONCENTRATED")) + prop("eppSetChildren", "".join(groups))
        )
        (path := tmp_path / "workset.xml").write_bytes(
            java(f'<object class="{SETS}.Workset" id="Workset0">{body}</object>')
        )
        return path

    return write


def test_the_decoder_gives_each_kind_of_java_value():
    cube = array("[[D", 2, {1: array("[D", 1, {0: array("double", 2, {1: "1.0E-13"})})})
    body = (
        prop("cube", cube)
        + prop("text", '<string>a &amp; b<char code="#9"/>c</string>')
        + prop("mode", enum("ANC", "M0"))
        + prop("again", '<object idref="M0"/>')
        + prop("self", '<object idref="O0"/>')
        + prop("map", '<object class="HashMap"><void method="put"><int>1987</int><double>3,5</double></void></object>')
        + prop("altered", '<void index="2"><long>7</long></void>')
        + prop("odd", array("double", 2, {0: "NaN", 1: "-Infinity"}))
        + prop("nothing", "<null/>")
        + field("O0", "flag", "<boolean>true</boolean>")
    )
    root = decode(java(f'<object class="Any" id="O0">{body}</object>'), "a.xml")[0]
    assert root["cube"][0] is None
    assert root["cube"][1][0].tolist() == [0, 1e-13]
    assert [root[key] for key in ("text", "mode", "again", "nothing", "flag")] == ["a & b\tc", "ANC", "ANC", None, True]
    assert root["self"] is root
    assert (dict(root["map"]), dict(root["altered"])) == ({1987: 3.5}, {2: 7})
    np.testing.assert_equal(root["odd"], [np.nan, -np.inf])


@given(arrays.arrays(st.sampled_from([np.float64, np.int32, bool]), arrays.array_shapes(max_dims=3, max_side=4)))
def test_arrays_read_back_with_their_omitted_zeros(values):
    data = xml_member(Bean("Any", "Any0", {"values": values}))
    np.testing.assert_array_equal(np.array(decode(data, "a.xml")[0]["values"]), values)


def test_minus_one_is_missing_and_an_omitted_zero_is_zero(workset):
    found = spectrum.read_epp_data(workset(group(0, "A", SITE)))["A"]
    np.testing.assert_equal(found["anc.prev"].values, [[np.nan, 0, 0.125]])
    assert found["anc.n"].sel(site="A", year=1987) == 300
    assert found["ancrtsite.prev"] is None


def test_idref_is_followed_unless_compat(workset):
    leaves = prop("turnedOver", "<boolean>true</boolean>") + prop("groupToAssignTo", '<object idref="ProjectionSet0"/>')
    leaves += prop("assignmentMethod", enum("ASSIGN_ADD_PREVALENCE")) + prop(
        "specSubPop", array("boolean", 9, {3: "true"})
    )
    path = workset(
        group(0, "A", SITE + prop("dataInputMode", enum("ANC", "M0"))),
        group(1, "B", SITE + prop("dataInputMode", enum("HSS"))),
        group(2, "C", SITE + prop("dataInputMode", '<object idref="M0"/>') + leaves),
    )
    assert spectrum.read_epp_data(path)["C"]["ancrtsite.n"].sel(year=1986) == 200
    assert spectrum.read_epp_data(path, compat=True)["C"]["ancrtsite.n"] is None
    traits = spectrum.read_epp_subpops(path)["subpops"]["C"].attrs
    names = ("subpop", "percent_male", "assign_name", "assignmentType")
    assert [traits[name] for name in names] == [["fsw"], 0, "A", "add"]
    assert spectrum.read_epp_subpops(path, compat=True)["subpops"]["C"].attrs["assign_name"] is None


def test_groups_of_one_name_are_kept_apart(workset):
    def region(number, name):
        child = group(number, "FSW", prop("parent", f'<object idref="R{number}"/>'))
        body = prop("name", f"<string>{name}</string>") + prop("eppSetChildren", child)
        return f'<void method="add"><object class="{SETS}.SubEpidemic" id="R{number}">{body}</object></void>'

    path = workset(region(0, "North"), region(1, "South"))
    assert list(spectrum.read_epp_data(path)) == ["North\\FSW", "South\\FSW"]
    assert [found["projset_id"] for found in spectrum.read_epp_data(path, compat=True).values()] == [1]


def test_both_survey_layouts_give_one_table(workset):
    slots = {
        "surveyYears": array("int", 3, {0: 2009, 1: 2016, 2: 2009}),
        "surveyHIV": array("double", 3, {0: 8.0, 1: 6.0}),
        "surveyStandardError": array("double", 3, {0: 0.5, 1: 0.25, 2: 1.0}),
        "surveyIsUsed": array("boolean", 3, {0: "true", 1: "true"}),
        "inputInc": array("double", 3, {0: -1.0, 1: 0.5, 2: -1.0}),
        "inputIncSE": array("double", 3, {1: 0.125}),
        "inputIncPrevCorr": array("double", 3, {}),
        "incIsCohort": array("boolean", 3, {}),
    }

    def part(name, owner, **values):
        fields = "".join(field(owner, key, f"<double>{value}</double>") for key, value in values.items())
        return f'<void id="{owner}" property="{name}">{fields}</void>'

    first = part("aggregateData", "A0", surveyHIV=8, surveyStandardError=0.5)
    second = field("S1", "year", "<int>2016</int>") + part("aggregateData", "A1", surveyHIV=6, surveyStandardError=0.25)
    second += part("incidenceData", "I1", incidence=0.5, standardError=0.125)
    listed = "".join(
        f'<void method="add"><object id="S{at}">{body}</object></void>' for at, body in enumerate([first, second])
    )
    path = workset(
        group(0, "Old", "".join(prop(*slot) for slot in slots.items())),
        group(1, "New", prop("surveyData", f'<object class="java.util.ArrayList">{listed}</object>')),
    )
    for found in spectrum.read_epp_data(path).values():
        table = found["hhs"][["year", "prev", "se", "used", "incid", "incid_se"]].astype(float)
        np.testing.assert_equal(
            table.values, [[2009, 0.08, 0.005, 1, np.nan, np.nan], [2016, 0.06, 0.0025, 1, 0.005, 0.00125]]
        )
    assert pd.isna(spectrum.read_epp_data(path, compat=True)["New"]["hhs"]["year"][0])


@pytest.mark.parametrize(
    ("body", "message"),
    [
        ('<object idref="Nobody0"/>', "names no earlier object"),
        (array("double", 2, {2: 1.0}), "does not fit"),
        (array("double", 2, {-1: 1.0}), "does not fit"),
        (array("int", 2, {0: 1.5}), "does not fit"),
        ("<int>x</int>", "cannot read <int>"),
        (array("double", 2, {0: 1.0, 1: 2.0}).replace("</void>", "</void>\n") + "<a>", "line 4: the XML is cut short"),
    ],
)
def test_a_damaged_workset_is_refused(body, message):
    with pytest.raises(InputError, match=message):
        decode(java(body), "a.xml")
