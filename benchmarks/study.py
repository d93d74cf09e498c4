"""What a sweep costs beyond its runs: ``python benchmarks/study.py [speed] [memory]``. Needs two idle cores."""

import argparse
import subprocess
import sys
import tempfile
from pathlib import Path

from measure import EPILOOM, Cost, measure

# The same runs in a plain loop, with nothing stored. It prints their elapsed and CPU time, without the start-up.
BARE = """
import sys, time
from epiloom import registry
from epiloom.core import console, runner

each, runs = sys.argv[1], int(sys.argv[2])
def run(seed):
    job = runner.Job(None, {"population.nummen": each, "population.numwomen": each}, seed, threads=1)
    runner.prepare(registry.get_model("simpact"), job).plan.indicators()

with console.capture():
    run(0)
    started = time.perf_counter(), time.process_time()
    for seed in range(1, runs + 1):
        run(seed)
print(time.perf_counter() - started[0], time.process_time() - started[1])
"""


def bare_seconds(people: int, runs: int) -> tuple[float, float]:
    output = subprocess.check_output([sys.executable, "-c", BARE, str(people // 2), str(runs)], text=True)
    elapsed, cpu = map(float, output.split())
    return elapsed, cpu


def sweep(people: int, runs: int, jobs: int, years: int = 40) -> Cost:
    """The whole command on Simpact's example, with its tables and its report."""
    with tempfile.TemporaryDirectory() as folder:
        settings = {"population.nummen": people // 2, "population.numwomen": people // 2, "population.simtime": years}
        lines = [f'model = "simpact"\nruns = {runs}\nseed = 1\n[set]', *(f"{k} = {v}" for k, v in settings.items())]
        Path(folder, "study.toml").write_text("\n".join(lines), encoding="utf-8")
        return measure([*EPILOOM, "sweep", "study.toml", "--out", "out", "--jobs", jobs], cwd=Path(folder))


def speed(runs: int) -> None:
    people = int(round(20_000 / (bare_seconds(20_000, 2)[1] / 2), -2))
    elapsed, cpu = bare_seconds(people, runs)
    one, two, fixed = sweep(people, runs, 1), sweep(people, runs, 2), sweep(people, 1, 1)
    print(f"{runs} runs of {people:,} people in a plain loop: {cpu:.2f} CPU s, {elapsed:.2f} s elapsed")
    print(f"sweep, one job:  {one}\nsweep, two jobs: {two}\nsweep of one run: {fixed}")
    print(f"two jobs against one: {one.wall_seconds / two.wall_seconds:.2f} times as fast")
    print(f"overhead, whole command: {one.wall_seconds / elapsed - 1:.1%} elapsed, {one.cpu_seconds / cpu - 1:.1%} CPU")
    further = (one.cpu_seconds - fixed.cpu_seconds) / (runs - 1)
    print(f"overhead, each further run: {further / (cpu / runs) - 1:.1%} CPU")


def memory() -> None:
    for runs in (100, 1000):
        print(f"{runs:,} runs of 200 people for 20 years, largest process: {sweep(200, runs, 2, years=20)}")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", help="speed or memory; default: both")
    parser.add_argument("--runs", type=int, default=50, help="runs of about a second in the speed part")
    arguments = parser.parse_args()
    if unknown := set(arguments.parts) - {"speed", "memory"}:
        parser.error(f"unknown part: {', '.join(unknown)}")
    sweep(200, 1, 1)  # compiles the kernels
    if "speed" in (arguments.parts or ["speed"]):
        speed(arguments.runs)
    if "memory" in (arguments.parts or ["memory"]):
        memory()


if __name__ == "__main__":
    main()
