"""Which format a study's folder has: the earliest whose readers would understand all of it.

The names here are those of the first release, and never change.
"""

from typing import Any

_NOISE = ("df", "ar")
_PARAMETERS = {
    "binomial": {"theta", "trials", "overdispersion"},
    "bernoulli": {"theta"},
    "multinomial": {"probs", "trials"},
    "poisson": {"rate", "exposure", "overdispersion"},
    "gamma": {"mean", "shape"},
    "exponential": {"mean"},
    "normal_mean": {"mean", "sd", "known_variance", *_NOISE},
    "normal_variance": {"mean", "sd", *_NOISE},
    "normal": {"mean", "sd", *_NOISE},
    "mvnormal_mean": {"mean", "cov", "known_variance", *_NOISE},
    "mvnormal": {"mean", "cov", *_NOISE},
}
_CONDITION_KEYS = {
    *("family", "length", "parameters", "change_at", "change", "generator", "fingerprint")
}
_STATISTICS = {
    *("power_divergence", "phi_divergence", "wald", "score", "lrt", "modified_lrt"),
    "darling_erdos",
}
_LIMITS = {None, "trimmed_bessel", "kiefer", "darling_erdos"}
_STATISTIC_KEYS = {
    *("name", "lambda_", "phi", "trim", "trim_rounding", "boundary", "limit", "critical_values"),
    "fingerprint",
}
_STUDY_KEYS = {
    *("name", "seed", "method", "replicates", "target_se", "config", "alphas", "statistics"),
    *("conditions", "sections"),
}


def format_of(study: dict[str, Any]) -> int:
    """From `Study.to_json`, which leaves later keys out at their defaults."""
    is_first = (
        study.keys() <= _STUDY_KEYS
        and all(map(_is_first_statistic, study["statistics"]))
        and all(map(_is_first_condition, study["conditions"].values()))
    )
    return 1 if is_first else 2


def _is_first_statistic(statistic: dict[str, Any]) -> bool:
    is_known = statistic["name"] in _STATISTICS or bool(statistic.get("fingerprint"))
    return is_known and statistic.keys() <= _STATISTIC_KEYS and statistic.get("limit") in _LIMITS


def _is_first_condition(condition: dict[str, Any]) -> bool:
    known, given = _PARAMETERS.get(condition["family"]), condition["parameters"]
    if known is None or not condition.keys() <= _CONDITION_KEYS:
        return False
    if "generator" in condition:  # which may have parameters of its own
        return True
    return {*given, *condition.get("change", ())} <= known and float(given.get("df", "inf")) > 2
