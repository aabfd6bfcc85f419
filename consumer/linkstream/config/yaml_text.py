"""YAML read more strictly than its specification asks: no repeated keys, and names stay text."""

from typing import Any

import yaml

from linkstream.errors import ConfigError

_TEXT = "tag:yaml.org,2002:str"
_NULL = "tag:yaml.org,2002:null"
_MERGE = "tag:yaml.org,2002:merge"

# YAML would read `007` as 7, `no` as false and `1900-01-01` as a date.
_TEXT_LISTS = ("missing", "must_agree", "streams", "join", "also")
_TEXT_VALUES = ("id", "stream", "store")


def parse_yaml(text: str) -> Any:
    try:
        loader = yaml.SafeLoader(text)
        root = loader.get_single_node()
        if root is None:
            return None
        _prepare(root, seen=set())
        return loader.construct_document(root)
    except yaml.MarkedYAMLError as error:
        # The error's own text quotes the line, which may hold a secret.
        line = f"line {error.problem_mark.line + 1}: " if error.problem_mark else ""
        raise ConfigError(f"{line}not valid YAML: {error.problem}") from None
    except (yaml.YAMLError, ValueError, RecursionError) as error:
        raise ConfigError(f"not valid YAML: {error}") from None


def _prepare(node: yaml.Node, seen: set[int]) -> None:
    if id(node) in seen:
        return
    seen.add(id(node))
    if isinstance(node, yaml.SequenceNode):
        for item in node.value:
            _prepare(item, seen)
    elif isinstance(node, yaml.MappingNode):
        _refuse_repeated_keys(node)
        for key, value in node.value:
            _keep_as_text(key, value)
            _prepare(value, seen)


def _refuse_repeated_keys(mapping: yaml.MappingNode) -> None:
    lines: dict[str, int] = {}
    for key, _ in mapping.value:
        line = key.start_mark.line + 1
        if not isinstance(key, yaml.ScalarNode):
            raise ConfigError(f"line {line}: a key must be plain text")
        if key.value in lines:
            raise ConfigError(
                f"line {line}: the key {key.value!r} is already set on line {lines[key.value]}"
            )
        lines[key.value] = line


def _keep_as_text(key: yaml.ScalarNode, value: yaml.Node) -> None:
    if key.tag != _MERGE:
        key.tag = _TEXT
    if key.value in _TEXT_LISTS and isinstance(value, yaml.SequenceNode):
        for item in value.value:
            if isinstance(item, yaml.ScalarNode):
                item.tag = _TEXT
    elif key.value in _TEXT_VALUES and isinstance(value, yaml.ScalarNode) and value.tag != _NULL:
        value.tag = _TEXT
