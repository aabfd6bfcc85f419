"""What the values themselves say of chance, whichever pairs are repeats."""

import math

import numpy as np

from linkstream.compare.corpus import Corpus
from linkstream.compare.levels import LEVEL_SLOTS, MISSING
from linkstream.compare.word_chance import RARE_COPIES, WordChance, some_of, word_chance
from linkstream.dependence.pairs import Pairs
from linkstream.dependence.roles import identifying_fields, is_seldom_shared, unlike_levels
from linkstream.runtime.jit import Array

_NEVER = 1e-30
_SAMPLED_RECORDS, _OFTEN = 200, 0.25
_MOST_RECORDS_EACH = 5
_SLIPS_TO_EQUAL = 0.3  # among different entities
_SHORTEST_NAME = 4
_AMONG_NAMESAKES = 0.1  # the chance that two with one name made their addresses alike


def are_copies(corpus: Corpus, pairs: Pairs) -> Array:
    """Whether each pair agrees, but for slips, in more than chance could make two entities agree.

    It agrees in every field with two values, or in all that identify an entity. Unless those are
    a person's name, it must have one place too, since the branches of a firm share its name.
    """
    fields, identifying = corpus.fields, identifying_fields(corpus)
    is_present = pairs.levels != MISSING
    differs = is_present & (pairs.levels > closest_levels(corpus))
    has_branches = (identifying & fields.has_words).any()
    naming = identifying | [kind.locates and has_branches for kind in fields.types]
    is_named = ~differs[:, naming].any(axis=1) & are_telling(corpus, is_present & identifying)
    return np.asarray(is_named | (~differs.any(axis=1) & are_telling(corpus, is_present)))


def closest_levels(corpus: Corpus) -> Array:
    """(fields,): up to this level, two values are one but for slips."""
    return np.where(corpus.fields.has_words, 2, corpus.fields.level_counts > 2)


def are_plainly_alike(corpus: Corpus, pairs: Pairs) -> Array:
    """Whether each pair is alike beyond chance, whatever it differs in."""
    unlike = unlike_levels(corpus)[np.arange(len(corpus.fields)), pairs.levels]
    return are_telling(corpus, (pairs.levels != MISSING) & ~unlike)


def are_named_alike(corpus: Corpus, pairs: Pairs) -> Array:
    """Whether each pair may be two ways to write the same, in every identifying field."""
    unlike = unlike_levels(corpus) & corpus.fields.used & identifying_fields(corpus)[:, None]
    return np.asarray(~unlike[np.arange(len(unlike)), pairs.levels].any(axis=1))


def untold_levels(corpus: Corpus) -> Array:
    """(fields, levels): how far nothing tells if names that are this alike are so by chance.

    Only the other fields could, so for a list of one column it is 1.
    """
    fields, levels = corpus.fields, np.arange(LEVEL_SLOTS)
    is_alike = fields.used & ~unlike_levels(corpus) & (levels > closest_levels(corpus)[:, None])
    for field, (kind, model) in enumerate(zip(fields.types, fields.models, strict=True)):
        is_alike[field, list(kind.contrasts(model).get("word", ()))[:1]] = True
    differing = [
        (1 - corpus.agreement(field)) * corpus.present(field) / corpus.live
        for field in range(len(fields))
    ]
    silent = np.array([np.prod(1 - np.delete(differing, field)) for field in range(len(fields))])
    return np.asarray(is_alike * (silent * identifying_fields(corpus) * fields.has_words)[:, None])


def are_telling(corpus: Corpus, agreeing: Array) -> Array:
    """For (pairs, fields): whether chance would seldom give an entity another that agrees so."""
    fields = range(len(corpus.fields))
    chances = np.log([chance_agreement(corpus, field).typical for field in fields])
    # The most varied field has about as many values as there are entities, if it is varied enough.
    entities = max(*map(corpus.vocabulary.size, fields), corpus.live / _MOST_RECORDS_EACH)
    return np.asarray(agreeing @ chances < math.log(RARE_COPIES / entities))


def chance_agreement(corpus: Corpus, field: int) -> WordChance:
    """How often two entities have one value of the field."""
    fields, counted = corpus.fields, max(corpus.agreement(field), _NEVER)
    if fields.types[field].is_one_of_several and is_seldom_shared(corpus, field):
        return WordChance(_NEVER, _NEVER)
    if not (fields.types[field].has_parts and corpus.present(field)):
        return WordChance(counted, counted)
    codes = corpus.vocabulary.codes_of(field)
    by_words = word_chance(corpus.vocabulary.texts(codes[some_of(len(codes))]))
    return WordChance(*np.clip(by_words, _NEVER, counted).tolist())


def least_u(corpus: Corpus) -> Array:
    """(fields, levels): u is at least this, even if every such pair is taken for a repeat."""
    fields, least = corpus.fields, np.zeros(corpus.fields.used.shape)
    for field, kind in enumerate(fields.types):
        if fields.by_parts[field]:
            least[field, :2] = chance_agreement(corpus, field).mean * np.array([1, _SLIPS_TO_EQUAL])
        if kind.namesake_levels and _repeats_a_name(corpus, field):
            least[field, list(kind.namesake_levels)] = _AMONG_NAMESAKES
    return least


def _repeats_a_name(corpus: Corpus, field: int) -> bool:
    """Whether its mailboxes often hold a word of another field, and so are no news beside it."""
    codes, found = corpus.codes.rows, 0
    rows = codes[np.flatnonzero(codes[:, field] >= 0)[:_SAMPLED_RECORDS]].astype(np.int64)
    for row in rows:
        mailbox = corpus.vocabulary.texts(row[[field]])[0].partition("@")[0]
        others = np.delete(row, field)
        words = " ".join(corpus.vocabulary.texts(others[others >= 0])).lower().split()
        found += any(len(word) >= _SHORTEST_NAME and word in mailbox for word in words)
    return found > _OFTEN * len(rows)
