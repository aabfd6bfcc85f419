"""Lists whose names are all that there is to go by, or are held by very many records."""

from random import Random

from tests.cases.invented import mistyped, words
from tests.cases.look_alikes import drafted, files_of, linked
from tests.engine.streams import f1

DUPLICATES = {"duplicates_within_file": True}
TOKENS = {"type": "tokens"}


def test_a_name_that_one_entity_has_made_common_is_no_chance():
    """Each record of a firm is another of its filings, in one of the firm's few subjects."""
    random, rows = Random(1), []
    common, subjects = words(random, 8), words(random, 60)
    for entity, size in enumerate([150, 60, 30, *[3] * 40]):
        name = " ".join([*words(random, 1), *random.sample(common, entity % 2)])
        own = random.sample(subjects, 6)
        for _ in range(size):
            filing = {
                "subjects": " ".join(random.sample(own, 3)),
                "title": " ".join(words(random, 3)),
            }
            rows.append({"name": name, "entity": entity, **filing})
    fields = {"name": TOKENS | {"personal": True}, "subjects": TOKENS, "title": TOKENS}
    engine, _, truth = linked(
        {"fields": fields}, [random.sample(rows, len(rows))], model=DUPLICATES
    )
    assert f1(engine.entities, truth) > 0.95


def test_the_branches_of_a_chain_stay_apart(tmp_path):
    random = Random(1)
    chains, streets = [" ".join(words(random, 2)) for _ in range(4)], words(random, 150)
    shops = [
        {
            "name": random.choice(chains) if entity % 2 else " ".join(words(random, 2)),
            "address": f"{random.randrange(1, 300)} {random.choice(streets)} Street",
            "phone": f"0{random.randrange(10**9, 10**10)}",
            "entity": entity,
        }
        for entity in range(240)
    ]
    files = files_of(shops, 1)
    engine, summary, truth = linked(drafted(tmp_path, files), files)
    assert f1(engine.entities, truth) > 0.97
    assert not summary.doubts


def test_one_column_is_linked_where_both_records_add_or_drop_a_word():
    random, rows = Random(1), []
    extras = words(random, 3)
    for entity in range(200):
        name = words(random, 5)
        for _ in range(random.choice([1, 2, 3])):
            kept = random.sample(name, 5 - (random.random() < 0.33))
            kept += random.sample(extras, random.random() < 0.33)
            rows.append({"title": " ".join(kept), "entity": entity})
    files = [random.sample(rows, len(rows))]
    engine, _, truth = linked({"fields": {"title": TOKENS}}, files, model=DUPLICATES)
    assert f1(engine.entities, truth) > 0.95


def test_copies_are_linked_where_only_one_word_is_their_own():
    random = Random(1)
    forms = [f"{dose} mg {form}" for dose in (5, 20) for form in ("tablets", "capsules")]
    labels = [f"{''.join(words(random, 2))} {random.choice(forms)}" for _ in range(330)]
    rows = [{"label": label, "entity": entity} for entity, label in enumerate(labels)]
    files = [random.sample(rows + rows[:15], 345)]
    engine, _, truth = linked({"fields": {"label": TOKENS}}, files, model=DUPLICATES)
    assert f1(engine.entities, truth) > 0.95


def test_entities_with_two_sides_are_doubted():
    """A third of the firms have two sites, and each site is listed three times."""
    random, rows = Random(1), []
    for firm in range(90):
        name, phone = " ".join(words(random, 3)), f"0{random.randrange(10**9, 10**10)}"
        for site in range(1 + (firm % 3 == 0)):
            street = " ".join(words(random, 2))
            row = {"name": name, "phone": phone, "street": street, "entity": 2 * firm + site}
            rows += [row, row, row | {"name": mistyped(name, random)}]
    fields = {
        "name": TOKENS,
        "phone": {"type": "phone", "personal": False},
        "street": {"type": "address"},
    }
    files = [random.sample(rows, len(rows))]
    engine, summary, truth = linked({"fields": fields}, files, model=DUPLICATES)
    assert f1(engine.entities, truth) < 0.9
    assert any("each have their own 'street'" in text for text in summary.doubts)
    fields["street"]["veto"] = True
    engine, summary, truth = linked({"fields": fields}, files, model=DUPLICATES)
    assert f1(engine.entities, truth) > 0.97
    assert not summary.doubts


def test_a_price_of_zero_is_drafted_as_missing(tmp_path):
    random = Random(1)
    prices = [f"{10 ** random.uniform(0, 3):.2f}" if at % 8 else "0.00" for at in range(200)]
    rows = [
        {"title": " ".join(words(random, 4)), "price": price, "entity": entity}
        for entity, price in enumerate(prices)
    ]
    price = drafted(tmp_path, files_of(rows, 2))["fields"]["price"]
    assert price["relative"]
    assert [float(text) for text in price["missing"]] == [0]
