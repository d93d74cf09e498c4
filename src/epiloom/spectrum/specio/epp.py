"""specio's readers of EPP's members: the XML workset, SPT and SPU."""

import math
import re
from collections import Counter
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from epiloom.core.memory import collector_paused
from epiloom.spectrum.inputs.fields import labelled
from epiloom.spectrum.inputs.javabeans import JavaObject
from epiloom.spectrum.inputs.spt import NATIONAL, WORKSET
from epiloom.spectrum.inputs.workset import DEFAULT_SURVEY_YEAR, Group, Workset
from epiloom.spectrum.specio.common import Compat, Record, Source, projection_of, switches

if TYPE_CHECKING:
    import pandas as pd

_ASSIGNMENTS = {"ASSIGN_REPLACE_PREVALENCE": "replace", "ASSIGN_ADD_PREVALENCE": "add"}


@collector_paused()
def read_epp_data(path: Source, *, compat: Compat = False) -> Record:
    """Each group's surveillance data and surveys, as proportions. Routine testing is given in ANC mode alone."""
    workset, quirks = projection_of(path).xml, switches(compat)
    groups, mode = Record({}, **_country(workset)), "HSS"
    for name, group in zip(_xml_names(workset, quirks["group_names"]), workset.groups):
        written_out = "dataInputMode" in group.properties.keys() - group.properties.references
        mode = group.input_mode if written_out or not quirks["unresolved_idref"] else mode
        sentinel = _by_site(group, "sentinel")
        routine = _by_site(group, "routine") if mode == "ANC" else (None, None)
        surveys = group.surveys(math.nan if quirks["survey_year"] else DEFAULT_SURVEY_YEAR)
        groups[name] = {
            "country": groups.attrs["country"],
            "region": group.name,
            "projset_id": _number_of(group.properties),
            "anc.used": group.sites_used if group.has("sentinel") else None,
            "anc.prev": sentinel[0],
            "anc.n": sentinel[1],
            "ancrtsite.prev": routine[0],
            "ancrtsite.n": routine[1],
            "ancrtcens": _census(group) if group.has("census") and mode == "ANC" else None,
            "hhs": surveys.drop(columns="name"),
        }
    return groups


@collector_paused()
def read_epp_subpops(path: Source, *, compat: Compat = False) -> Record:
    """``total`` and ``subpops``: populations by year, with each group's traits in its frame's ``attrs``."""
    workset, quirks = projection_of(path).xml, switches(compat)
    names = dict(zip((group.properties for group in workset.groups), _xml_names(workset, quirks["group_names"])))
    subpops = {}
    for group in workset.groups:
        frame = subpops[names[group.properties]] = group.populations(workset.years)
        start = group.number("priorT0vr", math.nan)
        frame.attrs["projset_id"] = _number_of(group.properties)
        frame.attrs["epidemic.start"] = int(start) if math.isfinite(start) else None
        target = None
        if workset.epidemic_type == "CONCENTRATED":
            hidden = quirks["unresolved_idref"] and "groupToAssignTo" in group.properties.references
            target = None if hidden else group.assigned_to
            frame.attrs |= _traits(group, target)
        frame.attrs["assign_name"] = None if target is None else names.get(target)
    values = {"total": workset.populations(workset.years), "subpops": subpops}
    return Record(values, **_country(workset), epidemicType=workset.epidemic_type.lower())


@collector_paused()
def read_spt(path: Source, *, compat: Compat = False) -> Record:
    """A frame for the nation and for each group: ``prev`` and ``incid`` as proportions, and ``pop``, by year."""
    import pandas as pd

    spt, renamed = projection_of(path).spt, switches(compat)["group_names"]
    years = pd.Index(spt.numbers("population").axes["year"], name="year")
    prevalence, incidence, people = map(spt.array, ("prevalence_percent", "incidence_percent", "population"))
    frames: dict[str, pd.DataFrame] = {}
    # The file has the national series twice, and specio reads the second.
    start = int(any(group.label == WORKSET for group in spt.groups))
    names = [NATIONAL, *_distinct(spt.groups[start + 1 :], taken=[NATIONAL])]
    for row, name in enumerate(names, start):
        if renamed and row > start:
            name = spt.groups[row].name if re.fullmatch("[A-Za-z ]+", spt.groups[row].name) else NATIONAL
        columns = {"prev": prevalence[row] / 100, "incid": incidence[row] / 100, "pop": people[row]}
        if np.isnan(people[row]).all():
            del columns["pop"]
        # R's lists may repeat a name and a dictionary may not, so repeats are numbered as by make.unique.
        spellings = (f"{name}.{count}" if count else name for count in range(len(frames) + 1))
        frames[next(key for key in spellings if key not in frames)] = pd.DataFrame(columns, years)
    return Record(frames)


@collector_paused()
def read_spu(path: Source, *, compat: Compat = False) -> Record:
    """``incid`` and ``prev`` as proportions by year and resample, each curve repeated by its count."""
    switches(compat)
    spu = projection_of(path).spu
    counts = spu.sample_counts()
    axes = {"year": spu.numbers("prevalence_percent").axes["year"], "resample": range(1, counts.sum() + 1)}
    measures = {"incid": "incidence_percent", "prev": "prevalence_percent"}
    return Record({key: labelled(spu.array(name).repeat(counts, 0).T / 100, axes) for key, name in measures.items()})


def _country(workset: Workset) -> dict[str, Any]:
    return {"country": workset.get("worksetCountry", str, None), "country_code": workset.number("countryCode", None)}


def _distinct(groups: Sequence[Any], taken: Sequence[str] = ()) -> list[str]:
    uses = Counter([*taken, *(group.name for group in groups)])
    return [group.name if uses[group.name] == 1 else group.label for group in groups]


def _xml_names(workset: Workset, plain: bool) -> list[str]:
    return [group.name for group in workset.groups] if plain else _distinct(workset.groups)


def _number_of(group: JavaObject | None) -> int | None:
    """The number in an id such as ``ProjectionSet3``."""
    digits = re.search("[0-9]{1,9}", "" if group is None else group.identifier)
    return int(digits[0]) if digits else None


def _by_site(group: Group, kind: str) -> tuple[Any, Any]:
    if not group.has(kind):
        return None, None
    prevalence, size, axes = group.surveillance(kind)
    return labelled(prevalence, axes), labelled(size, axes)


def _census(group: Group) -> "pd.DataFrame":
    import pandas as pd

    prevalence, size, axes = group.surveillance("census")
    frame = pd.DataFrame({"year": axes["year"], "prev": prevalence, "n": size}, index=axes["year"])
    return frame.dropna(subset=["prev", "n"], how="all")


def _traits(group: Group, target: JavaObject | None) -> dict[str, Any]:
    turnover = group.turnover
    return {
        "subpop": group.flags,
        "percent_male": group.number("percentageMale", 0) / 100,
        "turnover": turnover,
        "duration": group.number("duration", None) if turnover else None,
        "assign_id": _number_of(target),
        "assignmentType": _ASSIGNMENTS.get(group.get("assignmentMethod", str, "")) if turnover else None,
    }
