"""Splink, the peer that accuracy and speed are measured beside."""
