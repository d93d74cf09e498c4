"""Choosing the first cases."""

from collections.abc import Sequence
from itertools import cycle

import numpy as np

from epiloom.exaepi.engine.parameters import Disease, Integers
from epiloom.exaepi.engine.region import Region, starts

BATCH = 5


def first_cases(region: Region, disease: Disease, in_batches: bool, random: np.random.Generator) -> Integers:
    """The agents infected on day 0. There must be enough of them in each county."""
    if in_batches:
        return _Batches(region, random).draw(disease)
    cases = [random.choice(region.agents, disease.random_cases, replace=False)]
    residents = region.residents
    for fips, count in sorted(disease.county_cases.items()):
        communities = region.communities_in(fips)
        bounds = starts(residents[communities])
        ranks = random.choice(bounds[-1], count, replace=False)
        homes = np.searchsorted(bounds, ranks, side="right") - 1
        cases.append(region.first_agent[communities[homes]] + ranks - bounds[homes])
    return np.concatenate(cases)


class _Batches:
    """As the original: a county's tracts take turns, and the turn of the census's first tract lands anywhere."""

    def __init__(self, region: Region, random: np.random.Generator) -> None:
        self.region, self.random = region, random
        self.healthy = region.residents
        self.cases: list[int] = []
        self.swapped: dict[int, int] = {}

    def draw(self, disease: Disease) -> Integers:
        region, bounds = self.region, self.region.first_community
        everywhere = range(region.communities)
        self._take_turns([everywhere], disease.random_cases, 1)
        for fips, count in sorted(disease.county_cases.items()):
            tracts = np.flatnonzero(region.census.fips == fips)
            turns = [range(bounds[tract], bounds[tract + 1]) if tract else everywhere for tract in tracts]
            self._take_turns([turn for turn in turns if turn], count, BATCH)
        return np.array(self.cases, np.int64)

    def _take_turns(self, turns: Sequence[range], count: int, batch: int) -> None:
        within_reach = sum(self.healthy[turn.start : turn.stop].sum() for turn in turns)
        enough = min(len(self.cases) + min(count, within_reach), self.region.agents)
        for turn in cycle(turns):
            if len(self.cases) >= enough:
                return
            home = turn[int(self.random.random() * len(turn))]
            for _ in range(min(batch, self.healthy[home])):
                self._infect_resident(home)

    def _infect_resident(self, home: int) -> None:
        """One more step of a shuffle of the community's residents."""
        first, healthy = int(self.region.first_agent[home]), int(self.healthy[home])
        place, last = first + int(self.random.random() * healthy), first + healthy - 1
        self.cases.append(self.swapped.get(place, place))
        self.swapped[place] = self.swapped.get(last, last)
        self.healthy[home] -= 1
