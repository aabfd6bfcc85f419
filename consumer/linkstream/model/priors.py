"""The Dirichlet priors on m and u, and the beta prior on links (the paper's section 2.4)."""

import numpy as np

from linkstream.compare.tree import by_context
from linkstream.model.problem import Problem
from linkstream.runtime.jit import Array, inlined


def u_shapes(prior: Array, totals: Array, counts: Array) -> Array:
    """The Dirichlet parameters of u. An estimated total may fall short of its matches."""
    shapes: Array = prior + np.maximum(totals - by_context(counts).sum(axis=-2), 0)
    return shapes


@inlined
def repeat_odds(problem: Problem, record: int, repeats: int) -> float:
    """The prior odds that `record` repeats one given earlier record, against none.

    `repeats` is how many other records of its file are repeats. Without duplicates each of
    those has used up one earlier record.
    """
    file = problem.files[record]
    unlinked = problem.trials[file] - repeats - 1
    choices = problem.earlier[record] - (0 if problem.duplicates[file] else repeats)
    odds: float = (repeats + problem.alpha) / ((unlinked + problem.beta) * choices)
    return odds
