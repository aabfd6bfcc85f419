"""The settings that a draft takes over from another config, such as the broker, less secrets."""

import re
from collections.abc import Mapping
from copy import deepcopy
from pathlib import Path
from typing import Any

from linkstream.config import Config, load_config
from linkstream.config.loading import read_settings
from linkstream.errors import ConfigError

_OF_THE_DATA = ("id", "fields", "sources", "model", "candidates")
_SECRET = re.compile(
    r"pass(?:word|phrase)|secret|credential|jaas|user\.info|oauthbearer\.config|key\.pem"
    r"|(?:token|key|key_id|account)$",
    re.IGNORECASE,
)
_LOGIN_IN_URL = re.compile(r"(?<=://)[^/\s]*@")
_REGISTRY_LOGIN = "basic.auth.user.info"


def deployment(path: Path) -> dict[str, Any]:
    """The keys of a config file that do not describe its data, such as `kafka` and `store`."""
    if not isinstance(settings := read_settings(path), dict):
        raise ConfigError(f"{path}: a config is a mapping, with keys such as `kafka`")
    kept = {key: deepcopy(one) for key, one in settings.items() if key not in _OF_THE_DATA}
    kafka = kept.get("kafka")
    if isinstance(kafka, dict) and isinstance(kafka.get("input"), dict):
        kafka["input"].pop("columns", None)  # it names fields
    return {key: value for key, value in kept.items() if value is not None}


def before_fields(settings: Mapping[str, Any]) -> Config:
    """A config that can reach the broker. One field is required, and no message will have it."""
    return load_config({**settings, "fields": {"\0": {"type": "text"}}})


def without_secrets(settings: Mapping[str, Any]) -> tuple[dict[str, Any], dict[str, str]]:
    """Valid settings with `{env: NAME}` for each secret that is written out, and those NAMEs."""
    settings, variables = deepcopy(dict(settings)), {}

    def hide(section: dict[str, Any], path: str) -> None:
        for key, value in section.items():
            if isinstance(value, dict):
                hide(value, f"{path}{key}.")
            elif _is_secret(f"{path}{key}", value):
                name = re.sub(r"[^A-Z0-9]+", "_", f"linkstream.{path}{key}".upper())
                section[key], variables[f"{path}{key}"] = {"env": name}, name

    registry = settings.get("kafka", {}).get("registry")
    if registry and _LOGIN_IN_URL.search(registry["url"]):  # which cannot be an {env: NAME}
        registry["url"] = _LOGIN_IN_URL.sub("", registry["url"])
        registry.setdefault("properties", {}).setdefault(_REGISTRY_LOGIN, "USER:PASSWORD")
    hide(settings, "")
    return settings, variables


def _is_secret(path: str, value: object) -> bool:
    takes_secret = path == "api.token" or re.match(r"store_options\.|kafka\..*properties\.", path)
    is_reference = path.endswith((".env", ".file")) or value is None or isinstance(value, bool)
    looks_secret = _SECRET.search(path) or _LOGIN_IN_URL.search(str(value))
    return bool(takes_secret and looks_secret and not is_reference)
