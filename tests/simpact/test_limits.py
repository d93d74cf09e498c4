"""Configs past a limit are refused under a cap on memory and time."""

import tifffile

from tests.capped import needs_caps, refusals
from tests.simpact.helper import distribution, people, under, write_config


@needs_caps
def test_configs_past_the_limits_are_refused_under_a_cap_on_memory_and_time(tmp_path):
    tifffile.imwrite(tmp_path / "vast.tiff", shape=(20_001, 20_000), dtype="uint8")
    write_config(tmp_path, {"diagnosis.baseline": 1}, "change.txt")
    long_value = {"$A": "x" * 1000, "$B": "${A}" * 900}
    cases = [
        (people(500_000_001, 1, 1), "at most 500,000,000"),
        (people(500_000_000, 500_000_000, 1), "GiB of memory"),
        (people(1, 1, 10_001), "at most 10,000 years"),
        (people(1, 1, "inf"), "at most 10,000 years"),
        ({"population.coarsemap.subdivx": 10**6}, "at most 1,000"),
        ({"syncrefyear.interval": 1e-9, "formation.hazard.type": "agegapry"}, "more than 10,000,000 times"),
        (
            under("intervention", enabled="yes", times=list(range(100_000)), baseconfigname="change.txt"),
            "at most 2,000 interventions",
        ),
        (long_value | {"$C": "${B}" * 1000}, "past 1,000,000 characters"),
        (long_value | {f"$C{number}": "${B}x" for number in range(10_000)}, "past 50,000,000 characters"),
        ({"$A": "x" * 9 * 2**20}, "8 MiB"),
        ({f"no.such.key{number}": 1 for number in range(50_000)}, "unknown key"),
        (distribution("person.geo.dist2d", "discrete", densfile="vast.tiff"), "at most 400,000,000 pixels"),
    ]
    paths = [write_config(tmp_path, settings, f"{place}.txt") for place, (settings, _) in enumerate(cases)]
    setup, run = "import epiloom.simpact.plan", "epiloom.run('simpact', path, out=path.parent / 'out')"
    found = refusals(setup, run, paths, mebibytes=768, seconds_each=10)
    for message, (_, words) in zip(found, cases, strict=True):
        assert words in message
    assert not (tmp_path / "out").exists()
