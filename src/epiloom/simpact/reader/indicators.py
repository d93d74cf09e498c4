"""Indicators at each whole year, by sex and age band.

A stock counts those for whom its start is at or before the time and its end is after it. Seeded infections are
not new infections, and do not raise the incidence.
"""

import math
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from epiloom.core.indicators import ADULTS, ALL, FEMALE, MALE, Coverage, age_label, tidy

if TYPE_CHECKING:
    import pandas as pd

Times = NDArray[np.float64]

BAND_YEARS, BANDS = 5, 17
SEXES = (ALL, MALE, FEMALE)
BAND_LABELS = tuple(
    age_label(BAND_YEARS * band, BAND_YEARS * (band + 1) - 1 if band < BANDS - 1 else None) for band in range(BANDS)
)
AGES = (ALL, ADULTS, "15+", *BAND_LABELS)
NAMES = ("population", "infected", "prevalence", "new_infections", "incidence", "deaths", "diagnosed", "on_treatment")


@dataclass(frozen=True)
class Lives:
    """One entry a person, with inf for what never happened. ``treatments`` holds positions, starts and ends."""

    sex: NDArray[Any]
    born: Times
    died: Times
    died_of_aids: NDArray[np.bool_]
    infected: Times
    seeded: NDArray[np.bool_]
    diagnosed: Times | None
    treatments: tuple[NDArray[Any], Times, Times] | None


def coverage(last_year: int) -> Coverage:
    return Coverage(NAMES, [float(year) for year in range(last_year + 1)], sexes=SEXES, ages=AGES)


class _Tally:
    """Sums over people into arrays of [sex, age band, year]."""

    def __init__(self, lives: Lives, last_year: int) -> None:
        self.lives, self.last_year = lives, last_year

    def _sum(self, sex: Any, band: Any, times: Times, weights: Any = None) -> Times:
        """Each time falls in the first whole year at or after it."""
        years = self.last_year + 2
        cells = (sex.astype(np.int64) * BANDS + band) * years + np.clip(np.ceil(times), 0, years - 1).astype(np.int64)
        return np.bincount(cells, weights, 2 * BANDS * years).reshape(2, BANDS, years)[..., :-1].astype(np.float64)

    def spells(self, who: Any, start: Times, end: Times) -> tuple[Times, Times]:
        """People in a spell at each year, and the person-years spent in it during the year before."""
        sex, born = self.lives.sex[who], self.lives.born[who]
        start, end = np.maximum(start, 0), np.minimum(end, self.last_year + 1)
        changes, partial = np.zeros((2, 2, BANDS, self.last_year + 1))
        for band in range(BANDS):
            enter = np.maximum(start, born + BAND_YEARS * band)
            leave = end if band == BANDS - 1 else np.minimum(end, born + BAND_YEARS * (band + 1))
            inside = np.flatnonzero(enter < leave)
            for times, sign in ((enter[inside], 1), (leave[inside], -1)):
                changes += sign * self._sum(sex[inside], band, times)
                partial += sign * self._sum(sex[inside], band, times, np.ceil(times) - times)
        present = changes.cumsum(axis=-1)
        return present, present - changes + partial

    def events(self, who: Any, times: Times) -> Times:
        bands = np.clip((times[who] - self.lives.born[who]) // BAND_YEARS, 0, BANDS - 1).astype(np.int64)
        return self._sum(self.lives.sex[who], bands, times[who])


def _with_totals(counts: Times) -> Times:
    """From [sex, band, year] to [SEXES, AGES, year]."""
    adults, older = counts[:, 15 // BAND_YEARS : 50 // BAND_YEARS], counts[:, 15 // BAND_YEARS :]
    by_age = np.concatenate([*(part.sum(axis=1, keepdims=True) for part in (counts, adults, older)), counts], axis=1)
    return np.concatenate([by_age.sum(axis=0, keepdims=True), by_age])


def from_lives(lives: Lives, end_time: float) -> "pd.DataFrame":
    tally = _Tally(lives, math.floor(end_time))
    everyone, infected = slice(None), np.isfinite(lives.infected)
    population, years_lived = tally.spells(everyone, lives.born, lives.died)
    carriers, years_infected = tally.spells(infected, lives.infected[infected], lives.died[infected])
    counts = {
        "population": population,
        "infected": carriers,
        "new_infections": tally.events(infected & ~lives.seeded, lives.infected),
        "deaths": tally.events(lives.died_of_aids, lives.died),
    }
    if lives.diagnosed is not None:
        known = np.isfinite(lives.diagnosed)
        counts["diagnosed"] = tally.spells(known, lives.diagnosed[known], lives.died[known])[0]
    if lives.treatments is not None:
        counts["on_treatment"] = tally.spells(*lives.treatments)[0]
    values = {name: _with_totals(count) for name, count in counts.items()}
    at_risk = _with_totals(years_lived - years_infected)
    with np.errstate(invalid="ignore", divide="ignore"):
        values["prevalence"] = values["infected"] / values["population"]
        values["incidence"] = values["new_infections"] / np.where(at_risk > 1e-9, at_risk.round(8), np.nan)
    for flow in ("new_infections", "incidence", "deaths"):
        values[flow][..., 0] = np.nan
    names = [name for name in NAMES if name in values]
    years = np.arange(tally.last_year + 1)
    return tidy([values[name] for name in names], indicator=names, sex=SEXES, age=AGES, time=years)
