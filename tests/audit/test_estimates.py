"""The audit's search, sample and intervals, on plain arrays."""

import numpy as np
import pytest
from scipy import stats

from linkstream import InputError
from linkstream.audit import Draw, assess
from linkstream.audit.design import Design, Sample, count_links
from linkstream.audit.frame import build_frame
from linkstream.audit.intervals import figures_of
from linkstream.audit.sampling import capped_chances, systematic_sample
from linkstream.library.evaluation import score

ENTITIES = 250


def reader(columns):
    return lambda records: {
        name: [values[record] for record in records] for name, values in columns.items()
    }


@pytest.fixture(scope="module")
def people():
    """Entities of one to three records, each of which has lost a letter or a value."""
    rng = np.random.default_rng(1)
    truth = np.repeat(np.arange(ENTITIES), rng.integers(1, 4, ENTITIES))
    columns = {}
    for name, letters in (
        ("name", "aeioulmnrstké"),
        ("street", "aeioubdghpw"),
        ("phone", "0123456789"),
    ):
        values = ["".join(rng.choice(list(letters), 9)) for _ in range(ENTITIES)]
        cuts = rng.integers(10, size=len(truth))
        columns[name] = [
            values[entity][:cut] + values[entity][cut + 1 :] if cut or name == "name" else None
            for entity, cut in zip(truth, cuts, strict=True)
        ]
    return columns, truth


def spoilt(truth, how):
    alone = ENTITIES + np.arange(len(truth))
    labels = {
        "perfect": truth,
        "half linked": np.where(truth % 2, truth, alone),
        "nothing linked": alone,
        "one entity": 0 * truth,
        "wrong merges": np.where(truth < 60, truth // 2, truth),
        "giant entity": np.where(truth < 50, 0, np.where(truth % 5, truth, alone)),
    }
    return np.unique(labels[how], return_inverse=True)[1]


@pytest.mark.parametrize(
    "how", ["perfect", "half linked", "nothing linked", "wrong merges", "giant entity"]
)
def test_intervals_hold_the_truth_and_are_narrow(people, how):
    columns, truth = people
    entities, rng = spoilt(truth, how), np.random.default_rng(2)
    design = Design(build_frame(reader(columns), entities, rng), entities, np.zeros_like(truth))
    true, held, widths = score(entities, truth), [], []
    for _ in range(40):
        sample = design.sample(300, rng)
        assert len({*zip(sample.a, sample.b, strict=True)}) == len(sample.a) == 300
        same = (truth[sample.a] == truth[sample.b]).astype(float)
        found = figures_of(sample, same, count_links(entities), False)
        pairs = zip(found, (true.precision, true.recall), strict=True)
        held.append([one.low <= value <= one.high for one, value in pairs])
        widths.append([(one.high - one.low) / 2 for one in found])
    assert np.mean(held, axis=0).min() >= 0.9
    assert np.mean(widths, axis=0).max() < (0.15 if how == "giant entity" else 0.1)


def test_a_result_with_one_entity_has_missed_nothing(people):
    columns, truth = people
    entities, rng = spoilt(truth, "one entity"), np.random.default_rng(2)
    sample = Design(build_frame(reader(columns), entities, rng), entities, entities).sample(
        300, rng
    )
    same = (truth[sample.a] == truth[sample.b]).astype(float)
    precision, recall = figures_of(sample, same, count_links(entities), False)
    assert precision.low <= score(entities, truth).precision <= precision.high < 0.05
    assert recall.estimate == recall.high == 1


def test_those_who_moved_are_drawn_although_housemates_look_more_alike():
    rng = np.random.default_rng(3)
    truth = np.concatenate([np.arange(400), np.arange(0, 400, 4), np.arange(1, 160, 4)])
    homes = np.append(truth[:500] // 8, 50 + np.arange(40))

    def words(numbers):
        made = ["".join(rng.choice(list("aeioulmnrstkbdg"), 7)) for _ in range(400)]
        return [made[number] for number in numbers]

    columns = {"name": words(truth)} | {part: words(homes) for part in ("street", "town", "phone")}
    entities = np.append(truth[:500], 400 + np.arange(40))
    frame = build_frame(reader(columns), entities, rng)
    sample = Design(frame, entities, 0 * entities).sample(300, rng)
    assert np.count_nonzero((truth[sample.a] == truth[sample.b]) & ~sample.is_linked) >= 8


def test_a_frame_of_some_anchors_read_in_pieces_stands_for_the_whole(people, monkeypatch):
    monkeypatch.setattr("linkstream.audit.neighbours._RECORDS_AT_ONCE", 200)
    monkeypatch.setattr("linkstream.audit.neighbours._SAMPLED", 150)
    columns, truth = people
    entities, totals = spoilt(truth, "giant entity"), []
    for seed in range(12):
        frame = build_frame(reader(columns), entities, np.random.default_rng(seed), 150)
        is_linked, is_true = (one[frame.anchors] == one[frame.others] for one in (entities, truth))
        kinds = (is_linked, is_linked & is_true, ~is_linked & is_true)
        totals.append([frame.weights[kind].sum() for kind in kinds])
    right = count_links(np.unique(entities * ENTITIES + truth, return_inverse=True)[1])
    expected = [count_links(entities), right, count_links(truth) - right]
    assert (abs(np.mean(totals, axis=0) - expected) < 3.5 * stats.sem(totals) + 1).all()


def test_a_large_entity_that_is_split_in_two_is_counted_in_full():
    entities = np.repeat([0, 1], 150)
    frame = build_frame(
        reader({"name": ["Ada Lovelace"] * 300}), entities, np.random.default_rng(0)
    )
    missed = frame.weights[entities[frame.anchors] != entities[frame.others]].sum()
    assert missed == pytest.approx(150 * 150, rel=0.1)


def test_records_without_values_are_reported_and_their_links_sampled():
    entities = np.arange(40) // 2
    frame = build_frame(reader({"name": [None, "?"] * 20}), entities, np.random.default_rng(0))
    sample = Design(frame, entities, entities).sample(30, np.random.default_rng(0))
    assert frame.unsearched == 1
    assert sample.is_linked.tolist() == [True] * 20


def test_each_item_is_drawn_with_its_chance():
    chances = capped_chances(np.array([100.0, 1, 20, 2, 3, 4]), 3)
    assert chances == pytest.approx([1, 0.1, 1, 0.2, 0.3, 0.4])
    rng = np.random.default_rng(0)
    drawn = np.array([systematic_sample(chances, rng) for _ in range(2000)])
    assert np.bincount(drawn.ravel()) / 2000 == pytest.approx(chances, abs=0.04)


def test_seeds_give_many_different_samples():
    seeds = map(np.random.default_rng, range(20))
    assert len({tuple(systematic_sample(np.full(100, 0.25), rng)) for rng in seeds}) == 20


def draw_of(linked_weights, unlinked_weights):
    weights = np.array([*linked_weights, *unlinked_weights], float)
    places = np.arange(len(weights))
    ranks = np.append(np.cumsum(linked_weights), np.cumsum(unlinked_weights))
    is_linked = places < len(linked_weights)
    sample = Sample(places, places, is_linked, weights, ranks, places, np.ones(len(weights)))
    return Draw(1, 0, sum(linked_weights), False, 0.0, sample)


def answers_to(draw, changes=()):
    agreeing = ("same" if is_linked else "different" for is_linked in draw.sample.is_linked)
    return dict(enumerate(agreeing)) | dict(changes)


@pytest.mark.parametrize("wrong", [0, 1, 5, 20])
def test_with_equal_weights_precision_has_the_exact_binomial_interval(wrong):
    draw = draw_of([1000] * 100, [1000] * 100)
    errors = {2 + 5 * n: "different" for n in range(wrong)}
    found = assess(draw, answers_to(draw, errors), 1).precision
    exact = stats.binomtest(100 - wrong, 100).proportion_ci()
    assert found.estimate == pytest.approx(1 - wrong / 100)
    assert (found.low, found.high) == pytest.approx(exact, abs=0.012)


def test_with_no_error_the_low_limits_follow_the_heavy_pairs():
    even, uneven = draw_of([100] * 100, [100] * 200), draw_of([10] * 90 + [910] * 10, [1000] * 200)
    found, worse = (assess(draw, answers_to(draw), 1) for draw in (even, uneven))
    assert found.recall.low == pytest.approx(1 / (1 + stats.expon.ppf(0.975) / 100), abs=0.005)
    assert worse.precision.low < 0.78
    assert worse.recall.low < 0.78
    assert worse.precision.high == worse.recall.high == 1


def test_a_few_links_that_were_not_drawn_may_be_wrong():
    draw = draw_of([1] * 90 + [2] * 10, [10] * 200)
    assert assess(draw, answers_to(draw), 1).precision.low <= 109 / 110


def test_unsure_answers_count_against_each_limit():
    draw = draw_of([10] * 100, [10] * 200)
    places = [*range(5, 100, 10), *range(105, 200, 10)]
    unsure, same, different = (
        assess(draw, answers_to(draw, dict.fromkeys(places, answer)), 1)
        for answer in ("unsure", "same", "different")
    )
    assert unsure.unsure == 20
    assert unsure.precision.low == pytest.approx(different.precision.low, abs=0.005)
    assert unsure.precision.high == unsure.recall.high == 1
    assert unsure.recall.low < same.recall.low


def test_one_heavy_answer_is_pointed_out():
    draw = draw_of([10] * 100, [10] * 199 + [5000])
    found = assess(draw, answers_to(draw, {299: "same"}), 1)
    assert "pair 300" in found.warnings[0]
    assert found.recall.low < 0.1 < 0.85 < found.recall.high


def test_a_figure_that_no_answer_bears_on_is_unknown():
    draw = draw_of([10] * 5, [10] * 5)
    assert assess(draw, {}, 1).precision.estimate is None
    found = assess(draw, {0: "same"}, 1)
    assert found.precision.low < 0.1
    assert (found.recall.estimate, found.recall.low, found.recall.high) == (None, 0, 1)
    with pytest.raises(InputError, match="one of 10 pairs"):
        assess(draw, {10: "same"}, 1)
