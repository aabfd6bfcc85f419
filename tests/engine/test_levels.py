"""Comparison levels and their totals, against rapidfuzz and against counting every pair."""

from dataclasses import replace
from itertools import combinations, pairwise
from random import Random

import numpy as np
import pytest
from numba import njit
from rapidfuzz.distance import OSA, JaroWinkler, Levenshtein

from linkstream.compare.corpus import Corpus
from linkstream.compare.fields import Fields
from linkstream.compare.levels import LEVEL_SLOTS, MISSING, pair_levels
from linkstream.compare.sketches import least_distance, sketches_of
from linkstream.compare.totals import FileTotals
from linkstream.config.tuning import TotalsTuning
from linkstream.runtime.threads import Threads
from tests.engine.streams import field_model

FINE_BINS = [step / 13 for step in range(1, 13)]
FIRST_TOKENS = {"type": "tokens", "bins": [0.25, 0.5, 0.75], "rare_words": False}
NOBODY = np.empty(0, np.int64)


def corpus_of(files, rare_words=True, **field):
    model = replace(field_model(**field), rare_words=rare_words)
    model = replace(model, by_parts=model.by_parts and rare_words)
    corpus = Corpus(Fields({"value": model}), term_frequency=False, smoothing=1)
    for values in files:
        corpus.add_file([values])
    return corpus


def levels_of(corpus, pairs):
    first, second = np.array(pairs).T.copy()
    return pair_levels(corpus.records, first, second, corpus.workspace())[:, 0]


def level_name(a, b, **field):
    corpus = corpus_of([[a, b]], **field)
    forward, backward = levels_of(corpus, [(0, 1), (1, 0)])
    assert forward == backward
    return "missing" if forward == MISSING else corpus.fields.level_names[0][forward]


def garbled(random, text):
    letters = list(text)
    for _ in range(random.randrange(len(text) // 2 + 2)):
        at = random.randrange(len(letters))
        pair = letters[at : at + 2]
        letters[at : at + 2] = random.choice(
            [pair[::-1], pair[:1], [*pair, "é"], ["\U0001f600", *pair[1:]]]
        )
    return "".join(letters)


@pytest.mark.parametrize(
    ("metric", "scorer"),
    [("levenshtein", Levenshtein), ("damerau", OSA), ("jaro_winkler", JaroWinkler)],
)
def test_text_levels_agree_with_rapidfuzz(metric, scorer):
    random, values = Random(1), []
    for _ in range(3000):
        text = "".join(random.choices("abcdé", k=random.choice([1, 2, 4, 8, 13, 64, 65, 150])))
        values += [text, garbled(random, text)]
    corpus = corpus_of([values], type="text", metric=metric, bins=FINE_BINS)
    pairs = [(at, at + 1) for at in range(len(values) - 1)]
    distances = np.array([scorer.normalized_distance(values[a], values[b]) for a, b in pairs])
    expected = np.searchsorted([0, *FINE_BINS], distances * (1 - 1e-12))
    assert levels_of(corpus, pairs).tolist() == expected.tolist()


@pytest.mark.parametrize(
    ("a", "b", "field", "expected"),
    [
        ("anna", "anne", {"type": "text"}, "within 0.25"),
        ("anna", "anxx", {"type": "text"}, "within 0.5"),
        ("anna", "nana", {"type": "text", "metric": "damerau"}, "within 0.25"),
        ("anna", None, {"type": "text"}, "missing"),
        ("anna", "anne", {"type": "category"}, "different"),
        ("19840327", "19840328", {"type": "date"}, "one slip"),
        ("19840327", "19480327", {"type": "date"}, "one slip"),
        ("19840304", "19840403", {"type": "date"}, "one slip"),
        ("19841231", "19850101", {"type": "date"}, "one slip"),
        ("19841327", "19841227", {"type": "date"}, "one slip"),
        ("19840327", "19841104", {"type": "date"}, "same year"),
        ("19840327", "19850328", {"type": "date"}, "two slips"),
        ("19840327", "19611104", {"type": "date"}, "different"),
        ("10.0", "11.0", {"type": "number"}, "within 1"),
        ("10.0", "21.0", {"type": "number"}, "different"),
        ("100.0", "96.0", {"type": "number", "relative": True}, "within 0.05"),
        ("ann lee", "ann le marie", FIRST_TOKENS, "within 0.75"),
        ("john smith", "jon smith", FIRST_TOKENS, "within 0.25"),
        ("john smith", "mary wu", FIRST_TOKENS, "different"),
    ],
)
def test_a_pair_has_its_level(a, b, field, expected):
    assert level_name(a, b, **field) == expected


def random_files(field_type):
    random = Random(2)

    def value():
        if random.random() < 0.1:
            return None
        if field_type == "date":
            return f"198{random.randrange(4)}0{random.randrange(1, 9)}1{random.randrange(9)}"
        if field_type == "number":
            return repr(float(random.randrange(40)))
        return " ".join("".join(random.choices("abc", k=3)) for _ in range(2))

    return [[value() for _ in range(size)] for size in (150, 120)]


def counted_and_true_totals(field_type, within, **tuning):
    corpus = corpus_of(random_files(field_type), type=field_type)
    pairs = [(a, b) for a, b in combinations(range(270), 2) if b >= 150 and (within or a < 150)]
    true = np.bincount(levels_of(corpus, pairs), minlength=LEVEL_SLOTS)[:MISSING]
    with Threads(2) as threads:
        totals = FileTotals(
            corpus, within, False, TotalsTuning(**tuning), np.random.default_rng(1), threads
        )
        return totals.estimate(NOBODY, NOBODY, 0)[0, :MISSING], true


@pytest.mark.parametrize("within", [False, True])
@pytest.mark.parametrize("field_type", ["text", "category", "date", "number", "tokens"])
def test_totals_equal_a_count_of_every_pair(field_type, within):
    counted, true = counted_and_true_totals(field_type, within)
    assert counted.tolist() == true.tolist()


@pytest.mark.parametrize("within", [False, True])
def test_sampled_totals_are_exact_for_equal_values_and_close_for_the_rest(within):
    counted, true = counted_and_true_totals("text", within, exact_value_pairs=0)
    assert counted[0] == true[0]
    assert counted.sum() == pytest.approx(true.sum())
    assert counted == pytest.approx(true, rel=0.15)


def test_a_sketch_never_overstates_an_edit_distance():
    random, values = Random(2), []
    for _ in range(2000):
        length = random.choice([1, 2, 5, 9, 30, 255, 300])
        text = "".join(random.choices("abcdefghijklmnopqrstuvwxyz 019é", k=length))
        values += [text, garbled(random, text)]
    starts = np.cumsum([0, *map(len, values)])
    sketches = sketches_of(starts, np.array([ord(c) for c in "".join(values)], np.int32))
    compiled = njit(lambda at, sketches: least_distance(sketches[at], sketches[at + 1]))
    bounds = np.array([compiled(at, sketches) for at in range(len(values) - 1)])
    distances = np.array([OSA.normalized_distance(a, b) for a, b in pairwise(values)])
    assert np.all(bounds <= distances + 1e-12)
    short = [max(len(a), len(b)) < 10 for a, b in pairwise(values)]
    assert bounds[short].sum() > 0.8 * distances[short].sum()
