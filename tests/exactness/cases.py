"""A tiny stream full of doubt, its models, and the distance of draws from the exact answer."""

from functools import cache
from itertools import combinations
from unittest.mock import patch

import numpy as np

from linkstream.compare.fields import by_level
from linkstream.compare.levels import LEVEL_SLOTS, MISSING
from linkstream.compare.tree import CONTEXT_NAMES, no_tree
from linkstream.config import Config
from linkstream.config.stream_model import new_model
from linkstream.config.tuning import DEFAULT_TUNING
from linkstream.dependence import kin as learnt_kin
from linkstream.dependence.chance import GivenU
from linkstream.dependence.survey import Structure, Survey
from linkstream.engine import Engine
from linkstream.samplers.diagnostics import effective_sample_sizes
from linkstream.values.batch import Batch
from tests.exactness import reference
from tests.exactness.reference import FLAT, WEAK, Kin, Posterior

# The second file outnumbers the first, which is the link prior's edge. Both fields go missing.
FILES = (
    (("anna", "x"),),
    (("anna", "y"), ("bert", "x"), ("anne", None)),
    (("hanna", "x"), (None, "y")),
    (("berta", "x"), ("anna", "x")),
)
MODELS = {
    "pairwise": {"kind": "pairwise"},
    "pairwise_flat": {"kind": "pairwise", "m_prior": "flat"},
    "pairwise_duplicates": {"kind": "pairwise", "duplicates_within_file": True},
    "copy": {"kind": "copy"},
    "copy_without_frequency": {"kind": "copy", "term_frequency": False},
    "copy_duplicates": {"kind": "copy", "duplicates_within_file": True},
    "tree": {"kind": "copy"},
    "tree_kin": {"kind": "copy"},
    "tree_kin_duplicates": {"kind": "copy", "duplicates_within_file": True},
    "classes": {"kind": "copy"},
    "classes_duplicates": {"kind": "copy", "duplicates_within_file": True},
    "founders": {"kind": "copy"},
    "founders_duplicates": {"kind": "copy", "duplicates_within_file": True},
}
# Eight records teach nothing, so the survey's result is given. One lift is past the use of rarity.
LIFTS = {"missing": (1, 1), "equal": (2.4, 0.3), "near": (1.6, 0.6), "different": (0.4, 1.5)}
KIN = Kin(
    rate=0.3,
    shares={
        (0, "missing"): 0.3,
        (1, "missing"): 0.6,
        (1, "equal"): 0.9,
        (1, "near"): 0.7,
        (1, "different"): 0.5,
    },
    ratios={
        (0, "missing"): (9, 4, 1, 0.1),
        (1, "missing"): (3, 0.2),
        (1, "equal"): (1.3, 0.5),
        (1, "near"): (2, 0.3),
        (1, "different"): (6, 0.1),
    },
)
# One class must differ a little in the text, and the other in the category or by a blank in it.
SURVEY = reference.Survey(
    classes=(
        KIN._replace(rate=0.6, differs=frozenset({(0, 1), (0, 2)})),
        KIN._replace(rate=0.4, differs=frozenset({(1, 1), (1, None)})),
    ),
    among_entities=((0.04, 0.16, 0.2, 0.6), (0.4, 0.6)),
    among_records=((0.07, 0.3, 0.13, 0.5), (0.55, 0.45)),
    anchors={(0, "missing"): (3, 9, 0.5, 0.5), (1, "near"): (1, 8), (1, "equal"): (6, 0.5)},
)
GIVEN = {
    "classes": {"lifts": LIFTS, "survey": SURVEY},
    "classes_duplicates": {"lifts": LIFTS, "survey": SURVEY},
    "tree": {"lifts": LIFTS},
    "tree_kin": {"lifts": LIFTS, "kin": KIN},
    "tree_kin_duplicates": {"lifts": LIFTS, "kin": KIN},
    "founders": {"most_sources": 2},
    "founders_duplicates": {"most_sources": 2},
}
# Some 90 figures are compared, so a right sampler passes this but once in 1,500 seeds.
LIMIT = 4.5


def enumerated(model, **changes):
    settings = MODELS[model]
    is_copy = settings["kind"] == "copy"
    linkages = Posterior(
        FILES,
        copy=is_copy,
        duplicates=settings.get("duplicates_within_file", False),
        frequency=settings.get("term_frequency", is_copy),
        m_prior=FLAT if settings.get("m_prior") == "flat" else WEAK,
        **GIVEN.get(model, {}) | changes,
    ).linkages()
    return np.array(list(linkages)), np.array(list(linkages.values()))


exact = cache(enumerated)


def structure_of(lifts=None, kin=None, survey=None, most_sources=None):
    tree = no_tree(np.array([4, 2]))
    if lifts:
        tree.parents[1] = 0
        tree.lifts[1, :, :2] = [lifts[context] for context in CONTEXT_NAMES]
    classes = tuple(map(_kin_class, survey.classes if survey else [kin] * bool(kin)))
    u = survey and GivenU(*(by_level(one, 0.0) for one in survey[1:3]))
    anchors = table_of(survey.anchors if survey else {}, 0.0)
    return Structure(tree, learnt_kin.Kin(classes) if classes else None, anchors, tree.lifts, u)


def _kin_class(kin):
    differs = np.full((2, LEVEL_SLOTS), kin.differs is None)
    for field, level in kin.differs or ():
        differs[field, MISSING if level is None else level] = True
    shares = table_of({place: [share] for place, share in kin.shares.items()}, 0.0)[:, :, 0]
    return learnt_kin.KinClass(kin.rate, shares, table_of(kin.ratios, 1.0), differs, "", 1, [0, 0])


def table_of(rows, padding):
    table = np.full((2, len(CONTEXT_NAMES), LEVEL_SLOTS), padding)
    for (field, context), row in rows.items():
        table[field, CONTEXT_NAMES.index(context), : len(row)] = row
    return table


def batch_of(name, file):
    columns = {"a": [text for text, _ in file], "b": [category for _, category in file]}
    return Batch(str(name), [str(row) for row in range(len(file))], columns)


def streamed(
    model,
    sampler,
    prune=False,
    tuning=DEFAULT_TUNING,
    history=tuple((file, None) for file in FILES),
    **model_changes,
):
    """`history` has each version's new records and its Edits."""
    given = GIVEN.get(model, {})
    config = Config.model_validate(
        {
            "fields": {"a": {"type": "text"}, "b": {"type": "category"}},
            "model": MODELS[model] | model_changes,
            "candidates": {"prune": prune},
            "sampler": sampler,
        }
    )
    stored = new_model(config)
    if "survey" not in given:
        stored = stored.model_copy(update={"look_alikes": "kin"})
    if "most_sources" in given:
        stored = stored.model_copy(update={"most_sources": given["most_sources"]})
    engine = Engine(config, "exactness", stored, tuning)
    structure = structure_of(**given)
    with patch.object(Survey, "learn", return_value=structure):
        for number, (file, edits) in enumerate(history):
            engine.add(batch_of(number, file), edits=edits)
    return engine


def _events(labels):
    """Whether each pair and each triple is linked, and whether there are so many entities."""
    records = range(labels.shape[1])
    groups = [*combinations(records, 2), *combinations(records, 3)]
    linked = [np.ptp(labels[:, group], axis=1) == 0 for group in groups]
    entities = (labels == np.arange(labels.shape[1])).sum(axis=1)
    return np.stack([*linked, *(entities == count + 1 for count in records)], axis=1).astype(float)


def worst_error(model, labels, chained_pools=0, decisions=(), exact=exact):
    """The largest error in standard errors. Each pool of a chain adds its own Monte Carlo error."""
    linkages, probabilities = exact(model)
    for one in decisions:
        holds = (linkages[:, one.a] == linkages[:, one.b]) == (one.decision == "same")
        linkages, probabilities = linkages[holds], probabilities[holds] / probabilities[holds].sum()
    assert set(map(tuple, labels.tolist())) <= set(map(tuple, linkages.tolist()))
    expected, drawn = probabilities @ _events(linkages), _events(labels)
    sizes = len(labels)
    if chained_pools:
        sizes = np.minimum(effective_sample_sizes(drawn), sizes) / chained_pools
    variances = (expected * (1 - expected) + 1 / sizes) / sizes
    return float((np.abs(drawn.mean(axis=0) - expected) / np.sqrt(variances)).max())
