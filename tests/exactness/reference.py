"""The exact posterior of a tiny stream, by listing every linkage. It imports nothing of ours.

A record is (text, category); None is missing. m is integrated out, and so is u unless a
`survey` gives it. With `lifts`, the category follows the text.
"""

from collections import Counter, defaultdict
from functools import cache
from itertools import combinations, product
from math import exp, factorial, lgamma, prod
from statistics import mean
from typing import NamedTuple

from rapidfuzz.distance import Levenshtein

LEVEL_COUNTS = (4, 2)
WEAK = ((6, 2, 2, 2), (10.5, 1.5))
FLAT = ((1, 1, 1, 1), (1, 1))
CONTEXT_OF_TEXT_LEVEL = {None: "missing", 0: "equal", 1: "near", 2: "different", 3: "different"}


class Kin(NamedTuple):
    """`shares` and `ratios` are by (field, context), and a ratio is then by level.

    With `differs`, a pair must have one of those (field, level), where None is a missing value.
    """

    rate: float
    shares: dict
    ratios: dict
    differs: frozenset | None = None


class Survey(NamedTuple):
    """A model with classes. The two u are by field and level, and `anchors` by (field, context)."""

    classes: tuple
    among_entities: tuple
    among_records: tuple
    anchors: dict


class Source(NamedTuple):
    """A file that is a source. With `anchors`, it has an m of its own."""

    duplicates: bool
    anchors: dict | None = None
    inside_odds: float = 1.0


def level(field, a, b):
    if a is None or b is None:
        return None
    if a == b:
        return 0
    if field == 1:
        return 1
    distance = Levenshtein.distance(a, b) / max(len(a), len(b))
    return 1 + (distance > 0.25) + (distance > 0.5)


def beta(*shapes):
    return exp(sum(map(lgamma, shapes)) - lgamma(sum(shapes)))


def partitions(items):
    if not items:
        yield []
        return
    for rest in partitions(items[:-1]):
        yield [*rest, [items[-1]]]
        for at, group in enumerate(rest):
            yield [*rest[:at], [*group, items[-1]], *rest[at + 1 :]]


class Posterior:
    def __init__(
        self,
        files,
        *,
        copy,
        duplicates=False,
        frequency=False,
        m_prior=WEAK,
        most_sources=None,
        lifts=None,
        kin=None,
        survey=None,
        sources=None,
    ):
        self.sources = sources or [Source(duplicates)] * len(files)
        self.most_sources, self.lifts, self.survey = most_sources, lifts, survey
        self.classes = survey.classes if survey else [kin] * bool(kin)
        self.families = [(0, 1)] if lifts else [(0,), (1,)]
        self.copy, self.frequency = copy, frequency
        self.m_prior = m_prior
        self.records = [record for file in files for record in file]
        self.file_of = [number for number, file in enumerate(files) for _ in file]
        self.totals = Counter(
            (field, at)
            for a, b in combinations(range(len(self.records)), 2)
            if sources or self.comparable(a, b)
            for field, _, at in self.cells(a, b, (0, 1))
        )

    def linkages(self):
        """Each linkage, as every record's first fellow record, with its probability."""
        weights = {}
        for entities in partitions(list(range(len(self.records)))):
            if all(self.comparable(a, b) for e in entities for a, b in combinations(e, 2)):
                firsts = {record: entity[0] for entity in entities for record in entity}
                labels = tuple(firsts[record] for record in range(len(self.records)))
                weights[labels] = (
                    self.prior(entities)
                    * prod(self.kin_factor(entity[0]) for entity in entities)
                    * prod(self.likelihood(entities, family) for family in self.families)
                )
        total = sum(weights.values())
        return {labels: weight / total for labels, weight in weights.items()}

    def comparable(self, a, b):
        return self.sources[self.file_of[a]].duplicates or self.file_of[a] != self.file_of[b]

    def prior(self, entities):
        repeats = [record for entity in entities for record in entity[1:]]
        weight = prod(factorial(len(entity) - 1) for entity in entities) if self.copy else 1
        for file, size in Counter(self.file_of).items():
            earlier = self.file_of.index(file)
            own = [record for record in repeats if self.file_of[record] == file]
            if self.sources[file].duplicates:
                weight *= beta(len(own) + 1, size - (file == 0) - len(own) + 1)
                weight *= prod(self.chance_of_picking(entities, record) for record in own)
            elif earlier:
                weight *= factorial(earlier - len(own)) / factorial(earlier)
                weight *= beta(len(own) + 1, size - len(own) + 1)
        return weight

    def chance_of_picking(self, entities, record):
        """On average over the founders of its entity."""
        file, entity = self.file_of[record], next(one for one in entities if record in one)
        odds = [self.sources[file].inside_odds ** (at == file) for at in self.file_of[:record]]
        return mean(odds[p] for p in entity[: self.most_sources] if p < record) / sum(odds)

    def kin_factor(self, record):
        rivals = [p for p in range(record) if not self.survey or self.comparable(p, record)]
        total = sum(kin.rate * self.kinship(kin, p, record) for kin in self.classes for p in rivals)
        return (1 + total) / (1 + len(rivals) * sum(kin.rate for kin in self.classes))

    def kinship(self, kin, earlier, record):
        values = zip(self.records[earlier], self.records[record], strict=True)
        levels = {(field, level(field, *both)) for field, both in enumerate(values)}
        if kin.differs is not None and not kin.differs & levels:
            return 0
        return prod(
            kin.shares[field, context]
            * kin.ratios[field, context][at]
            * self.rarity(record, field, context, at)
            + 1
            - kin.shares[field, context]
            for field, context, at in self.cells(earlier, record, (0, 1))
        )

    @cache  # noqa: B019
    def given_u(self, field):
        """The survey's, moved with the totals as far as its pairs were chance."""
        levels, u = range(LEVEL_COUNTS[field]), []
        values, size = [one[field] for one in self.records if one[field]], len(self.records)
        agreement = mean(a == b for a, b in combinations(values, 2))
        pairs = sum(self.totals[field, at] + 1 for at in levels)
        for at in levels:
            then, now = self.survey.among_records[field][at], (self.totals[field, at] + 1) / pairs
            given = self.survey.among_entities[field][at]
            chance = min(given / then, 1) * given * size / (given * size + 1)
            surge = max(agreement - 2 * then - 2 / size, 0) * (1 - chance) * (at == 0)
            u.append(given * (now / then) ** chance + surge)
        return [share / sum(u) for share in u]

    @cache  # noqa: B019
    def cells(self, a, b, family):
        """The field, context and level of each comparison that is not missing."""
        levels = [level(field, self.records[a][field], self.records[b][field]) for field in (0, 1)]
        contexts = ("missing", CONTEXT_OF_TEXT_LEVEL[levels[0] if self.lifts else None])
        return [(f, contexts[f], levels[f]) for f in family if levels[f] is not None]

    def lift(self, field, context, at):
        return self.lifts[context][at] if self.lifts and field == 1 else 1

    def rarity(self, record, field, context, at):
        return self.boost(field, record) if at == 0 and self.lift(field, context, at) <= 2 else 1

    def likelihood(self, entities, family):
        by_counts = {(): 1.0}
        for record, sources in self.choices(entities, family):
            grown = defaultdict(float)
            for (counted, weight), source in product(by_counts.items(), sources):
                cells = self.cells(source, record, family)
                factor = prod(self.rarity(record, *cell) / self.lift(*cell) for cell in cells)
                owner = (
                    -1
                    if self.sources[self.file_of[record]].anchors is None
                    else self.file_of[record]
                )
                grown[tuple(sorted([*counted, *((owner, *cell) for cell in cells)]))] += (
                    weight * factor / len(sources)
                )
            by_counts = grown
        return sum(
            weight * prod(self.integral(field, counted) for field in family)
            for counted, weight in by_counts.items()
        )

    def choices(self, entities, family):
        """Each is a record, with the earlier ones of which one counts towards m with it."""
        for entity in entities:
            for at, record in enumerate(entity):
                sources = [
                    p for p in entity[:at][: self.most_sources] if self.cells(p, record, family)
                ]
                if not self.copy:
                    yield from ((record, [source]) for source in sources)
                elif sources:
                    yield record, sources

    @cache  # noqa: B019
    def integral(self, field, counted):
        """Over the field's m, in each source and context, and its u."""
        levels, counts = range(LEVEL_COUNTS[field]), Counter(counted)
        contexts = set(CONTEXT_OF_TEXT_LEVEL.values())
        matches = [sum((one[1], one[3]) == (field, at) for one in counted) for at in levels]
        anchors = {
            at: one.anchors for at, one in enumerate(self.sources) if one.anchors is not None
        }
        anchors = anchors or {-1: self.survey.anchors if self.survey else {}}
        of_m = prod(
            beta(
                *(
                    self.m_prior[field][at]
                    + anchors[owner].get((field, context), (0,) * 4)[at]
                    + counts[owner, field, context, at]
                    for at in levels
                )
            )
            for owner in anchors
            for context in sorted(contexts)
        )
        if self.survey:
            return of_m / prod(self.given_u(field)[at] ** matches[at] for at in levels)
        return of_m * beta(*(1 + self.totals[field, at] - matches[at] for at in levels))

    @cache  # noqa: B019
    def boost(self, field, record):
        if not self.frequency:
            return 1
        seen = Counter(
            other[field]
            for other, file in zip(self.records, self.file_of, strict=True)
            if file <= self.file_of[record] and other[field] is not None
        )
        typical = sum(count**2 for count in seen.values()) / seen.total()
        return (typical + 1) / (seen[self.records[record][field]] + 1)
