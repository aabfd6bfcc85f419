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
_LATER = """\
# store: linkstream-store  # a folder, or s3://bucket/prefix
# kafka:
#   bootstrap_servers: 127.0.0.1:9092
"""


def render(draft: Draft) -> str:
    files = "1 file" if draft.files == 1 else f"{draft.files} files"
    lines = [f"# Drafted by `linkstream init` from {draft.records:,} records of {files}.", ""]
    if draft.id is None:
        lines += ["# No column names each row, so records go by row number.", "# id: COLUMN"]
    else:
        lines += ["# The column that names a record within its file.", _entry("id", draft.id)]
    lines += [
        "",
        *textwrap.wrap(
            f"type: {', '.join(FIELD_TYPES)}.", 90, initial_indent="# ", subsequent_indent="#   "
        ),
    ]
    lines += [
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
    lines += [
        "",
        "model:",
        "  # Whether one file can hold several records of one entity.",
        f"  # {draft.duplicates:,} records look like a repeat of another in their file.",
        *[_UNSURE] * draft.is_unsure,
        f"  {_entry('duplicates_within_file', draft.duplicates_within_file)}",
    ]
    return "\n".join([*lines, "", _LATER])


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
