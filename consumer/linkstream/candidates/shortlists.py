"""Each record's short list of likely partners, kept up to date as files arrive."""

from typing import NamedTuple

import numpy as np

from linkstream.candidates.index import NO_CHAINS, Chains, Index
from linkstream.candidates.keys import plan_keys
from linkstream.candidates.search import Rules, Scoring, search
from linkstream.compare.corpus import Corpus
from linkstream.compare.tree import ALONE, Tree
from linkstream.compare.units import Units
from linkstream.config.linkage import CandidatesConfig
from linkstream.config.stream_model import StreamModel
from linkstream.config.tuning import Tuning
from linkstream.containers.lists import ListRows, Lists, offsets_of, owners_of, pack
from linkstream.containers.places import places_among
from linkstream.containers.stored import Group, Notes, Renumbering, run_starts, union
from linkstream.field_types.base import Distance
from linkstream.runtime.jit import Array
from linkstream.runtime.threads import Threads
from linkstream.values.arrays import Arrays

TWIN_ODDS = 100.0  # of a plain duplicate, which only a warning reads
_EDIT_DISTANCES = [Distance.LEVENSHTEIN, Distance.DAMERAU]


class Guide(NamedTuple):
    """What the stream knows so far. It steers the search and never enters a probability."""

    m: Array  # (fields, levels), whatever the context
    u: Array
    tree: Tree
    ratios: Array  # (fields, contexts, levels)
    links: float  # how many links m was learnt from
    entities: Array


class Found(NamedTuple):
    """The pairs that a search kept, and the close pairs inside a unit that it could not."""

    queries: Array
    partners: Array
    scores: Array
    twins: Array  # packed


class Candidates(Group):
    def __init__(
        self,
        corpus: Corpus,
        units: Units,
        model: StreamModel,
        config: CandidatesConfig,
        tuning: Tuning,
    ) -> None:
        self._corpus, self._config, self._tuning = corpus, config, tuning
        self._units, self._must_agree = units, model.must_agree
        self._lists = ListRows()
        self._plan = Notes(keys=[], capacity=0, links=0.0, recall=1.0, depth=1)
        self._index: Index | None = None
        self.recall = 1.0
        super().__init__(lists=self._lists, plan=self._plan)

    def lists_of(self, records: Array) -> Lists:
        self._lists.grow(len(self._corpus))
        lists, corpus = self._lists.read(records), self._corpus
        return lists.where(~corpus.is_removed[lists.others]) if len(corpus.removed) else lists

    def unindex(self, records: Array) -> None:
        """Call before the corpus removes them."""
        if self._index is not None:
            self._index.forget(self._corpus.records, records)

    def remove(self, records: Array) -> None:
        self.unindex(records)
        self._lists.clear(records)

    def drop_index(self) -> None:
        self._index = None

    def renumber(self, renumbering: Renumbering) -> None:
        self._lists.renumber(renumbering)
        self.drop_index()

    def load(self, arrays: Arrays) -> None:
        plan = self._plan["keys"], self._plan["capacity"]
        super().load(arrays)
        if plan != (self._plan["keys"], self._plan["capacity"]):
            self.drop_index()

    def warm(self, reach: int, threads: Threads) -> Chains:
        """The index, holding at least the records before `reach`; no keys if there is none."""
        if not self._plan["keys"] or reach > self._plan["capacity"]:
            return NO_CHAINS
        if self._index is None:
            self._index = Index(self._plan["keys"], self._plan["capacity"], self._corpus.fields)
        self._index.catch_up(self._corpus.records, reach, threads)
        return self._index.chains

    def refresh(
        self, queries: Array, guide: Guide, rng: np.random.Generator, threads: Threads
    ) -> Found:
        """Searches for the sorted `queries`, replaces their lists and adds to their partners'."""
        size, start = len(self._corpus), self._corpus.newest_start
        scans = self._prepare(queries, guide, rng)
        self.recall = 1.0 if scans else self._plan["recall"]
        searches = [(queries, size)]
        if start < size and self._units.duplicates[self._units.newest_units].any():
            # First the history alone, which a crowd of duplicates in the new file would hide.
            searches.insert(0, (queries[queries >= start], start))
        parts = [
            self.find(who, reach, guide, NO_CHAINS if scans else self.warm(reach, threads), threads)
            for who, reach in searches
        ]
        found = _without_repeats(parts)
        self._record(queries, found)
        return found

    def find(
        self, queries: Array, reach: int, guide: Guide, chains: Chains, threads: Threads
    ) -> Found:
        rules = self.rules(guide.entities)._replace(reach=reach)
        return self._search(queries, self.scoring(guide), rules, chains, threads)

    def chains_for(
        self, queries: Array, guide: Guide, rng: np.random.Generator, threads: Threads
    ) -> Chains:
        """The index of the whole stream, or no keys where these queries can afford a scan."""
        return (
            NO_CHAINS
            if self._prepare(queries, guide, rng)
            else self.warm(len(self._corpus), threads)
        )

    def nearest(
        self, queries: Array, guide: Guide, floor: float, chains: Chains, threads: Threads
    ) -> Found:
        """Each query's best earlier records with a score over `floor`, under no rule at all."""
        scoring = self.scoring(guide)._replace(floor=floor)
        return self._search(queries, scoring, self.rules_for_nearest(), chains, threads)

    def least_unlike(self, queries: Array, guide: Guide, chains: Chains, threads: Threads) -> Found:
        """As `find`, however low the scores."""
        scoring = self.scoring(guide)._replace(floor=-np.inf)
        return self._search(queries, scoring, self.rules(guide.entities), chains, threads)

    def rules_for_nearest(self) -> Rules:
        count = self._tuning.dependence.nearest
        return self.rules(np.empty(0, np.int64))._replace(
            must_agree=np.empty(0, np.int64),
            vetoes=np.empty(0, np.int64),
            horizon=self._corpus.version,
            duplicates=np.ones(len(self._units), bool),
            earlier_only=True,
            per_record=count,
            per_entity=count,
        )

    def forget_plan(self) -> None:
        """The next search chooses its keys again."""
        self._plan["capacity"] = 0

    def _prepare(self, queries: Array, guide: Guide, rng: np.random.Generator) -> bool:
        """Whether to scan for the queries. If not, the keys are brought up to date."""
        size, tuning = len(self._corpus), self._tuning.search
        is_cheap = size <= tuning.scan_records and size * len(queries) <= tuning.scan_pairs
        scans = is_cheap or size <= tuning.always_scan_records
        has_new_m = guide.links > 2 * self._plan["links"] + tuning.replan_links
        depth = self._config.depth or self._tuning.effort(size).depth
        is_stale = size > self._plan["capacity"] or has_new_m or depth != self._plan["depth"]
        if is_stale and not scans:
            self._replan(guide, depth, rng)
        return scans

    def _search(
        self, queries: Array, scoring: Scoring, rules: Rules, chains: Chains, threads: Threads
    ) -> Found:
        corpus, queries = self._corpus, queries.astype(np.int64, copy=False)
        given = corpus.records, corpus.vocabulary.sketches(), chains, scoring, rules

        def run(span: slice) -> tuple[Array, Array, Array]:
            return search(*given, queries[span], corpus.workspace())

        parts = threads.over(run, len(queries), 1000)
        partners, scores, twins = (np.concatenate(arrays) for arrays in zip(*parts, strict=True))
        rows, columns = np.nonzero(partners >= 0)
        twins = pack(queries[twins >= 0], twins[twins >= 0])
        return Found(queries[rows], partners[rows, columns], scores[rows, columns], twins)

    def rules(self, entities: Array) -> Rules:
        corpus, config = self._corpus, self._config
        return Rules(
            corpus.files.rows,
            self._units.of,
            corpus.is_removed,
            entities,
            np.array([corpus.fields.names.index(name) for name in self._must_agree], np.int64),
            corpus.fields.vetoes,
            config.horizon or corpus.version,
            len(corpus),
            self._units.duplicates,
            self._units.are_in_order,
            False,
            config.per_record,
            self._tuning.search.per_entity,
            self._tuning.search.deepened(self._plan["depth"]).bucket_limit,
        )

    def scoring(self, guide: Guide) -> Scoring:
        corpus, used = self._corpus, self._corpus.fields.used
        weights = np.log(np.where(used[:, None], guide.ratios, 1))
        backwards = np.where(used[:, None], weights, -np.inf)[:, :, ::-1]
        best_from = np.maximum.accumulate(backwards, axis=2)[:, :, ::-1].copy()
        # Records whose own values differ may be equal in another, which no sketch shows.
        has_also = corpus.fields.has_also
        best_from[has_also, :, 1] = best_from[has_also, :, 0]
        expected_drop = best_from[:, ALONE, 1] - (guide.u * weights[:, ALONE])[:, 1:].sum(axis=1)
        order = np.argsort(-expected_drop, kind="stable")
        order = order[(corpus.fields.level_counts[order] > 2) | has_also[order]]
        least_odds = self._tuning.effort(len(corpus)).least_odds
        return Scoring(
            weights,
            best_from,
            guide.tree.boosted()[:, :, 0].copy(),
            guide.tree.parents,
            order,
            order[np.isin(corpus.fields.distances[order], _EDIT_DISTANCES) & ~has_also[order]],
            corpus.boosts.rows,
            float(np.log(least_odds * max(len(corpus), 1))),
            float(np.log(TWIN_ODDS * max(len(corpus), 1))),
        )

    def _replan(self, guide: Guide, depth: int, rng: np.random.Generator) -> None:
        size, tuning = len(self._corpus), self._tuning.search.deepened(depth)
        sample = rng.integers(size, size=tuning.example_pairs)
        lists = self.lists_of(sample)
        close = np.flatnonzero(lists.numbers > np.log(size))[: tuning.example_pairs]
        close_pairs = sample[owners_of(lists.offsets)[close]], lists.others[close]
        plan = plan_keys(
            self._corpus, guide.m, self.scoring(guide), close_pairs, 2 * size, tuning, rng
        )
        self._plan.update(
            keys=plan.keys, capacity=2 * size, links=guide.links, recall=plan.recall, depth=depth
        )
        self.drop_index()

    def _record(self, queries: Array, found: Found) -> None:
        records = union([queries, found.partners])
        keeping = records[~np.isin(records, queries, assume_unique=True)]
        kept = self.lists_of(keeping)
        owners = np.concatenate([found.queries, found.partners, keeping[owners_of(kept.offsets)]])
        others = np.concatenate([found.partners, found.queries, kept.others])
        scores = np.concatenate([found.scores, found.scores, kept.numbers]).astype(np.float32)
        rows = places_among(records, owners)
        self._lists.write(
            records, best_lists(rows, others, scores, len(records), 2 * self._config.per_record)
        )


def _without_repeats(parts: list[Found]) -> Found:
    queries, partners, scores, twins = map(np.concatenate, zip(*parts, strict=True))
    firsts = np.unique(pack(queries, partners), return_index=True)[1]
    return Found(queries[firsts], partners[firsts], scores[firsts], twins)


def best_lists(rows: Array, others: Array, scores: Array, size: int, limit: int) -> Lists:
    """`size` lists of at most `limit` distinct others, best first; of repeats, the first."""
    pairs = pack(rows, others)
    order = np.argsort(pairs, kind="stable")
    order = order[run_starts(pairs[order])]
    order = order[
        np.argsort(rows[order].astype(np.int64) << 32 | _falling(scores[order]), kind="stable")
    ]
    lengths = np.bincount(rows[order], minlength=size)
    order = order[np.arange(len(order)) - offsets_of(lengths)[rows[order]] < limit]
    return Lists(
        offsets_of(np.minimum(lengths, limit)), others[order].astype(np.int32), scores[order]
    )


def _falling(scores: Array) -> Array:
    """Whole numbers below 2^32 that fall as the scores rise. One key sorts faster than two."""
    bits = scores.astype(np.float32).view(np.int32).astype(np.int64)
    falling: Array = np.where(bits < 0, bits + (1 << 32), (1 << 31) - 1 - bits)
    return falling
