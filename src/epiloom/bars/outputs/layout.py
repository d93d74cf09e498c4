"""The columns of each table, as documented and as the original writes them."""

from collections.abc import Sequence

ORIGINAL_AGES = range(18, 35)
CAUSES = {2: "INFECTION", 3: "ASM", 4: "AGE", 5: "ASM+CD4"}

# Each total of the counts that has columns by age, and how those are called.
BY_AGE = {
    "infected_via_transmission": "infected_via_transmission",
    "infected_externally": "infected_external",
    "infected_at_entry": "infected_at_entry",
    "uninfected": "uninfected",
    "vertex_count": "vertex_count",
}
_ACTS = ("{}_sex_acts", *(f"{couple}_{{}}_sex_{use}_condom" for couple in ("sd", "sc") for use in ("with", "without")))
_UPTAKE = "tick candidate_count selected off_prep_adjustment probability"
_HEADERS = {
    "counts": """tick entries max_age_exits infection_deaths asm_deaths infected_via_transmission infected_externally
        infected_at_entry uninfected steady_edge_count casual_edge_count vertex_count overlaps sex_acts """
    + " ".join(name.format(layer) for layer in ("casual", "steady") for name in _ACTS)
    + " on_art on_prep vl_supp_per_positives vl_supp_per_diagnosed cd4m_deaths",
    "partnership_events": "tick edge_id p1 p2 type network_type",
    "infection_events": """tick p1 p1_age p1_viral_load p1_cd4 p1_art_status p1_on_prep p1_infectivity condom_used
        p2 p2_age p2_viral_load p2_cd4 p2_on_prep network_type""",
    "biomarker_log": "tick p_id viral_load cd4_cout art_stats",
    "death_events": "tick p_id age art_status cause",
    "person_data": """id time_of_entry time_of_death infection_status time_of_infection art_status
        time_of_art_initiation time_of_art_cessation prep_status time_of_prep_initiation time_of_prep_cessation
        number_of_tests time_since_last_test diagnosis_status init_art_lag prep_adherence_category
        art_adherence_category adhered_interval_count non_adhered_interval_count infection_source time_of_diagnosis""",
    "testing_events": "tick p_id result",
    "art_events": "tick p_id event_type",
    "prep_events": "tick p_id event_type",
    "base_prep_log": _UPTAKE,
    "random_selection_prep_log": _UPTAKE,
    "serodiscordant_prep_log": _UPTAKE,
    "network_prep_log": _UPTAKE.replace("selected", "top_n_count selected"),
}
_ORIGINAL_NAMES = {
    "infection_events": {"p1": "infector", "p2": "infectee", "p2_on_prep": "p1_on_prep"},
    "biomarker_log": {"cd4_cout": "cd4_count", "art_stats": "art_status"},
}
_REAL_ENDINGS = ("age", "viral_load", "cd4", "cd4_cout", "infectivity", "adjustment", "probability", "age_gap")


def columns(table: str, ages: Sequence[int] = ORIGINAL_AGES) -> list[str]:
    names = []
    for name in _HEADERS[table].split():
        names.append(name)
        if table == "counts" and name in BY_AGE:
            names.extend(f"{BY_AGE[name]}_{age}" for age in ages)
    return names


def original_columns(table: str) -> list[str]:
    renamed = _ORIGINAL_NAMES.get(table, {})
    return [renamed.get(name, name) for name in columns(table)]


def header(table: str, ages: Sequence[int], original: bool) -> str:
    names = original_columns(table) if original else columns(table, ages)
    quoted = original and table.endswith(("_events", "biomarker_log"))
    return ",".join(f'"{name}"' if quoted else name for name in names)


def is_real(column: str) -> bool:
    """Whether a column holds measurements, written to 6 digits, rather than counts, ids, codes or days."""
    return column.endswith(_REAL_ENDINGS) or column.startswith("vl_supp")
