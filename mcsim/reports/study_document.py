"""The report of a study: findings, tables, figures, methods, and how to reproduce it."""

import io
from typing import Any

from mcsim.reports.document import Alert, Code, Document, Heading, Part
from mcsim.reports.findings import about_infinities, findings, listed
from mcsim.reports.tables import power_tables, size_tables
from mcsim.reports.view import StudyView

_MOST_PREVIEWED_ROWS = 400
_MOST_LISTED_SECTIONS = 200


def _alerts(view: StudyView) -> list[Part]:
    return [Alert(text) for text in (*view.stored.cautions(view.summary), *about_infinities(view))]


def study_preview(view: StudyView) -> Document:
    if len(view.summary) <= _MOST_PREVIEWED_ROWS:
        return Document(view.study.name, [*size_tables(view), *power_tables(view), *_alerts(view)])
    pointer = f"The summary has {len(view.summary):,} rows; `mcsim report` gives them as tables."
    return Document(view.study.name, [*findings(view), *_alerts(view), pointer])


def study_document(view: StudyView, *, with_figures: bool) -> Document:
    size: list[Part] = [*size_tables(view)]
    power: list[Part] = [*power_tables(view)]
    if with_figures:
        from mcsim.reports import study_figures

        size[:0], power[:0] = study_figures.size_figures(view), study_figures.power_figures(view)
    parts = [Heading("Findings"), *findings(view), *_alerts(view), Heading("Size"), *size]
    parts += [Heading("Power"), *power] if power else []
    parts += [Heading("Methods"), _methods(view), Heading("To reproduce"), *_reproduction(view)]
    return Document(view.study.name, parts)


def _methods(view: StudyView) -> str:
    study, fields = view.study, view.stored.manifest.fields
    tests = listed(label.text for label in view.labels.values())
    designs = f"{len(study.conditions):,} condition{'s' * (len(study.conditions) > 1)}"
    sentences = [
        f"The tests {tests} were studied under {designs} ({view.setup(view.summary)}) with mcsim "
        f"{fields['versions']['mcsim']}.",
        view.legend(),
        "A test rejects when its statistic exceeds the critical value. Sizes and raw power use the "
        "quantile of the limit law, or a plug-in's own critical value.",
    ]
    if view.exact:
        sentences.append(
            "Probabilities were computed by a recursion over the cumulative sums, given their "
            "total (Worsley 1983). The tails left out have mass below "
            f"{fields['truncated_mass']:g}."
        )
    else:
        sentences.append(
            "All tests saw the same replicates, each from its own xoshiro256++ stream "
            f"(seed {study.seed}). Rates have binomial standard errors and Wilson intervals. "
            "Quantiles are order statistics; their standard error is the width of a "
            "distribution-free 95% interval divided by 3.92."
        )
    if study.target_se and not view.exact:
        sentences.append(
            f"Each condition ran until its rates had a standard error of {study.target_se:g}."
        )
    if study.has_changes:
        noise = "" if view.exact else ", and its standard error includes that quantile's own"
        sentences.append(
            f"Size-adjusted power uses the quantile of the same design with no change{noise}."
        )
    return " ".join(filter(None, sentences))


def _reproduction(view: StudyView) -> list[Part]:
    from ruamel.yaml import YAML

    fields, study = view.stored.manifest.fields, view.study
    codes: dict[str, Any] = {
        each.phi or each.name: each.fingerprint for each in study.statistics if each.fingerprint
    }
    codes |= {each.generator: each.fingerprint for each in study.conditions if each.generator}
    yaml, text = YAML(typ="safe", pure=True), io.StringIO()
    yaml.default_flow_style, yaml.width = None, 88
    yaml.representer.sort_base_mapping_type_on_output = False
    yaml.dump(_compact(study.config), text)
    versions = ", ".join(f"{name} {version}" for name, version in fields["versions"].items())
    parts: list[Part] = [
        f"Save this as study.yaml, and run: mcsim run study.yaml{' --plugin FILE' * bool(codes)}",
        Code(text.getvalue()),
        f"Versions: {versions}; results format {fields['format_version']}, random streams "
        f"{fields['stream_version']}.",
    ]
    if codes:
        parts.append(
            "Plug-ins, with digests of their code: "
            f"{listed(f'{k} ({v})' for k, v in codes.items())}."
        )
    return parts


def _compact(value: Any, key: str = "") -> Any:
    """The same config, without brackets around axes of one value."""
    if isinstance(value, dict):
        if len(value.get("per_section", ())) > _MOST_LISTED_SECTIONS:
            return {"per_section": "copy them from config in manifest.json"}
        return {name: _compact(each, name) for name, each in value.items()}
    if not isinstance(value, list):
        return value
    items = [_compact(each) for each in value]
    return items[0] if len(items) == 1 and key and not isinstance(items[0], list) else items
