"""Who infected whom."""

from collections import defaultdict

import numpy as np
import pandas as pd

# Finished text, or a person and the start of their branch, still to be expanded.
Part = str | tuple[int, float]


def transmissions(people: pd.DataFrame) -> pd.DataFrame:
    """One row an infection, in order of time. A seeded infection has infector -1 and generation 0."""
    infected = people[people["InfectType"] >= 0].sort_values(["InfectTime", "InfectType", "ID"])
    ids, infectors = infected["ID"].to_numpy(), infected["InfectOrigID"].to_numpy()
    parent = pd.Index(ids).get_indexer(infectors)
    # Pointer jumping: each pass doubles how far up the tree every row has looked.
    generation, root = (parent >= 0).astype(np.int64), np.where(parent >= 0, parent, np.arange(len(ids)))
    for _ in range(len(ids).bit_length()):
        generation, root = generation + generation[root], root[root]
    return pd.DataFrame(
        {
            "time": infected["InfectTime"].to_numpy(),
            "infector": infectors,
            "infectee": ids,
            "generation": generation,
            "seed": ids[root],
            "log10_set_point": infected["log10SPVL"].to_numpy(),
        }
    )


def newick(people: pd.DataFrame, end_time: float) -> str:
    """One dated binary tree, in years, whose root at time 0 joins the seeded infections.

    A tip is a person's ID, at their death or the end of the run. Each inner node is a transmission.
    """
    table = transmissions(people)
    last_seen = dict(zip(people["ID"].tolist(), np.minimum(people["TOD"], end_time).tolist()))
    infected_by: dict[int, list[tuple[float, int]]] = defaultdict(list)
    for time, infector, infectee in zip(*(table[name].tolist() for name in ("time", "infector", "infectee"))):
        infected_by[infector].append((time, infectee))

    def lineage(person: int, start: float) -> list[Part]:
        times = [start, *(time for time, _ in infected_by[person])]
        parts: list[Part] = ["(" * (len(times) - 1)]
        parts.append(f"{person}:{max(last_seen[person] - times[-1], 0):.10g}")
        for (time, infectee), earlier in zip(reversed(infected_by[person]), reversed(times[:-1])):
            parts += [",", (infectee, time), f"):{time - earlier:.10g}"]
        return parts

    # A stack instead of recursion, since chains of transmission can be long.
    seeds: list[Part] = [part for _, seed in infected_by[-1] for part in (",", (seed, 0.0))]
    stack: list[Part] = [");", *reversed(seeds[1:])]
    text = ["("]
    while stack:
        part = stack.pop()
        if isinstance(part, str):
            text.append(part)
        else:
            stack += reversed(lineage(*part))
    return "".join(text) if len(table) else ";"
