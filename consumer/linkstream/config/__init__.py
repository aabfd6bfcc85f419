"""The validated YAML config."""
