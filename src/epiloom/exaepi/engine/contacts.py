"""From the infectious agents of each group to the hazard on each susceptible agent.

With n infectious agents in a group, the chance of escape is (1 - chance)^n = exp(-n * hazard).
Patients meet nobody, the withdrawn only their household, and travellers only neighbourhood and community.
"""

from typing import Any

import numpy as np

from epiloom.core.jit import inner
from epiloom.exaepi.engine.movement import whereabouts
from epiloom.exaepi.engine.parameters import OUTSIDE
from epiloom.exaepi.engine.state import (
    AGE_GROUPS,
    AGED_18_29,
    DAY_CARE,
    INFECTIOUS,
    PATIENT,
    SILENT,
    STAGE_BITS,
    TRAVELLER,
    WANED,
    WITHDRAWN,
    Member,
    World,
    wide,
)


def slot_bounds(communities: int, neighbourhoods: int) -> tuple[int, int]:
    """Where the slots of schools begin, and those of workgroups. The first school slot stands for no group."""
    first_school = 2 * communities * neighbourhoods
    return first_school, first_school + communities * (DAY_CARE + neighbourhoods)


@inner
def day_slot(world: World, community: int, neighbourhood: int) -> int:
    return community * world.neighbourhoods + neighbourhood


@inner
def night_slot(world: World, community: int, neighbourhood: int) -> int:
    return (len(world.communities) + community) * world.neighbourhoods + neighbourhood


@inner
def _first_school_slot(world: World, community: int) -> int:
    return (2 * len(world.communities) + community) * world.neighbourhoods + community * DAY_CARE


@inner
def school_slot(world: World, person: Any) -> int:
    """A school serves the community, and a day-care group one neighbourhood."""
    community = wide(person.work) * (person.school > 0)
    return (
        _first_school_slot(world, community) + person.school + wide(person.neighbourhood) * (person.school == DAY_CARE)
    )


@inner
def _choose_infectious(world: World, member: Member, community: Any, disease: int, absent: int) -> int:
    """List in ``member.chosen`` those who are infectious and have none of the ``absent`` flags; give their number."""
    chosen, flags, phases, count = member.chosen, world.flags, world.phases[disease * len(world.people) :], 0
    for agent in range(np.uint32(community.first_agent), np.uint32(community.end_agent)):
        chosen[np.uint32(count)] = agent
        count += (wide(phases[agent]) & INFECTIOUS != 0) & (wide(flags[agent]) & absent == 0)
    return count


@inner
def count_infectious(world: World, member: Member, home: int, disease: int) -> None:
    """Add the community's infectious residents to the slots in which they spend the day and the night."""
    counts = world.infectious[member.first_count + 2 * disease * world.slots :]
    phases = world.phases[disease * len(world.people) :]
    for position in range(_choose_infectious(world, member, world.communities[home], disease, WITHDRAWN | PATIENT)):
        agent = member.chosen[position]
        person, silent = world.people[agent], wide(phases[agent] & SILENT != 0)
        by_day, by_night = wide(person.work), home
        if world.flags[agent] & TRAVELLER:
            by_day, by_night = whereabouts(world, wide(agent), home)
        else:
            counts[np.uint64(2 * school_slot(world, person) + silent)] += 1
            counts[np.uint64(2 * person.workgroup + silent)] += 1
        if by_day != OUTSIDE:
            counts[np.uint64(2 * day_slot(world, by_day, person.work_neighbourhood) + silent)] += 1
        if by_night != OUTSIDE:
            counts[np.uint64(2 * night_slot(world, by_night, person.neighbourhood) + silent)] += 1


@inner
def pool_counts(world: World, community: int, disease: int) -> None:
    """Turn the team's counts in this community's slots into hazards, and clear them."""
    rules, hazards = world.diseases[disease], world.group_hazards[disease * world.slots :]
    _pool_streets(world, day_slot(world, community, 0), disease)
    _pool_streets(world, night_slot(world, community, 0), disease)
    first_school = _first_school_slot(world, community)
    for slot in range(first_school, first_school + DAY_CARE + world.neighbourhoods):
        usual, silent = _collect(world, slot, disease, True)
        school = min(slot - first_school, DAY_CARE)
        hazards[slot] = usual * rules.school[0, school] + silent * rules.school[1, school]
    for slot in range(world.communities[community].first_workgroup, world.communities[community].end_workgroup):
        usual, silent = _collect(world, slot, disease, True)
        hazards[slot] = usual * rules.work[0] + silent * rules.work[1]


@inner
def _collect(world: World, slot: int, disease: int, clear: bool) -> tuple[int, int]:
    counts, usual, silent = world.infectious, 0, 0
    place = 2 * (disease * world.slots + slot)
    while place < len(counts):
        usual, silent = usual + counts[place], silent + counts[place + 1]
        if clear:
            counts[place] = counts[place + 1] = 0
        place += 2 * len(world.diseases) * world.slots
    return usual, silent


@inner
def _first_street_hazard(world: World, disease: int) -> int:
    return disease * 2 * len(world.communities) * world.neighbourhoods * AGE_GROUPS


@inner
def _pool_streets(world: World, first_slot: int, disease: int) -> None:
    """The neighbourhood's own infectious agents count at its rate, and the rest of the community's at theirs."""
    rules, hazards = world.diseases[disease], world.street_hazards[_first_street_hazard(world, disease) :]
    slots = range(first_slot, first_slot + world.neighbourhoods)
    all_usual = all_silent = 0
    for slot in slots:
        usual, silent = _collect(world, slot, disease, False)
        all_usual, all_silent = all_usual + usual, all_silent + silent
    for slot in slots:
        usual, silent = _collect(world, slot, disease, True)
        for age in range(AGE_GROUPS):
            near = usual * rules.neighbourhood[0, age] + silent * rules.neighbourhood[1, age]
            far = (all_usual - usual) * rules.community[0, age] + (all_silent - silent) * rules.community[1, age]
            hazards[slot * AGE_GROUPS + age] = near + far


@inner
def count_at_home(world: World, member: Member, community: Any, disease: int) -> None:
    """Fill ``member.homes`` with the hazards within this community's households and clusters."""
    homes, rules, phases = member.homes, world.diseases[disease], world.phases[disease * len(world.people) :]
    for family in range(community.families):
        for receiver in range(2):
            homes[family].household[receiver] = 0
            homes[family].own_part_of_cluster[receiver] = 0
            homes[family].cluster[receiver] = 0
    for position in range(_choose_infectious(world, member, community, disease, PATIENT | TRAVELLER)):
        agent = member.chosen[position]
        person, silent = world.people[agent], np.uint8(phases[agent] & SILENT != 0)
        source, mixes = np.uint8(person.age >= AGED_18_29), np.float32(world.flags[agent] == 0)
        for receiver in range(2):
            homes[person.family].household[receiver] += rules.household[silent, source, receiver]
            homes[person.family].own_part_of_cluster[receiver] += mixes * rules.cluster[silent, source, receiver]
            homes[person.cluster].cluster[receiver] += mixes * rules.cluster[silent, source, receiver]


@inner
def expose(world: World, member: Member, home: int, disease: int) -> int:
    """List the susceptible residents in ``member.chosen``, with their hazards; give their number."""
    community, chosen, count = world.communities[home], member.chosen, 0
    phases = world.phases[disease * len(world.people) :]
    for agent in range(np.uint32(community.first_agent), np.uint32(community.end_agent)):
        chosen[np.uint32(count)] = agent
        count += wide(phases[agent]) & STAGE_BITS <= WANED

    people, flags, homes, hazards = world.people, world.flags, member.homes, member.hazards
    streets, groups = (
        world.street_hazards[_first_street_hazard(world, disease) :],
        world.group_hazards[disease * world.slots :],
    )
    for position in range(count):
        agent = chosen[position]
        person = people[agent]
        receiver = np.uint8(person.age >= AGED_18_29)
        hazard = homes[person.family].household[receiver]
        if flags[agent] == 0:
            hazard += homes[person.cluster].cluster[receiver] - homes[person.family].own_part_of_cluster[receiver]
            hazard += groups[person.workgroup] + groups[np.uint64(school_slot(world, person))]
            hazard += _in_street(streets, day_slot(world, wide(person.work), person.work_neighbourhood), person)
            hazard += _in_street(streets, night_slot(world, home, person.neighbourhood), person)
        elif flags[agent] & PATIENT:
            hazard = np.float32(0)
        elif flags[agent] & TRAVELLER:
            hazard = _while_away(world, wide(agent), home, disease)
        hazards[position] = hazard
    return count


@inner
def _in_street(streets: Any, slot: int, person: Any) -> Any:
    return streets[np.uint64(slot * AGE_GROUPS + person.age)]


@inner
def _while_away(world: World, agent: int, home: int, disease: int) -> Any:
    streets, person = world.street_hazards[_first_street_hazard(world, disease) :], world.people[agent]
    by_day, by_night = whereabouts(world, agent, home)
    hazard = np.float32(0)
    if by_day != OUTSIDE:
        hazard += _in_street(streets, day_slot(world, by_day, person.work_neighbourhood), person)
    if by_night != OUTSIDE:
        hazard += _in_street(streets, night_slot(world, by_night, person.neighbourhood), person)
    return hazard
