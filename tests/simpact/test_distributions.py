"""Each distribution of a config, through the people whose traits are drawn from it."""

import numpy as np
import pytest
import tifffile
from PIL import Image
from scipy import stats

from epiloom import InputError, RunError
from tests.simpact.helper import distribution, people, plan_for, simulate

COUNT = 20_000
STEPS = stats.rv_histogram(([10, 0, 30], [0, 3, 5, 6]), density=False)
GRID = np.array([[1.0, 2, 0], [4, -5, 6]])


def drawn(folder, settings, *, compat=False):
    plan = plan_for(folder, people(COUNT, 0, 0) | {"hivseed.time": -1} | settings, compat=compat)
    return simulate(plan)[0].people[1:]


def assert_follows(values, cdf):
    assert stats.kstest(values, cdf).pvalue > 1e-4


@pytest.mark.parametrize(
    ("law", "parameters", "expected"),
    [
        ("uniform", {"min": -2, "max": 5}, stats.uniform(-2, 7)),
        ("beta", {"a": 0.4, "b": 3, "min": 1, "max": 4}, stats.beta(0.4, 3, 1, 3)),
        ("gamma", {"a": 0.23, "b": 4}, stats.gamma(0.23, scale=4)),
        ("lognormal", {"zeta": 1, "sigma": 0.5}, stats.lognorm(0.5, scale=np.e)),
        ("exponential", {"lambda": 4}, stats.expon(scale=0.25)),
        ("normal", {"mu": 3, "sigma": 2}, stats.norm(3, 2)),
        ("normal", {"mu": 3, "sigma": 2, "min": 2, "max": 4.5}, stats.truncnorm(-0.5, 0.75, 3, 2)),
        ("normal", {"mu": 3, "sigma": 2, "min": 0}, stats.truncnorm(-1.5, np.inf, 3, 2)),
        ("normal", {"mu": 3, "sigma": 2, "max": -4}, stats.truncnorm(-np.inf, -3.5, 3, 2)),
        ("normal", {"mu": 0, "sigma": 1, "min": 2, "max": 2.3}, stats.truncnorm(2, 2.3)),
        ("discrete.inline", {"xvalues": "0,3,5,6", "yvalues": "10,0,30,0"}, STEPS),
        ("discrete.csv.twocol", {"file": "bins.csv", "xcolumn": 3, "ycolumn": 2}, STEPS),
        (
            "discrete.csv.onecol",
            {"file": "bins.csv", "ycolumn": 2, "xmin": 2, "xmax": 10},
            stats.rv_histogram(([10, 0, 30, 0], [2, 4, 6, 8, 10])),
        ),
    ],
)
def test_one_dimension(tmp_path, law, parameters, expected):
    (tmp_path / "bins.csv").write_text("Name,Prob,X\na,10,0\nb,0,3\nc,30,5\nd,0,6\n", encoding="utf-8")
    persons = drawn(tmp_path, distribution("person.agegap.man.dist", law, **parameters))
    assert_follows(persons["preferred_gap"][:, 0], expected.cdf)


def test_floor_gives_bin_starts(tmp_path):
    settings = distribution(
        "person.agegap.man.dist", "discrete.inline", xvalues="0,3,4", yvalues="10,30,0", floor="yes"
    )
    values, counts = np.unique(drawn(tmp_path, settings)["preferred_gap"][:, 0], return_counts=True)
    assert values.tolist() == [0, 3]
    assert stats.chisquare(counts, [COUNT / 4, COUNT * 3 / 4]).pvalue > 1e-4


def test_an_age_row_weighs_its_whole_span(tmp_path):
    (tmp_path / "ages.csv").write_text(
        "Percent Female,Age,Percent Male\n1,0,10\n1,3,0\n1,5,30\n0,6,0\n", encoding="utf-8"
    )
    assert_follows(-drawn(tmp_path, {"population.agedistfile": "ages.csv"})["born"], STEPS.cdf)


def cut_binormal(means, deviations, rho, low, high):
    covariance = np.outer(deviations, deviations) * [[1, rho], [rho, 1]]
    points = np.random.default_rng(2).multivariate_normal(means, covariance, 10 * COUNT)
    return points[((points >= low) & (points <= high)).all(axis=1)]


def test_binormal_is_cut_as_a_whole(tmp_path):
    limits = {"minx": 0, "maxx": 9, "maxy": -2}
    law = distribution("person.geo.dist2d", "binormal", meanx=1, meany=-2, sigmax=2, sigmay=0.5, rho=0.8, **limits)
    persons, expected = drawn(tmp_path, law), cut_binormal([1, -2], [2, 0.5], 0.8, [0, -np.inf], [9, -2])
    for along in ([1, 0], [0, 1], [1, -4]):
        assert stats.ks_2samp(along[0] * persons["x"] + along[1] * persons["y"], expected @ along).pvalue > 1e-4


@pytest.mark.parametrize("compat", [False, True])
def test_seeded_set_points_follow_the_marginal(tmp_path, compat):
    law = distribution("person.vsp.model.logdist2d.dist2d", "binormalsymm", mean=4, sigma=1, rho=0.7, min=3.8, max=8)
    values = drawn(tmp_path, law | {"hivseed.time": 0, "hivseed.fraction": 1}, compat=compat)["first_log_set_point"]
    marginal = stats.ks_2samp(values, cut_binormal([4, 4], [1, 1], 0.7, 3.8, 8)[:, 0]).pvalue
    one_dimensional = stats.kstest(values, stats.truncnorm(-0.2, 4, 4).cdf).pvalue
    assert (marginal > 1e-4, one_dimensional > 1e-4) == (not compat, compat)


def inherited(folder, law):
    settings = people(4000, 4000, 4) | law | {"hivtransmission.param.a": 2, "monitoring.cd4.threshold": 0}
    persons = simulate(plan_for(folder, settings))[0].people
    infected = persons[persons["infector"] > 0]
    assert len(infected) > 1000
    return persons["first_log_set_point"][infected["infector"]], infected["first_log_set_point"]


def test_a_binormal_set_point_depends_on_the_infectors(tmp_path):
    source, own = inherited(tmp_path, {"person.vsp.model.logdist2d.dist2d.binormalsymm.rho": 0.6})
    mean = 4 + 0.6 * (source - 4)
    assert_follows(stats.truncnorm.cdf(own, (1 - mean) / 0.8, (8 - mean) / 0.8, mean, 0.8), "uniform")


def test_a_grid_gives_the_infectee_its_column(tmp_path):
    (tmp_path / "grid.csv").write_text("1,0\n0,1\n", encoding="utf-8")
    sizes = {"densfile": "grid.csv", "xoffset": 3, "yoffset": 3, "width": 2, "height": 2}
    law = distribution("person.vsp.model.logdist2d.dist2d", "discrete", **sizes)
    source, own = inherited(tmp_path, law)
    assert ((source < 4) == (own > 4)).all()
    treated = {"monitoring.cd4.threshold": 2000, "diagnosis.baseline": 3, "hivtransmission.param.a": 3}
    with pytest.raises(RunError, match="a grid must cover every infector"):
        plan_for(tmp_path, people(500, 500, 9) | law | treated).indicators()


def save_grid(path, grid, form):
    if form == "csv":
        np.savetxt(path, grid, delimiter=",", header='"1","2","3"', comments="")
    elif form == "lzw":
        Image.fromarray(grid.astype(np.float32)).save(path, "TIFF", compression="tiff_lzw")
    else:
        tifffile.imwrite(path, np.where(grid == 0, np.nan, grid), tile=(16, 16), compression="zlib")


@pytest.mark.parametrize(
    ("form", "flip", "floor"), [("csv", "yes", "no"), ("tiled", "no", "yes"), ("lzw", "yes", "yes")]
)
def test_grids_and_masks(tmp_path, form, flip, floor):
    save_grid(tmp_path / "grid", GRID, form)
    save_grid(tmp_path / "mask", np.array([[-1.0, 1, 1], [1, 1, 0.5]]), form)
    sizes = {"xoffset": 10, "yoffset": -4, "width": 6, "height": 8, "flipy": flip, "floor": floor}
    persons = drawn(tmp_path, distribution("person.geo.dist2d", "discrete", densfile="grid", maskfile="mask", **sizes))
    counts = np.histogram2d(persons["y"], persons["x"], [[-4, 0, 4], [10, 12, 14, 16]])[0]
    expected = np.array([[0, 2, 0], [4, 0, 6]])[:: -1 if flip == "yes" else 1] * COUNT / 12
    assert not counts[expected == 0].any()
    assert stats.chisquare(counts[expected > 0], expected[expected > 0]).pvalue > 1e-4
    if floor == "yes":
        assert (set(persons["x"]), set(persons["y"])) == ({10, 12, 14}, {-4, 0})
    else:
        assert_follows(persons["x"] % 2 / 2, "uniform")


def test_a_colour_image_or_a_damaged_one_is_refused(tmp_path):
    law = distribution("person.geo.dist2d", "discrete", densfile="grid.tif")
    tifffile.imwrite(tmp_path / "grid.tif", np.ones((9, 9, 3), np.uint8))
    with pytest.raises(InputError, match="one value a pixel"):
        plan_for(tmp_path, law)
    tifffile.imwrite(tmp_path / "grid.tif", np.ones((99, 99)))
    (tmp_path / "grid.tif").write_bytes((tmp_path / "grid.tif").read_bytes()[:9000])
    with pytest.raises(InputError, match="cannot be read"):
        plan_for(tmp_path, law)
