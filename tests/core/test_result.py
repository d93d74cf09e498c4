"""Selecting from a result, and its face in a notebook."""

import io

import pytest
from matplotlib import pyplot

from epiloom import InputError
from tests.report.made import ensemble


def test_select_takes_one_label_or_several():
    rows = ensemble("a", 4).select(scenario="treated", run=[2, 3], time=1, indicator="new_infections")
    assert list(rows["value"]) == [92, 93]
    with pytest.raises(InputError, match="did you mean 'indicator'"):
        ensemble("a", 1).select(indicators="deaths")


def test_summary_strata_and_differences():
    result = ensemble("a", 41)
    row = result.summary(scenario="base", time=1, indicator="new_infections").iloc[0]
    assert list(row[["runs", "low", "median", "high"]]) == [41, 102, 121, 140]
    assert result.strata().to_numpy().tolist() == [["all", "all", "all", len(result.indicators)]]
    assert result.differences().set_index("indicator")["averted"]["new_infections"] == 200


def test_plot_has_a_titled_panel_for_each_indicator():
    pyplot.switch_backend("agg")
    result = ensemble("a", 3, ("base", r"_cost $\5 or $6"))
    figure = result.plot()
    figure.savefig(io.BytesIO())
    assert [axes.get_ylabel() for axes in figure.axes] == ["Prevalence (%)", "Infections per year"]
    assert [line.get_ydata()[0] for line in figure.axes[0].lines] == pytest.approx([10.2, 9.2])
    assert len(figure.axes[0].collections) == len(figure.legends[0].texts) == 2
    assert len(result.plot("prevalence").axes) == 1
    pyplot.close("all")
    with pytest.raises(InputError, match="did you mean 'prevalence'"):
        result.plot("prevalance")
    with pytest.raises(InputError, match="age '15-49'"):
        result.plot(age="15-49")


def test_a_notebook_shows_the_headline_as_text():
    html = ensemble("<i>", 1, headline={"<b>People": 12345.0}, failed_runs=[{}])._repr_html_()
    assert all(text in html for text in ("&lt;i&gt;", "&lt;b&gt;People", "12,345", "failed runs"))
