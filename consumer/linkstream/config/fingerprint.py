"""The settings that a stream keeps for life, and how two sets of them differ."""

import hashlib
import json
from collections.abc import Iterator, Mapping
from typing import Any

from linkstream.config.root import Config


def lifelong_settings(config: Config) -> dict[str, Any]:
    """A valid config in canonical form.

    Defaults are left out, so that a release which adds a key leaves old fingerprints as they are.
    """
    fields = {
        name: field.model_dump(mode="json", exclude_defaults=True)
        for name, field in sorted(config.fields.items())
    }
    for field in fields.values():
        if "missing" in field:
            field["missing"] = sorted(set(field["missing"]))
    model = config.model.model_dump(mode="json", exclude_defaults=True)
    model |= {"kind": config.model.kind, "term_frequency": config.model.uses_term_frequency}
    candidates = {"must_agree": sorted(set(config.candidates.must_agree))}
    return {"id": config.id, "fields": fields, "model": model, "candidates": candidates}


def fingerprint(settings: Mapping[str, Any]) -> str:
    return hashlib.sha256(json.dumps(settings, sort_keys=True).encode()).hexdigest()


def differences(old: Any, new: Any, path: str = "") -> Iterator[str]:
    """A phrase for each key that changed."""
    if old == new:
        return
    if isinstance(old, Mapping) and isinstance(new, Mapping):
        for key in sorted({*old, *new}):
            yield from differences(old.get(key), new.get(key), f"{path}.{key}" if path else key)
    else:
        was, now = ("not set" if value is None else json.dumps(value) for value in (old, new))
        yield f"{path} was {was} and is now {now}"
