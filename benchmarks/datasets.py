"""The sets that the benchmarks run on: public ones, rearrangements of them, and simulations."""

import csv
import os
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from random import Random
from string import ascii_lowercase, digits
from typing import Any

import numpy as np
import yaml
from numpy.typing import NDArray

from linkstream_producer import read_table
from linkstream_producer.simulate import Design, write_simulation


@dataclass(frozen=True)
class DataSet:
    """Ids are unique across the files. `source` picks the Splink model."""

    source: str
    config: dict[str, Any]
    files: list[Path]
    truth_path: Path

    @property
    def has_duplicates(self) -> bool:
        return bool(self.config.get("model", {}).get("duplicates_within_file"))

    def truth(self) -> NDArray[np.int64]:
        """Each record's true entity, in the order of the files and their rows."""
        table = read_table(self.truth_path).columns
        numbers: dict[str | None, int] = {}
        entities = [numbers.setdefault(entity, len(numbers)) for entity in table["entity"]]
        by_id = dict(zip(table["id"], entities, strict=True))
        del table, entities  # or the garbage collector walks them again for every file
        ids = (id for path in self.files for id in read_table(path).columns["id"])
        return np.array([by_id[id] for id in ids], np.int64)


def public(name: str) -> DataSet:
    folder = Path(os.environ.get("LINKSTREAM_DATA", "")) / name
    if not folder.is_dir():
        raise SystemExit(f"error: set LINKSTREAM_DATA to the folder that holds the set {name}")
    return in_folder(name, folder)


def simulated(design: Design, folder: Path, source: str = "people") -> DataSet:
    write_simulation(design, folder)
    return in_folder(source, folder)


def first_files(data: DataSet, count: int) -> DataSet:
    return replace(data, files=data.files[:count])


def cut(data: DataSet, pieces: int, folder: Path) -> DataSet:
    """Each file becomes `pieces` consecutive files."""
    parts = [part for path in data.files for part in _split(_rows(path)[1:], pieces)]
    return replace(data, files=_write(_rows(data.files[0])[0], parts, folder))


def shuffled(data: DataSet, files: int, folder: Path) -> DataSet:
    """All records are dealt out again, so a file may hold one entity several times."""
    rows = [row for path in data.files for row in _rows(path)[1:]]
    Random(1).shuffle(rows)
    paths = _write(_rows(data.files[0])[0], _split(rows, files), folder)
    return with_duplicates(replace(data, files=paths))


def some_entities(data: DataSet, count: int, seed: int, folder: Path) -> DataSet:
    """All the records of `count` entities, drawn without replacement."""
    truth = data.truth().tolist()
    chosen, entities = set(Random(seed).sample(sorted(set(truth)), count)), iter(truth)
    parts = [[row for row in _rows(path)[1:] if next(entities) in chosen] for path in data.files]
    return replace(data, files=_write(_rows(data.files[0])[0], parts, folder))


def with_crowd(data: DataSet, size: int, folder: Path) -> DataSet:
    """One shuffled file, in which the first record is there `size` times."""
    header, first, *rest = _rows(data.files[0])
    copies = [[f"copy-{number}", *first[1:]] for number in range(1, size)]
    rows, truth = [first, *copies, *rest], _truth_rows(data)
    Random(1).shuffle(rows)
    entity = next(row[1] for row in truth if row[0] == first[0])
    (truth_path,) = _write(
        truth[0], [truth[1:] + [[row[0], entity] for row in copies]], folder / "truth"
    )
    return with_duplicates(
        replace(data, files=_write(header, [rows], folder), truth_path=truth_path)
    )


def tenfold(data: DataSet, folder: Path) -> DataSet:
    """Each file gains nine copies of itself, as other entities: each in a cipher of its own."""
    header, truth, random = _rows(data.files[0])[0], _truth_rows(data), Random(1)
    dates = [name for name, field in data.config["fields"].items() if field["type"] == "date"]
    ciphers = [{}] + [_cipher(random) for _ in range(9)]
    parts = [
        [
            [f"{copy}-{row[0]}"]
            + [
                cell if name in dates else cell.lower().translate(cipher)
                for name, cell in zip(header[1:], row[1:], strict=True)
            ]
            for row in _rows(path)[1:]
            for copy, cipher in enumerate(ciphers)
        ]
        for path in data.files
    ]
    entities = [[f"{copy}-{cell}" for cell in row] for row in truth[1:] for copy in range(10)]
    (truth_path,) = _write(truth[0], [entities], folder / "truth")
    return replace(data, files=_write(header, parts, folder), truth_path=truth_path)


def _cipher(random: Random) -> dict[int, int]:
    mixed = (random.sample(symbols, len(symbols)) for symbols in (ascii_lowercase, digits))
    return str.maketrans(ascii_lowercase + digits, "".join(map("".join, mixed)))


def with_duplicates(data: DataSet) -> DataSet:
    """The same files, without the knowledge that each holds an entity once."""
    return replace(data, config=data.config | {"model": {"duplicates_within_file": True}})


def without(data: DataSet, *names: str) -> DataSet:
    """Neither tool sees those fields."""
    fields = {name: field for name, field in data.config["fields"].items() if name not in names}
    return replace(data, config=data.config | {"fields": fields})


_PEOPLE = Design("people", (2500,) * 4)
_HOUSEHOLDS = replace(_PEOPLE, households=0.5)
_TWINS = replace(_HOUSEHOLDS, twins=0.05)
_TOWNS = replace(_PEOPLE, towns=40, neighbours=0.8, duplicates=0.1)
_MOVERS = replace(_TWINS, towns=40, neighbours=0.5, movers=0.25)
_WORKPLACES = replace(_PEOPLE, workplaces=600, duplicates=0.1)
_NOT_IN_A_CONTACT_LIST = ("birth_date", "sex", "address", "city", "occupation")
_WITHOUT_A_SPLINK_MODEL = (
    "us_hospitals",
    "baseball",
    "amazon_google",
    "cddb",
    "patents",
    "affiliations",
)


# Each takes a scratch folder.
ACCURACY_SETS: dict[str, Callable[[Path], DataSet]] = {
    "geco_30over_3err": lambda _: public("geco_30over_3err"),
    "febrl3": lambda _: public("febrl3"),
    "rldata10000": lambda _: public("rldata10000"),
    "rldata10000_cut": lambda folder: cut(public("rldata10000"), 25, folder),
    "historical_50k_first5": lambda _: first_files(public("historical_50k"), 5),
    "historical_50k": lambda _: public("historical_50k"),
    "historical_50k_shuffled": lambda folder: shuffled(public("historical_50k"), 50, folder),
    "dblp_acm": lambda _: public("dblp_acm"),
    "pp_census": lambda _: public("pp_census"),
    "pp_census_cut": lambda folder: cut(public("pp_census"), 20, folder),
    "pp_census_duplicates": lambda _: with_duplicates(public("pp_census")),
    "poland_sds": lambda _: public("poland_sds"),
    "fodors_zagat": lambda _: public("fodors_zagat"),
    "chicago_ece": lambda _: public("chicago_ece"),
    "cora": lambda _: public("cora"),
    "abt_buy": lambda _: public("abt_buy"),
    **{name: lambda _, name=name: public(name) for name in _WITHOUT_A_SPLINK_MODEL},
    "households": lambda folder: simulated(_HOUSEHOLDS, folder, "households"),
    "households_twins": lambda folder: simulated(_TWINS, folder, "households"),
    "households_address_only": lambda folder: without(
        simulated(_TWINS, folder, "addresses"), "surname", "city"
    ),
    "households_duplicates": lambda folder: simulated(
        replace(_TWINS, duplicates=0.1), folder, "households"
    ),
    "households_100_files": lambda folder: cut(
        simulated(_TWINS, folder, "households"), 25, folder / "cut"
    ),
    "towns": lambda folder: simulated(_TOWNS, folder, "towns"),
    "movers": lambda folder: simulated(_MOVERS, folder, "households"),
    "workplaces": lambda folder: without(
        simulated(_WORKPLACES, folder, "contacts"), *_NOT_IN_A_CONTACT_LIST
    ),
}


def in_folder(source: str, folder: Path) -> DataSet:
    config = yaml.safe_load((folder / "linkstream.yaml").read_text(encoding="utf-8"))
    files = sorted(folder.glob("file*.csv"), key=lambda path: int(path.stem.removeprefix("file")))
    return DataSet(source, config, files, folder / "truth.csv")


def _rows(path: Path) -> list[list[str]]:
    with path.open(encoding="utf-8", newline="") as lines:
        return list(csv.reader(lines))


def _truth_rows(data: DataSet) -> list[list[str]]:
    """The columns `id` and `entity`, with their header."""
    header, *_ = rows = _rows(data.truth_path)
    return [[row[header.index("id")], row[header.index("entity")]] for row in rows]


def _split(rows: list[list[str]], pieces: int) -> list[list[list[str]]]:
    return [rows[len(rows) * n // pieces : len(rows) * (n + 1) // pieces] for n in range(pieces)]


def _write(header: list[str], parts: Sequence[list[list[str]]], folder: Path) -> list[Path]:
    folder.mkdir(parents=True, exist_ok=True)
    paths = [folder / f"file{number}.csv" for number in range(1, len(parts) + 1)]
    for path, rows in zip(paths, parts, strict=True):
        with path.open("w", encoding="utf-8", newline="") as output:
            csv.writer(output).writerows([header, *rows])
    return paths
