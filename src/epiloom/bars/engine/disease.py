"""Viral load (log10 copies/ml), CD4 count and infectivity. t is the number of days since infection."""

import math
from typing import Any

from epiloom.bars.parameters import DAYS_PER_YEAR, SUPPRESSED_LOAD
from epiloom.core.jit import inner, kernel

INFECTIOUS_LOAD = 2.0


@inner
def untreated_load(disease: Any, days: int, previous: float) -> float:
    """Half the peak, a fall from the peak, the set point, and a late rise. Both slopes go half their way."""
    if days <= disease.peak_day:
        return disease.peak_load / 2
    if days <= disease.set_point_day:
        share = (days - disease.peak_day) / (disease.set_point_day - disease.peak_day)
        return disease.peak_load - (disease.peak_load - disease.set_point_load) * share / 2
    if days <= disease.late_load_day:
        return disease.set_point_load
    if previous >= disease.late_load:
        return disease.late_load
    share = (days - disease.late_load_day) / (disease.last_day - 1 - disease.late_load_day)
    return disease.set_point_load + (disease.late_load - disease.set_point_load) * share / 2


@inner
def root_cd4_per_year(disease: Any, age: float) -> float:
    """The yearly change of the square root of CD4, for ages under 30, under 40, under 50 and above."""
    return disease.root_cd4_per_year[min(max(int(age / 10) - 2, 0), 3)]


@inner
def stage_factor(disease: Any, case: Any) -> float:
    """Acute infection raises infectivity on ART too; late infection only off it."""
    if case.days < disease.acute_days:
        return disease.acute_factor
    return disease.late_factor if (case.days >= disease.late_day) & (not case.on_art) else 1.0


@inner
def progress(disease: Any, case: Any) -> None:
    """One day's update.

    Off ART, CD4 = (root_cd4 + root_cd4_per_year * t / 365)**2. On ART, CD4 gains a fixed amount, and the load
    falls by its distance from the undetectable level over ``suppression_days``, until it is set to that level.
    """
    if case.on_art:
        slope = abs(disease.undetectable_load - case.viral_load) / disease.suppression_days
        falling = case.art_days < disease.suppression_days
        gaining = (case.art_days <= disease.cd4_gain_days) & (case.cd4 <= disease.cd4_ceiling)
        case.slope = slope
        case.viral_load = case.viral_load - slope if falling else disease.undetectable_load
        case.cd4 += disease.cd4_gain_per_day * gaining
    else:
        root = disease.root_cd4 + case.root_cd4_per_year * case.days * (1 / DAYS_PER_YEAR)
        case.viral_load = untreated_load(disease, case.days, case.viral_load)
        case.cd4 = root * root
    case.stage_factor = stage_factor(disease, case)


@inner
def infectivity(disease: Any, case: Any) -> float:
    """Per act: base * tenfold_load_factor**(load - 2) * stage factor, and 0 below a load of 2."""
    if case.viral_load < INFECTIOUS_LOAD:
        return 0.0
    by_load = math.pow(disease.tenfold_load_factor, case.viral_load - INFECTIOUS_LOAD)
    return disease.base_infectivity * by_load * case.stage_factor


@kernel
def fill_infectivities(world: Any, cases: Any, out: Any) -> None:
    for index in range(len(cases)):
        out[index] = infectivity(world.disease, cases[index])


@inner
def is_fatal(disease: Any, case: Any) -> bool:
    return (case.days >= disease.last_day) & (not case.on_art)


@inner
def tally_case(today: Any, disease: Any, case: Any, sign: int) -> None:
    """An infection is *established* once it is as old as ART takes to suppress it."""
    suppressed = 0.0 < case.viral_load <= SUPPRESSED_LOAD
    established = sign * (case.days >= disease.suppression_days)
    today.diagnosed += sign * case.diagnosed
    today.on_art += sign * case.on_art
    today.suppressed += sign * suppressed
    today.established += established
    today.established_suppressed += established * suppressed
    today.established_diagnosed += established * case.diagnosed
    today.established_diagnosed_suppressed += established * (case.diagnosed & suppressed)
