"""The moves, the samplers built from them, and their diagnostics."""
