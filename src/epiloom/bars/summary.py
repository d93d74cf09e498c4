"""The daily summary: what the indicators and the report need, with one meaning whatever the quirks.

Every count is taken at the end of its day. BARS's own counts lack the diagnosed, the degrees and the age gaps.
"""

from collections.abc import Mapping
from typing import Any

import numpy as np

from epiloom.bars.parameters import DIED_OF_INFECTION, LAYERS
from epiloom.core.indicators import age_label

BAND_YEARS = 5
BY_BAND = ("population", "infected", "new_infections")
DEGREES = ("0", "1", "2", "3+")
_CASE_BITS = {"established": 8, "diagnosed": 4, "on_art": 2, "suppressed": 1}

Summary = Mapping[str, Any]


def age_bands(ages: range) -> dict[str, slice]:
    """Five-year bands, cut to ``ages``, with their rows. Nobody has the highest age for long, so it starts none."""
    starts = [age for age in ages[:-1] if age == ages[0] or age % BAND_YEARS == 0]
    return {
        age_label(first, end - 1): slice(first - ages[0], end - ages[0])
        for first, end in zip(starts, [*starts[1:], ages[-1] + 1])
    }


def by_band(ages: range, *tables: Any) -> dict[str, Any]:
    """The totals and bands of ``BY_BAND``, from tables by day and age."""
    columns = {name: table.sum(axis=1) for name, table in zip(BY_BAND, tables)}
    for band, rows in age_bands(ages).items():
        columns |= {f"{name}_{band}": table[:, rows].sum(axis=1) for name, table in zip(BY_BAND, tables)}
    return columns


def count_cases(days: Any, *states: str) -> Any:
    """For each of the engine's days, the cases that are in all of these states."""
    bits = sum(_CASE_BITS[state] for state in states)
    return days["cases"][:, np.arange(16) & bits == bits].sum(axis=1)


def summarise(days: Any, by_age: Any, ages: range) -> dict[str, Any]:
    """From the engine's records, of which it keeps no view."""
    new_infections = by_age["transmissions"] + by_age["external"]
    columns = {
        "tick": days["tick"],
        **by_band(ages, by_age["alive"], by_age["alive"] - by_age["uninfected"], new_infections),
        "deaths": days["exits"][:, DIED_OF_INFECTION],
        "diagnosed": count_cases(days, "diagnosed"),
        "on_treatment": count_cases(days, "on_art"),
        "suppressed": count_cases(days, "suppressed"),
        "on_prep": days["uninfected_on_prep"],
    }
    for kind, layer in enumerate(LAYERS):
        ties = columns[f"{layer}_ties"] = days["ties"][:, kind]
        columns |= {f"{layer}_degree_{name}": days["degrees"][:, 4 * kind + row] for row, name in enumerate(DEGREES)}
        columns[f"{layer}_age_gap"] = days["age_gap_sums"][:, kind] / np.maximum(ties, 1) * (ties > 0) + 0.0
    return {name: np.array(values) for name, values in columns.items()}
