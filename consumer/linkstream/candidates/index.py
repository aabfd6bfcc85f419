"""Hash chains from each key (a set of terms) to the records that share it, newest first.

A key that reads a field with `also` has a variant for each other value, with chains of its own.
A record is looked up by each of its variants in the chains of each, so any two values can meet.
"""

from collections.abc import Iterator
from itertools import product
from typing import NamedTuple

import numpy as np

from linkstream.candidates.terms import ABSENT, EITHER_WAY, PARTS, mix, term_count, term_hash
from linkstream.compare.fields import Fields
from linkstream.compare.levels import Records
from linkstream.runtime.jit import Array, inlined, kernel, routine
from linkstream.runtime.prefetch import prefetch
from linkstream.runtime.reference import by_reference
from linkstream.runtime.threads import Threads

# Other keys share a key's chains, so a lookup may take this many steps per record that it reads.
_STEPS_PER_RECORD = 8
_HALF = np.uint64(32)
_LOW_HALF = np.uint64(0xFFFFFFFF)
_SLOTS_PER_PLACE = 0.5
_BLOCK = 64


class Chains(NamedTuple):
    """Records are stored as position + 1, so that zeroed memory is an empty index."""

    keys: Array  # (keys, longest key): term numbers, padded with -1
    heads: Array  # (keys, slots)
    links: Array  # (keys, capacity): the next record in the chain, under some bits of the hash
    record_bits: int  # the mask of the record in a link
    probes: Array  # (probes, 2): a lookup takes its hash from one key, and reads the chains of one


NO_CHAINS = Chains(
    np.empty((0, 0), np.int64),
    np.empty((0, 0), np.int32),
    np.empty((0, 0), np.uint32),
    0,
    np.empty((0, 2), np.int64),
)


class Index:
    """Derived from the records and the keys alone, so it is rebuilt and never stored."""

    def __init__(self, planned: list[list[int]], capacity: int, fields: Fields) -> None:
        keys: list[list[int]] = []
        probes: list[tuple[int, ...]] = []
        for key in planned:
            first = len(keys)
            keys += [key, *_variants(key, fields)]
            probes += product(range(first, len(keys)), repeat=2)
        padded = np.full((len(keys), max(map(len, keys), default=0)), -1, np.int64)
        for row, key in enumerate(keys):
            padded[row, : len(key)] = key
        self.chains = Chains(
            padded,
            np.zeros((len(keys), int(_SLOTS_PER_PLACE * capacity) + 1), np.int32),
            np.empty((len(keys), capacity), np.uint32),
            (1 << capacity.bit_length()) - 1,
            np.array(probes, np.int64).reshape(-1, 2),
        )
        self._size = 0

    def catch_up(self, records: Records, size: int, threads: Threads) -> None:
        def insert(span: slice) -> None:
            keys, heads, links, bits, probes = self.chains
            some = Chains(keys[span], heads[span], links[span], bits, probes)
            _insert(records, some, self._size, size)

        if size > self._size:
            threads.over(insert, len(self.chains.keys), len(self.chains.keys) + 1)
            self._size = size

    def forget(self, records: Records, positions: Array) -> None:
        """Call while the records still have their values."""
        _unlink(records, self.chains, positions[positions < self._size])


def _variants(key: list[int], fields: Fields) -> Iterator[list[int]]:
    """The key with one of its terms taken from another value of that field."""
    for at, term in enumerate(key):
        field, part = divmod(term, PARTS)
        if part != EITHER_WAY or fields.swaps[field] < 0:
            for column in np.flatnonzero(fields.also_fields == field).tolist():
                yield [*key[:at], (len(fields) + column) * PARTS + part, *key[at + 1 :]]


@routine
def key_hashes(records: Records, record: int, keys: Array, terms: Array, hashes: Array) -> None:
    """Fills `hashes`, one per key. `terms` is scratch, one per term."""
    for term in range(len(terms)):
        terms[term] = ABSENT
    for key in range(len(keys)):
        hashed = ~ABSENT
        for term in keys[key]:
            if term < 0:
                break
            if terms[term] == ABSENT:
                terms[term] = term_hash(records, record, term)
            if terms[term] == ABSENT:
                hashed = ABSENT
                break
            hashed = mix(hashed, terms[term])
        hashes[key] = hashed


@inlined
def _slot(chains: Chains, hashed: np.uint64) -> int:
    """The chain that a hash belongs to."""
    return int(np.int64((hashed & _LOW_HALF) * np.uint64(chains.heads.shape[1]) >> _HALF))


@inlined
def _mark(chains: Chains, hashed: np.uint64) -> int:
    """What tells a hash from most others in its chain. A false match costs one comparison."""
    return int(np.int64(hashed >> _HALF) & ~chains.record_bits)


@kernel
def _insert(records: Records, chains: Chains, first: int, last: int) -> None:
    """Puts the records from `first` up to `last` at the heads of their chains."""
    records = by_reference(records)
    terms = np.empty(term_count(records), np.uint64)
    hashes = np.empty((_BLOCK, len(chains.keys)), np.uint64)
    for low in range(first, last, _BLOCK):
        count = min(_BLOCK, last - low)
        for row in range(count):
            key_hashes(records, low + row, chains.keys, terms, hashes[row])
        # Writing a block at a time lets the cache misses overlap.
        for key in range(len(chains.keys)):
            for row in range(count):
                hashed = hashes[row, key]
                if hashed != ABSENT:
                    slot = _slot(chains, hashed)
                    chains.links[key, low + row] = _mark(chains, hashed) | chains.heads[key, slot]
                    chains.heads[key, slot] = low + row + 1


@kernel
def _unlink(records: Records, chains: Chains, positions: Array) -> None:
    """Leaves the chains as if those records had never been put in."""
    records = by_reference(records)
    terms = np.empty(term_count(records), np.uint64)
    hashes = np.empty(len(chains.keys), np.uint64)
    for record in positions:
        key_hashes(records, record, chains.keys, terms, hashes)
        for key, hashed in enumerate(hashes):
            if hashed == ABSENT:
                continue
            links, slot, bits = chains.links[key], _slot(chains, hashed), chains.record_bits
            older, newer = links[record] & bits, np.int64(chains.heads[key, slot] - 1)
            if newer == record:
                chains.heads[key, slot] = older
                continue
            while (links[newer] & bits) - 1 != record:
                newer = (links[newer] & bits) - 1
            links[newer] = (links[newer] & ~bits) | older


@routine
def look_up(chains: Chains, hashes: Array, limit: int, cursors: Array, found: Array) -> int:
    """Writes the newest `limit` records of each probe into `found`, repeats too, and counts them.

    `cursors` (probes, 2) is scratch. The chains advance in step, so their cache misses overlap.
    """
    for probe in range(len(cursors)):
        hashed, key = hashes[chains.probes[probe, 0]], chains.probes[probe, 1]
        cursors[probe, 0] = chains.heads[key, _slot(chains, hashed)] if hashed != ABSENT else 0
        cursors[probe, 1] = 0
        prefetch(chains.links[key], cursors[probe, 0] - 1)
    count = 0
    for _ in range(_STEPS_PER_RECORD * limit):
        alive = False
        for probe in range(len(cursors)):
            record = cursors[probe, 0] - 1
            if record >= 0 and cursors[probe, 1] < limit:
                alive = True
                hashed, key = hashes[chains.probes[probe, 0]], chains.probes[probe, 1]
                link = chains.links[key, record]
                cursors[probe, 0] = link & chains.record_bits
                prefetch(chains.links[key], cursors[probe, 0] - 1)
                if link & ~chains.record_bits == _mark(chains, hashed):
                    cursors[probe, 1] += 1
                    found[count] = record
                    count += 1
        if not alive:
            break
    return count
