"""Real PJNZ files, against specio's results, the reference tables and the requirement document."""

import csv
import gzip
import json
import re

import numpy as np
import pytest

import epiloom
from epiloom import spectrum
from epiloom.spectrum.engine.demography import beers_weights
from epiloom.spectrum.inputs.countries import country
from epiloom.spectrum.inputs.layouts import LAYOUTS, TEXTS
from epiloom.spectrum.projection import TEXT_MEMBERS
from tests.spectrum.expected import assert_matches
from tests.spectrum.files import block, dp_of, unpack

FILES = {
    "Botswana2017": ("BWA", "5.62 Beta 44", 2021, 283),
    "Botswana2018": ("BWA", "5.63", 2025, 283),
    "Botswana2019": ("BWA", "5.74 Beta 6", 2025, 281),
    "DominicanRepublic2017": ("DOM", "5.562", 2021, 257),
    "Mozambique_Maputo_Cidade2018": ("MOZ", "5.63", 2021, 283),
    "Netherlands2017": ("NLD", "5.562", 2021, 257),
    "france_default": ("FRA", "6.43 Beta 11", 2032, 377),
}


@pytest.fixture(params=FILES)
def path(request, shared):
    return shared / "spectrum" / "pjnz" / f"{request.param}.PJNZ"


def test_the_nine_readers_match_specio(path):
    with gzip.open(path.parents[1] / "expected" / f"{path.stem}.json.gz") as file:
        expected = {name: node for name, node in json.load(file).items() if name.startswith("read_")}
    assert len(expected) == 9
    for name, node in expected.items():
        if node["kind"] != "error":
            assert_matches(getattr(spectrum, name)(path, compat=True), node, name)
        elif (path.stem, name) != ("france_default", "read_hivproj_param"):
            with pytest.raises(spectrum.AbsentError, match="member is absent"):
                getattr(spectrum, name)(path)


def test_france_gives_the_parameters_that_specio_cannot(shared):
    path = shared / "spectrum" / "pjnz" / "france_default.PJNZ"
    found = spectrum.read_hivproj_param(path)
    rows = list(csv.reader(unpack(path.read_bytes())["france_default.DP"].decode("utf-8-sig").splitlines()))
    ratio = next(rows[at + 3] for at, row in enumerate(rows) if row[0] == "<HIVSexRatio MV>")
    assert found["incrr_sex"].values.tolist() == [float(cell) for cell in ratio[3:66]]
    assert (len(found), found.attrs["absent"], found["iso3"], found["scale_cd4_mort"]) == (41, [], "FRA", 1)
    assert all(np.isfinite(value.values).all() for value in found.values() if hasattr(value, "dims"))


def test_a_file_is_sound_and_saves_as_it_came(path, tmp_path):
    projection = spectrum.open(path)
    for kind in filter(projection.__contains__, TEXT_MEMBERS):
        member = getattr(projection, kind)
        for name, value in member.items():
            member[name] = value
    assert projection.save(tmp_path / "copy.PJNZ").read_bytes() == path.read_bytes()
    assert [problem for problem in epiloom.check(path) if not problem.warning] == []
    facts = projection.metadata
    assert (facts["iso3"], facts["spectrum_version"], facts["last_year"]) == FILES[path.stem][:3]
    assert sum(map(len, projection.dp.blocks.values())) in (FILES[path.stem][3], FILES[path.stem][3] + 1)


def test_an_edit_changes_one_line_of_each_member_and_nothing_else(path, tmp_path):
    projection = spectrum.open(path)
    edits = {"dp": "hiv_population", "spt": "idu_percent", "spu": "prevalence_percent", "ep1": "aged_15", "ep4": "mu"}
    edits = {kind: name for kind, name in edits.items() if kind in projection}
    for kind, name in edits.items():
        values = getattr(projection, kind)[name]
        values[(-1,) * values.ndim] = 77
    saved = spectrum.open(projection.save(tmp_path / "edited.PJNZ"))
    for kind, name in edits.items():
        assert getattr(saved, kind)[name].equals(getattr(projection, kind)[name])
    old, new = unpack(path.read_bytes()), unpack(saved.to_bytes())
    assert list(old) == list(new)
    for name in old:
        changed = [one != other for one, other in zip(old[name].split(b"\n"), new[name].split(b"\n"), strict=True)]
        assert sum(changed) == (name.rpartition(".")[2].lower() in edits), name
    assert [change.item for change in spectrum.diff(path, saved)] == list(edits.values())


def test_indicator_totals_are_spectrums_own(path):
    """The rows of totals in the five-year tags, which the indicators do not read."""
    result, dp = epiloom.read(path), spectrum.open(path).dp

    def row(tag, position):
        return np.array([cells for cells in dp.cells(tag) if len(cells) > 3][position][3:], float)

    totals = {
        "infected": row("HIV MV", 0),
        "on_treatment": row("OnART MV", 0),
        "new_infections": row("NewInfections MV", 0),
    }
    totals["deaths"] = row("AIDSDeaths MV2", 0) + row("AIDSDeaths MV2", 18)
    for name, expected in totals.items():
        np.testing.assert_allclose(result.select(indicator=name, sex="all", age="all")["value"], expected, 1e-5, 0.01)
    assert all(len(result.tables.read_once(name)) or name.startswith("epp_") for name in result.tables)
    assert len(result.figures()) == 6 + ("spt" in spectrum.open(path))


def test_members_that_specio_leaves_out_agree_with_those_it_reads(shared):
    projection = spectrum.open(shared / "spectrum" / "pjnz" / "Botswana2019.PJNZ")
    dp, ep1, ep4, spu = projection.dp, projection.ep1, projection.ep4, projection.spu
    total = spectrum.read_epp_subpops(projection)["total"]
    columns = [ep1[name] for name in ("population", "aged_15", "aged_50", "net_migration")]
    np.testing.assert_array_equal(np.transpose(columns), total.drop(columns="year"))
    for keyword, name in {"mu": "mortality_off_art", "alpha1": "mortality_art_0_6_months"}.items():
        np.testing.assert_array_equal(ep4[keyword], dp[name])
        np.testing.assert_array_equal(projection.ep5[name], dp[name])
    np.testing.assert_array_equal(ep4["art_is_percent"], dp["adult_art_is_percent"].sel(year=ep4["art"].year))
    np.testing.assert_array_equal(projection.ep3["art_cd4_threshold"][:20], ep4["art_cd4_threshold"][:20])
    assert projection.typ["epidemic_type"] == projection.xml.epidemic_type
    assert (spu["count"].size, spu["count"].sum()) == (2998, 3000)
    # The stored median is near that of the curves, but is not computed from them.
    low, high = spu.quantiles([0.25, 0.75])["prevalence_percent"]
    assert ((low <= spu["median_prevalence_percent"]) & (spu["median_prevalence_percent"] <= high)).all()


def test_every_layout_in_the_tag_list_is_read_from_its_cells(shared):
    """Each cell holds its own row and column, so a value says where it was read."""
    entries = json.loads((shared / "spectrum" / "dp_tags.json").read_text(encoding="utf-8"))["tags"]
    real = [spectrum.open(path).dp for path in sorted((shared / "spectrum" / "pjnz").glob("*.PJNZ"))]
    assert len(entries) == 60
    for entry in entries:
        tag, first = entry["tag"], entry["first_col"]
        if (tag, first) in TEXTS.values():
            continue
        name = [layout.name for layout in LAYOUTS if layout.tag == tag][-1]
        if entry["seen_in_these_files"]:
            dp = next(dp for dp in real if dp.tag_of(name) == tag)
        else:
            rows = {*entry["rows"], *([81, 164] if name == "survival" else [])}
            width = 3 if entry["n_cols"] == "Y" else entry["n_cols"]
            dp = dp_of(block(tag, *([1.5] * width if row in rows else [] for row in range(max(rows) + 1))))
            if name.endswith("_year"):
                del dp.blocks[f"{tag.lower()}2"]
        field, lines = dp.numbers(name), dp.block(tag).lines
        value_line = next(line for line in lines if "<Value>" in dp.sheet.lines[line])
        found = field.lines - value_line
        if name == "survival":
            found = np.delete(found, 80, 0)
        sex_first = np.moveaxis(found, list(field.axes).index("sex"), 0) if "sex" in field.axes else found
        order = sex_first.swapaxes(1, 2) if name == "hiv_aged_14" else sex_first
        assert list(dict.fromkeys(order.ravel().tolist())) == list(dict.fromkeys(entry["rows"])), tag
        width = len(dp.years) if entry["n_cols"] == "Y" else entry["n_cols"]
        assert np.unique(field.columns).tolist() == list(range(first, first + width)), tag


def test_countries_and_beers_weights(shared):
    with (shared / "spectrum" / "countries.csv").open(encoding="utf-8") as file:
        listed = [row for row in csv.DictReader(file) if len(row["iso3"]) == 3]
    assert len(listed) > 190
    assert [country(int(row["code"])) for row in listed] == [(row["country"], row["iso3"]) for row in listed]
    weights = np.loadtxt(shared / "spectrum" / "beers_weights.csv", delimiter=",", skiprows=1)
    np.testing.assert_array_equal(beers_weights(), weights[:, 1:])


def test_the_documents_annotated_examples_open(shared, tmp_path):
    """The document has lost its line ends, so they are put back before what starts a line."""
    text = (shared / "requirements" / "spectrum.txt").read_text(encoding="utf-8")
    starts = r"\d{4}, ?[-\d]|=+ |=+$|…|\.\.\.|Ukraine|Botswana|POP|AGERANGE|BASEYEAR|IDUMORT|COUNT |COUNTRY|\w*PROJ"
    blocks = [re.sub(rf" (?={starts})", "\n", part.strip()) for part in text.split("```")[1::2]]

    def opened(*parts):
        (path := tmp_path / "example.txt").write_text("\n".join(parts) + "\n", encoding="utf-8")
        return spectrum.open(path)

    first, second = (at for at, part in enumerate(blocks) if part.startswith("EPP"))
    spt = opened(*blocks[first : first + 6]).spt
    assert [(group.name, group.flags) for group in spt.groups][1:] == [("Ukraine_May 2015", ()), ("IDUs", ("IDU",))]
    assert spt["prevalence_percent"].sel(year=2020).values.tolist() == [0.8606, 0.8606, 10.97878]
    assert spt["female_male_ratio"].sel(year=2020).values.tolist() == [0.12591, 0.12591, 0.33333]
    assert opened(blocks[first]).spt["incidence_percent"].sel(group="National", year=2019) == 0.03831
    spu = opened(blocks[second]).spu
    assert (spu["resamples"], spu["count"].values.tolist()) == (3000, [2, 5])
    assert spu["median_prevalence_percent"].sel(year=2020) == 32.93643
    annotated, peru = (opened(part).ep1 for part in blocks[-2:])
    assert (annotated["lastprojyr"], annotated["net_migration"].sel(year=2016)) == (2016, 67883)
    assert (peru["country_code"], peru["population"].sel(year=1977)) == (604, 7408225)
