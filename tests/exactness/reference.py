"""The exact posterior of a tiny stream, by listing every linkage. It imports nothing of ours.

A record is (text, category); None is missing. m and u are integrated out.
"""

from collections import Counter, defaultdict
from itertools import combinations, product
from math import exp, factorial, lgamma, prod

from rapidfuzz.distance import Levenshtein

LEVEL_COUNTS = (4, 2)
WEAK = ((6, 2, 2, 2), (10.5, 1.5))
FLAT = ((1, 1, 1, 1), (1, 1))


def level(field, a, b):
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
    def __init__(self, files, *, copy, duplicates=False, frequency=False, m_prior=WEAK):
        self.copy, self.duplicates, self.frequency = copy, duplicates, frequency
        self.m_prior = m_prior
        self.records = [record for file in files for record in file]
        self.file_of = [number for number, file in enumerate(files) for _ in file]

    def linkages(self):
        """Each linkage, as every record's first fellow record, with its probability."""
        weights = {}
        for entities in partitions(list(range(len(self.records)))):
            if all(self.comparable(a, b) for e in entities for a, b in combinations(e, 2)):
                firsts = {record: entity[0] for entity in entities for record in entity}
                labels = tuple(firsts[record] for record in range(len(self.records)))
                weights[labels] = self.prior(entities) * prod(
                    self.likelihood(entities, field) for field in (0, 1)
                )
        total = sum(weights.values())
        return {labels: weight / total for labels, weight in weights.items()}

    def comparable(self, a, b):
        return self.duplicates or self.file_of[a] != self.file_of[b]

    def prior(self, entities):
        repeats = [record for entity in entities for record in entity[1:]]
        weight = prod(factorial(len(entity) - 1) for entity in entities) if self.copy else 1
        for file, size in Counter(self.file_of).items():
            earlier = self.file_of.index(file)
            own = [record for record in repeats if self.file_of[record] == file]
            if self.duplicates:
                weight *= beta(len(own) + 1, size - (file == 0) - len(own) + 1) / prod(own)
            elif earlier:
                weight *= factorial(earlier - len(own)) / factorial(earlier)
                weight *= beta(len(own) + 1, size - len(own) + 1)
        return weight

    def likelihood(self, entities, field):
        values = [record[field] for record in self.records]
        present = [record for record, value in enumerate(values) if value is not None]
        totals = Counter(
            level(field, values[a], values[b])
            for a, b in combinations(present, 2)
            if self.comparable(a, b)
        )
        # Each choice is the list of pairs from which one counts towards m.
        choices = []
        for entity in entities:
            holders = [record for record in entity if values[record] is not None]
            if self.copy:
                choices += [[(p, r) for p in holders[:at]] for at, r in enumerate(holders) if at]
            else:
                choices += [[pair] for pair in combinations(holders, 2)]
        by_counts = defaultdict(float)
        for pairs in product(*choices):
            levels = [level(field, values[a], values[b]) for a, b in pairs]
            boosts = [self.boost(field, b) for a, b in pairs if values[a] == values[b]]
            counts = tuple(levels.count(at) for at in range(LEVEL_COUNTS[field]))
            by_counts[counts] += prod(boosts) / prod(map(len, choices))
        return sum(
            weight
            * beta(*(a + count for a, count in zip(self.m_prior[field], counts, strict=True)))
            * beta(*(1 + totals[at] - count for at, count in enumerate(counts)))
            for counts, weight in by_counts.items()
        )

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
