"""The three steps of a day. Each is done for all communities, by any number of threads, before the next begins."""

import math
from typing import Any

import numpy as np

from epiloom.core.jit import inner, kernel
from epiloom.core.rng import subkey, uniform_at
from epiloom.exaepi.engine.contacts import count_at_home, count_infectious, expose, pool_counts
from epiloom.exaepi.engine.illness import infect, progress, tally_row
from epiloom.exaepi.engine.movement import move
from epiloom.exaepi.engine.state import INFECTIONS, Member, World, wide


@kernel
def wake(world: World, member: Member, communities: Any) -> None:
    """Diseases run their course, people shelter or travel, and the infectious are counted where they go."""
    for home in communities:
        community = world.communities[home]
        member.county = community.county
        progress(world, member, community)
        move(world, community)
        for disease in range(len(world.diseases)):
            count_infectious(world, member, home, disease)


@kernel
def mix(world: World, member: Member, communities: Any) -> None:
    """The counts become hazards."""
    for community in communities:
        for disease in range(len(world.diseases)):
            pool_counts(world, community, disease)


@kernel
def transmit(world: World, member: Member, communities: Any) -> None:
    """One draw for each susceptible agent and disease, with chance 1 - exp(-hazard)."""
    for home in communities:
        community = world.communities[home]
        member.county = community.county
        for disease in range(len(world.diseases)):
            count_at_home(world, member, community, disease)
            exposed = expose(world, member, home, disease)
            if world.keeps_risks:
                _keep_risks(world, member, community, disease, exposed)
            _draw_infections(world, member, disease, exposed)


@inner
def _keep_risks(world: World, member: Member, community: Any, disease: int, exposed: int) -> None:
    risks = world.risks[disease * len(world.people) :]
    for agent in range(community.first_agent, community.end_agent):
        risks[agent] = 0
    for position in range(exposed):
        risks[member.chosen[position]] = -math.expm1(-member.hazards[position])


@inner
def _draw_infections(world: World, member: Member, disease: int, exposed: int) -> None:
    key = subkey(world.diseases[disease].infection_key, world.day)
    chosen, hazards, count = member.chosen, member.hazards, 0
    # The chance is below the hazard, so most agents are ruled out without an exponential.
    for position in range(exposed):
        agent, hazard = chosen[position], hazards[position]
        chosen[np.uint32(count)], hazards[np.uint32(count)] = agent, hazard
        count += uniform_at(key, wide(agent)) < hazard
    for position in range(count):
        candidate = wide(chosen[position])
        if 1.0 - uniform_at(key, candidate) > math.exp(-np.float64(hazards[position])):
            infect(world, member, candidate, disease, world.day + 1)
            member.tally[tally_row(world, member, candidate, disease) + INFECTIONS] += 1


@kernel
def seed_cases(world: World, member: Member, disease: int, agents: Any, homes: Any) -> None:
    for position in range(len(agents)):
        member.county = world.communities[homes[position]].county
        infect(world, member, agents[position], disease, 0)
