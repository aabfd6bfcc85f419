"""A draft as YAML with comments, which no YAML library writes."""

import math
import textwrap
from typing import Any

import yaml

from linkstream.drafting.draft import Draft
from linkstream.field_types import FIELD_TYPES

_UNSURE = """\
  # The data cannot tell whether those are duplicates or different things that look alike.
  # If you know that a file can list one entity twice, change this to true."""
_SOURCE_KEYS = """\
# lasting_ids: an id names the same record every time, so new values replace the old.
# columns: the source's own names for fields.
# duplicates: whether an entity can have several records in the source."""
_LATER = """\
# store: linkstream-store  # a folder, or s3://bucket/prefix
# kafka:
#   bootstrap_servers: 127.0.0.1:9092
"""


def render(draft: Draft) -> str:
    kind = "source" if draft.sources else "file"
    origin = f"{draft.records:,} records of {draft.files} {kind}{'s' * (draft.files > 1)}"
    sections = [[f"# Drafted by `linkstream init` from {origin}."]]
    if draft.sources:
        sections += [_fields(draft), _sources(draft)]
    else:
        sections += [_id(draft), _fields(draft), _model(draft)]
    carried = draft.carried and yaml.safe_dump(draft.carried, sort_keys=False, allow_unicode=True)
    return "\n\n".join([*map("\n".join, sections), carried or _LATER])


def _id(draft: Draft) -> list[str]:
    if draft.id is None:
        return ["# No column names each row, so records go by row number.", "# id: COLUMN"]
    return ["# The column that names a record within its file.", _entry("id", draft.id)]


def _fields(draft: Draft) -> list[str]:
    lines = [
        *textwrap.wrap(
            f"type: {', '.join(FIELD_TYPES)}.", 90, initial_indent="# ", subsequent_indent="#   "
        ),
        "# missing: the values that mean no value.",
        "# personal: one person's own, which housemates and colleagues do not share.",
        "fields:",
    ]
    if any("group" in settings for settings in draft.fields.values()):
        lines.insert(-1, "# group: fields that change together, as when somebody moves.")
    lines += [
        f"  {_entry(name, settings)}  # {draft.notes[name]}"
        for name, settings in draft.fields.items()
    ]
    lines += [_comment(f"  # {name} is left out: {why}") for name, why in draft.left_out.items()]
    return lines


def _model(draft: Draft) -> list[str]:
    return [
        "model:",
        "  # Whether one file can hold several records of one entity.",
        f"  # {draft.duplicates:,} records look like a repeat of another in their file.",
        *[_UNSURE] * draft.is_unsure,
        f"  {_entry('duplicates_within_file', draft.duplicates_within_file)}",
    ]


def _sources(draft: Draft) -> list[str]:
    lines = [_SOURCE_KEYS, "sources:"]
    for name, source in draft.sources.items():
        origin = "" if "topic" in source.settings else _comment(f"  # {source.origin}")
        lines.append(f"  {_flow(name)}:{origin}")
        for key, value in source.settings.items():
            remark = textwrap.wrap(source.remarks.get(key, ""), 90, break_on_hyphens=False)
            lines += [*(f"    # {line}" for line in remark), f"    {_entry(key, value)}"]
    return lines


def _entry(key: str, value: Any) -> str:
    return f"{_flow(key)}: {_flow(value)}"


def _flow(value: Any) -> str:
    """One line of YAML. A value is dumped inside a list, so that it is quoted for any place."""
    text: str = yaml.safe_dump(
        [value],
        default_flow_style=True,
        default_style='"' if isinstance(value, str) and not value.isprintable() else None,
        sort_keys=False,
        allow_unicode=True,
        width=math.inf,
    )
    return text.strip()[1:-1]


def _comment(text: str) -> str:
    return "".join(one if one.isprintable() else " " for one in text)
