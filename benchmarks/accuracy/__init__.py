"""How right the links and their probabilities are."""
