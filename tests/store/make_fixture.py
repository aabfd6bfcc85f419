"""Writes the small store that later releases must still read: python -m tests.store.make_fixture

Run it once for each new format. The fixture of a released format is never made again.
"""

import shutil
from pathlib import Path

from linkstream.config import load_config
from linkstream.library.results import result_of
from linkstream.store import open_store
from linkstream.store.manifest import FORMAT
from linkstream.stream.stream import Stream
from linkstream.values.batch import Batch

CONFIG = """\
id: id
fields:
  name: {type: text}
  born: {type: date}
  town: {type: category, missing: [unknown]}
  street: {type: tokens}
  height: {type: number}
sampler: {members: 8}
history_versions: 1  # so the third version is a fold
"""
COLUMNS = ("name", "born", "town", "street", "height", "note")
FILES = {
    "one": [
        ("Zoë Hart", "27/03/1984", "Leeds", "4 Mill Lane", "171", "first"),
        ("Omar Said", "1990-11-02", "York", "19 Abbey Road", "183", None),
        ("Lin Wu", "1975-06-14", "Hull", "7 Dock Street", "158", None),
        ("Ivo Petrov", "1962-01-30", "unknown", "88 High View", "176", None),
    ],
    "two": [
        ("Zoe Hart", "1984-03-27", "Leeds", "Mill Lane 4", "171", None),
        ("Omar Said", "1990-11-02", "York", "19 Abbey Road", "183", "again"),
        ("Ada Bell", "2001-09-21", "Bath", None, "165", None),
    ],
    "three": [
        ("Lin Wu", "1975-06-14", "Hull", "7 Dock Street", "159", None),
        ("Omar Sayid", "1990-11-02", None, "19 Abbey Road", "183", None),
    ],
}


def fixture_folder(format_number):
    return Path(__file__).parent / f"format{format_number}"


def batch(name, rows):
    ids = [str(number) for number in range(1, len(rows) + 1)]
    return Batch(name, ids, dict(zip(COLUMNS, map(list, zip(*rows, strict=True)), strict=True)))


def main():
    folder = fixture_folder(FORMAT)
    shutil.rmtree(folder, ignore_errors=True)
    folder.mkdir()
    (folder / "linkstream.yaml").write_text(CONFIG)
    config = load_config(folder / "linkstream.yaml")
    stream = Stream(config, open_store(config, folder / "store"), "default")
    for number, (name, rows) in enumerate(FILES.items(), start=1):
        stream.add(batch(name, rows), cursor={"offset": number})
        stream.mark_published(1)
    result = result_of(stream)
    result.entities.write_csv(folder / "entities.csv")
    result.pairs.write_csv(folder / "pairs.csv")


if __name__ == "__main__":
    main()
