"""The built-in example: a synthetic PJNZ file."""

from typing import Any

import numpy as np

from epiloom.spectrum.engine.demography import five_year_sums
from epiloom.spectrum.outputs.archive import pack
from epiloom.spectrum.outputs.tagged import dp_member, pjn_member
from epiloom.spectrum.synthetic import epidemic as synthetic
from epiloom.spectrum.synthetic import epp
from epiloom.spectrum.synthetic.facts import CD4, COUNTRY_CODE, NAME, THRESHOLD, YEARS

VERSION = "5.76"


def example_pjnz() -> bytes:
    epidemic = synthetic.simulate()
    members = {
        "DP": dp_member(YEARS, {**_results(epidemic), **_inputs(epidemic)}),
        "PJN": pjn_member(NAME, VERSION, COUNTRY_CODE, YEARS),
        "SPT": epp.spt(epidemic),
        "SPU": epp.spu(epidemic),
        "ep1": epp.ep1(epidemic),
        "ep4": epp.ep4(epidemic),
        "TYP": b"GENERALIZED",
        "xml": epp.workset(epidemic),
    }
    return pack({f"{NAME}.{suffix}": data for suffix, data in members.items()})


def _results(epidemic: synthetic.Epidemic) -> dict[str, Any]:
    by_age = {
        "hiv_population": epidemic.infected,
        "art_population": epidemic.treated,
        "new_infections": epidemic.infections,
        "aids_deaths": epidemic.aids_deaths,
    }
    return {
        "valid_version": VERSION,
        "valid_date": "01/15/26  12:00:00 PM",
        "format_version": 5.1,
        "projection_valid": 1,
        "population": epidemic.population,
        "births": epidemic.births,
        **by_age,
        **{f"{name}_grouped": five_year_sums(values) for name, values in by_age.items()},
        "art_need_dec31": five_year_sums(epidemic.infected),
    }


def _inputs(epidemic: synthetic.Epidemic) -> dict[str, Any]:
    by_stage = {name: np.array(values)[:, None, None] for name, values in CD4.items()}
    return {
        "survival": np.concatenate([epidemic.survival, epidemic.survival[-1:]]),
        "tfr": epidemic.tfr,
        "fertility_by_age": synthetic.FERTILITY_PERCENT[:, None],
        "sex_ratio_at_birth": synthetic.BOYS_PER_100_GIRLS,
        "net_migration": 0,
        "migration_by_age": np.array([5, 5, 5, 15, 25, 20, 10, 5, 5, 5, *[0] * 7])[:, None, None],
        "incidence_source": 1,
        "incidence_ages": 0,
        "incidence_by_source": np.outer([0, 100, 0, 0, 0, 0], epidemic.incidence),
        "incidence_sex_ratio": synthetic.FEMALE_MALE_INCIDENCE,
        "incidence_age_ratio": synthetic.INCIDENCE_BY_AGE[..., None],
        "art_infectivity_reduction": 0.8,
        "hiv_fertility_ratio": 1,
        "cd4_fertility_ratio": 1,
        "art_fertility_ratio": 1,
        "local_fertility_factor": 1,
        "cd4_at_infection": by_stage["NEWINFECTSCD4"],
        "cd4_progression": by_stage["LAMBDA"],
        "mortality_off_art": by_stage["MU"],
        "mortality_art_0_6_months": by_stage["ALPHA1"],
        "mortality_art_7_12_months": by_stage["ALPHA2"],
        "mortality_art_later": by_stage["ALPHA3"],
        "art_mortality_trend": 1,
        "adult_art": epidemic.treated[15:].sum(0).round(),
        "adult_art_is_percent": 0,
        "art_cd4_threshold": THRESHOLD,
        "art_special_populations": [[1, 10, 2013], *[[0, 1, 2016]] * 6],
        "art_median_cd4": 0,
        "art_dropout": 0,
        "art_allocation_method": 3,
        "art_allocation_weights": 0.5,
    }
