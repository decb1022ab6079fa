"""The methods of a study, as paragraphs that an author can paste."""

from collections import defaultdict
from collections.abc import Iterator, Sequence

from mcsim.config.assumptions import dimension_of
from mcsim.families import get_family
from mcsim.procedures.p_values.asymptotic import under_family
from mcsim.reports.names import factor_name, family_name, in_words, listed
from mcsim.reports.view import StudyView, replicates_behind
from mcsim.statistics.statistic import Statistic
from mcsim.summary.cautions import missed_precision
from mcsim.text import printable, show_number

_MOST_LEVELS = 6

_PROCESSES = {
    "trimmed_bessel": "‖B(t)‖²/(t(1 − t)) over the trimmed interval",
    "kiefer": "‖B(t)‖² over [0, 1] (Kiefer 1959)",
}
_LAWS = {
    "darling_erdos": "the Gumbel law exp(−2 exp(−x))",
    "kuiper": "the squared range of B",
    "self_normalized": "the law of Shao and Zhang (2010), taken from a stored simulation",
    "trend_bessel": "an approximation by the supremum of ‖B(t)‖²/(t(1 − t)) over a longer interval",
}
_FUNCTIONALS = {"max": "supremum", "mean": "mean", "exp": "exponential mean"}
_OPTIONS = {
    "mean": "[mean] takes the mean over k in place of the maximum (Andrews and Ploberger 1994)",
    "exp": "[exp] takes log mean exp(value/2) in place of the maximum (Andrews and Ploberger 1994)",
    "bartlett": "[Bartlett] uses a long-run variance with Bartlett's kernel (Andrews 1991)",
    "ar1": "[AR(1) variance] uses the long-run variance of an AR(1) fitted about one change",
    "increase": "[increase] counts only rises",
    "decrease": "[decrease] counts only falls",
}
_TIMINGS = {
    "at": "a change at a share of K comes after that many sections, rounded down",
    "over": "a change over a span is linear",
    "until": "a change until some place is undone there",
}
_P_VALUES = {
    "asymptotic": "an asymptotic p-value comes from the limit law",
    "estrella": "an estrella p-value comes from Estrella's approximation to the limit law",
    "exact": "an exact p-value is conditional on the total (Worsley 1983)",
    "simulated": "a simulated p-value compares with sequences drawn from the assumed model",
    "permutation": "a permutation p-value compares with random reorderings of the sequence",
    "robust": "a robust p-value rescales by the residuals' long-run variance, and compares with "
    "reorderings that follow their fitted dependence",
}
_SEARCHES = {
    "binary": "A binary search splits a stretch wherever its test rejects, and then tests both "
    "parts (Vostrikova 1981).",
    "optimal": "An optimal search maximises the penalised likelihood over all segmentations "
    "(Killick et al. 2012), with a penalty at which a sequence with no change gives any with "
    "probability α.",
}


def methods(view: StudyView) -> list[str]:
    paragraphs = [
        [*_hypothesis(view), *_statistics(view), *_limits(view), *_procedures(view)],
        [*_design(view), *_computation(view), *_power(view)],
    ]
    return [" ".join(each) for each in paragraphs]


def _sentence(clauses: list[str]) -> Iterator[str]:
    if text := "; ".join(dict.fromkeys(clauses)):
        yield f"{text[0].upper()}{text[1:]}."


def _hypothesis(view: StudyView) -> Iterator[str]:
    study = view.study
    models = {each.family for each in study.conditions}
    assumed = sorted({s.family or model for s in study.statistics for model in models})
    parameters = (
        f"the {listed(map(factor_name, get_family(each).named('changing')))} of the "
        f"{family_name(each)} model"
        for each in assumed
    )
    several = any(each.procedure and each.procedure.search for each in study.statistics)
    yield (
        "A sequence has K sections. The null hypothesis is that they are independent, with no "
        f"change in {', or in '.join(parameters).replace('the θ', 'the probability θ')}; the "
        "alternative is one change, after an unknown section k"
        f"{', or for a search any number of changes' * several}."
    )


def _name(view: StudyView, statistic: Statistic) -> str:
    if statistic.lambda_ is not None:
        return "T(λ)"
    return view.labels[statistic.id].text.partition(" [")[0]


def _names(view: StudyView, chosen: Sequence[Statistic]) -> str:
    """A name without its options stands for all that have it."""
    others = {_name(view, each) for each in view.study.statistics if each not in chosen}
    names = (view.labels[s.id].text if _name(view, s) in others else _name(view, s) for s in chosen)
    return listed(dict.fromkeys(names), _MOST_LEVELS)


def _statistics(view: StudyView) -> Iterator[str]:
    statistics = view.study.statistics
    yield (
        "A statistic compares the sections up to k with the rest, whose sizes are N₁ and N₂ "
        "(N in all), and its maximum over k is tested."
    )
    clauses = []
    for each in statistics:
        about = each.definition.about or "a built-in statistic"
        if each.definition.function or (each.fingerprint and not each.phi):
            about = "a statistic that the authors supplied"
        clauses.append(f"{_name(view, each)} is {about}")
    yield "; ".join(dict.fromkeys(clauses)) + "."
    trims = dict.fromkeys(show_number(each.trim) for each in statistics if each.trim)
    if trimmed := [each for each in statistics if each.trim]:
        outward = all(each.trim_rounding != "inward" for each in trimmed)
        yield (
            f"For {_names(view, trimmed)}, a share of {' or '.join(trims)} of the sections at each "
            f"end{', rounded down,' * outward} is excluded from k."
        )
    values = (value for each in statistics for value in each.options.values())
    options = [_OPTIONS[each] for each in values if each in _OPTIONS]
    assumed = (family_name(each.family) for each in statistics if each.family)
    options += [f"[as {each}] assumes that model, whatever drew the data" for each in assumed]
    if any(each.reject_above is not None for each in statistics):
        options.append("[above c] rejects when it exceeds c, whatever the level")
    if options:
        yield f"A test marked {'; '.join(dict.fromkeys(options))}."


def _law(statistic: Statistic, family: str, dimension: int) -> str | None:
    limited = under_family(statistic.bare, statistic.family or family)
    if limited.limit_law(dimension) is None:
        return None
    law = _LAWS.get(limited.limit or "", "its limit law")
    if limited.limit in _PROCESSES:
        law = f"the {_FUNCTIONALS[statistic.aggregate]} of {_PROCESSES[limited.limit]}"
    return f"the one-sided form of {law}" if statistic.direction else law


def _limits(view: StudyView) -> Iterator[str]:
    users: dict[tuple[str, str], list[Statistic]] = defaultdict(list)
    dimensions = set()
    kinds = {(each.family, each.width): each for each in view.study.conditions}
    for each in view.study.statistics:
        by_limit = each.procedure is None or each.procedure.p_value == "asymptotic"
        if not by_limit or each.reject_above is not None:
            continue
        models: dict[str | None, dict[str, None]] = defaultdict(dict)
        for condition in kinds.values():
            dimension = dimension_of(condition, each)
            law = _law(each, condition.family, dimension)
            models[law][family_name(condition.family)] = None
            dimensions |= {dimension} if law and "B" in law else set()
        for law in filter(None, models):
            where = f" in the {' or '.join(models[law])} model" * (len(models) > 1)
            users[where, law].append(each)
    if users:
        laws = "; ".join(
            f"for {_names(view, own)}{where}, {law}" for (where, law), own in users.items()
        )
        yield (
            "A test rejects at the nominal level α when it exceeds the 1 − α quantile of its limit "
            f"under the null hypothesis: {laws}."
        )
        if dimensions:
            sizes = " or ".join(map(str, sorted(dimensions)))
            yield f"Here B is a Brownian bridge in {sizes} dimension{'s' * (sizes != '1')}."
    if own := [each for each in view.study.statistics if each.critical_values]:
        yield f"For {_names(view, own)}, the critical values that the authors supplied were used."


def _procedures(view: StudyView) -> Iterator[str]:
    procedures = [each.procedure for each in view.study.statistics if each.procedure]
    yield from _sentence([_P_VALUES[p.p_value] for p in procedures if p.p_value in _P_VALUES])
    if counts := sorted({each.resamples for each in procedures if each.resamples}):
        yield (
            f"With R = {' or '.join(f'{each:,}' for each in counts)} resamples, of which r are as "
            "extreme as the sequence, a test rejects when (r + 1)/(R + 1) ≤ α."
        )
    if searches := dict.fromkeys(each.search for each in procedures if each.search):
        yield from (_SEARCHES[each] for each in searches if each in _SEARCHES)
    if searches and len(view.changes):
        yield (
            "The Hausdorff distance is the farthest that a true or an estimated change lies from "
            "the other set, with the ends of the sequence in both."
        )


def _design(view: StudyView) -> Iterator[str]:
    def grid(factors: list[str]) -> str:
        parts, constant = [], []
        for name in factors:
            levels = list(dict.fromkeys(view.levels[name].values()))
            levels = [each.removesuffix(" noise") for each in levels if each != "–"]
            if len(levels) == 1:
                constant.append(in_words(name, levels[0]))
                continue
            shown = listed(levels) if len(levels) <= _MOST_LEVELS else f"{len(levels):,} values"
            parts.append(f"{factor_name(name)} ({shown})")
        rest = f", with {listed(constant)} where that applies" if constant else ""
        return (f", varying {listed(parts)}" if parts else "") + rest

    def count(rows: int, noun: str) -> str:
        return f"{rows:,} {noun}{'s' * (rows != 1)}"

    factors, nulls = view.factors(view.nulls), view.nulls.condition.nunique()
    fixed = f" ({factors.fixed})" * bool(factors.fixed)
    designs = count(nulls, "design")
    yield f"Size was studied in {designs} with no change{fixed}{grid(factors.varying)}."
    if len(view.changes):
        own = [name for name in view.levels if name.startswith("change_")]
        varying = [name for name in view.factors(view.changes).varying if name in own]
        fixed = view.describe(view.changes.condition.iloc[0], [n for n in own if n not in varying])
        cases = count(view.changes.condition.nunique(), "case")
        yield f"Power was studied in {cases}{f' ({fixed})' * bool(fixed)}{grid(varying)}."
        used = {key for c in view.study.conditions for each in c.changes for key in each.timing}
        yield from _sentence([text for key, text in _TIMINGS.items() if key in used])
    yield from _noise(view)


def _noise(view: StudyView) -> Iterator[str]:
    conditions = view.study.conditions
    if generators := dict.fromkeys(printable(c.generator) for c in conditions if c.generator):
        which = "The" if all(each.generator for each in conditions) else "Some"
        noun = f"generator{'s' * (len(generators) > 1)}"
        yield f"{which} data came from the authors' own {noun}, {listed(generators)}."
    used = {
        noise.names[0]: noise.about
        for condition in conditions
        for noise in get_family(condition.family).noises
        if not condition.generator and noise.is_on(condition.parameters)
    }
    if used:
        yield f"Departing from the plain model, the data could have {listed(used.values())}."


def _computation(view: StudyView) -> Iterator[str]:
    study, fields = view.study, view.stored.manifest.fields
    program = f"mcsim {fields['versions']['mcsim']}"
    band = "lies below or above 0.9α to 1.1α (Bradley 1978)"
    if view.exact:
        yield (
            f"Probabilities were computed with {program} by a recursion over the cumulative sums, "
            "given their total (Worsley 1983); the tails left out have mass below "
            f"{fields['truncated_mass']:g}. A size is called conservative or liberal if it {band}."
        )
        return
    yield (
        f"Each estimate rests on {replicates_behind(view.summary, 'sequence')} simulated "
        f"with {program} (seed {study.seed}), and all tests saw the same ones."
    )
    if study.target_se and not view.stored.complete:
        yield f"The aim is a standard error of {study.target_se:g}, but the run is unfinished."
    elif study.target_se and (error := missed_precision(study, view.stored.summary)):
        yield (
            f"The aim was a standard error of {study.target_se:g}, but the limit of "
            f"{study.replicates:,} replicates stopped the run with errors of up to {error:.2g}."
        )
    elif study.target_se:
        covered = "rates and size-adjusted powers" if study.precise_power else "rejection rates"
        if view.at_other_levels:
            covered += f" at α = {listed(f'{each:g}' for each in study.alphas)}"
        yield f"Each ran until its {covered} had standard errors of at most {study.target_se:g}."
    yield (
        "Rates have binomial standard errors. A size is called conservative or liberal if its 95% "
        f"Wilson interval {band}."
    )
    if view.summary.empirical_quantile.notna().any():
        binned = ", to within a relative 0.0002 above" * study.keeps_summary
        yield (
            f"Critical values are order statistics{binned}; their standard error is the width of a "
            "distribution-free 95% interval divided by 3.92."
        )


def _power(view: StudyView) -> Iterator[str]:
    if view.changes.adjusted_power.notna().any():
        noise = "" if view.exact else ", and its standard error includes that value's own"
        yield (
            "Size-adjusted power uses the critical value of the same design with no "
            f"change{noise}. Tests are ranked at a size of exactly α, by rejecting ties with that "
            "value at random."
        )
