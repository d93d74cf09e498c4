"""The course of one infection, as a function of the agent and its first day.

A *counter* is the number of days since infection: 1 on the first day. ``NEVER`` stands for a turn that does not come.
"""

import math
from typing import Any

import numpy as np

from epiloom.core.jit import inner
from epiloom.core.rng import subkey, uniform_at
from epiloom.exaepi.engine.draws import normal_quantile
from epiloom.exaepi.engine.state import AGED_30_64, AGED_65_UP, ICU, NEVER, NO_CARE, VENTILATOR, WARD

UNDER_50_SHARE = 0.57
"""Of those aged 30-64."""

LATENT, INFECTIOUS_PERIOD, INCUBATION, HOSPITAL_DELAY = range(4)
SHOWS_NOTHING, WITHDRAWS, ADMITTED, UNDER_50, NEEDS_ICU, NEEDS_VENTILATOR, DIES = range(7)


@inner
def course_draw(rules: Any, agent: int, start: int, purpose: int) -> float:
    return uniform_at(rules.course_key, (agent << 19) + (start << 3) + purpose)


@inner
def period_days(rules: Any, agent: int, start: int, purpose: int, normal: Any) -> float:
    """Normal, in the single precision of the plotfiles."""
    episode = start if rules.periods_at_infection else 0
    quantile = normal_quantile(uniform_at(rules.period_key, (agent << 18) + (episode << 2) + purpose))
    days = np.float32(normal[0] + normal[1] * quantile)
    return days if rules.periods_at_infection else max(days, np.float32(0))  # type: ignore[return-value]


@inner
def draw_course(rules: Any, agent: int, start: int) -> tuple[float, float, int, int, bool]:
    """The latent and incubation periods, the counters of symptoms and of recovery, and whether it stays silent.

    Symptoms come at floor(incubation), so never if that is under 1. Recovery comes at latent + infectious.
    """
    latent = period_days(rules, agent, start, LATENT, rules.latent_days)
    infectious = period_days(rules, agent, start, INFECTIOUS_PERIOD, rules.infectious_days)
    incubation = period_days(rules, agent, start, INCUBATION, rules.incubation_days)
    silent = course_draw(rules, agent, start, SHOWS_NOTHING) < rules.asymptomatic_share
    onset = NEVER if silent | (incubation < 1) else math.floor(incubation)
    return latent, incubation, onset, math.ceil(latent + infectious), silent


@inner
def draw_stay(rules: Any, agent: int, start: int, age: int, latent: float, incubation: float) -> tuple[int, int, int]:
    """For someone with symptoms: the care, and the counters of admission and of leaving.

    The days of admission and of leaving both count towards the stay; the day of turning infectious does not.
    """
    if course_draw(rules, agent, start, ADMITTED) >= rules.admission[age]:
        return NO_CARE, NEVER, NEVER
    care = WARD
    if course_draw(rules, agent, start, NEEDS_ICU) < rules.intensive_care[age]:
        care = VENTILATOR if course_draw(rules, agent, start, NEEDS_VENTILATOR) < rules.ventilation[age] else ICU
    band = 2 if age == AGED_65_UP else 0
    if age == AGED_30_64 and course_draw(rules, agent, start, UNDER_50) >= UNDER_50_SHARE:
        band = 1
    delay = period_days(rules, agent, start, HOSPITAL_DELAY, rules.hospital_delay_days)
    admission = math.floor(incubation + max(delay, np.float32(0)))  # type: ignore[operator]
    leaving = admission + rules.stay_days[band] - 1
    return care, admission, leaving + (admission <= math.ceil(latent) <= leaving)


@inner
def dies(rules: Any, agent: int, start: int, age: int, care: int) -> bool:
    """With chance CVF on a ventilator, CVF - 1 in intensive care and CVF - 2 on the ward."""
    return course_draw(rules, agent, start, DIES) < rules.fatality[age] - (VENTILATOR - care)


@inner
def immune_days(rules: Any, agent: int, recovery_day: int, care: int) -> float:
    """Normal; after intensive care, uniform within one standard deviation of the mean."""
    share = uniform_at(subkey(rules.immunity_key, recovery_day), agent)
    return rules.immune_days[0] + rules.immune_days[1] * (2 * share - 1 if care >= ICU else normal_quantile(share))
