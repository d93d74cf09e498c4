"""Targets from a table in the indicators' shape, or from any result, such as a Spectrum file."""

import re
from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from epiloom import registry
from epiloom.core import manifest
from epiloom.core.errors import InputError, Problems, at_line, suggestion
from epiloom.core.indicators import ADULTS, ALL, BASE_SCENARIO, VOCABULARY, YEARS_PER_TIME_UNIT, Coverage
from epiloom.core.result import Result
from epiloom.core.tables import DateCell, read_table
from epiloom.study.design import Design
from epiloom.study.inputs.document import Section
from epiloom.study.targets import TIME_TOLERANCE, Stratum, Target, Targets

KEYS = ("file", "indicator", "place", "sex", "age", "scenario", "from", "to", "every", "scale", "sd")
MOST_TARGETS = 20_000
CALENDAR = "calendar year"

_TABLES = (".csv", ".tsv", ".txt", ".gz", ".xlsx", ".xls", ".ods")
_SEXES = {"m": "male", "men": "male", "f": "female", "women": "female", "both": ALL, "total": ALL}
_COLUMNS = ("time", "year", *Stratum._fields, "run", "value", "sd")
_REMARKS = ("note", "source")


@dataclass(frozen=True)
class _Row:
    """A target as its file has it. ``sd`` is NaN where the file gives none."""

    stratum: Stratum
    time: float
    value: float
    sd: float
    where: str


def read_targets(sections: Sequence[Section], design: Design, coverage: Coverage) -> Targets:
    """Every target, in the model's own time. One that the model cannot give is refused."""
    problems = Problems()
    targets: dict[tuple[Stratum, float], Target] = {}
    for section in sections:
        with problems.collect():
            for row, target in _section_targets(section, design, coverage):
                if targets.setdefault((target.stratum, target.time), target) is not target:
                    problems.add(f"a second target for {row.stratum} at {row.time:g}; keep one", row.where)
    problems.raise_errors()
    return Targets(list(targets.values()))


def _section_targets(section: Section, design: Design, coverage: Coverage) -> Iterable[tuple[_Row, Target]]:
    path = section.file("file")
    assert path is not None
    if path.is_file() and path.suffix.lower() in _TABLES:
        rows, unit = _table_rows(path, design)
        rows, whole = _chosen(rows, section, {}), False
    else:
        result = _read_result(path)
        defaults = {"indicator": ["prevalence"], "place": [ALL], "sex": [ALL], "age": [ADULTS]}
        unit, whole = result.metadata["time_unit"], True
        rows = _chosen(_result_rows(result, section, defaults), section, defaults)
        _refuse_unscaled_counts(rows, result, section, design)
    clock = _Clock(unit, design, coverage, section)
    rows = _within(rows, section, clock if whole else None)
    if len(rows) > MOST_TARGETS:
        raise InputError(f"this gives {len(rows):,} targets; the limit is {MOST_TARGETS:,}", section.where())
    _refuse_impossible(rows, clock, design, coverage)
    rows = _scaled(rows, section)
    return [(row, Target(row.stratum, clock.time(row), clock.span(row), row.value, row.sd)) for row in rows]


def _label(column: str, text: str) -> str:
    text = text.strip()
    if column == "indicator":
        return re.sub(r"[\s-]+", "_", text.lower())
    if not text or text.lower() == ALL:
        return BASE_SCENARIO if column == "scenario" and not text else ALL
    if column == "age":
        return re.sub(r"\s*(?:[-\u2010-\u2015\u2212]|to)\s*", "-", text).replace(" ", "")
    return _SEXES.get(text.lower(), text.lower()) if column == "sex" else text


def _table_rows(path: Path, design: Design) -> tuple[list[_Row], str]:
    """The rows and their unit of time: a column ``time`` is in the model's unit, and ``year`` is the calendar's."""
    table = read_table(path, _COLUMNS)
    problems = Problems()
    for position, name in enumerate(table.header):
        if name and position not in map(table.find, (*_COLUMNS, *_REMARKS)):  # it might name a stratum
            hint = suggestion(name, _COLUMNS) or f"; expected {', '.join(_COLUMNS + _REMARKS)}"
            problems.add(f"unknown column {name!r}{hint}", path)
    if table.find("time") is not None and table.find("year") is not None:
        problems.add("there is a column 'time' and a column 'year'; keep one", path)
    problems.raise_errors()
    calendar = table.find("year") is not None
    times, values = table.numbers("year" if calendar else "time"), table.numbers("value")
    sds = np.full(len(table), np.nan) if table.find("sd") is None else table.numbers("sd", missing=True)
    table.column("indicator")
    columns = [[""] * len(table) if table.find(name) is None else table.texts(name) for name in Stratum._fields]
    rows = []
    for position, cells in enumerate(zip(*columns)):
        if isinstance(cells[-1], DateCell):
            problems.add("the spreadsheet has made a date of this age band", table.where(position, "age"))
        stratum = Stratum(*map(_label, Stratum._fields, cells))
        where = at_line(path, table.lines[position])
        rows.append(_Row(stratum, float(times[position]), float(values[position]), float(sds[position]), where))
    problems.raise_errors()
    beyond = not calendar and design.start_year is not None and design.model.time_unit == "year"
    return rows, CALENDAR if calendar or (beyond and min(times, default=0) >= 1000) else design.model.time_unit


def _read_result(path: Path) -> Result:
    if manifest.is_manifest(path / manifest.NAME):
        record = manifest.finished_record(path / manifest.NAME)
        return registry.get_model(record["model"]).read(path, record)
    try:
        model, role = registry.identify(path)
    except InputError:
        role = "input"
    if role == "input":
        raise InputError(f"expected a PJNZ file, the folder of one run, or a table ({', '.join(_TABLES)})", path)
    return model.read(path, {})


def _wanted(section: Section, column: str, defaults: dict[str, list[str]]) -> list[str]:
    return [_label(column, text) for text in section.texts(column)] or defaults.get(column, [])


def _result_rows(result: Result, section: Section, defaults: dict[str, list[str]]) -> list[_Row]:
    frame = result.indicators
    for column in Stratum._fields:
        present = [str(label) for label in frame[column].unique()]
        for label in (wanted := _wanted(section, column, defaults)):
            if label not in present:
                raise InputError(_lacks(str(result.path), column, label, present), section.where(column))
        frame = frame[frame[column].isin(wanted)] if wanted else frame
    columns = (frame[name].tolist() for name in (*Stratum._fields, "time", "value"))
    return [_Row(Stratum(*labels), time, value, np.nan, section.where()) for *labels, time, value in zip(*columns)]


def _lacks(who: str, column: str, label: str, present: Sequence[str]) -> str:
    shown = ", ".join(present[:15]) + (", ..." if len(present) > 15 else "")
    return f"{who} gives no {column} {label!r}; it gives {shown}"


def _chosen(rows: list[_Row], section: Section, defaults: dict[str, list[str]]) -> list[_Row]:
    for column in Stratum._fields:
        present = list(dict.fromkeys(getattr(row.stratum, column) for row in rows))
        for label in (wanted := _wanted(section, column, defaults)):
            if label not in present:
                raise InputError(_lacks("the file", column, label, present), section.where(column))
        rows = [row for row in rows if not wanted or getattr(row.stratum, column) in wanted]
    return rows


def _refuse_unscaled_counts(rows: list[_Row], result: Result, section: Section, design: Design) -> None:
    counts = {row.stratum.indicator for row in rows if _is_count(row)}
    if counts and result.metadata["model"] != design.model.name and "scale" not in section.values:
        cure = "give scale, the model's population over the file's"
        raise InputError(f"{', '.join(sorted(counts))} in this file counts another population; {cure}", section.where())


def _is_count(row: _Row) -> bool:
    return row.stratum.indicator not in ("prevalence", "incidence")


class _Clock:
    """From a file's time to the model's."""

    def __init__(self, unit: str, design: Design, coverage: Coverage, section: Section) -> None:
        own = design.model.time_unit
        self.times = np.sort(np.asarray(coverage.times, float))
        self.origin, self.factor = 0.0, YEARS_PER_TIME_UNIT[unit] / YEARS_PER_TIME_UNIT[own]
        if unit == CALENDAR != own:
            if design.start_year is None:
                cure = "give start_year, the calendar year of the model's time 0"
                raise InputError(f"these targets are by calendar year; {cure}", section.where())
            self.origin = design.start_year
        elif unit != own and (own == CALENDAR or self.factor < 1):
            raise InputError(f"these targets are by {unit}, and {design.model.name} is by {own}", section.where())

    def time(self, row: _Row) -> float:
        return round((row.time - self.origin) * self.factor, 6)

    def span(self, row: _Row) -> float:
        """A yearly flow or rate covers 365 steps of a daily model."""
        return self.factor if self.factor > 1 and VOCABULARY[row.stratum.indicator].kind != "stock" else 0.0

    def reaches(self, row: _Row) -> bool:
        """Nothing has flowed yet at time 0."""
        first = self.times[0] if VOCABULARY[row.stratum.indicator].kind == "stock" else max(self.times[0], 1e-3)
        return bool(max(first, self.span(row)) - TIME_TOLERANCE <= self.time(row) <= self.times[-1] + TIME_TOLERANCE)

    def has(self, row: _Row) -> bool:
        return self.reaches(row) and bool(np.abs(self.times - self.time(row)).min() <= TIME_TOLERANCE)

    def extent(self) -> str:
        first, second, last = (
            self.origin + self.times[at] / self.factor for at in (0, min(1, len(self.times) - 1), -1)
        )
        return f"{first:g}, {second:g}, ... {last:g}"


def _within(rows: list[_Row], section: Section, clock: _Clock | None) -> list[_Row]:
    """By ``from``, ``to`` and ``every``. A whole result is cut to the model's span at an end that is not given."""
    first, last, every = section.number("from"), section.number("to"), section.number("every")
    rows = [row for row in rows if (first is None or row.time >= first) and (last is None or row.time <= last)]
    if clock is not None:
        rows = [
            row
            for row in rows
            if clock.reaches(row) or (last if clock.time(row) > clock.times[-1] else first) is not None
        ]
    if every and rows:
        start = min(row.time for row in rows) if first is None else first
        rows = [row for row in rows if abs((steps := (row.time - start) / every) - round(steps)) <= TIME_TOLERANCE]
    if not rows:
        raise InputError("no target is left; check the file, start_year, from, to and every", section.where())
    return rows


def _refuse_impossible(rows: list[_Row], clock: _Clock, design: Design, coverage: Coverage) -> None:
    problems, who = Problems(), f"this {design.model.name} run"
    given = {"indicator": coverage.indicators, "place": coverage.places, "sex": coverage.sexes, "age": coverage.ages}
    for row in rows:
        if lacking := [name for name, labels in given.items() if getattr(row.stratum, name) not in labels]:
            problems.add(_lacks(who, lacking[0], getattr(row.stratum, lacking[0]), given[lacking[0]]), row.where)
        elif not clock.has(row):
            message = f"{who} gives no {row.stratum.indicator} at {row.time:g}; its times are {clock.extent()}"
            problems.add(message, row.where)
        elif row.value < 0 or (row.stratum.indicator == "prevalence" and row.value > 1):
            unit = "a proportion from 0 to 1" if row.stratum.indicator == "prevalence" else "0 or more"
            problems.add(f"{row.stratum.indicator} must be {unit}, found {row.value:g}", row.where)
        elif row.sd <= 0:
            problems.add(f"sd must be above 0, found {row.sd:g}", row.where)
    problems.raise_errors()


def _scaled(rows: list[_Row], section: Section) -> list[_Row]:
    """Counts times ``scale``. A missing ``sd`` is the section's, or else the mean value of the target's series."""
    scale, sd = section.number("scale") or 1.0, section.number("sd")
    rows = [replace(row, value=row.value * scale, sd=row.sd * scale) if _is_count(row) else row for row in rows]
    series = defaultdict(list)
    for row in rows:
        series[row.stratum].append(row.value)
    means = {stratum: float(np.mean(values)) for stratum, values in series.items()}
    rows = [replace(row, sd=sd or means[row.stratum]) if np.isnan(row.sd) else row for row in rows]
    if flat := next((row for row in rows if row.sd == 0), None):
        raise InputError(f"every target for {flat.stratum} is 0, so there is no scale for a miss; give sd", flat.where)
    return rows
