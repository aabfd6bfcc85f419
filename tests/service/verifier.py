"""Judges a run from outside, by its topics and its store. It uses none of the service's code."""

import io
from collections import Counter
from typing import NamedTuple

import fastavro

from linkstream.store.reading import verify as verify_store
from linkstream_schemas import Codec, load_schema
from tests.service.deployment import Deployment


class Observed(NamedTuple):
    checkpoints: dict  # stream -> what each version that is kept holds
    links: dict  # key -> its last value, as compaction would leave it
    events: dict  # stream -> its events in order, without repeats
    dead_letters: set


def read_avro(schema, data):
    return fastavro.schemaless_reader(io.BytesIO(data), load_schema(schema))


def read_topic(run, part, schema, committed=True):
    messages = run.kafka.read(getattr(run.topics, part), committed)
    return [read_avro(schema, message.value()) for message in messages]


def dead_letters(run):
    return read_topic(run, "dead_letters", "dead_letter")


def summaries(run):
    return [event["summary"] for event in read_topic(run, "events", "event") if event["summary"]]


def observe(run):
    """Also checks what must hold of any run, disturbed or not."""
    links = _last_values(run, committed=True)
    assert _last_values(run, committed=False) == links, "an aborted value is a key's last"
    events = read_topic(run, "events", "event")
    checkpoints = {name: _checkpoints(run.store.stream(name)) for name in run.store.streams()}
    in_order = {name: _without_repeats(run, events, name) for name in checkpoints}
    for name, versions in checkpoints.items():
        published = [event["version"] for event in in_order[name] if event["summary"]]
        assert published == list(range(1, max(versions) + 1))
    letters = {
        (it["partition"], it["offset"], it["reason"], it["value"]) for it in dead_letters(run)
    }
    return Observed(checkpoints, links, in_order, letters)


def verify(run, undisturbed):
    observed = observe(run)
    assert observed.checkpoints == undisturbed.checkpoints
    assert observed.links == undisturbed.links
    assert observed.events == undisturbed.events
    assert observed.dead_letters == undisturbed.dead_letters
    assert observed.links, "nothing was published"


def compare_with_undisturbed(run, s3, settings, seconds):
    """Runs the same input again in peace, and returns the outcome that both must have."""
    with Deployment(run.kafka, s3, run.folder.parent, run.topics.input, *settings) as undisturbed:
        undisturbed.start()
        undisturbed.drain(seconds)
    expected = observe(undisturbed)
    verify(run, expected)
    return expected


def _last_values(run, committed):
    last, seen = {}, Counter()
    for link in read_topic(run, "links", "link", committed):
        key = (link["stream"], link["file"], link["id"])
        before = last.get(key, link)
        assert before["version"] < link["version"] or before == link, f"{key} went back or changed"
        last[key] = link
        seen[key, link["version"]] += 1
    if committed and run.config.kafka.guarantee == "exactly_once":
        assert set(seen.values()) <= {1}, "a link was published twice"
    return last


def _without_repeats(run, events, stream):
    own = [event for event in events if event["stream"] == stream]
    distinct = list({repr(event): event for event in own}.values())
    assert [event["version"] for event in own] == sorted(event["version"] for event in own)
    if run.config.kafka.guarantee == "exactly_once":
        assert own == distinct, "an event was published twice"
    return distinct


def _checkpoints(folder):
    newest = folder.newest()
    manifests = list(folder.manifests(range(newest.floor, newest.version + 1)))
    assert folder.published() == newest.version
    verify_store(folder)
    return {
        it.version: (it.file, it.pool, it.catalog, it.outbox, it.summary, it.cursor["offset"])
        for it in manifests
    }


def live_values(run, part, schema):
    """What compaction would leave of a topic."""
    last = {one.key(): one.value() for one in run.kafka.read(getattr(run.topics, part))}
    codec = Codec(run.config.kafka.output.format)
    return [codec.decode(schema, value) for value in last.values() if value is not None]
