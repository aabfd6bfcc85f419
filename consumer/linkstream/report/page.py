"""Filling the page's template."""

import base64
import hashlib
from datetime import UTC, datetime
from importlib.resources import files

import numpy as np
from jinja2 import Environment, StrictUndefined
from plotly.offline import get_plotlyjs

from linkstream.library.explanation import weigh
from linkstream.library.results import pairs_of
from linkstream.report import charts
from linkstream.report.graph import graph_chart
from linkstream.report.review import largest_entities, most_doubtful_entity, pairs_to_review
from linkstream.store.history import summaries
from linkstream.stream.status import health
from linkstream.stream.stream import Stream
from linkstream.values.dependence import describe_dependence

_UNCERTAIN = (0.05, 0.95)


def render_report(stream: Stream, review_limit: int) -> str:
    summary, _, results, *_ = stream.everything()
    manifest = stream.require_files()
    history = summaries(stream.folder, manifest)
    pairs = pairs_of(results)
    low, high = _UNCERTAIN
    fields = {field.name: field for field in summary.fields}
    scripts = [get_plotlyjs(), _resource("draw.js") + _resource("decide.js")]
    graph = most_doubtful_entity(stream, pairs) if review_limit else None
    return (
        _environment()
        .from_string(_resource("page.html"))
        .render(
            summary=summary,
            model=manifest.model.kind,
            committed_at=datetime.fromtimestamp(manifest.committed_at, UTC),
            is_thinned=len(history) < manifest.version,
            rebuilt_at=manifest.rebuilt_at,
            health=health(summary),
            learnt=list(describe_dependence(summary.dependence, summary.look_alikes)),
            likely_pairs=np.count_nonzero(pairs.probabilities > 0.5),
            uncertain_range=_UNCERTAIN,
            uncertain_pairs=np.count_nonzero(
                (pairs.probabilities > low) & (pairs.probabilities < high)
            ),
            entity_charts=charts.entity_charts(history),
            field_charts=[charts.field_chart(fields[name]) for name in stream.config.fields],
            spread_charts=[
                charts.spread_chart("That a pair is linked", "pairs", pairs.probabilities),
                charts.spread_chart(
                    "That a record's entity is right", "records", results.probabilities
                ),
            ],
            health_charts=charts.health_charts(history),
            size_chart=charts.size_chart(results.entities),
            largest=largest_entities(stream, results, with_values=review_limit > 0),
            field_names=list(stream.config.fields) if review_limit else [],
            graph=graph,
            graph_chart=graph and graph_chart(graph),
            review=pairs_to_review(stream, pairs, review_limit),
            style=_resource("page.css"),
            scripts=scripts,
            script_hashes=[_policy_hash(script) for script in scripts],
        )
    )


def _environment() -> Environment:
    environment = Environment(
        autoescape=True, undefined=StrictUndefined, trim_blocks=True, lstrip_blocks=True
    )
    environment.filters |= {"weigh": weigh, "thousands": "{:,}".format}
    return environment


def _resource(name: str) -> str:
    return files("linkstream.report").joinpath(name).read_text(encoding="utf-8")


def _policy_hash(script: str) -> str:
    """The page's content security policy lets only these scripts run."""
    return base64.b64encode(hashlib.sha256(script.encode()).digest()).decode()
