"""Every key of a Simpact config: its default, its allowed values and when it applies."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from typing import Literal

from epiloom.core.options import Option

BUILT_IN_AGES = "built-in"
LOG_KEYS = {
    "eventlog": "logsystem.outfile.logevents",
    "personlog": "logsystem.outfile.logpersons",
    "relationlog": "logsystem.outfile.logrelations",
    "treatmentlog": "logsystem.outfile.logtreatments",
    "hivviralloadlog": "logsystem.outfile.logviralloadhiv",
    "locationlog": "logsystem.outfile.loglocation",
    "settingslog": "logsystem.outfile.logsettings",
    "periodiclog": "periodiclogging.outfile.logperiodic",
}
MAX_PEOPLE, MAX_YEARS = 500_000_000, 10_000

Condition = tuple[tuple[str, str], ...]


@dataclass(frozen=True)
class Key:
    """``when`` lists the choices under which the key applies. ``above`` excludes ``low`` itself."""

    default: str | None
    meaning: str
    unit: str = ""
    kind: Literal["number", "integer", "numbers", "choice", "text"] = "number"
    low: float = -math.inf
    high: float = math.inf
    above: bool = False
    infinite: bool = False
    choices: tuple[str, ...] = ()
    when: Condition = ()


Keys = dict[str, Key]


def _choice(default: str, others: str, meaning: str) -> Key:
    return Key(default, meaning, kind="choice", choices=(default, *others.split()))


def _switch(default: str, meaning: str) -> Key:
    return _choice(default, "no" if default == "yes" else "yes", meaning)


def _positive(default: str | None, meaning: str, unit: str = "", *, infinite: bool = False) -> Key:
    return Key(default, meaning, unit, low=0, above=True, infinite=infinite)


def _years(default: str, meaning: str, *, infinite: bool = False) -> Key:
    return Key(default, meaning, "years", low=0, infinite=infinite)


def _share(default: str, meaning: str) -> Key:
    return Key(default, meaning, "proportion", low=0, high=1)


def _count(default: str, meaning: str, low: int, high: float = MAX_PEOPLE) -> Key:
    return Key(default, meaning, kind="integer", low=low, high=high)


def _text(default: str | None, meaning: str) -> Key:
    return Key(default, meaning, kind="text")


def _interval(what: str) -> Key:
    return Key("-1", f"Time between {what}; off unless positive", "years", infinite=True)


def _under(prefix: str, keys: Mapping[str, Key], *when: tuple[str, str]) -> Keys:
    return {f"{prefix}.{name}": replace(key, when=(*when, *key.when)) for name, key in keys.items()}


def _only(selector: str, choice: str, keys: Keys) -> Keys:
    return {name: replace(key, when=((selector, choice), *key.when)) for name, key in keys.items()}


def _baseline(default: str | None) -> Key:
    return Key(default, "Baseline of the log hazard; -inf for never", "log(1/year)", infinite=True)


def _hazard(baseline: str, default: str | None, **terms: str) -> Keys:
    """A log-linear hazard: its baseline, a coefficient for each term, and its age limit."""
    return {
        baseline: _baseline(default),
        **_terms(**terms),
        "t_max": _AGE_LIMIT,
    }


def _terms(**terms: str) -> Keys:
    return {name: Key("0", f"Coefficient of {term}") for name, term in terms.items()}


_AGE_LIMIT = Key(
    "200", "Age (of the older partner) from which time is frozen in the hazard", "years", low=0, infinite=True
)
_STALENESS = Key("1", "The oldest that the reference year may be", "years", low=0, infinite=True)
_LOWEST, _HIGHEST = Key("-inf", "Lower limit", infinite=True), Key("inf", "Upper limit", infinite=True)
_FLOOR = _switch("no", "Give only the start of a bin")
_CORRELATION = Key("0", "Correlation", low=-1, high=1)

DISTRIBUTIONS: dict[str, Keys] = {
    "fixed": {"value": Key("0", "The value", infinite=True)},
    "uniform": {"min": Key("0", "Lower limit"), "max": Key("1", "Upper limit")},
    "beta": {
        "a": _positive(None, "First shape"),
        "b": _positive(None, "Second shape"),
        "min": Key(None, "Lower limit"),
        "max": Key(None, "Upper limit"),
    },
    "gamma": {"a": _positive(None, "Shape"), "b": _positive(None, "Scale")},
    "lognormal": {"zeta": Key(None, "Mean of the logarithm"), "sigma": Key(None, "Its standard deviation", low=0)},
    "normal": {
        "mu": Key(None, "Mean"),
        "sigma": Key(None, "Standard deviation", low=0),
        "min": _LOWEST,
        "max": _HIGHEST,
    },
    "exponential": {"lambda": _positive(None, "Rate")},
    "discrete.inline": {
        "xvalues": Key(None, "Rising bin starts", kind="numbers"),
        "yvalues": Key(None, "Weight of each bin; the last is 0", kind="numbers", low=0),
        "floor": _FLOOR,
    },
    "discrete.csv.onecol": {
        "file": _text(None, "CSV file with the weights of equal bins"),
        "xmin": Key("0", "Start of the first bin"),
        "xmax": Key("1", "End of the last bin"),
        "ycolumn": _count("1", "Column of the weights, from 1", 1),
        "floor": _FLOOR,
    },
    "discrete.csv.twocol": {
        "file": _text(None, "CSV file with bin starts and weights; the last weight is 0"),
        "xcolumn": _count("1", "Column of the bin starts, from 1", 1),
        "ycolumn": _count("2", "Column of the weights, from 1", 1),
        "floor": _FLOOR,
    },
}
JOINT_DISTRIBUTIONS: dict[str, Keys] = {
    "fixed": {"xvalue": Key("0", "The first value"), "yvalue": Key("0", "The second value")},
    "uniform": {
        f"{axis}{end}": Key(default, f"{word} limit of {axis}")
        for axis in "xy"
        for end, default, word in (("min", "0", "Lower"), ("max", "1", "Upper"))
    },
    "binormal": {
        **{f"mean{axis}": Key("0", f"Mean of {axis}") for axis in "xy"},
        **{f"sigma{axis}": Key("1", f"Standard deviation of {axis}", low=0) for axis in "xy"},
        "rho": _CORRELATION,
        **{"minx": _LOWEST, "maxx": _HIGHEST, "miny": _LOWEST, "maxy": _HIGHEST},  # noqa: PIE800
    },
    "binormalsymm": {
        "mean": Key("0", "Mean of both"),
        "sigma": Key("1", "Standard deviation of both", low=0),
        "rho": _CORRELATION,
        "min": _LOWEST,
        "max": _HIGHEST,
    },
    "discrete": {
        "densfile": _text(None, "CSV or TIFF grid of weights; negative ones count as 0"),
        "maskfile": _text("", "Grid of the same size; cells that are not positive are left out"),
        "xoffset": Key("0", "Left edge"),
        "yoffset": Key("0", "Bottom edge"),
        "width": _positive("1", "Width of the whole grid"),
        "height": _positive("1", "Height of the whole grid"),
        "flipy": _switch("yes", "The file's first row is the top"),
        "floor": _FLOOR,
    },
}


def _distribution(prefix: str, meaning: str, unit: str = "", default: str = "fixed", **defaults: str) -> Keys:
    """``PREFIX.type`` and ``PREFIX.TYPE.PARAMETER``; ``defaults`` are those of the default type."""
    laws = JOINT_DISTRIBUTIONS if prefix.endswith("2d") else DISTRIBUTIONS
    keys = {f"{prefix}.type": Key(default, f"Distribution of {meaning}", unit, "choice", choices=tuple(laws))}
    for law, parameters in laws.items():
        own = {name: replace(parameters[name], default=text) for name, text in defaults.items() if law == default}
        keys |= _under(f"{prefix}.{law}", parameters | own, (f"{prefix}.type", law))
    return keys


def _formation(prefix: str, msm: bool) -> Keys:
    def each(term: str, **names: str) -> dict[str, str]:
        """A term with a key for the man and one for the woman, or one key for both men."""
        ((pattern, shared),) = names.items()
        if msm:
            return {shared: term.format(whose="each man's")}
        return {pattern.replace("SEX", sex): term.format(whose=f"the {sex}'s") for sex in ("man", "woman")}

    simple = _couple_hazard(msm) | _terms(
        alpha_6="the sum of eagerness",
        alpha_7="the difference in eagerness",
        alpha_dist="the distance",
        beta="the time since the pair became possible",
    )
    common = _hazard(
        "baseline",
        "0.1",
        **each("{whose} number of partners", numrel_SEX="numrel_sum"),
        numrel_diff="the difference in number of partners",
        meanage="the mean age",
        eagerness_sum="the sum of eagerness",
        eagerness_diff="the difference in eagerness",
        **each("{whose} age in the preferred age gap", gap_agescale_SEX="gap_agescale"),
        distance="the distance",
        beta="the time since the pair became possible",
    )
    agegap = common | _terms(**each("the departure from {whose} preferred age gap", gap_factor_SEX="gap_factor"))
    agegapry = common | _terms(
        **each("the gap's departure in {whose} partner term", numrel_scale_SEX="numrel_scale"),
        **each("the departure from {whose} preferred gap, fixed part", gap_factor_SEX_const="gap_factor_const"),
        **each("the departure from {whose} preferred gap, part at debut", gap_factor_SEX_exp="gap_factor_exp"),
        **each("{whose} years since debut, in the exponent of that part", gap_factor_SEX_age="gap_factor_age"),
    )
    keys = {f"{prefix}.type": _choice("agegap", "simple agegapry", "Form of the formation hazard")}
    for name, terms in {
        "simple": simple,
        "agegap": agegap,
        "agegapry": agegapry | {"maxageref.diff": _STALENESS},
    }.items():
        keys |= _under(f"{prefix}.{name}", terms, (f"{prefix}.type", name))
    return keys


def _couple_hazard(msm: bool) -> Keys:
    partners = {"alpha_1": "the man's number of partners", "alpha_2": "the woman's number of partners"}
    return _hazard(
        "alpha_0",
        "0.1",
        **({"alpha_12": "the two men's number of partners"} if msm else partners),
        alpha_3="the difference in number of partners",
        alpha_4="the mean age",
        alpha_5="the departure from the preferred age gap",
        beta="the age of the relationship",
    ) | ({} if msm else {"Dp": Key("0", "Preferred age gap, man minus woman", "years")})


def _seeding(prefix: str, time: str) -> Keys:
    keys = {
        "time": Key(time, "When to seed; off if negative", "years", infinite=True),
        "type": _choice("fraction", "amount", "Seed a share or a number of the eligible"),
        "age.min": _years("0", "Youngest eligible age"),
        "age.max": _years("1000", "Oldest eligible age", infinite=True),
        "gender": _choice("any", "male female", "Eligible sex"),
    }
    amount = {
        "amount": _count("1", "People to infect", 0),
        "stop.short": _switch("yes", "Stop if too few are eligible"),
    }
    return (
        _under(prefix, keys)
        | _under(prefix, {"fraction": _share("0.2", "Chance of each eligible person")}, (f"{prefix}.type", "fraction"))
        | _under(prefix, amount, (f"{prefix}.type", "amount"))
    )


def _of_sex(sex: str, same_sex: str) -> Keys:
    eagerness, unused = f"person.eagerness.{sex}", "; no event uses it" if sex == "woman" else ""
    apart = _distribution(f"{eagerness}.dist", f"a {sex}'s eagerness")
    apart |= _distribution(f"{eagerness}.{same_sex}.dist", f"a {sex}'s eagerness for same-sex relationships{unused}")
    return {
        f"{eagerness}.type": _choice("independent", "joint", "How the two kinds of eagerness are drawn"),
        **_only(f"{eagerness}.type", "independent", apart),
        **_only(f"{eagerness}.type", "joint", _distribution(f"{eagerness}.joint.dist2d", "both kinds of eagerness")),
        **_distribution(f"person.agegap.{sex}.dist", f"a {sex}'s preferred age gap", "years"),
        **_distribution(f"person.agegap.{sex}.{same_sex}.dist", f"a {sex}'s preferred same-sex gap{unused}", "years"),
    }


def _viral_load() -> Keys:
    model, joint = "person.vsp.model.type", "person.vsp.model.logdist2d"
    pair = {"min": "1", "max": "8", "mean": "4", "rho": "0.33", "sigma": "1"}
    seeded = _distribution(f"{joint}.alternativeseed.dist", "a seeded log10 set point")
    joint_keys = {
        **_distribution(f"{joint}.dist2d", "the log10 set points of infector and infectee", "", "binormalsymm", **pair),
        f"{joint}.usealternativeseeddist": _switch("no", "Seed from a distribution of its own"),
        **_only(f"{joint}.usealternativeseeddist", "yes", seeded),
    }
    weibull = {
        "weibullscale": _positive("5.05", "Scale of a seeded log10 set point"),
        "weibullshape": _positive("7.2", "Its shape"),
        "fracsigma": Key("0.1", "Noise on an inherited set point, as a share of it", low=0),
        "onnegative": _choice("logweibull", "noiseagain", "What replaces a negative set point"),
    }
    stages = {"toacute": ("10", "acute"), "toaids": ("7", "AIDS"), "tofinalaids": ("12", "final AIDS")}
    return {
        model: _choice("logdist2d", "logweibullwithnoise", "How set points are seeded and inherited"),
        **_only(model, "logdist2d", joint_keys),
        **_under("person.vsp.model.logweibullwithnoise", weibull, (model, "logweibullwithnoise")),
        **{
            f"person.vsp.{name}.x": Key(
                default, f"Transmission hazard of the {stage} stage over the chronic one", low=0
            )
            for name, (default, stage) in stages.items()
        },
        "person.vsp.maxvalue": _positive(
            "1e9", "Highest viral load outside the chronic stage", "copies/ml", infinite=True
        ),
    }


KEYS: Keys = {
    "population.nummen": _count("100", "Men at the start", 0),
    "population.numwomen": _count("100", "Women at the start", 0),
    "population.simtime": _years("15", "Length of the run", infinite=True),
    "population.maxevents": _count("-1", "Stop after this many events; off unless positive", -(2**62), 2**62),
    "population.agedistfile": _text(BUILT_IN_AGES, "CSV file of ages, with the weights of men and of women"),
    "population.eyecap.fraction": _share("1", "Share of the other sex who are a person's candidates"),
    "population.coarsemap.subdivx": _count("20", "Columns of the grid on which nearby candidates are found", 4, 1000),
    "population.coarsemap.subdivy": _count("20", "Rows of that grid", 4, 1000),
    "population.msm": _switch("no", "Whether men form relationships with men"),
    "debut.debutage": replace(_years("15", "Age of sexual debut"), high=100),
    "mortality.normal.weibull.shape": _positive("4", "Shape of the age at death from other causes"),
    "mortality.normal.weibull.scale": _positive("70", "Its scale", "years", infinite=True),
    "mortality.normal.weibull.genderdiff": Key("5", "Women's scale minus men's", "years"),
    **_of_sex("man", "msm"),
    **_of_sex("woman", "wsw"),
    **_distribution("person.geo.dist2d", "a person's location"),
    "relocation.enabled": _switch("no", "Whether people move"),
    **_under(
        "relocation.hazard",
        _hazard("a", None) | {"b": Key(None, "Coefficient of the age")},
        ("relocation.enabled", "yes"),
    ),
    **_formation("formation.hazard", msm=False),
    **_formation("formationmsm.hazard", msm=True),
    **_under("dissolution", _couple_hazard(msm=False)),
    **_under("dissolutionmsm", _couple_hazard(msm=True)),
    **_under(
        "conception",
        _hazard(
            "alpha_base",
            "-3",
            alpha_ageman="the man's age",
            alpha_agewoman="the woman's age",
            alpha_wsf="the weekly sex frequency",
            beta="the age of the relationship",
        ),
    ),
    **_distribution("conception.wsf.dist", "a couple's sex frequency", "per week"),
    **_distribution("birth.pregnancyduration.dist", "the length of a pregnancy", "years", value=repr(268 / 365)),
    "birth.boygirlratio": _share(repr(1 / 2.01), "Chance that a child is a boy"),
    **_seeding("hivseed", "0"),
    "hivtransmission.param.a": _baseline("-1.3997"),
    "hivtransmission.param.b": Key("-12.022", "b in the viral load's term, b * V^-c"),
    "hivtransmission.param.c": Key("0.1649", "c in that term"),
    **_under(
        "hivtransmission.param",
        _terms(
            d1="the infected partner's number of partners",
            d2="the other's number of partners",
            e1="HSV2 in the infected partner",
            e2="HSV2 in the other",
            f1="a woman's extra susceptibility, at debut",
            f2="her years since debut, in the exponent of that term",
            g1="the susceptibility to both infections, b0",
            g2="the susceptibility to HIV alone, b1",
        ),
    ),
    "hivtransmission.maxageref.diff": _STALENESS,
    **_distribution("person.hiv.b0.dist", "the susceptibility to both infections"),
    **_distribution("person.hiv.b1.dist", "the susceptibility to HIV alone"),
    **_viral_load(),
    "chronicstage.acutestagetime": _years("0.25", "Length of the acute stage"),
    "aidsstage.start": _years("1.25", "Start of the AIDS stage, before the AIDS death"),
    "aidsstage.final": _years("0.5", "Start of the final AIDS stage, before the AIDS death"),
    "mortality.aids.survtime.C": _positive("1325", "C in the survival time, C * Vsp^k", "years"),
    "mortality.aids.survtime.k": Key("-0.49", "k in that formula"),
    **_distribution("person.survtime.logoffset.dist", "the log10 of a person's factor on the survival time"),
    **_distribution(
        "person.cd4.start.dist", "the CD4 count at infection", "cells/mm3", "uniform", min="700", max="1300"
    ),
    **_distribution("person.cd4.end.dist", "the CD4 count at the AIDS death", "cells/mm3", "uniform", max="100"),
    **_under(
        "diagnosis",
        _hazard(
            "baseline",
            "0",
            agefactor="the age",
            genderfactor="being a woman",
            diagpartnersfactor="the number of diagnosed partners",
            isdiagnosedfactor="an earlier diagnosis",
            beta="the time since infection",
            HSV2factor="HSV2 infection",
        ),
    ),
    "monitoring.cd4.threshold": Key("350", "Treatment is offered below this count", "cells/mm3", low=0, infinite=True),
    "monitoring.fraction.log_viralload": _share("0.7", "What treatment leaves of the log set point"),
    "monitoring.interval.piecewise.cd4s": Key("200,350", "Rising CD4 counts", "cells/mm3", "numbers"),
    "monitoring.interval.piecewise.times": Key("0.25,0.25", "Time to the next visit at each", "years", "numbers", 0),
    "monitoring.interval.piecewise.left": _years("0.16666", "That time below the first count", infinite=True),
    "monitoring.interval.piecewise.right": _years("0.5", "That time above the last count", infinite=True),
    **_distribution("person.art.accept.threshold.dist", "a person's chance to accept treatment", value="0.5"),
    **_distribution("dropout.interval.dist", "the time until dropout", "years", "uniform", min="0.25", max="10"),
    **_seeding("hsv2seed", "-1"),
    **_under(
        "hsv2transmission.hazard",
        _terms(
            b="the time since the infected partner's infection",
            c="that partner being a man",
            d="that partner having HIV",
            e1="the susceptibility to both infections, b0",
            e2="the susceptibility to HSV2 alone, b2",
        )
        | {"t_max": _AGE_LIMIT},
    ),
    **_distribution("person.hsv2.a.dist", "a person's baseline log hazard of passing on HSV2", "log(1/year)"),
    **_distribution("person.hsv2.b2.dist", "the susceptibility to HSV2 alone"),
    "intervention.enabled": _switch("no", "Whether settings change during the run"),
    **_under(
        "intervention",
        {
            "times": Key(None, "Rising times of the interventions", "years", "numbers", low=0),
            "baseconfigname": _text(None, "Their file name, with % for each one's id"),
            "fileids": _text("", "The ids; the times if empty"),
        },
        ("intervention.enabled", "yes"),
    ),
    "syncpopstats.interval": _interval("updates of the population size that scales formation"),
    "syncrefyear.interval": _interval("updates of the reference year"),
    "checkstop.interval": _interval("checks of the two limits"),
    "checkstop.max.popsize": _positive("inf", "Stop with an error above this population", infinite=True),
    "checkstop.max.runtime": _positive("inf", "Stop with an error after this long", "seconds", infinite=True),
    "periodiclogging.interval": _interval("rows of the periodic log"),
    "periodiclogging.starttime": Key("-1", "Time of its first row; one interval if negative", "years"),
    **{
        key: _text(f"${{SIMPACT_OUTPUT_PREFIX}}{log}.csv", f"File name of {log}; empty switches it off")
        for log, key in LOG_KEYS.items()
    },
}


def options() -> Iterator[Option]:
    for name, key in KEYS.items():
        choices = f": {', '.join(key.choices)}" if key.choices else ""
        when = f" (when {key.when[-1][0]} = {key.when[-1][1]})" if key.when else ""
        yield Option(name, key.default, key.unit, key.meaning + choices + when)
