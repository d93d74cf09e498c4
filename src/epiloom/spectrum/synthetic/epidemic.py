"""An invented country with a generalised HIV epidemic, for the built-in example. It is not Spectrum's model."""

from dataclasses import dataclass

import numpy as np

from epiloom.spectrum.engine.demography import Array, fertility_by_age

YEARS = np.arange(1970, 2026)
AGES = np.arange(81)
ADULT = slice(15, 50)

FERTILITY_PERCENT = np.array([11.0, 24.0, 24.0, 19.0, 13.0, 7.0, 2.0])
BOYS_PER_100_GIRLS = 103.0
FEMALE_MALE_INCIDENCE = 1.35
# Incidence of men and women in each five-year group, relative to ages 25-29.
INCIDENCE_BY_AGE = np.array(
    [
        [0, 0, 0, 0.2, 0.7, 1, 1.0, 0.8, 0.6, 0.45, 0.3, 0.2, 0.1, 0.05, 0.02, 0, 0],
        [0, 0, 0, 0.8, 1.2, 1, 0.8, 0.6, 0.45, 0.3, 0.2, 0.1, 0.05, 0.02, 0.01, 0, 0],
    ]
).T
_STAGES = 4
_ADULT_PROGRESSION_PER_YEAR, _CHILD_PROGRESSION_PER_YEAR = 0.36, 0.6
_ART_DEATHS_PER_YEAR = 0.012


@dataclass(frozen=True)
class Epidemic:
    """People by ``[age, sex, year]``, and the inputs that gave them."""

    population: Array
    infected: Array
    treated: Array
    infections: Array
    aids_deaths: Array
    births: Array
    survival: Array
    tfr: Array
    incidence: Array

    @property
    def prevalence(self) -> Array:
        """Among ages 15-49, by year."""
        return self.infected[ADULT].sum((0, 1)) / self.population[ADULT].sum((0, 1))


def _logistic(midpoint: float, rate_per_year: float) -> Array:
    return 1 / (1 + np.exp(-rate_per_year * (YEARS - midpoint)))


def _survival() -> Array:
    """exp(-m), where m is the sum of an infant, a constant and an old-age hazard, and falls over the years."""
    hazard = 0.07 * np.exp(-1.1 * AGES) + 0.003 + 0.00006 * np.exp(0.094 * AGES)
    return np.exp(-hazard[:, None, None] * np.array([1.1, 0.9])[:, None] * np.interp(YEARS, [1970, 2025], [1.2, 0.6]))


def _aged(people: Array) -> Array:
    """One year older on the second axis from the end; the last age is open."""
    older = np.roll(people, 1, axis=-2)
    older[..., -1, :] += people[..., -1, :]
    older[..., 0, :] = 0
    return older


def simulate() -> Epidemic:
    """Yearly steps. Untreated people pass four stages to death, about 11 years in all, and ART stops the passage."""
    incidence = np.where(YEARS >= 1978, 0.024 * _logistic(1989.5, 0.5) * (1 - 0.84 * _logistic(2006, 0.17)), 0)
    coverage = np.outer([0.8, 0.88], np.where(YEARS >= 2003, _logistic(2012.5, 0.36), 0))
    survival, tfr = _survival(), np.interp(YEARS, [1970, 1985, 2025], [6.4, 6.0, 3.1])
    fertility = fertility_by_age(tfr, FERTILITY_PERCENT[:, None])
    risk = INCIDENCE_BY_AGE[AGES // 5] * [1, FEMALE_MALE_INCIDENCE]
    progression = np.where(AGES < 15, _CHILD_PROGRESSION_PER_YEAR, _ADULT_PROGRESSION_PER_YEAR)[:, None]
    sex_share = np.array([BOYS_PER_100_GIRLS, 100]) / (BOYS_PER_100_GIRLS + 100)

    uninfected = 60_000 * np.exp(-0.03 * AGES)[:, None] * np.cumprod(survival[..., 0], axis=0)
    untreated, treated = np.zeros((_STAGES, 81, 2)), np.zeros((81, 2))
    history, births = [], []
    for step in range(len(YEARS)):
        at_risk = uninfected[ADULT].sum()
        mothers = fertility[:, step] @ (uninfected + untreated.sum(0) + treated)[ADULT, 1]
        births.append(mothers)
        infections, deaths = np.zeros((2, 81, 2))
        if step:
            infected_babies = fertility[:, step] @ (0.25 * untreated.sum(0) + 0.02 * treated)[ADULT, 1]
            uninfected, untreated, treated = (_aged(x) * survival[..., step] for x in (uninfected, untreated, treated))
            uninfected[0] = mothers * sex_share * survival[0, :, step]
            infections = uninfected * risk * incidence[step] * at_risk / (uninfected * risk)[ADULT].sum()
            infections[0] = infected_babies * sex_share
            moving = untreated * progression
            deaths = moving[-1] + treated * _ART_DEATHS_PER_YEAR
            uninfected = uninfected - infections
            untreated = untreated - moving + np.concatenate([infections[None], moving[:-1]])
            treated = treated * (1 - _ART_DEATHS_PER_YEAR)
            starting = _starting_art(untreated, treated, coverage[:, step])
            untreated, treated = untreated - starting, treated + starting.sum(0)
        infected = untreated.sum(0) + treated
        history.append([uninfected + infected, infected, treated, infections, deaths])
    population, infected, treated, infections, deaths = np.moveaxis(np.array(history), 0, -1)
    return Epidemic(population, infected, treated, infections, deaths, np.array(births), survival, tfr, incidence)


def _starting_art(untreated: Array, treated: Array, coverage: Array) -> Array:
    """Enough people to reach each sex's coverage, the later stages first in proportion."""
    gap = np.maximum(coverage * (untreated.sum((0, 1)) + treated.sum(0)) - treated.sum(0), 0)
    weighted = untreated * np.arange(1, _STAGES + 1)[:, None, None]
    return np.minimum(weighted * gap / np.maximum(weighted.sum((0, 1)), 1), untreated)
