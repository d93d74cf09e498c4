"""Where each known DP tag keeps its numbers. A new tag, or a new version of one, is a new row."""

from collections.abc import Sequence
from dataclasses import dataclass

from epiloom.spectrum.inputs.axes import (
    AGE,
    AGE_BAND,
    AGE_GROUP,
    ANC_MEASURES,
    CASCADE_GROUP,
    CD4_STAGE,
    CHILD_CD4,
    CHILD_STAGE,
    CHILD_TREATMENT,
    FERTILE_AGE_GROUP,
    INCIDENCE_SOURCE,
    SEX,
    SPECIAL_POPULATION,
    SURVIVAL_AGE,
    TOTAL_AND_AGE,
    TOTAL_AND_AGE_GROUP,
    TOTAL_AND_SEX,
    YEAR,
    Axis,
    first_of,
)

NOT_AVAILABLE = -9999.0


@dataclass(frozen=True)
class Layout:
    """One version of a tag. ``rows`` and ``columns`` are the axes in the file's order, the last one fastest.

    The rows are found by their content: those that hold anything from the data column on. ``heading`` allows
    a first row of years or of one stray number. ``at`` counts from the ``<Value>`` row, for old layouts of
    which the rows between are unknown.
    """

    name: str
    tag: str
    rows: Sequence[Axis] = ()
    columns: Sequence[Axis] = (YEAR,)
    unit: str = ""
    heading: bool = False
    at: Sequence[int] = ()
    missing: float | None = None
    whole: bool = False


def _one(name: str, tag: str, unit: str = "") -> Layout:
    return Layout(name, tag, (), (), unit)


def _code(name: str, tag: str, unit: str = "") -> Layout:
    return Layout(name, tag, (), (), unit, whole=True)


def _cd4(name: str, tag: str, unit: str = "per year") -> Layout:
    return Layout(name, tag, [SEX], [AGE_BAND, CD4_STAGE], unit)


def _people(name: str, tag: str, *rows: Axis, heading: bool = False, at: Sequence[int] = ()) -> Layout:
    return Layout(name, tag, rows, unit="people", heading=heading, at=at)


def _entered(name: str, tag: str, *rows: Axis, unit: str = "people") -> Layout:
    return Layout(name, tag, rows, unit=unit, missing=NOT_AVAILABLE)


def _by_sex(male: int, female: int, count: int, step: int = 1) -> list[int]:
    return [first + step * row for first in (male, female) for row in range(count)]


_OLD_FERTILE_AGE_GROUP = ("age_group", ("15-17", "18-19", "20-24", "25-29", "30-34", "35-49", None))
_ART_YEARS = ("art_duration", ("first year", "later"))
_CHILD_SERVICE = ("service", ("need cotrimoxazole", "on cotrimoxazole", "need ART", "on ART"))
_ELIGIBILITY = ("measure", ("eligible", "percent", "year"))
_ON_ART = ("treatment", ("untreated", "treated"))
_SUPPRESSION = ("measure", ("on ART", "tested", "suppressed"))
_NUMBER_OR_PERCENT = "people or percent"

# For one name, the first row whose tag is present wins.
LAYOUTS = (
    _code("first_year", "FirstYear MV2"),
    _code("first_year", "FirstYear MV"),
    _code("last_year", "FinalYear MV2"),
    _code("last_year", "FinalYear MV"),
    _one("format_version", "VersionNum MV2"),
    _one("format_version", "VersionNum MV1"),
    _one("format_version", "VersionNum MV"),
    _code("projection_valid", "ProjectionValid MV2", "1: the results follow from the inputs"),
    # Results
    _people("population", "BigPop MV3", SEX, AGE, heading=True),
    _people("population", "BigPop MV2", SEX, first_of(3), AGE, heading=True),
    _people("population", "BigPop MV", SEX, AGE, heading=True),
    _people("population", "BigPop3", SEX, AGE),
    _people("hiv_population", "HIVBySingleAge MV2", SEX, AGE),
    _people("hiv_population", "HIVBySingleAge MV", SEX, AGE, at=_by_sex(1, 83, 81)),
    _people("art_population", "OnARTBySingleAge MV", AGE, TOTAL_AND_SEX),
    _people("new_infections", "NewInfectionsBySingleAge MV", AGE, TOTAL_AND_SEX),
    _people("aids_deaths", "AidsDeathsByAge MV2", SEX, AGE),
    _people("aids_deaths_on_art", "AIDSDeathsARTSingleAge MV", TOTAL_AND_SEX, TOTAL_AND_AGE),
    _people("aids_deaths_off_art", "AIDSDeathsNoARTSingleAge MV", TOTAL_AND_SEX, TOTAL_AND_AGE),
    _people("all_deaths", "DeathsByAge MV2", SEX, AGE),
    _people("hiv_migrants", "HIVMigrBySingleAge MV", SEX, AGE),
    _people("hiv_population_grouped", "HIV MV", TOTAL_AND_AGE_GROUP, TOTAL_AND_SEX),
    _people("art_population_grouped", "OnART MV", TOTAL_AND_AGE_GROUP, TOTAL_AND_SEX),
    _people("new_infections_grouped", "NewInfections MV", TOTAL_AND_AGE_GROUP, TOTAL_AND_SEX),
    _people("aids_deaths_grouped", "AIDSDeaths MV2", SEX, TOTAL_AND_AGE_GROUP),
    _people("art_need", "NeedART MV", TOTAL_AND_AGE_GROUP, TOTAL_AND_SEX),
    _people("art_need_dec31", "NeedARTDec31 MV", TOTAL_AND_AGE_GROUP, TOTAL_AND_SEX),
    _people("art_need_dec31_all_ages", "NeedARTDec31 MV", first_of(18), TOTAL_AND_SEX),
    _people("child_treatment_results", "ChildARTCalc MV2", _CHILD_SERVICE, TOTAL_AND_SEX),
    _people("hiv_aged_14", "ChAged14ByCD4Cat MV", SEX, CHILD_CD4, CHILD_STAGE),
    _people("births", "Births MV"),
    _people("pregnant_with_hiv", "HIVPregWomen MV"),
    _people("pmtct_need", "ChildNeedPMTCT MV"),
    _people("pmtct_received", "ChildOnPMTCT MV"),
    # Demography
    Layout("survival", "SurvRate MV2", [SEX, SURVIVAL_AGE], unit="proportion"),
    Layout("survival", "SurvRate MV", [SEX, SURVIVAL_AGE], unit="proportion", at=_by_sex(1, 84, 82)),
    Layout("life_expectancy", "LE MV2", [SEX], unit="years"),
    Layout("tfr", "TFR MV", unit="births per woman"),
    Layout("fertility_by_age", "ASFR MV", [FERTILE_AGE_GROUP], unit="percent of TFR", heading=True),
    Layout("sex_ratio_at_birth", "SexBirthRatio MV", unit="boys per 100 girls"),
    _people("net_migration", "MigrRate MV2", SEX),
    _people("net_migration", "MigrRate MV", SEX, at=[3, 6]),
    Layout("migration_by_age", "MigrAgeDist MV2", [SEX, AGE_GROUP], unit="percent"),
    Layout("migration_by_age", "MigrAgeDist MV", [SEX, AGE_GROUP], unit="percent", at=_by_sex(6, 43, 17, 2)),
    # Incidence
    _code("epidemic_first_year", "FirstYearOfEpidemic MV"),
    _code("incidence_source", "IncidenceOptions MV", "a position in incidence_by_source, from 0"),
    _code("incidence_ages", "EPPPopulationAges MV", "0: ages 15-49, 1: ages 15+"),
    Layout("incidence_by_source", "IncidenceByFit MV4", [INCIDENCE_SOURCE], unit="percent"),
    Layout("incidence_by_source", "IncidenceByFit MV3", [INCIDENCE_SOURCE], unit="percent"),
    Layout("incidence_input", "IncidenceInput MV", unit="percent"),
    Layout("incidence_sex_ratio", "HIVSexRatio MV", unit="female over male"),
    _code("sex_ratio_pattern", "IncEpidemicRGIdx MV", "a pattern of sex_ratio_by_pattern"),
    Layout("sex_ratio_by_pattern", "SexRatioByEpidPatt MV", [("pattern", range(6))], unit="female over male"),
    Layout("incidence_age_ratio", "DistOfHIV MV2", [SEX, AGE_GROUP], unit="ratio"),
    Layout("incidence_age_ratio", "DistOfHIV MV", [SEX, AGE_GROUP], unit="ratio", at=_by_sex(2, 20, 17)),
    _one("art_infectivity_reduction", "AdultInfectReduc MV", "proportion"),
    # Fertility of women with HIV
    Layout("hiv_fertility_ratio", "HIVTFR MV4", [FERTILE_AGE_GROUP], unit="ratio"),
    Layout("hiv_fertility_ratio", "HIVTFR MV3", [FERTILE_AGE_GROUP], unit="ratio"),
    Layout("hiv_fertility_ratio", "HIVTFR MV2", [_OLD_FERTILE_AGE_GROUP], unit="ratio"),
    Layout("hiv_fertility_ratio", "HIVTFR MV", [FERTILE_AGE_GROUP], unit="ratio"),
    Layout("cd4_fertility_ratio", "FertCD4Discount MV", (), [CD4_STAGE], "ratio"),
    Layout("art_fertility_ratio", "RatioWomenOnART MV2", (), [FERTILE_AGE_GROUP], "ratio"),
    _one("art_fertility_ratio", "RatioWomenOnART MV", "ratio"),
    _one("local_fertility_factor", "FRRbyLocation MV", "ratio"),
    # Natural history
    _cd4("cd4_at_infection", "AdultDistNewInfectionsCD4 MV", "percent"),
    _cd4("cd4_progression", "AdultAnnRateProgressLowerCD4 MV"),
    _cd4("mortality_off_art", "AdultMortByCD4NoART MV"),
    _cd4("mortality_art_0_6_months", "AdultMortByCD4WithART0to6 MV2"),
    _cd4("mortality_art_0_6_months", "AdultMortByCD4WithART0to6 MV"),
    _cd4("mortality_art_7_12_months", "AdultMortByCD4WithART7to12 MV2"),
    _cd4("mortality_art_7_12_months", "AdultMortByCD4WithART7to12 MV"),
    _cd4("mortality_art_later", "AdultMortByCD4WithARTGt12 MV2"),
    _cd4("mortality_art_later", "AdultMortByCD4WithARTGt12 MV"),
    Layout("art_mortality_trend", "MortalityRates MV2", [_ART_YEARS], unit="ratio"),
    Layout("art_mortality_trend", "MortalityRates MV", unit="ratio"),
    _one("art_mortality_multiplier", "MortalityRatesMultiplier MV", "ratio"),
    Layout("non_aids_mortality", "AdultNonAIDSExcessMort MV", [SEX, _ON_ART], [AGE_BAND, CD4_STAGE], "per year"),
    # Programmes
    Layout("adult_art", "HAARTBySex MV", [TOTAL_AND_SEX], unit=_NUMBER_OR_PERCENT),
    Layout("adult_art_is_percent", "HAARTBySexPerNum MV", [TOTAL_AND_SEX], unit="0: people, 1: percent", whole=True),
    Layout("adult_art_adjustment", "AdultARTAdjFactor", [SEX], unit="ratio"),
    _code("adult_art_adjustment_on", "AdultARTAdjFactorFlag"),
    _people("adult_art_reallocated", "AdultPatsAllocToFromOtherRegion", SEX),
    Layout("art_cd4_threshold", "CD4ThreshHoldAdults MV", unit="cells per microlitre; 999: everyone"),
    Layout("art_special_populations", "PopsEligTreat MV", [SPECIAL_POPULATION], [_ELIGIBILITY]),
    Layout("art_median_cd4", "MedCD4CountInit MV", unit="cells per microlitre"),
    Layout("art_dropout", "PercLostFollowup MV", unit="percent per year"),
    _code("art_allocation_method", "NewARTPatAllocationMethod MV2"),
    Layout("art_allocation_weights", "NewARTPatAlloc MV", (), [("basis", ("mx", "elig"))], "proportion"),
    _entered("child_treatment", "ChildTreatInputs MV3", CHILD_TREATMENT, unit=_NUMBER_OR_PERCENT),
    _entered("child_treatment_is_percent", "ChildARTByAgeGroupPerNum MV2", CHILD_TREATMENT, unit="1: percent"),
    Layout("child_art_adjustment", "ChildARTAdjFactor MV", unit="ratio"),
    Layout("child_art_dropout", "PercLostFollowupChild MV", unit="percent per year"),
    _entered("anc_testing", "ANCTestingValues MV4", ("measure", ANC_MEASURES), unit=_NUMBER_OR_PERCENT),
    _entered("anc_testing", "ANCTestingValues MV2", ("measure", ANC_MEASURES[:7]), unit=_NUMBER_OR_PERCENT),
    _entered("knowledge_of_status", "KnowledgeOfStatusInput MV4", CASCADE_GROUP),
    _entered("viral_suppression", "ViralSuppressionInput MV4", CASCADE_GROUP, _SUPPRESSION),
)

TEXTS = {"valid_version": ("ValidVers MV", 3), "valid_date": ("ValidDate MV", 2)}
"""Text in the ``<Value>`` row: the tag and the column."""
