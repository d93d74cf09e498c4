"""The cost of ExaEpi runs on the Bay Area and on synthetic regions, as whole processes.

    python benchmarks/exaepi.py [--only days|memory|threads|scale] [--people N] [--peer PROGRAM]

``--peer`` names the original's ``agent`` program. Its 32 days take some minutes, and need Linux to be timed.
A day's cost is the difference between two runs of different lengths.
"""

import argparse
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

from measure import EPILOOM, SHARED, Cost, measure, median

SCENARIOS = SHARED / "exaepi" / "scenarios"
BAY_AREA = SCENARIOS / "bench" / "inputs"
FIRST_DAYS, PEAK_DAYS = (0, 10), (22, 32)
QUOTED = {"start-up": 5.3, "days 0-9": 4.2, "days 22-31": 4.2}
REPEATS = 3


def ours(inputs: Path, out: Path, days: int, *settings: str, threads: int = 1, repeats: int = REPEATS) -> Cost:
    flags = ["--compat", "--seed", 1, "--threads", threads, "--out", out, "--force"]
    assignments = [f"--set={setting}" for setting in (f"agent.nsteps={days}", *settings)]
    return median([measure([*EPILOOM, "run", "exaepi", inputs, *flags, *assignments]) for _ in range(repeats)])


def daily_costs(cpu_seconds: dict[int, float]) -> dict[str, float]:
    """From the CPU time up to each day."""
    spans = [(first, end) for first, end in (FIRST_DAYS, PEAK_DAYS) if end in cpu_seconds]
    costs = {f"days {a}-{b - 1}": (cpu_seconds[b] - cpu_seconds[a]) / (b - a) for a, b in spans}
    return {"start-up": cpu_seconds[0], **costs}


def agents_in(out: Path) -> int:
    return sum(map(int, (out / "output.dat").read_text(encoding="ascii").splitlines()[1].split()[1:5]))


def peer_costs(program: Path, scratch: Path) -> dict[str, float]:
    """The original adds a row to its time series each day, and its CPU time is read as each row appears."""
    series = scratch / "peer.dat"
    command = [str(program.resolve()), "inputs", "agent.max_grid_size=8", f"diag.output_filename={series}"]
    start = measure([*command, "agent.nsteps=0"], cwd=BAY_AREA.parent)
    seen: dict[int, float] = {}
    days = f"agent.nsteps={PEAK_DAYS[1] + 1}"
    with subprocess.Popen([*command, days], cwd=BAY_AREA.parent, stdout=subprocess.DEVNULL) as process:
        while process.poll() is None:
            ticks = Path(f"/proc/{process.pid}/stat").read_text(encoding="ascii").rpartition(")")[2].split()[11:13]
            rows = series.read_text(encoding="ascii").count("\n") - 1
            seen.setdefault(rows - 1, sum(map(int, ticks)) / os.sysconf("SC_CLK_TCK"))
            time.sleep(0.05)
    if PEAK_DAYS[1] not in seen:
        sys.exit(f"the original stopped on day {max(seen)}")
    return daily_costs(seen) | {"start-up": start.cpu_seconds}


def days(scratch: Path, peer: Path | None) -> None:
    costs = daily_costs({end: ours(BAY_AREA, scratch, end).cpu_seconds for end in FIRST_DAYS + PEAK_DAYS})
    theirs, label = (peer_costs(peer, scratch), "measured") if peer else (QUOTED, "quoted, from days 0-9")
    for name, cost in costs.items():
        print(f"{name}: {cost:.3f} CPU s; original {theirs[name]:.2f} ({label}); ratio {theirs[name] / cost:.1f}")


def memory(scratch: Path) -> None:
    plots = ("agent.plot_int=14",)
    for name, settings in (("no plotfiles", ()), ("plotfiles", plots), ("HDF5", (*plots, "agent.output_format=hdf5"))):
        bare = ours(SCENARIOS / "tiny" / "inputs", scratch, 1, *settings, repeats=1).peak_mib
        cost = ours(BAY_AREA, scratch, 28, *settings, repeats=1)
        each = (cost.peak_mib - bare) * 2**20 / agents_in(scratch)
        print(f"28 days, {name}: {cost}; {each:.1f} bytes an agent beyond the {bare:.0f} MiB of a run of 8,000")


def threads(scratch: Path) -> None:
    elapsed = {
        (count, end): ours(BAY_AREA, scratch / str(count), end, threads=count).wall_seconds
        for end in (0, 60)
        for count in (1, 2)
    }
    one, two = (elapsed[count, 60] - elapsed[count, 0] for count in (1, 2))
    same = all(path.read_bytes() == (scratch / "2" / path.name).read_bytes() for path in (scratch / "1").iterdir())
    print(f"60 days: {one:.2f} s on one thread, {two:.2f} s on two; ratio {one / two:.2f}; same bytes: {same}")
    print(f"with start-up: ratio {elapsed[1, 60] / elapsed[2, 60]:.2f}")


def scale(scratch: Path, people: int) -> None:
    bay = daily_costs({end: ours(BAY_AREA, scratch, end).cpu_seconds for end in FIRST_DAYS})["days 0-9"]
    measure([*EPILOOM, "exaepi", "region", scratch / "region", "--people", people])
    no_travel = ("agent.random_travel_int=-1", "agent.air_travel_int=-1")
    for name, settings in (("without travel, as the Bay Area", no_travel), ("with daily flights", ())):
        start, run = (ours(scratch / "region" / "inputs", scratch, end, *settings, repeats=1) for end in FIRST_DAYS)
        each = (run.cpu_seconds - start.cpu_seconds) / FIRST_DAYS[1]
        print(f"{agents_in(scratch):,} agents, {name}: {each:.2f} CPU s a day, {each / bay:.1f} times the Bay Area")
        print(f"  start-up {start.cpu_seconds:.1f} CPU s; peak {run.peak_mib:,.0f} MiB")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--only", choices=["days", "memory", "threads", "scale"])
    parser.add_argument("--people", type=int, default=68_000_000, help="the size of the synthetic region")
    parser.add_argument("--peer", type=Path, metavar="PROGRAM")
    options = parser.parse_args()
    parts = {
        "days": lambda scratch: days(scratch, options.peer),
        "memory": memory,
        "threads": threads,
        "scale": lambda scratch: scale(scratch, options.people),
    }
    measure([sys.executable, "-c", "from epiloom.exaepi.model import MODEL; MODEL.warm()"])
    for name, part in parts.items():
        if options.only in (None, name):
            with tempfile.TemporaryDirectory() as scratch:
                part(Path(scratch))


if __name__ == "__main__":
    main()
