"""Simpact on the shared ``bench`` scenario: whole processes, all logs on, a warm cache.

python benchmarks/simpact.py [--peer PATH_TO_simpact-cyan-release] [--only size|steep]
"""

import argparse
import re
import tempfile
from collections.abc import Mapping
from pathlib import Path

from measure import EPILOOM, SHARED, Cost, measure, median

BENCH = SHARED / "simpact" / "scenarios" / "bench"
DATA = {"SIMPACT_DATA_DIR": f"{SHARED / 'simpact' / 'data'}/"}
QUOTED_ORIGINAL_CPU_SECONDS = 305  # for 5,000 people, on another machine

# Far fewer than one pair in ten thousand would pass under a single bound. The baseline restores the partner rate.
STEEP = {
    "formation.hazard.agegap.baseline": 10.5,
    "formation.hazard.agegap.gap_factor_man": -0.6,
    "formation.hazard.agegap.gap_factor_woman": -0.6,
    "formation.hazard.agegap.distance": -0.5,
    "formation.hazard.agegap.eagerness_sum": 2,
    "formation.hazard.agegap.eagerness_diff": -1.5,
    "formation.hazard.agegap.numrel_man": -1,
    "formation.hazard.agegap.numrel_woman": -1.5,
    "person.geo.dist2d.type": "uniform",
    "person.geo.dist2d.uniform.xmax": 100,
    "person.geo.dist2d.uniform.ymax": 100,
}


def ours(people: int, settings: Mapping[str, object] = {}, repeats: int = 1) -> Cost:
    chosen = {"population.nummen": people // 2, "population.numwomen": people // 2, **settings}
    flags = [f"--set={key}={value}" for key, value in chosen.items()]
    costs = []
    for _ in range(repeats):
        with tempfile.TemporaryDirectory() as out:
            command = [*EPILOOM, "run", "simpact", "config.txt", "--compat", "--seed=1", "--out", out, *flags]
            costs.append(measure(command, cwd=BENCH, env=DATA))
            with Path(out, "relationlog.csv").open("rb") as log:
                relationships = sum(1 for _ in log) - 1
    print(f"  {people:>9,} people, {relationships:>9,} relationships: {median(costs)}", flush=True)
    return median(costs)


def original(program: Path, people: int) -> Cost:
    text = (BENCH / "config.txt").read_text(encoding="utf-8")
    with tempfile.TemporaryDirectory() as out:
        config = Path(out, "config.txt")
        sized = re.sub(r"(?m)^(population\.num(?:wo)?men) *=.*", rf"\1 = {people // 2}", text)
        config.write_text(sized, encoding="utf-8")
        variables = DATA | {"SIMPACT_OUTPUT_PREFIX": f"{out}/", "MNRM_DEBUG_SEED": "1"}
        cost = measure([program.resolve(), config, 0, "opt"], cwd=BENCH, env=variables)
    print(f"  {people:>9,} people, the original: {cost}", flush=True)
    return cost


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--peer", type=Path, help="the original's release binary, to time in the same run")
    parser.add_argument("--only", choices=["size", "steep"])
    arguments = parser.parse_args()
    print("warming the cache")
    ours(100)
    if arguments.only != "steep":
        print("bench")
        small, middle, large = ours(5_000, repeats=5), ours(100_000, repeats=3), ours(1_000_000)
        theirs = original(arguments.peer, 5_000).cpu_seconds if arguments.peer else QUOTED_ORIGINAL_CPU_SECONDS
        source = "measured" if arguments.peer else "quoted"
        print(f"5,000 people: {theirs / small.cpu_seconds:.0f} times less CPU than the original ({source})")
        print(f"1,000,000 people: {large.cpu_seconds / theirs:.2f} of the original's CPU for 5,000 ({source})")
        print(f"100,000 to 1,000,000 people: CPU grows {large.cpu_seconds / middle.cpu_seconds:.1f} times")
    if arguments.only != "size":
        print("steep age-gap, distance and eagerness terms")
        for people in (5_000, 100_000):
            ours(people, STEEP)
        print("eyecap 0.1")
        for people in (5_000, 100_000):
            ours(people, {"population.eyecap.fraction": 0.1})


if __name__ == "__main__":
    main()
