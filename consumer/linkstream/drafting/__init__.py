"""A first config, drafted from the data by `linkstream init`."""

from linkstream.drafting.draft import draft_config
from linkstream.drafting.rendering import render

__all__ = ["draft_config", "render"]
