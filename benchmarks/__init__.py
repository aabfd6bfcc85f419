"""Accuracy and speed, measured beside Splink. Run from a checkout with `python -m`."""
