"""A few unrelated people as rows, and what a linker then holds of them."""

from linkstream import Linker
from linkstream.config import load_config
from linkstream.store import open_store
from linkstream.stream.rebuild import Rebuild

FIELDS = {"name": {"type": "text"}, "town": {"type": "category"}}
A = {"name": "Annabel Quist", "town": "Leeds"}
B = {"name": "Bartholomew Xu", "town": "Yarmouth"}
C = {"name": "Cyrus Okafor", "town": "Hull"}
D = {"name": "Dolores Haze", "town": "Bath"}


def settings(**changes):
    return {"fields": FIELDS, "sampler": {"members": 8}, **changes}


def with_ids(*rows, column="id"):
    return [{column: number, **row} for number, row in enumerate(rows, start=1)]


def held(linker, column="name"):
    """That column of each record, by FILE:ID."""
    rows = linker.result(with_columns=True).entities
    return {f"{row['file']}:{row['id']}": row[column] for row in rows}


def rebuild(config, folder):
    """Returns the rebuild's warnings."""
    job = Rebuild(config, folder)
    replayed = [one for summary in job.replay(lambda phase: None) for one in summary.warnings]
    return [*replayed, *job.commit().warnings]


def rebuilt(config, store):
    loaded = load_config(config)
    rebuild(loaded, open_store(loaded, store).stream(loaded.stream))
    return Linker(config, store)
