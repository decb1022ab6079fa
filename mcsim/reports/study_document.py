"""The report of a study: findings, tables, figures, methods, and how to reproduce it."""

import io
from typing import Any

from mcsim.reports.document import Alert, Bullets, Code, Document, Heading, Part, Picture, numbered
from mcsim.reports.findings import about_infinities, about_undecided, findings
from mcsim.reports.methods import methods
from mcsim.reports.names import listed
from mcsim.reports.references import cited_in
from mcsim.reports.tables import power_tables, search_tables, size_tables
from mcsim.reports.view import StudyView

_MOST_PREVIEWED_ROWS = 400
_MOST_LISTED_SECTIONS = 200


def _alerts(view: StudyView) -> list[Part]:
    return [Alert(text) for text in (*view.stored.cautions(view.summary), *about_infinities(view))]


def study_preview(view: StudyView) -> Document:
    if len(view.summary) > _MOST_PREVIEWED_ROWS:
        pointer = (
            f"The summary has {len(view.summary):,} rows; `mcsim report` gives them as tables."
        )
        return Document(view.study.name, [*findings(view), *_alerts(view), pointer])
    tables = [*size_tables(view).every, *power_tables(view), *search_tables(view)]
    return Document(view.study.name, [*tables, *about_undecided(view), *_alerts(view)])


def study_document(view: StudyView, *, with_figures: bool) -> Document:
    sizes = size_tables(view)
    sections: dict[str, list[Part]] = {
        "Size": [*sizes.every],
        "Power": [*power_tables(view)],
        "Several changes": [*search_tables(view)],
    }
    if with_figures:
        from mcsim.reports.study_figures import figures_by_topic

        for tables, pictures in zip(sections.values(), figures_by_topic(view), strict=True):
            tables[:0] = pictures
    results = numbered(
        part for title, parts in sections.items() if parts for part in (Heading(title), *parts)
    )
    paragraphs = methods(view)
    captions = (each.caption for each in results if isinstance(each, Picture))
    parts: list[Part] = [Heading("Findings"), *findings(view, sizes.critical_values)]
    parts += [*_alerts(view), *results, Heading("Methods"), *paragraphs]
    parts += [Heading("References"), Bullets(cited_in(" ".join([*paragraphs, *captions])))]
    return Document(view.study.name, [*parts, Heading("To reproduce"), *_reproduction(view)])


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
