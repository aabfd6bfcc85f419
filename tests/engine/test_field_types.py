"""The types that know their values: what is equal, what is close, and how pairs are counted."""

import math
from collections import Counter
from itertools import combinations, product
from random import Random

import numpy as np
import phonenumbers
import pytest

from linkstream.compare.corpus import Corpus
from linkstream.compare.fields import Fields
from linkstream.compare.levels import LEVEL_SLOTS, MISSING, pair_levels
from linkstream.compare.normalise import normalise_column, normalise_file
from linkstream.compare.totals import FileTotals
from linkstream.config import load_config
from linkstream.config.stream_model import new_model
from linkstream.config.tuning import SearchTuning, TotalsTuning, Tuning
from linkstream.errors import ConfigError
from linkstream.field_types import FIELD_TYPES, organisation
from linkstream.runtime.threads import Threads
from tests.engine.streams import f1, field_model, new_engine, of_rows, same_arrays

NOBODY = np.empty(0, np.int64)
FINE_BINS = [step / 13 for step in range(1, 13)]


def corpus_of(fields, *files):
    models = new_model(load_config({"fields": fields})).fields
    corpus = Corpus(Fields(models), term_frequency=False, smoothing=1)
    for rows in files:
        columns = normalise_file(of_rows("", fields, rows).columns, models, {})
        corpus.add_file([column.values for column in columns.values()])
    return corpus


def levels_of(corpus, pairs):
    first, second = np.array(pairs).T.copy()
    levels = pair_levels(corpus.records, first, second, corpus.workspace())
    assert (levels == pair_levels(corpus.records, second, first, corpus.workspace())).all()
    return levels


def level_names(fields, a, b):
    corpus = corpus_of(fields, [a, b])
    levels = zip(corpus.fields.level_names, levels_of(corpus, [(0, 1)])[0], strict=True)
    return ["missing" if level == MISSING else names[level] for names, level in levels]


@pytest.mark.parametrize(
    ("kind", "a", "b", "expected"),
    [
        ("tokens", "Canon KP-36IP", "KP36IP, canon", "equal"),
        ("tokens", "Canon KP 36IP", "canon kp36ip", "equal"),
        ("tokens", "415/296-7465", "(415) 296 7465", "equal"),
        ("tokens", "1/23 King St", "12/3 King St", "within 0.75"),
        ("tokens", "北京大学第一医院", "北京大学 第一医院", "equal"),
        ("tokens", "北京大学第一医院", "北京大学第一附属医院", "within 0.3"),
        ("tokens", "北京大学第一医院", "上海交通银行", "different"),
        ("organisation", "Acme Trading Ltd.", "ACME TRADING LIMITED", "equal"),
        ("organisation", "The Smith & Jones Co., L.L.C.", "Smith and Jones", "equal"),
        ("organisation", "Müller GmbH & Co. KG", "Müller", "equal"),
        ("organisation", "华为技术有限公司", "华为技术", "equal"),
        ("organisation", "Acme Ltd", "Zenith Ltd", "different"),
        ("organisation", "Limited", "Company", "different"),
        ("given_name", "Mrs Mary-Ann", "mary ann", "equal"),
        ("given_name", "Michael", "Micheal", "within 0.25"),
        ("given_name", "Bill", "William", "short form"),
        ("given_name", "Peggy", "Margaret", "short form"),
        ("given_name", "Przem", "Przemyslaw", "short form"),
        ("given_name", "J.", "John", "initial"),
        ("given_name", "J. R.", "John", "initial"),
        ("given_name", "K", "John", "different"),
        ("given_name", "Mary", "John", "different"),
        ("email", "Ann Lee <Ann.Lee+shop@X.org>", "mailto:ann.lee@x.org", "equal"),
        ("email", "ann.lee@gmail.com", "ann.lee@gmial.com", "one slip"),
        ("email", "ann.lee@x.org", "annlee@x.org", "one slip"),
        ("email", "ann.lee@x.org", "ann.lee@work.com", "same name"),
        ("email", "ann.leeson@x.org", "annleeson@work.com", "similar name"),
        ("email", "ann@a-very-long-domain.com", "bob@a-very-long-domain.com", "different"),
        ("email", "al@firm.com", "jl@firm.com", "different"),
        ("email", "info@acme.com", "info@zenith.com", "different"),
        ("phone", "+1 (415) 296-7465 ext. 12", "415.296.7465", "equal"),
        ("phone", "+44 (0)20 7946 0958", "020 7946 0958", "equal"),
        ("phone", "0044 20 7946 0958", "2079460958.0", "equal"),
        ("phone", "296-7465", "415-296-7465", "same ending"),
        ("phone", "415-296-7465", "415-296-7456", "one slip"),
        ("phone", "415-296-7465", "415-296-1100", "different"),
        ("phone", "000-000-0000", "000-000-0000", "missing"),
        ("phone", "4.15297E+09", "4.15297E+09", "missing"),
        ("postcode", "02134-1001", "2134", "equal"),
        ("postcode", "021341001", "02134", "equal"),
        ("postcode", "SW1A 1AA", "sw1a1aa", "equal"),
        ("postcode", "100-0001", "100-0002", "one slip"),
        ("postcode", "SW1A 1AA", "SW1A", "same area"),
        ("postcode", "60621", "60637", "same area"),
        ("postcode", "60621", "94110", "different"),
        ("list", "a; b", "['B', 'a']", "equal"),
        ("list", "ann lee | bo", "cy, ann lee", "shared item"),
        ("list", "ann lee, n/a", "ann, lee, n/a", "different"),
        ("place", "51.5, -0.1", "POINT(-0.1 51.5)", "equal"),
        ("place", "51.5 N 0.1 W", "51,5; -0,1", "equal"),
        ("place", "10, 179.9999", "10, -179.9999", "within 0.1 km"),
        ("place", "0, 0", "0, 0", "missing"),
        ("place", "151.2, -33.9", "151.2, -33.9", "missing"),
        ("year", "27/03/1984", "c. 1984", "equal"),
        ("year", "19840327", "1985.0", "within 1"),
        ("year", "1984", "1948", "different"),
    ],
)
def test_a_pair_has_its_level(kind, a, b, expected):
    assert level_names({"value": {"type": kind}}, [a], [b]) == [expected]


@pytest.mark.parametrize("kind", FIELD_TYPES)
def test_any_text_is_read_and_compared(kind):
    random = Random(3)
    texts = ["".join(random.choices("ab01+@,.-; é北٣²\ud800", k=n % 12)) for n in range(200)]
    options = {"date_order": "dmy"} if kind == "date" else {}
    corpus = corpus_of({"value": {"type": kind, **options}}, [[text] for text in texts])
    levels = levels_of(corpus, list(combinations(range(200), 2)))
    assert ((levels < corpus.fields.level_counts[0]) | (levels == MISSING)).all()


def test_every_countrys_numbers_are_equal_with_and_without_its_code():
    formats = phonenumbers.PhoneNumberFormat
    for region in ("US", "GB", "DE", "FR", "IT", "NO", "IN", "CN", "JP", "AU", "BR", "NG"):
        number = phonenumbers.example_number(region)
        texts = [
            phonenumbers.format_number(number, one) for one in (formats.E164, formats.NATIONAL)
        ]
        assert level_names({"value": {"type": "phone"}}, texts[:1], texts[1:]) == ["equal"], region


def test_places_agree_with_the_haversine_formula():
    random, bins = Random(4), [0.5, 1, 2, 4, 8, 16, 32]
    points = [
        (round(60 + random.random() / 5, 5), round(random.random() / 2, 5)) for _ in range(60)
    ]

    def kilometres(a, b):
        (north_a, east_a), (north_b, east_b) = np.radians(a), np.radians(b)
        across = math.cos(north_a) * math.cos(north_b) * math.sin((east_a - east_b) / 2) ** 2
        return 2 * 6371 * math.asin(math.sqrt(math.sin((north_a - north_b) / 2) ** 2 + across))

    rows = [[f"{north},{east}"] for north, east in points]
    corpus = corpus_of({"value": {"type": "place", "bins": bins}}, rows)
    pairs = list(combinations(range(60), 2))
    expected = np.searchsorted([0, *bins], [kilometres(points[a], points[b]) for a, b in pairs])
    assert levels_of(corpus, pairs)[:, 0].tolist() == expected.tolist()


def test_lists_agree_with_sets():
    random = Random(5)
    lists = [
        set(random.sample(["a", "a b", "ab", "b", "b+", "ba", "c", "é"], 2)) for _ in range(40)
    ]
    corpus = corpus_of({"value": {"type": "list"}}, [[";".join(one)] for one in lists])
    pairs = list(combinations(range(40), 2))
    expected = [2 - len(lists[a] & lists[b]) for a, b in pairs]
    assert levels_of(corpus, pairs)[:, 0].tolist() == expected


def test_a_stream_keeps_the_legal_forms_that_it_began_with(monkeypatch):
    field = field_model(type="organisation")
    learnt = normalise_column("x", ["Acme Ltd"], field, {}).learnt
    monkeypatch.setattr(organisation, "legal_forms", lambda: frozenset({"group"}))
    assert normalise_column("x", ["Acme Group Ltd"], field, learnt).values == ["acme group"]


def names(random, count):
    def word():
        return "".join(random.choices("abcdefghijklmnoprstuvw", k=random.randint(4, 7)))

    common = [word() for _ in range(6)]
    return [[word(), word(), *random.sample(common, 3)] for _ in range(count)]


def test_rare_words_agree_with_a_plain_cosine_of_weights_fixed_on_arrival():
    random = Random(6)
    pool = [word for name in names(random, 8) for word in name] + ["x100b", "x200b"]
    files = [[random.sample(pool, 3) for _ in range(size)] for size in (2, 30, 30)]
    counts, vectors, order = Counter(), {}, []
    for file in files:
        order += map(frozenset, file)
        fresh = {
            words: {f" {w} "[at : at + 3]: w[0] == "x" for w in words for at in range(len(w))}
            for words in order
            if words not in vectors
        }
        counts.update(run for runs in fresh.values() for run in runs)
        size = len(vectors) + len(fresh) + 20
        for words, runs in fresh.items():
            vectors[words] = {
                run: round(10 * (1 + is_code / 2) * math.log(size / counts[run]))
                for run, is_code in runs.items()
            }

    def distance(a, b):
        shared = sum(weight * b.get(run, 0) for run, weight in a.items())
        return 1 - shared / math.hypot(*a.values()) / math.hypot(*b.values())

    rows = [[[" ".join(words)] for words in file] for file in files]
    corpus = corpus_of({"value": {"type": "tokens", "bins": FINE_BINS}}, *rows)
    pairs = [(a, b) for a, b in combinations(range(62), 2) if order[a] != order[b]]
    distances = [distance(vectors[order[a]], vectors[order[b]]) for a, b in pairs]
    expected = np.searchsorted([-1, *FINE_BINS], distances)
    assert levels_of(corpus, pairs)[:, 0].tolist() == expected.tolist()


def test_a_restart_and_a_query_leave_the_weights_as_they_were():
    settings = {"fields": {"name": {"type": "tokens"}}, "sampler": {"members": 4}}
    rows = [[" ".join(name)] for name in names(Random(7), 60)]
    first, second = of_rows("a", ["name"], rows[:40]), of_rows("b", ["name"], rows[20:])
    steady, restarted = new_engine(settings), new_engine(settings)
    steady.add(first)
    restarted.restore([steady.snapshot()])
    restarted.match({"name": rows[50][0]})
    steady.add(second)
    restarted.add(second)
    assert same_arrays(steady.snapshot(), restarted.snapshot())


def linked_through_the_index(fields, first, second):
    tuning = Tuning(search=SearchTuning(always_scan_records=0, scan_pairs=0))
    engine = new_engine({"fields": fields, "sampler": {"members": 8}}, tuning)
    engine.add(of_rows("a", fields, first))
    engine.add(of_rows("b", fields, second))
    return f1(engine.entities, np.tile(np.arange(len(first)), 2))


def test_the_index_finds_values_that_share_only_their_rare_words():
    random = Random(8)
    first = names(random, 600)
    second = [[*name[:2], *random.choice(first)[2:]] for name in first]
    rows = (
        [[" ".join(name), str(at % 5)] for at, name in enumerate(one)] for one in (first, second)
    )
    fields = {"name": {"type": "tokens"}, "region": {"type": "category"}}
    assert linked_through_the_index(fields, *rows) > 0.98


NAMES = {"first": {"type": "given_name"}, "last": {"type": "text", "swaps_with": "first"}}
PHONES = {"home": {"type": "phone", "swaps_with": "work"}, "work": {"type": "phone"}}


def test_the_index_finds_swapped_values():
    first = [name[:2] for name in names(Random(9), 600)]
    second = [name[:: -1 if at % 3 else 1] for at, name in enumerate(first)]
    assert linked_through_the_index(NAMES, first, second) > 0.98


@pytest.mark.parametrize(
    ("fields", "a", "b", "expected"),
    [
        (NAMES, ["Ann", "Okafor"], ["Okafr", "Ann"], ["swapped", "swapped"]),
        (NAMES, ["Ann", "Okafor"], ["Ann", "Berg"], ["different", "equal"]),
        (NAMES, ["Ann", "Ryan"], ["Ryan", "Berg"], ["different", "swapped"]),
        (NAMES, ["Ann", "Okafor"], ["Okafor", None], ["missing", "swapped"]),
        (PHONES, ["2967465", None], [None, "2967465"], ["equal", "missing"]),
        (PHONES, ["5550100", "2967465"], [None, "2967465"], ["missing", "swapped"]),
    ],
)
def test_each_crossing_of_a_swap_counts_once(fields, a, b, expected):
    assert sorted(level_names(fields, a, b)) == expected


@pytest.mark.parametrize("within", [False, True])
def test_totals_of_swapped_fields_equal_a_count_of_every_pair(within):
    values = ["anna", "anne", "berg", "borg", "cy", None]
    rows = Random(10).choices(list(product(values, values)), k=90)
    corpus = corpus_of(NAMES, rows[:50], rows[50:])
    pairs = [(a, b) for a, b in combinations(range(90), 2) if b >= 50 and (within or a < 50)]
    true = [np.bincount(one, minlength=LEVEL_SLOTS)[:MISSING] for one in levels_of(corpus, pairs).T]
    with Threads(1) as threads:
        totals = FileTotals(corpus, within, False, TotalsTuning(), np.random.default_rng(), threads)
        assert (totals.estimate(NOBODY, NOBODY, 0)[:, :MISSING] == true).all()


@pytest.mark.parametrize(
    ("partners", "message"),
    [({"a": "x"}, "not a field"), ({"a": "a"}, "another"), ({"a": "b", "c": "b"}, "only one")],
)
def test_a_swap_needs_two_fields_of_its_own(partners, message):
    fields = {name: {"type": "text", "swaps_with": partners.get(name)} for name in "abc"}
    with pytest.raises(ConfigError, match=message):
        load_config({"fields": fields})
