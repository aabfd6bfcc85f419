"""From the pool to probabilities, a point estimate, stable ids and what has changed."""
