"""Infection, symptoms, hospital, recovery, death and the waning of immunity."""

import math
from typing import Any

import numpy as np

from epiloom.core.jit import inner
from epiloom.exaepi.engine.course import WITHDRAWS, course_draw, dies, draw_course, draw_stay, immune_days
from epiloom.exaepi.engine.state import (
    AGE_GROUPS,
    ASYMPTOMATIC,
    CARE_SHIFT,
    CASES,
    DEAD,
    DEATHS,
    EXPOSED,
    HOSPITALISED,
    IMMUNE,
    INFECTIOUS,
    NEVER,
    NO_CARE,
    PATIENT,
    PRESYMPTOMATIC,
    SILENT,
    STAGE_BITS,
    SYMPTOMATIC,
    TALLY_COLUMNS,
    WANED,
    WITHDRAWN,
    Member,
    World,
    wide,
)


@inner
def is_ill(phase: int) -> bool:
    return EXPOSED <= (phase & STAGE_BITS) < IMMUNE


@inner
def care_now(phase: int) -> int:
    return phase >> CARE_SHIFT if is_ill(phase) else NO_CARE


@inner
def tally_row(world: World, member: Member, agent: int, disease: int) -> int:
    return ((disease * world.counties + member.county) * AGE_GROUPS + world.people[agent].age) * TALLY_COLUMNS


@inner
def _set_phase(world: World, member: Member, agent: int, disease: int, phase: int) -> None:
    place, row, tally = disease * len(world.people) + agent, tally_row(world, member, agent, disease), member.tally
    before = wide(world.phases[place])
    world.phases[place] = phase
    tally[row + (before & STAGE_BITS)] -= 1
    tally[row + (phase & STAGE_BITS)] += 1
    if (before | phase) >> CARE_SHIFT:
        tally[row + HOSPITALISED] += (care_now(phase) != NO_CARE) - (care_now(before) != NO_CARE)


@inner
def infect(world: World, member: Member, agent: int, disease: int, start: int) -> None:
    """``start`` is the next day to begin, on which the counter will be 1."""
    _set_phase(world, member, agent, disease, EXPOSED)
    world.since[disease * len(world.people) + agent] = start
    latent, _, onset, recovery, _ = draw_course(world.diseases[disease], agent, start)
    first_turn = max(min(math.ceil(latent), onset, recovery), 1)
    world.due[agent] = min(wide(world.due[agent]), start + first_turn - 1)


@inner
def progress(world: World, member: Member, community: Any) -> None:
    """Advance every agent of the community for whom something is due today."""
    chosen, due, today, count = member.chosen, world.due, world.day, 0
    for agent in range(np.uint32(community.first_agent), np.uint32(community.end_agent)):
        chosen[np.uint32(count)] = agent
        count += due[agent] == today
    for position in range(count):
        _advance(world, member, wide(chosen[position]))


@inner
def _advance(world: World, member: Member, agent: int) -> None:
    agents = len(world.people)
    care_before = _highest_care(world, agent) if world.flags[agent] & PATIENT else NO_CARE
    due = NEVER
    for disease in range(len(world.diseases)):
        phase = wide(world.phases[disease * agents + agent])
        if is_ill(phase):
            due = min(due, _advance_illness(world, member, agent, disease))
        elif phase & STAGE_BITS == IMMUNE:
            day = _waning_day(world, agent, disease, phase >> CARE_SHIFT)
            if day <= world.day:
                _set_phase(world, member, agent, disease, WANED)
            else:
                due = min(due, day)
    world.due[agent] = due
    care = _highest_care(world, agent)
    if care != care_before:
        member.beds[care_before] -= 1
        member.beds[care] += 1
        world.flags[agent] = world.flags[agent] | PATIENT if care != NO_CARE else 0


@inner
def _highest_care(world: World, agent: int) -> int:
    care = NO_CARE
    for disease in range(len(world.diseases)):
        care = max(care, care_now(wide(world.phases[disease * len(world.people) + agent])))
    return care


@inner
def _advance_illness(world: World, member: Member, agent: int, disease: int) -> int:
    """Bring one infection to today, and give the day of its next turn.

    Nobody recovers while in hospital for another disease, or while waiting to be admitted.
    """
    rules, age = world.diseases[disease], wide(world.people[agent].age)
    start = wide(world.since[disease * len(world.people) + agent])
    counter = world.day - start + 1
    latent, incubation, onset, recovery, silent = draw_course(rules, agent, start)
    care, admission, leaving = NO_CARE, NEVER, NEVER
    if counter >= onset:
        care, admission, leaving = draw_stay(rules, agent, start, age, latent, incubation)
    if counter == onset:
        member.tally[tally_row(world, member, agent, disease) + CASES] += 1
        if course_draw(rules, agent, start, WITHDRAWS) < world.withdrawal_compliance:
            world.flags[agent] |= WITHDRAWN

    if counter >= leaving and dies(rules, agent, start, age, care):
        _die(world, member, agent, disease, care)
        return NEVER
    is_over = counter >= recovery and care == NO_CARE
    if counter >= leaving or (is_over and not world.flags[agent] & PATIENT):
        return _recover(world, member, agent, disease, care)

    stage = ASYMPTOMATIC if silent else SYMPTOMATIC if counter >= onset else PRESYMPTOMATIC
    phase = (EXPOSED if counter <= latent else stage) + SILENT * silent + (care << CARE_SHIFT) * (counter >= admission)
    phase += INFECTIOUS * ((counter >= latent) & ((counter < recovery) | is_over))
    _set_phase(world, member, agent, disease, phase)
    turn = counter + 1 if is_over else NEVER
    for later in (math.ceil(latent), math.floor(latent) + 1, onset, recovery, admission, leaving):
        turn = min(turn, later if later > counter else NEVER)
    return start + turn - 1


@inner
def _recover(world: World, member: Member, agent: int, disease: int, care: int) -> int:
    _set_phase(world, member, agent, disease, IMMUNE + (care << CARE_SHIFT))
    world.since[disease * len(world.people) + agent] = world.day
    world.flags[agent] &= ~WITHDRAWN
    return _waning_day(world, agent, disease, care)


@inner
def _waning_day(world: World, agent: int, disease: int, care: int) -> int:
    """Immunity counts down from the day after recovery, and ends below 0."""
    recovery_day = wide(world.since[disease * len(world.people) + agent])
    return recovery_day + max(math.floor(immune_days(world.diseases[disease], agent, recovery_day, care)) + 1, 1)


@inner
def _die(world: World, member: Member, agent: int, cause: int, care: int) -> None:
    member.tally[tally_row(world, member, agent, cause) + DEATHS] += 1
    for disease in range(len(world.diseases)):
        place = disease * len(world.people) + agent
        world.since[place] = world.day - world.since[place] + 1 if is_ill(wide(world.phases[place])) else 0
        _set_phase(world, member, agent, disease, DEAD + (care << CARE_SHIFT) * (disease == cause))
    world.flags[agent] &= ~WITHDRAWN
