"""Invented lists of several kinds, whose entities come in families that look alike."""

from random import Random

import numpy as np
import yaml

from linkstream.drafting import draft_config, render
from linkstream.field_types.given_name import full_names
from tests.cases.invented import mistyped, words, write
from tests.engine.streams import new_engine, of_rows

_KINDS_OF_STREET = (("Street", "St"), ("Road", "Rd"), ("Avenue", "Ave"))
_NUMERALS = ("I", "II", "III", "IV")


def houses(random, town):
    street, kind = words(random, 1)[0], random.choice(_KINDS_OF_STREET)[0]
    numbers = random.sample(range(1, 200), 4)
    return [{"address": f"{number} {street} {kind}", "town": town} for number in numbers]


def funds(random, town):
    manager = " ".join(words(random, 2))
    return [{"fund": f"{manager} Partners {numeral}", "town": town} for numeral in _NUMERALS]


def products(random, town):
    line = f"{' '.join(words(random, 3))} {random.choice('KLMN')}X{random.randrange(100, 999)}"
    colours = random.sample(("black", "white", "silver", "green", "purple"), 4)
    return [{"title": f"{line} {colour}"} for colour in colours]


def households(random, town):
    home = houses(random, town)[0] | {"surname": words(random, 1)[0]}
    names = sorted(full_names())[::8]
    return [{"first_name": name} | home for name in random.sample(names, 4)]


KINDS = (houses, funds, products, households)


def entities(kind, families=120, size=3, seed=1):
    """The first `size` of each family, numbered in `entity`. Another size keeps the others."""
    random = Random(seed)
    towns = words(random, 12)
    return [
        one | {"entity": 4 * family + place}
        for family in range(families)
        for place, one in enumerate(kind(random, random.choice(towns))[:size])
    ]


def files_of(rows, count):
    """About half are there twice: in two files, or in one. A fifth of the repeats have a slip."""
    files = [[], []]
    for row in rows:
        random = Random(row["entity"])
        place = random.randrange(2)
        files[place].append(row)
        if random.random() < 0.5:
            files[1 - place].append(_with_a_slip(row, random) if random.random() < 0.2 else row)
    files = files if count == 2 else [files[0] + files[1]]
    return [Random(1).sample(file, len(file)) for file in files]


def _with_a_slip(row, random):
    column = next(iter(row))
    longest = max(row[column].split(), key=len)
    return row | {column: row[column].replace(longest, mistyped(longest, random))}


def drafted(folder, files):
    """The settings that `init` drafts, with the files written as a.csv and b.csv."""
    write(folder, **dict(zip("ab", files, strict=False)))
    return yaml.safe_load(render(draft_config([folder / f"{n}.csv" for n in "ab"[: len(files)]])))


def linked(settings, files, **changes):
    """The engine, its last summary, and each record's true entity."""
    engine = new_engine(settings, **{"sampler": {"members": 16}} | changes)
    names = list(settings["fields"])
    for number, file in enumerate(files):
        table = [[row[name] for name in names] for row in file]
        summary = engine.add(of_rows(str(number), names, table)).summary
    return engine, summary, np.array([row["entity"] for file in files for row in file])
