"""The EPP workset as tidy tables."""

from collections.abc import Callable, Mapping
from typing import TYPE_CHECKING, Any

import numpy as np

from epiloom.core.indicators import ALL
from epiloom.spectrum.inputs.workset import SURVEILLANCE, Workset

if TYPE_CHECKING:
    import pandas as pd


def _by_group(frames: Mapping[str, "pd.DataFrame"]) -> "pd.DataFrame":
    import pandas as pd

    if not frames:
        return pd.DataFrame(columns=["group"])
    return pd.concat(frames, names=["group", None]).reset_index(level="group").reset_index(drop=True)


def _groups(workset: Workset) -> "pd.DataFrame":
    import pandas as pd

    labels: dict[Any, str] = {group.properties: group.label for group in workset.groups}
    rows = [
        (
            *(group.label, " ".join(group.flags), group.number("percentageMale", 0.0), group.input_mode),
            *(group.turnover, group.number("duration", np.nan) if group.turnover else np.nan),
            labels.get(group.assigned_to),
        )
        for group in workset.groups
    ]
    columns = ["group", "flags", "percent_male", "input_mode", "turnover", "duration_years", "assigned_to"]
    return pd.DataFrame(rows, columns=columns)


def _populations(workset: Workset) -> "pd.DataFrame":
    nodes = {ALL: workset, **{group.label: group for group in workset.groups}}
    return _by_group({label: node.populations(workset.years) for label, node in nodes.items()})


def surveillance(workset: Workset) -> "pd.DataFrame":
    """A row for each observation. ``used`` says whether EPP fitted to it."""
    import pandas as pd

    rows = []
    for group in workset.groups:
        for kind in filter(group.has, SURVEILLANCE):
            prevalence, size, axes = group.surveillance(kind)
            sites, chosen = ([None], [True]) if kind == "census" else (group.sites, group.sites_used.tolist())
            prevalence, size = np.atleast_2d(prevalence, size)
            in_use = kind == "sentinel" or group.input_mode == "ANC"
            for site, year in np.argwhere(~np.isnan(prevalence)):
                found = (axes["year"][year], prevalence[site, year], size[site, year])
                rows.append((group.label, kind, sites[site], *found, in_use and chosen[site]))
    frame = pd.DataFrame(rows, columns=["group", "kind", "site", "year", "prev", "n", "used"])
    return frame.astype({"used": bool})


def _surveys(workset: Workset) -> "pd.DataFrame":
    return _by_group({group.label: group.surveys() for group in workset.groups})


WORKSET_TABLES: Mapping[str, Callable[[Workset], "pd.DataFrame"]] = {
    "epp_groups": _groups,
    "epp_populations": _populations,
    "epp_surveillance": surveillance,
    "epp_surveys": _surveys,
}
