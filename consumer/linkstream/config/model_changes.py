"""How a stored stream's model differs from what a config asks, or from today's defaults."""

import json
from collections.abc import Iterator, Mapping
from typing import Any

from linkstream.config.loading import load_config
from linkstream.config.root import Config
from linkstream.config.stream_model import Settings, StreamModel, new_model, stated_settings

Path = tuple[str, ...]

_M_PRIOR = ("model", "m_prior")  # a word or a mapping, so it is compared whole
_GIVE_PARTS = {("model", "kind"), ("model", "dependence")}


def conflicts(stored: StreamModel, stated_then: Settings, config: Config) -> list[str]:
    """A phrase for each key on which `config` asks for another model than the stream's.

    A key that the config leaves out, and that no edit since has affected, keeps its stored value.
    """
    stated_now = stated_settings(config)
    has, then, now = map(_by_key, (stored, _model_of(stated_then), _model_of(stated_now)))
    spelt_out = dict(_leaves(stated_now))
    asked = {
        key: now.get(key)
        for key in {*then, *now}
        if then.get(key) != now.get(key) or (key in spelt_out and key in now)
    }
    return [
        f"{name} was {_shown(was)} and is now {_shown(value)}"
        for name, was, value in _differences(has, asked)
    ]


def newer_defaults(stored: StreamModel, stated: Settings) -> list[str]:
    """A phrase for each default that has changed since the stream was built."""
    today = _by_key(_model_of(stated))
    del today["model", "duplicates_within_file"]  # a fact about the data, which no release improves
    return [
        f"{name} is {_shown(was)}, where a new stream has {_shown(value)}"
        for name, was, value in _differences(_by_key(stored), today)
    ]


def _model_of(stated: Settings) -> StreamModel:
    return new_model(load_config(stated))


def _by_key(model: StreamModel) -> dict[Path, Any]:
    """The model's values, under the keys that a config has for them."""
    values = model.model_dump(mode="json")
    sections = {key: values.pop(key) for key in ("id", "fields")}
    sections["candidates"] = {"must_agree": values.pop("must_agree")}
    return dict(_leaves(sections | {"model": values}))


def _leaves(settings: Mapping[str, Any], path: Path = ()) -> Iterator[tuple[Path, Any]]:
    for key, value in settings.items():
        if isinstance(value, Mapping) and (*path, key) != _M_PRIOR:
            yield from _leaves(value, (*path, key))
        else:
            yield (*path, key), value


def _differences(old: dict[Path, Any], new: dict[Path, Any]) -> Iterator[tuple[str, Any, Any]]:
    """Leaves out what only follows from a new type, new bins or a new form of prior."""
    changed = {key for key, value in new.items() if old.get(key) != value}
    for key in sorted(changed):
        field, option = key[:2], key[-1]
        if key[0] == "fields" and option != "type" and (*field, "type") in changed:
            continue
        if key == (*field, "m_prior") and changed & {
            (*field, "bins"),
            (*field, "by_parts"),
            _M_PRIOR,
        }:
            continue
        if option in ("by_parts", "look_alikes") and changed & _GIVE_PARTS:
            continue
        yield ".".join(key), old.get(key), new[key]


def _shown(value: Any) -> str:
    return "not set" if value is None else json.dumps(value)
