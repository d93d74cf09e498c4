"""The outputs agree with each other: the events alone give the counts and the person data."""

import numpy as np
import pandas as pd
import pytest

from tests.bars.helper import EVERY_FILE, restart_from, run

DAYS = 2000
BUSY = EVERY_FILE | {
    "n": 1500,
    "daily.entry.rate": 0.5,
    "stop.at": DAYS,
    "init.hiv.prev.for.entries": 0.1,
    "min.chronic.infectivity.unadj": 0.005,
    "late.length.max": 3800,
    "asm.20_25": 1e-4,
    "cd4m_treated.200_1000": 3,
    "deg_seq": "c(30, 40, 20, 10)*n/100",
    "cas_deg_seq": "c(20, 30, 30, 20)*n/100",
    "absdiff.main": 0.2,
    "absdiff.casual": 0.2,
    "prep.uptake": "serodiscordant",
}


@pytest.fixture(scope="module", params=["fresh", "restart"])
def tables(request, tmp_path_factory):
    folder, overrides = tmp_path_factory.mktemp("replay"), BUSY
    if request.param == "restart":
        run(folder / "first", BUSY | {"stop.at": 500})
        overrides = BUSY | restart_from(folder / "first", 500)
    return run(folder / "run", overrides).tables


def daily(ticks, weights=None):
    return np.bincount(np.asarray(ticks, int), weights, DAYS + 1)


def test_flows(tables):
    counts, people, deaths, infections = (
        tables[name] for name in ("counts", "person_data", "death_events", "infection_events")
    )
    external = people.query("infection_source == 1 and time_of_infection >= time_of_entry")
    causes = {"max_age_exits": "AGE", "infection_deaths": "INFECTION", "asm_deaths": "ASM", "cd4m_deaths": "ASM+CD4"}
    flows = {column: deaths.tick[deaths.cause == cause] for column, cause in causes.items()} | {
        "entries": people.time_of_entry[people.time_of_entry > 0],
        "infected_via_transmission": infections.tick[infections.p2 >= 0],
        "infected_at_entry": infections.tick[infections.p2 < 0],
        "infected_externally": external.time_of_infection,
    }
    for column, ticks in flows.items():
        assert len(ticks) > 5, column
        np.testing.assert_array_equal(counts[column], daily(ticks), column)
    for age in range(18, 35):
        chosen = infections[(infections.p2 >= 0) & (np.floor(infections.p2_age) == age)]
        assert abs(counts[f"infected_via_transmission_{age}"] - daily(chosen.tick)).sum() <= 2  # ages have 6 digits
    for total, prefix in {
        "vertex_count": "vertex_count",
        "uninfected": "uninfected",
        "infected_externally": "infected_external",
    }.items():
        np.testing.assert_array_equal(counts[total], sum(counts[f"{prefix}_{age}"] for age in range(18, 35)))
    np.testing.assert_array_equal(counts.sex_acts, counts.filter(regex="_condom$").sum(axis=1))
    np.testing.assert_array_equal(counts.sex_acts, counts.casual_sex_acts + counts.steady_sex_acts)


def test_stocks_at_every_tick(tables):
    counts, summary, people = tables["counts"], tables["daily_summary"], tables["person_data"].set_index("id")
    alive, infected, diagnosed, on_art, on_prep = (set() for _ in range(5))
    ties = [{}, {}]

    def by_tick(frame, column="tick"):
        rows = {}
        for row in frame.itertuples():
            rows.setdefault(max(int(getattr(row, column)), 0), []).append(row)
        return rows

    entries, exits = by_tick(people, "time_of_entry"), by_tick(tables["death_events"])
    caught = by_tick(
        people.query("infection_status == 1")
        .eval("day = time_of_infection")
        .assign(day=lambda rows: np.maximum(rows.day, rows.time_of_entry)),
        "day",
    )
    known = by_tick(people.query("diagnosis_status == 1"), "time_of_diagnosis")
    art, prep, links = (by_tick(tables[f"{name}_events"]) for name in ("art", "prep", "partnership"))
    endings = {"INFECTION": 2, "ASM": 3, "ASM+CD4": 3, "AGE": 4}
    for tick, row, day in zip(range(DAYS + 1), counts.itertuples(), summary.itertuples()):
        for group, events in ((alive, entries), (infected, caught), (diagnosed, known)):
            group.update(event.Index for event in events.get(tick, ()))
        for group, events, start in ((on_art, art, 1), (on_prep, prep, 2)):
            for event in events.get(tick, ()):
                assert event.p_id in alive and (event.p_id in group) != (event.event_type == start)
                group ^= {event.p_id}
        dead = {event.p_id: endings[event.cause] for event in exits.get(tick, ())}
        for event in links.get(tick, ()):
            if event.type == 1:
                assert {event.p1, event.p2} <= alive and (event.p1, event.p2) not in ties[event.network_type]
                ties[event.network_type][event.p1, event.p2] = event.edge_id
            else:
                assert ties[event.network_type].pop((event.p1, event.p2)) == event.edge_id
                assert event.type in (0, dead.get(event.p1), dead.get(event.p2))
        assert row.uninfected == len(alive) - len(infected)
        assert on_art <= diagnosed <= infected
        for group in (alive, infected, diagnosed, on_art, on_prep):
            group.difference_update(dead)
        assert (row.vertex_count, row.on_art, row.on_prep) == (len(alive), len(on_art), len(on_prep))
        assert (row.steady_edge_count, row.casual_edge_count) == (len(ties[0]), len(ties[1]))
        assert row.overlaps == len(ties[0].keys() & ties[1].keys())
        assert (day.infected, day.diagnosed, day.on_prep) == (len(infected), len(diagnosed), len(on_prep - infected))
    assert counts.overlaps.max() > 10
    for layer, name in zip(ties, ("main", "casual")):
        saved, pairs = tables[f"{name}_network_{DAYS}_people"], tables[f"{name}_network_{DAYS}_ties"] - 1
        ids = saved["c.id"].to_numpy()
        assert set(ids) == alive
        assert set(zip(ids[pairs.outl], ids[pairs.inl])) == set(layer)
        degrees = np.minimum(np.bincount(pairs.to_numpy().ravel(), minlength=len(ids)), 3)
        assert summary.filter(like=f"{name}_degree").iloc[-1].tolist() == np.bincount(degrees).tolist()
        gaps = np.abs(saved.age.to_numpy()[pairs.outl] - saved.age.to_numpy()[pairs.inl])
        assert summary[f"{name}_age_gap"].iloc[-1] == pytest.approx(gaps.mean(), rel=1e-5)
    by_age = np.bincount(np.floor(saved.age + 1e-9).astype(int) - 18, minlength=17)
    assert counts.filter(like="vertex_count_").iloc[-1].tolist() == by_age.tolist()
    established = saved[saved["time.since.infection"] >= 30]
    suppressed = established["viral.load.today"] < 2.30104
    assert counts.vl_supp_per_positives.iloc[-1] == pytest.approx(suppressed.mean(), rel=1e-5)
    assert counts.vl_supp_per_diagnosed.iloc[-1] == pytest.approx(
        suppressed[established.diagnosed == 1].mean(), rel=1e-5
    )


def test_person_data(tables):
    people = tables["person_data"].set_index("id").sort_index()
    assert people.index.tolist() == list(range(len(people)))

    def last(events, column="tick"):
        return events.groupby("p_id")[column].last().reindex(people.index, fill_value=-1)

    def agrees(column, replayed, chosen=slice(None)):
        pd.testing.assert_series_equal(people[column][chosen], replayed[chosen], check_names=False, check_dtype=False)

    art, prep, tests = (tables[f"{name}_events"] for name in ("art", "prep", "testing"))
    entrant = people.time_of_entry > 0
    agrees("time_of_death", last(tables["death_events"]))
    agrees("art_status", last(art, "event_type").clip(0))
    agrees("time_of_art_cessation", last(art[art.event_type == 0]))
    agrees("time_of_prep_cessation", last(prep[prep.event_type < 2]))
    agrees("prep_status", last(prep, "event_type"), last(prep) >= 0)
    for column, starts in {"art": last(art[art.event_type == 1]), "prep": last(prep[prep.event_type == 2])}.items():
        agrees(f"time_of_{column}_initiation", starts, entrant | (starts > 0))
    fresh = "main.network.file" not in set(tables["parameters"].name)
    agrees("number_of_tests", tests.groupby("p_id").size().reindex(people.index, fill_value=0), entrant | fresh)
    end = people.time_of_death.replace(-1, DAYS)
    since_diagnosis = (end - people.time_of_diagnosis).where(people.diagnosis_status == 1, -1)
    agrees("time_since_last_test", (end - last(tests)).where(last(tests) >= 0, since_diagnosis))
    positive = last(tests[tests.result == 1])
    agrees("time_of_diagnosis", positive, entrant | fresh | (positive >= 0))
    first_art = last(art.drop_duplicates("p_id"))
    agrees("init_art_lag", (first_art - positive).where(first_art >= 0, -1), entrant)
    intervals = people.adhered_interval_count + people.non_adhered_interval_count
    assert (intervals == ((end - first_art) // 30 + 1).where(first_art >= 0, 0))[entrant].all()
    assert ((people.art_adherence_category == 4) == (people.diagnosis_status == 0)).all()
    assert ((people.infection_source == 2) == (people.infection_status == 0)).all()
    by_partner = last(tables["infection_events"].query("p2 >= 0").rename(columns={"p2": "p_id"}))
    agrees("time_of_infection", by_partner, (people.infection_source == 0) & (people.time_of_infection > 0))


def test_biomarkers(tables):
    log, people, art = tables["biomarker_log"], tables["person_data"].set_index("id"), tables["art_events"]
    days = log.groupby("p_id").tick.agg(["size", "max"])
    assert len(days) == 40
    assert (days["size"] == days["max"]).all()
    assert (days["max"] == people.time_of_death[days.index].replace(-1, DAYS)).all()
    replayed = pd.merge_asof(log, art.sort_values("tick", kind="stable"), on="tick", by="p_id")
    assert (replayed.event_type.fillna(0) == log.art_stats).all()
    yesterday = log.assign(tick=log.tick + 1)
    both = tables["infection_events"].merge(yesterday, left_on=["tick", "p1"], right_on=["tick", "p_id"])
    assert len(both) > 0
    assert (both.p1_viral_load == both.viral_load).all() and (both.p1_cd4 == both.cd4_cout).all()
