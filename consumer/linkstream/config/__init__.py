"""The validated YAML config."""

from linkstream.config.loading import load_config
from linkstream.config.root import Config

__all__ = ["Config", "load_config"]
