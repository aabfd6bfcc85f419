"""Pydantic's validation errors, reworded for someone who is editing a YAML file."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any, get_args, get_origin

from pydantic import BaseModel, ValidationError
from pydantic_core import ErrorDetails

from linkstream.hints import did_you_mean

_PLAINER = {
    "missing": "is required",
    "model_type": "should be a mapping of keys to values",
    "dict_type": "should be a mapping of keys to values",
    "tuple_type": "should be a list",
}


def describe_problems(error: ValidationError, root: type[BaseModel], data: Any) -> list[str]:
    """One line per key at fault. Free text is never quoted back: it may be a secret."""
    by_path: dict[tuple[str, ...], list[str]] = {}
    for details in error.errors():
        path = _key_path(details, data)
        by_path.setdefault(path, []).append(_reword(details, path, root))
    # A value that fits no arm of a union fails once per arm. The deepest failure says most.
    return [
        ": ".join(filter(None, (".".join(path), ", or ".join(dict.fromkeys(texts)))))
        for path, texts in by_path.items()
        if not any(len(other) > len(path) and other[: len(path)] == path for other in by_path)
    ]


def setting_paths(section: type[BaseModel]) -> Iterator[str]:
    """Every key as a dotted path, with NAME where the user chooses the key."""
    for key, field in section.model_fields.items():
        yield key
        for step, inner in _inner_sections(field.annotation):
            yield from (f"{key}{step}.{path}" for path in setting_paths(inner))


def _inner_sections(annotation: Any, step: str = "") -> Iterator[tuple[str, type[BaseModel]]]:
    origin = get_origin(annotation)
    if origin is None and isinstance(annotation, type) and issubclass(annotation, BaseModel):
        yield step, annotation
    for argument in get_args(annotation):
        yield from _inner_sections(argument, f"{step}.NAME" if origin is dict else step)


def _key_path(details: ErrorDetails, data: Any) -> tuple[str, ...]:
    """The error's location, without the names that pydantic gives to the arms of a union."""
    path = []
    for part in details["loc"]:
        in_list = isinstance(data, list | tuple) and isinstance(part, int)
        if in_list or (isinstance(data, Mapping) and part in data):
            path.append(str(part))
            data = data[part]
    if details["type"] == "missing":
        path.append(str(details["loc"][-1]))
    return tuple(path)


def _reword(details: ErrorDetails, path: Sequence[str], root: type[BaseModel]) -> str:
    kind = details["type"]
    if kind == "extra_forbidden":
        return "unknown key" + _key_hint(path, root)
    text = _PLAINER.get(kind, details["msg"].removeprefix("Value error, ").removeprefix("Input "))
    if kind == "literal_error" and isinstance(details["input"], str):
        return f"{text}, not {details['input'][:40]!r}"
    if kind == "model_type" and len(path) == 2 and path[0] == "fields":
        return f"{text}, such as {{type: text}}"
    return text


def _key_hint(path: Sequence[str], root: type[BaseModel]) -> str:
    *parents, key = path
    known = [setting.split(".") for setting in setting_paths(root)]
    siblings = [
        setting[-1]
        for setting in known
        if len(setting) == len(path)
        and all(step in (parent, "NAME") for step, parent in zip(setting, parents, strict=False))
    ]
    elsewhere = [".".join(setting) for setting in known if setting[-1] == key]
    if elsewhere:
        return f"; did you mean {elsewhere[0]!r}?"
    return did_you_mean(key, siblings) or f"; the keys here are {', '.join(siblings)}"
