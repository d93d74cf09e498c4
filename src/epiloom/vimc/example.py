"""The built-in example: two invented countries. All of it is synthetic, and none of it is an estimate."""

import math
from collections.abc import Iterable, Sequence
from pathlib import Path

# These codes are ones that ISO 3166 leaves to its users. Each country has a number, a name and its births in 1990.
_COUNTRIES = {"XAA": (901, "Northland", 900_000), "XBB": (902, "Southland", 250_000)}
_YEARS, _REPORTED_YEARS, _AGES = range(1990, 2051), range(2010, 2051), range(80)
_TRUE_FOI = {"XAA.Delta": 0.12, "XBB": 0.05}
_REPORTING_RATE = 2e-4
_ROUTINE = {"XAA": (2015, 0.9), "XBB": (2022, 0.8)}
_CAMPAIGNS = (("XAA", 2016, 1, 14, 7_000_000, 0.8), ("XBB", 2022, 1, 14, 3_000_000, 0.7))

_PROJECT = """\
# A synthetic project. `epiloom options vimc` lists every key.
stochastic_runs = 20  # VIMC asks for 200, which is the default

[severity]  # each rate is drawn uniformly from its range
symptomatic = [0.002, 0.004]
mortality = [0.1, 0.3]
disability = [0.3, 0.5]

# XBB is not listed, so it is one region with all of its people at risk.
[regions."XAA.Delta"]
people_at_risk = 25e6
year = 2010

[regions."XAA.Hills"]  # it has no cases, so it takes prior.without_data
share = 0.3
"""


def _alive(age: float) -> float:
    """A Gompertz-Makeham survival curve, with extra deaths in the first year."""
    return math.exp(-0.03 * min(age, 1) - 0.001 * age - 0.001 * math.expm1(0.085 * age))


def _people(country: str, age: int, year: int) -> int:
    born = year - age - 1990
    return round(_COUNTRIES[country][2] * math.exp(0.008 * born - 0.00012 * born**2) * _alive(age))


def _life_years(age: int) -> float:
    return round(sum(_alive(later + 0.5) for later in range(age, 121)) / _alive(age), 2)


def _cases() -> Iterable[Sequence[object]]:
    for region, foi in _TRUE_FOI.items():
        for number, first in enumerate(range(0, 40, 5)):
            person_years = sum(_people(region[:3], age, 2005) for age in range(first, first + 5))
            expected = _REPORTING_RATE * person_years * (math.exp(-foi * first) - math.exp(-foi * (first + 5)))
            # A fixed scatter of about Poisson size stands in for chance, so that the files never change.
            cases = round(expected + math.sqrt(expected) * math.sin(2.4 * number + 1))
            group = f"{first:02}-{first + 4:02}"
            yield region, number + 1, 2005, region, region[:3], group, cases, person_years, "synthetic"


def _coverage(scenario: str) -> Iterable[Sequence[object]]:
    name = f"je-{scenario}-gavi"
    for country, (start, level) in _ROUTINE.items():
        for year in range(start, _YEARS.stop):
            yield name, "JE", "routine", country, year, 0, 0, "<NA>", round(level * min((year - start + 1) / 4, 1), 3)
    if scenario == "campaign":
        yield from ((name, "JE", "campaign", *campaign) for campaign in _CAMPAIGNS)


def write_example(folder: Path) -> None:
    def write(name: str, header: str, rows: Iterable[Sequence[object]]) -> None:
        path = folder / "Data" / name
        path.parent.mkdir(parents=True, exist_ok=True)
        lines = [header, *(",".join(map(str, row)) for row in rows), ""]
        path.write_text("\n".join(lines), encoding="utf-8", newline="\n")

    header = "Endemic_region,Index,Year,Subnation,ISO,Age_group,Case_sero,Pop_all_age,Reference"
    write("Age_Stratified_Cases_Data/synthetic_cases.csv", header, _cases())
    write(
        "Population/synthetic_population.csv",
        "country,age_from,age_to," + ",".join(f"X{year}" for year in _YEARS),
        ((code, age, age, *(_people(code, age, year) for year in _YEARS)) for code in _COUNTRIES for age in _AGES),
    )
    bands = [(0, 0), (1, 4), *((first, first + 4) for first in range(5, _AGES.stop, 5))]
    write(
        "Life_Expactation/synthetic_life_ex_both.csv",
        "country_code_numeric,country_code,country,age_from,age_to,year,gender,value",
        (
            (number, code, name, first, last, year, "both", round(_life_years(first) * (1 + (year - 2020) / 1000), 2))
            for code, (number, name, _) in _COUNTRIES.items()
            for year in _YEARS[::10]
            for first, last in bands
        ),
    )
    header = "scenario,vaccine,activity_type,country_code,year,age_first,age_last,target,coverage"
    for scenario in ("routine", "campaign"):
        write(f"Vaccine_Coverage/coverage_synthetic_je-{scenario}-gavi.csv", header, _coverage(scenario))
    keys = [(year, age, code, own[1]) for code, own in _COUNTRIES.items() for age in _AGES for year in _REPORTED_YEARS]
    for kind, leading, blank in (("central", "disease", ()), ("stochastic", "disease,run_id", ("",))):
        write(
            f"Burden_Template/{kind}-burden-template.synthetic.JE_Example-Group_standard.csv",
            f"{leading},year,age,country,country_name,cohort_size,deaths,cases,dalys,yll",
            (("JE", *blank, *key, *[""] * 5) for key in keys),
        )
    (folder / "project.toml").write_text(_PROJECT, encoding="utf-8", newline="\n")
