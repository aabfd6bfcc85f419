"""What is assumed of each field before a survey: which tell entities apart, and how.

Records alone cannot always say whether a class of similar pairs is one entity or two. These
assumptions do, and they rest on what kind of values a field has.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from linkstream.compare.corpus import Corpus
from linkstream.compare.levels import MISSING
from linkstream.compare.tree import NO_PARENT, Tree
from linkstream.config.personal import is_named_as_personal, looks_personal
from linkstream.config.tuning import DependenceTuning
from linkstream.field_types.marks import is_generation, is_mark
from linkstream.runtime.jit import Array

_MOSTLY = 0.8
_WELL_FILLED = 0.7
_AS_VARIED = 0.6  # as the most varied field, in distinct values for each record
_FEW_HOLDERS = 5
_FAMILY_SHARE = 0.4  # the most that kin share an identifying value, as twins do a birth date


class Shape(NamedTuple):
    """A class of kin that a survey will look for."""

    differs: Array  # as in `KinClass`
    most_shares: Array  # (fields,)
    has_own_m: Array  # (fields,): they resemble each other there in their own way, not as copies
    field: int | None = None  # the one that they must differ in, if it is just one
    part: str = ""


class Roles(NamedTuple):
    """Which fields identify an entity, which levels are contrasts, and which kin to look for."""

    identifying: Array  # (fields,)
    contrasts: Array  # (fields, levels): on which look-alikes are, and repeats seldom
    shapes: list[Shape]


def personal_fields(corpus: Corpus) -> Array:
    """Whether each field is personal: by the config, or else by its name and first values."""
    fields, personal = corpus.fields, []
    for field, (name, model) in enumerate(zip(fields.names, fields.models, strict=True)):
        drafted = looks_personal(name, fields.types[field], corpus.vocabulary.first_values(field))
        personal.append(drafted if model.personal is None else model.personal)
    return np.array(personal)


def identifying_fields(corpus: Corpus) -> Array:
    """Whether each field tells entities apart.

    The personal ones do. Failing those, the most varied names or texts; or else an address.
    """
    fields, personal = corpus.fields, personal_fields(corpus)
    names = np.array([kind.names for kind in fields.types])
    variety = np.array(
        [corpus.vocabulary.size(at) / (corpus.present(at) + 1) for at in range(len(fields))]
    )
    variety *= (names != "") & well_filled(corpus)
    variety *= [model.personal is not False for model in fields.models]
    is_varied = (variety > 0) & (variety >= _AS_VARIED * variety.max())
    named: Array = is_varied & (names != "places")
    if not personal.any():
        return named if named.any() else is_varied
    # Where titles vary more than the one name beside them, they are what is listed: unless that
    # name varies much too, and its column says that it is the record's own.
    field, titles = int(personal.argmax()), named & fields.has_words
    is_own = is_varied[field] and is_named_as_personal(fields.names[field])
    is_author = personal.sum() == 1 and names[field] == "people" and not is_own
    return titles if is_author and (variety[titles] > variety[field]).any() else personal


def lists_people(corpus: Corpus) -> bool:
    """Whether the records seem to be of people.

    A column called `name` counts as personal, and may hold the names of funds or products.
    """
    return bool(
        (identifying_fields(corpus) & personal_fields(corpus) & ~corpus.fields.has_words).any()
    )


def well_filled(corpus: Corpus) -> Array:
    present = np.array([corpus.present(field) for field in range(len(corpus.fields))])
    return np.asarray(present >= _WELL_FILLED * corpus.live)


def is_seldom_shared(corpus: Corpus, field: int) -> bool:
    return corpus.agreement(field) * corpus.live < _FEW_HOLDERS


def kin_roles(corpus: Corpus, duplicates: bool, tuning: DependenceTuning) -> Roles:
    """The special case of one class, which personal fields alone tell from repeats."""
    personal, anyhow = personal_fields(corpus), np.ones(corpus.fields.used.shape, bool)
    most_shares = np.where(personal, tuning.personal_share, tuning.most_share)
    shape = Shape(anyhow, most_shares, has_own_m=np.zeros(len(personal), bool))
    return Roles(personal, ~anyhow, [shape] * bool(personal.any() or not duplicates))


def class_roles(corpus: Corpus, duplicates: bool, tree: Tree, tuning: DependenceTuning) -> Roles:
    """One class that differs in whole values, as housemates do, and one for each telling part."""
    fields, identifying = corpus.fields, identifying_fields(corpus)
    is_text = fields.has_words & [kind.names != "places" for kind in fields.types]
    is_own = personal_fields(corpus) & ~fields.has_words
    is_own &= [not kind.runs_in_families for kind in fields.types]
    is_own &= [is_seldom_shared(corpus, field) for field in range(len(fields))]
    free = np.where(is_own, tuning.personal_share, tuning.most_share)
    held = np.where(identifying, np.minimum(free, _FAMILY_SHARE), free)
    unlike, shapes = unlike_levels(corpus), []
    contrasts = np.zeros(unlike.shape, bool)
    for field in np.flatnonzero(identifying).tolist():
        contrasts[field, fields.types[field].far_levels(fields.models[field])] = True
        contrasts[field, fields.level_counts[field] - 1] = True
    if len(fields) > 1 and identifying.any():
        shapes.append(Shape(unlike & identifying[:, None], held, is_text))
    elif len(fields) > 1 and not duplicates:
        shapes.append(Shape(unlike, held, is_text))
    for field, part, levels in _telling_parts(corpus, identifying, tree):
        differs = np.zeros(unlike.shape, bool)
        differs[field, levels] = contrasts[field, levels] = True
        differs[field, MISSING] = unlike[field, MISSING] and len(fields) > 1
        shapes.append(Shape(differs, held if part == "given name" else free, is_text, field, part))
    return Roles(identifying, contrasts, shapes)


def unlike_levels(corpus: Corpus) -> Array:
    """(fields, levels): whether the level is more than another way to write one value.

    A blank may hide a difference too, unless the field is mostly blank.
    """
    fields, unlike = corpus.fields, corpus.fields.used.copy()
    for field, (kind, model) in enumerate(zip(fields.types, fields.models, strict=True)):
        unlike[field, [0, *kind.like_levels(model)]] = False
    unlike[:, MISSING] = well_filled(corpus)
    return unlike


def _telling_parts(
    corpus: Corpus, identifying: Array, tree: Tree
) -> Iterator[tuple[int, str, list[int]]]:
    """The parts in which look-alikes may differ, each with its field and its levels.

    Another address does not make a person somebody else.
    """
    fields, are_people = corpus.fields, lists_people(corpus)
    for field, (kind, model) in enumerate(zip(fields.types, fields.models, strict=True)):
        if identifying[field] or (kind.names == "places" and not are_people):
            yield from ((field, part, list(at)) for part, at in kind.contrasts(model).items())
            continue
        values = corpus.vocabulary.first_values(field)
        is_alone = tree.parents[field] == NO_PARENT and field not in tree.parents
        tells = is_mark if is_alone and kind.may_be_marks and not are_people else is_generation
        is_free = len(values) > 1 and model.personal is not False
        if is_free and sum(map(tells, values)) >= _MOSTLY * len(values):
            yield field, "", list(range(1, fields.level_counts[field]))
