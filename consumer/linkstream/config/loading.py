"""From a YAML file or a mapping to a validated Config."""

import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any, TypeAlias

from pydantic import ValidationError

from linkstream.config.problems import describe_problems
from linkstream.config.root import Config
from linkstream.config.yaml_text import parse_yaml
from linkstream.errors import ConfigError

ConfigSource: TypeAlias = Config | Mapping[str, Any] | str | os.PathLike[str]


def load_config(source: ConfigSource) -> Config:
    """Validate a mapping, or the YAML file at a path. A ConfigError names each key at fault."""
    if isinstance(source, Config):
        return source
    if isinstance(source, Mapping):
        return _validate(dict(source), "config")
    return _validate(read_settings(Path(source)), str(Path(source)))


def read_settings(path: Path) -> Any:
    """What a config file holds, before any of it is checked."""
    text = _read(path)
    try:
        data = parse_yaml(text)
    except ConfigError as error:
        raise ConfigError(f"{path}: {error}") from None
    return {} if data is None else data


def _read(path: Path) -> str:
    try:
        return path.read_text(encoding="utf-8-sig")
    except FileNotFoundError:
        raise ConfigError(
            f"there is no config at {path}; name one with -c, or write one with `linkstream init`"
        ) from None
    except OSError as error:
        raise ConfigError(f"cannot read the config {path}: {error.strerror}") from None
    except UnicodeDecodeError:
        raise ConfigError(f"the config {path} is not UTF-8 text") from None


def _validate(data: Any, origin: str) -> Config:
    if isinstance(data, dict):
        # A section whose keys are all commented out reads as null.
        data = {
            key: value
            for key, value in data.items()
            if value is not None or key not in Config.model_fields
        }
    try:
        return Config.model_validate(data)
    except ValidationError as error:
        problems = describe_problems(error, Config, data)
        separator = " " if len(problems) == 1 else "\n  "
        raise ConfigError(separator.join([f"{origin}:", *problems])) from None
