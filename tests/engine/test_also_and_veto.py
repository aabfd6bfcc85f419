"""`also` in the index and the totals, and `veto` in the point estimate."""

from dataclasses import replace

import numpy as np
import pytest

from linkstream.candidates.terms import PARTS
from linkstream.compare.levels import LEVEL_SLOTS, MISSING, pair_levels
from linkstream.compare.recount import recount
from linkstream.config.tuning import DEFAULT_TUNING
from linkstream.containers.lists import Lists
from linkstream.engine.departure import Edits
from linkstream.posterior.grouping import Limits, group_records
from linkstream.runtime.threads import Threads
from tests.cases.invented import people
from tests.engine.streams import new_engine, of_rows

COLUMNS = ("first", "last", "maiden")


def married(size, kind="text", **changes):
    """Two files of the same people, of whom a third in each has another last name."""
    fields = {"first": {"type": "text"}, "last": {"type": kind, "also": ["maiden"]}}
    engine = new_engine({"fields": fields, "sampler": {"members": 8}}, **changes)
    own, new = people(size), people(size, seed=2)
    for file in range(2):
        rows = [
            (row["first"], *((wed["last"], row["last"]) if at % 3 == file else (row["last"], None)))
            for at, (row, wed) in enumerate(zip(own, new, strict=True))
        ]
        engine.add(of_rows(str(file), COLUMNS, rows))
    return engine


def test_the_index_finds_another_value_whichever_record_has_it():
    engine = married(3000)
    assert engine._state.candidates._plan["keys"]
    is_linked = engine.entities[:3000] == engine.entities[3000:]
    assert min(is_linked[third::3].mean() for third in range(3)) > 0.98
    person = people(3000)[0]
    found = engine.match({"first": person["first"], "last": "Zzz", "maiden": person["last"]})
    assert found.entities[0].records == (0, 3000)


def test_the_index_looks_up_every_value_under_a_key_of_that_field_alone():
    engine = married(3000)
    state = engine._state
    state.candidates._plan["keys"] = [[state.fields.names.index("last") * PARTS]]
    state.candidates.drop_index()
    with Threads(1) as threads:
        chains, guide = state.candidates.warm(6000, threads), state.guide(state.totals.rows)
        found = state.candidates.find(np.arange(6000), 6000, guide, chains, threads)
    assert len(np.unique(found.queries[abs(found.queries - found.partners) == 3000])) > 5950
    assert engine.add(of_rows("2", COLUMNS, []), edits=Edits(removed=np.arange(9))).summary.records


def counted(corpus, size):
    later, earlier = np.repeat(np.arange(size, 2 * size), size), np.tile(np.arange(size), size)
    levels = pair_levels(corpus.records, later, earlier, corpus.workspace())[:, 1]
    return np.bincount(levels, minlength=LEVEL_SLOTS)[:MISSING]


@pytest.mark.parametrize("kind", ["text", "category"])
@pytest.mark.parametrize("budget", [0, 10**9], ids=["estimated", "exact"])
def test_the_totals_count_each_pair_at_its_best_level(kind, budget):
    totals = replace(DEFAULT_TUNING.totals, exact_value_pairs=budget, exact_record_pairs=budget)
    state = married(150, kind, tuning=replace(DEFAULT_TUNING, totals=totals))._state
    expected, close = counted(state.corpus, 150), (np.arange(150, 300), np.arange(150))
    files = np.array([[0, 150], [150, 300]])
    with Threads(1) as threads:
        again = recount(
            state.corpus, files, False, close, totals, np.random.default_rng(1), threads
        )
    for found in (state.totals.rows[1, :MISSING], again[0][1, :MISSING]):
        assert found.sum() == pytest.approx(150 * 150)
        assert found[0] == pytest.approx(expected[0], rel=0 if budget else 0.1)
        assert not budget or found.tolist() == expected.tolist()


def test_the_point_estimate_lets_no_blank_bridge_a_veto():
    """Readers were last told that all three are one, and each link leans that way."""
    links = Lists(
        np.array([0, 1, 3, 4]), np.array([1, 0, 2, 1], np.int32), np.array([10, 10, 10, 10])
    )
    links = links._replace(numbers=links.numbers.astype(np.int32))

    def groups(*codes):
        limits = Limits(np.arange(3, dtype=np.int32), vetoes=np.array(codes, np.int32)[:, None])
        return len(set(group_records(links, np.zeros(3, bool), np.zeros(3, int), limits, 10, 0.1)))

    assert (groups(4, -1, 4), groups(4, -1, 5)) == (1, 2)
