"""critical."""

from typing import Annotated, Any

from mcsim.cli import common
from mcsim.cli.common import Text, option, split_list
from mcsim.errors import OptionError, warn

# About ten seconds of work; past it, simulating is the quicker answer.
_AFFORDABLE_OPERATIONS = 5e9
_REPLICATES = 100_000


def critical(
    statistic: Annotated[str, option("S", common.STATISTIC_HELP)],
    dim: Annotated[
        Text, option("M", "Parameters that may change. Default: 1, or the design's.")
    ] = None,
    trim: common.Trim = None,
    alpha: common.Alphas = None,
    family: Annotated[Text, option("F", f"With a design: {common.FAMILY_HELP}")] = None,
    length: Annotated[Text, option("K", "Sections.")] = None,
    theta: Annotated[Text, option("X", "Probability of a success.")] = None,
    trials: Annotated[Text, option("N", "Trials a section, or a list such as 21,39,44.")] = None,
    probs: Annotated[Text, option("LIST", "Category probabilities, such as 0.2,0.3,0.5.")] = None,
    rate: Annotated[Text, option("X", "Poisson rate.")] = None,
    exposure: Annotated[Text, option("X", "Exposure a section, or a list.")] = None,
    shape: common.Shape = None,
    variables: Annotated[Text, option("D", "Variables of a multivariate normal family.")] = None,
    known_variance: common.KnownVariance = False,
    lambda_: common.Lambda = None,
    phi: common.Phi = None,
    trim_rounding: common.Rounding = None,
    boundary: common.Boundary = None,
    aggregate: common.Aggregate = None,
    variance: common.Variance = None,
    alternative: common.Alternative = None,
    method: Annotated[
        Text, option("M", "exact or simulate. Default: exact if that is quick.")
    ] = None,
    replicates: Annotated[Text, option("N", "If simulated. Default: 100,000.")] = None,
    seed: common.Seed = None,
    plugin: common.Plugins = None,
) -> None:
    """Critical values: asymptotic, and with a design also finite-sample.

    \b
    Examples:
      mcsim critical --statistic wald --dim 2 --trim 0.15 --alpha 0.05 0.01
      mcsim critical --statistic lrt --family binomial --theta 0.5 --trials 20 --length 64
      mcsim critical --statistic lrt --family normal --length 100
    """
    from mcsim.values import at, whole

    model: dict[str, Any] = {"family": family, "theta": theta, "rate": rate, "shape": shape}
    model |= {"probs": split_list(probs), "known_variance": known_variance or None}
    for name, text in [("trials", trials), ("exposure", exposure)]:
        model[name] = {"per_section": split_list(text)} if text and "," in text else text
    if family and family.lower().startswith("mv"):
        with at("variables"):
            model["mean"] = [0] * whole(1, 100)(variables or 2)
    elif variables:
        warn("--variables is used only with --family mvnormal or mvnormal_mean; see also --dim")
    choices = {"aggregate": aggregate, "variance": variance, "alternative": alternative}
    model, options = _given(model), _given({"lambda": lambda_, "phi": phi} | choices)
    if not (model or length):
        if method or replicates:
            warn("with no design these are the limit law's values; give --family and --length")
        _print_asymptotic(statistic, dim, trim, alpha, plugin, choices)
        return
    if family is None:
        raise OptionError("family", "a design needs it; give one such as binomial")
    if length is None and not any(isinstance(each, dict) for each in model.values()):
        raise OptionError("length", "a design needs it; give one such as 100")
    config: dict[str, Any] = {
        "model": model,
        "length": length,
        "statistics": {statistic: options},
        "trim": trim,
    }
    config |= {"trim_rounding": trim_rounding, "boundary": boundary, "alpha": alpha, "seed": seed}
    _print_for_design(
        _given(config) | {"replicates": replicates or _REPLICATES}, method, dim, plugin
    )


def _given(values: dict[str, Any]) -> dict[str, Any]:
    return {name: value for name, value in values.items() if value is not None}


def _print_asymptotic(
    name: str, dim: Text, trim: Text, alphas: Any, plugins: Any, choices: dict[str, Text]
) -> None:
    from mcsim.api.statistics import read_choices
    from mcsim.limits.base import read_dim
    from mcsim.plugins.catalogue import Catalogue
    from mcsim.statistics.statistic import Statistic
    from mcsim.text import aligned
    from mcsim.values import at, read_alpha, read_trim

    with at("statistic"):
        definition = Catalogue(plugins or ()).find("statistic", name)
    with at("trim"):
        share = read_trim(trim or 0.05) if definition.trimmed else None
    with at("dim"):
        dimension = read_dim(dim or 1)
    with at("alpha"):
        levels = [read_alpha(each) for each in alphas or (0.1, 0.05, 0.01)]
    chosen = Statistic(
        definition.name,
        trim=share,
        limit=definition.limit,
        code=definition,
        **read_choices(choices),
    )
    chosen.check_options()
    of_one = chosen.direction or chosen.variance != "iid" or definition.ignores_family
    if dimension > 1 and (of_one or (definition.path and definition.measure is None)):
        raise OptionError("dim", f"{chosen.description} is for one parameter; leave it out")
    if (law := chosen.limit_law(dimension)) is None:
        raise OptionError(
            "statistic", f"{chosen.description} has no limit law; give a design, with --family"
        )
    if min(levels) < law.smallest_p:
        raise OptionError(
            "alpha",
            f"the limit law of {chosen.name} is known down to {law.smallest_p:g}; use a larger "
            "one, or give a design, with --family",
        )
    digits = "#.3g" if law.smallest_p else ".6f"
    rows = [[f"{each:g}", f"{law.isf(each):{digits}}".rstrip(".")] for each in levels]
    print(f"{chosen.description}, dim {dimension}\n")
    print(aligned([["alpha", "asymptotic"], *rows], right={1}))
    if law.smallest_p:
        print("\nThe law is a stored simulation, so the last digit is uncertain.")


def _print_for_design(config: dict[str, Any], method: Text, dim: Text, plugins: Any) -> None:
    from dataclasses import replace

    from mcsim.config.assumptions import dimension_of
    from mcsim.config.loading import load_study
    from mcsim.exact.designs import OutOfReachError
    from mcsim.reports.critical import describe_critical_values
    from mcsim.reports.progress import show_progress
    from mcsim.study.runner import Run
    from mcsim.summary.exact_rows import exact_costs

    study = load_study(config, plugins or (), method=method)
    if dim not in (None, str(dimension := dimension_of(study.conditions[0], study.statistics[0]))):
        raise OptionError(
            "dim", f"this design has {dimension} parameters that may change; leave it out"
        )
    if method is None:
        try:
            quick = sum(exact_costs(study).values()) <= _AFFORDABLE_OPERATIONS
        except OutOfReachError:
            quick = False
        study = replace(study, method="exact" if quick else "simulate")
    with show_progress(True) as progress:
        stored = Run(study, progress=progress).execute()
    print(describe_critical_values(stored), end="")
    for caution in stored.cautions(stored.summary):
        warn(caution)
