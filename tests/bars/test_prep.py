import numpy as np
import pytest
from scipy import sparse

from epiloom.bars.parameters import PREP_ON, PREP_ON_BY_INTERVENTION, Log
from tests.bars.helper import EVERY_FILE, NO_EXTERNAL, NO_NETWORK_FILES, SMALL, plan, run, simulation, totals

NO_HIV = NO_EXTERNAL | {"init.hiv.prev": 0, "init.hiv.prev.for.entries": 0}


def both(name, value):
    return {f"{name}.lt": value, f"{name}.gte": value}


def coverage(overrides):
    found = totals(plan(NO_HIV | {"stop.at": 5000} | overrides).indicators())
    return (found.on_prep / found.population)[-1000:].mean()


def expected_coverage(share, start, stop):
    """Starts at the rate k (p + c) among people who enter off PrEP, and spend eight years in each age group."""
    on, path = 0.0, []
    for day in range(16 * 365):
        on += share * (start + (day >= 8 * 365) / (8 * 365)) - on * stop
        path.append(on)
    return np.mean(path)


@pytest.mark.parametrize(
    ("overrides", "share", "start", "stop"),
    [
        (both("default.prep.mean.days.usage", 100), 0.2, 0.01, 0.01),
        (
            both("default.prep.mean.days.usage", 730) | {"default.prep.balanced.unbalanced": "unbalanced"},
            0.2,
            1 / 365,
            1 / 730,
        ),
        (both("default.prep.yearly.increment", 0.05) | {"default.prep.years.to.increment": 3}, 0.35, 1 / 365, 1 / 365),
    ],
    ids=["base", "retention", "random"],
)
def test_coverage_follows_from_starts_and_spells(overrides, share, start, stop):
    found = coverage(both("default.prep.bl.use.prop", 0.2) | overrides)
    assert found == pytest.approx(expected_coverage(share, start, stop), rel=0.06)


@pytest.mark.parametrize(
    ("scheme", "table", "prefix"),
    [
        ("default", "random_selection_prep_log", "default.prep"),
        ("serodiscordant", "serodiscordant_prep_log", "serodiscordant.intrv.prep"),
        ("degree", "network_prep_log", "degree.intrv.prep"),
        ("eigen", "network_prep_log", "eigen.intrv.prep"),
    ],
)
def test_the_logs_show_the_start_formula(tmp_path, scheme, table, prefix):
    overrides = both(f"{prefix}.yearly.increment", 0.1) | {f"{prefix}.years.to.increment": 2, "prep.uptake": scheme}
    tables = run(tmp_path, SMALL | EVERY_FILE | NO_NETWORK_FILES | overrides | {"stop.at": 800}, compat=True).tables
    counts, base, extra = tables["counts"][1:], tables["base_prep_log"], tables[table]
    young = sum(counts[f"uninfected_{age}"] for age in range(18, 26)).to_numpy()
    uninfected = np.column_stack([young, counts.uninfected - young]).ravel()
    assert base.tick.tolist() == extra.tick.tolist() == np.repeat(range(1, 801), 2).tolist()
    np.testing.assert_allclose(base.off_prep_adjustment, [0, 1 / (8 * 365)] * 800, rtol=1e-5)
    starts = uninfected * (1 / 365 + base.off_prep_adjustment)
    np.testing.assert_allclose(base.probability * base.candidate_count, starts * ([0.127, 0.147] * 800), rtol=1e-5)
    candidates = extra.candidate_count * (0.1 if table == "network_prep_log" else 1)
    wanted = starts * np.where(extra.tick < 365, 0.1, 0.2) * (candidates > 0)
    np.testing.assert_allclose(extra.probability * candidates, wanted, rtol=1e-5)
    events = tables["prep_events"].query("tick > 0").event_type
    assert (base.selected.sum(), extra.selected.sum()) == ((events == 2).sum(), (events == 3).sum())
    assert len([name for name in tables if name.endswith("prep_log")]) == 2


def starters_on_day(scheme, day, extra):
    """On a day when the intervention starts every candidate: who was eligible, who started, and both layers."""
    prefix = f"{scheme}.intrv.prep"
    overrides = both(f"{prefix}.yearly.increment", 1) | both(f"{prefix}.mean.days.usage", 1) | {"prep.uptake": scheme}
    overrides |= both(f"{scheme}.base.prep.bl.use.prop", 0) | {"prep.bl.use.prop": 0, "init.hiv.prev": 0.2}
    found = simulation(overrides | NO_EXTERNAL | {"n": 1500, "daily.entry.rate": 0.3} | extra, logs=[Log.PREP])
    events = np.concatenate([batch.logs[Log.PREP].copy() for batch in found.advance(day)])
    world, today = found.world, events[events["tick"] == day]
    people = world.people[: world.alive]
    started = np.isin(people["id"], today["id"][today["code"] == PREP_ON_BY_INTERVENTION])
    eligible = (world.case_of[: world.alive] < 0) & ~np.isin(people["id"], today["id"][today["code"] == 0])
    assert ((people["prep"] == PREP_ON) == started)[eligible].all()
    shape = (len(people), len(people))
    layers = [sparse.coo_array((np.ones(len(pairs)), pairs.T), shape).tocsr() for pairs in map(found.pairs, (0, 1))]
    return world, eligible, started, [layer + layer.T for layer in layers]


@pytest.mark.parametrize(("network", "kinds"), [("main", [0]), ("casual", [1]), ("all", [0, 1])])
def test_serodiscordant_candidates_have_an_infected_partner(network, kinds):
    extra = {"serodiscordant.intrv.prep.network.type": network}
    world, eligible, started, layers = starters_on_day("serodiscordant", 40, extra)
    exposed = sum(layers[kind] for kind in kinds) @ (world.case_of[: world.alive] >= 0) > 0
    assert started.any()
    np.testing.assert_array_equal(started, eligible & exposed)


def eigenvector_rank(both_layers):
    _, labels = sparse.csgraph.connected_components(both_layers)
    score = np.zeros(len(labels))
    for label in np.flatnonzero(np.bincount(labels) > 1):
        members = np.flatnonzero(labels == label)
        values, vectors = np.linalg.eigh(both_layers[members][:, members].toarray())
        entries = np.abs(vectors[:, -1])
        score[members] = np.rint(values[-1] * 1e5) + entries / entries.max() / 2
    return score


@pytest.mark.parametrize("scheme", ["degree", "eigen"])
def test_ranked_candidates_are_the_top_share(scheme):
    world, eligible, started, layers = starters_on_day(scheme, 300, {f"{scheme}.intrv.prep.topn": 0.15})
    score = sum(layers).sum(axis=1) if scheme == "degree" else eigenvector_rank(sum(layers))
    for group in (0, 1):
        among = eligible & (world.people["age_group"][: world.alive] == group)
        assert (started & among).sum() == int(0.15 * among.sum() + 1e-9)
        assert score[among & started].min() >= score[among & ~started].max() - 1e-3


def test_a_top_share_below_one_person_is_everyone_only_as_a_quirk():
    for on in (True, False):
        _, eligible, started, _ = starters_on_day(
            "degree", 1, {"degree.intrv.prep.topn": 1e-4, "quirk.all_below_one": on}
        )
        assert started.sum() == (eligible.sum() if on else 0)


def test_scenarios_on_one_seed_agree_until_they_first_differ():
    one, five = (
        totals(plan(SMALL | both("default.prep.yearly.increment", 0.1) | years).indicators())
        for years in ({"default.prep.years.to.increment": 1}, {"default.prep.years.to.increment": 5})
    )
    assert one.loc[:364].equals(five.loc[:364])
    assert five.on_prep.iloc[-1] > one.on_prep.iloc[-1]
