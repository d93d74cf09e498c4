"""Indicators over time as people read them: comparable flows, and titles with units."""

import numpy as np
import pandas as pd

from epiloom.core.indicators import VOCABULARY

SERIES = ["scenario", "indicator", "place", "sex", "age"]
TIME_TITLES = {"year": "Time (years)", "day": "Time (days)", "calendar year": "Year"}
FLOWS = [name for name, indicator in VOCABULARY.items() if indicator.kind == "flow"]

_PER_HUNDRED = {"prevalence": "%", "incidence": "per 100 person-years"}


def with_steps(rows: pd.DataFrame) -> pd.DataFrame:
    """Indicator or summary rows, each series together and in time order, with the ``step`` that each row ends.

    A series' first step is taken to be as long as its second, and a lone row's as one unit of time.
    Of a summary, a time that under half of the series' runs have is left out.
    """
    keys = [*SERIES, "run"] if "run" in rows else SERIES
    groups = rows.groupby(keys, sort=False, observed=True)
    series = groups.ngroup().to_numpy()
    order = np.lexsort((rows["time"].to_numpy(), series))
    if "runs" in rows:
        order = order[(2 * rows["runs"] >= groups["runs"].transform("max")).to_numpy()[order]]
    rows = rows.take(order).reset_index(drop=True)
    step = np.diff(rows["time"].to_numpy(), prepend=np.nan)
    first = np.diff(series[order], prepend=-1) != 0
    step[first] = np.nan
    step[first] = np.append(step[1:], np.nan)[first]
    return rows.assign(step=np.where(step > 0, step, 1.0))


def usual_step(rows: pd.DataFrame) -> float:
    """The commonest ``step`` of the flows; 0 where there is no flow."""
    steps = rows["step"][rows["indicator"].isin(FLOWS)]
    return float(steps.round(12).mode().max()) if len(steps) else 0.0


def in_shown_units(summary: pd.DataFrame, period: float) -> pd.DataFrame:
    """A summary with steps, in the units of ``value_title``.

    Flows are scaled to ``period``, so that a short last step is not read as a fall.
    """
    factor = np.where(summary["indicator"].isin(FLOWS), np.round(period / summary["step"], 8), 1.0)
    factor *= np.where(summary["indicator"].isin(_PER_HUNDRED), 100, 1)
    return summary.assign(**{name: summary[name] * factor for name in ("median", "low", "high")})


def shown_unit(indicator: str) -> tuple[str, float]:
    """The unit in which people read an indicator, and the factor from the vocabulary's unit to it."""
    return (_PER_HUNDRED[indicator], 100.0) if indicator in _PER_HUNDRED else (VOCABULARY[indicator].unit, 1.0)


def value_title(indicator: str, period: float, time_unit: str) -> str:
    """An axis title: ``Prevalence (%)``, ``Infections per 7 days``."""
    described, unit = VOCABULARY[indicator], shown_unit(indicator)[0]
    if indicator in _PER_HUNDRED:
        return f"{described.title} ({unit})"
    if described.kind != "flow":
        return unit.capitalize()
    word, length = time_unit.split()[-1], f"{period:.4g}"
    return (
        f"{'DALYs' if indicator == 'dalys' else unit.capitalize()} per {word if length == '1' else f'{length} {word}s'}"
    )
