"""A tiny stream that changes a row at a time, and is published as a service would."""

import copy
import itertools
import threading

import numpy as np

from linkstream.config import load_config
from linkstream.store import Store
from linkstream.stream.stream import Stream
from linkstream.values.batch import Batch, Removal
from tests.support.lists import settings

REQUESTS = ("get", "put", "create", "delete", "sizes", "names")


def opened(store, name="s", history=1, **changes):
    """A fold comes every `2 * history` versions."""
    quick = {"sampler": {"members": 2, "threads": 1}, "model": {"dependence": "none"}}
    config = load_config(settings(history_versions=history, **quick | changes))
    return Stream(config, store, name)


def rows(name, names, **options):
    """`names` are by id."""
    columns = {"name": list(names.values()), "town": ["Ely"] * len(names)}
    return Batch(name, list(names), columns, **options)


def change(names, deleted=()):
    return rows("crm-window-1-1", names, source="crm", deleted=deleted)


def erasure(file, record_id=None):
    return Removal([(file, record_id)], erases=True)


def publish(stream):
    """Returns what a service would have sent."""
    sent = []
    for outcome in list(stream.unpublished()):
        sent.append(outcome)
        stream.mark_published(outcome.summary.version)
    stream.finish_erasure()
    return sent


def serve(stream, request):
    stream.add(request, {"offset": stream.version + 1})
    return publish(stream)


def age(stream, versions, served=False):
    """Adds so many versions, which leave one more record."""
    for _ in range(versions):
        request = change({"ager": f"Ager the {stream.version}th"})
        serve(stream, request) if served else stream.add(request)
    return stream


def held(stream):
    """Each record's stored name, by FILE:ID."""
    live = np.flatnonzero(stream.engine.entities >= 0)
    names = stream.holdings.columns(live)["name"]
    return dict(zip(map(str, stream.names(live)), names, strict=True))


class Watched(Store):
    """One process's view of a store. `before` hears each request and its number, once it is set."""

    def __init__(self, store):
        super().__init__(copy.copy(store.objects))
        self.before, self._numbers, self._one_at_a_time = None, itertools.count(), threading.Lock()
        for kind in REQUESTS:
            setattr(self.objects, kind, self._watching(kind, getattr(store.objects, kind)))

    def _watching(self, kind, request):
        def watched(*arguments):
            with self._one_at_a_time:
                if self.before:
                    self.before(next(self._numbers), kind, *arguments)
                return request(*arguments)

        return watched
