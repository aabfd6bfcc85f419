"""Bayesian record linkage for data that never stops arriving."""
