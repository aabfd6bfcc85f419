"""`remove --entity` and `decide --list`, in the library and on the command line."""

from collections import defaultdict
from functools import partial

import pytest
import yaml

from linkstream import ConflictError, InputError, Linker
from linkstream.stream.stream import Stream
from tests.support import people
from tests.support.cli import run_cli
from tests.support.traces import traces

pytestmark = pytest.mark.filterwarnings("ignore::linkstream.LinkstreamWarning")

FILES = {
    name: [row | {"id": f"{row['id']}x"} for row in file.rows()]  # so that no id is part of another
    for name, file in zip(("a,1", "=b"), people.files(), strict=False)
}


@pytest.fixture
def linker(tmp_path):
    (tmp_path / "linkstream.yaml").write_text(yaml.safe_dump(people.settings(), sort_keys=False))
    linker = Linker(people.settings(), tmp_path / "linkstream-store")
    for name, rows in FILES.items():
        linker.add_file(rows, name)
    return linker


@pytest.fixture
def run(linker, tmp_path):
    return partial(run_cli, cwd=tmp_path)


def entities(linker, size=None):
    found = defaultdict(list)
    for row in linker.result().entities:
        found[row["entity"]].append((row["file"], row["id"]))
    return {entity: records for entity, records in found.items() if size in (None, len(records))}


def loners(linker):
    """One from each file."""
    first, *_, last = entities(linker, size=1).items()
    return first, last


def test_an_erased_entity_leaves_no_trace_and_its_records_are_printed(linker, run, tmp_path):
    entity, records = entities(linker, size=2).popitem()
    done = run("remove", "--erase", "--entity", entity)
    assert done.stdout.splitlines()[1:-1] == [f"  {file}:{id}" for file, id in records]
    assert entity not in entities(linker) and len(linker.result().entities) == 58
    assert traces(tmp_path / "linkstream-store", *(id for _, id in records)) == []
    again = run("remove", "--erase", "--entity", entity)
    assert (again.returncode, "removed or erased already" in again.stderr) == (2, True)


def test_the_library_removes_several_entities_and_says_which_records(linker):
    (one, first), (two, second), *_ = entities(linker, size=2).items()
    assert sorted(linker.remove(entity=[one, two]).removed) == sorted(first + second)


def test_a_retired_id_is_refused_and_its_successor_named(linker):
    (one, [a]), (two, [b]) = loners(linker)
    (merge,) = linker.decide("same", a, b).events
    with pytest.raises(InputError, match=f"merged into entity {merge.entity}.*{a[1]}.*{b[1]}"):
        linker.remove(entity=one + two - merge.entity)
    assert len(linker.result().entities) == 60


def test_an_entity_that_changes_before_the_commit_is_not_removed(linker, tmp_path, monkeypatch):
    (entity, [a]), (_, [b]) = loners(linker)
    add = Stream.add

    def overtaken(stream, request):
        monkeypatch.undo()
        Linker(people.settings(), tmp_path / "linkstream-store").decide("same", a, b)
        return add(stream, request)

    monkeypatch.setattr(Stream, "add", overtaken)
    with pytest.raises(ConflictError):
        linker.remove(entity=entity)
    assert len(linker.result().entities) == 60


def test_a_record_that_may_be_the_same_and_stays_is_warned_of():
    linker = Linker({"fields": {"name": {"type": "text"}}}, "memory://")
    linker.add_file([{"name": name} for name in ("Maria Okafor", "Maria Okafor", "Tom")], "a")
    linker.add_file([{"name": "Maria Okafor"}], "b")
    linker.decide("different", ("a", "1"), ("a", "2"))
    entity, [record] = next(iter(entities(linker, size=1).items()))
    assert record[1] != "3"
    assert "may be the same, and stay: b:1" in linker.remove(entity=entity).warnings[0]


def test_the_list_of_decisions_can_be_read_back(linker, run, tmp_path):
    assert run("decide", "--list").stdout == "file_a,id_a,file_b,id_b,decision\n"
    (_, [a]), (_, [b]) = loners(linker)
    apart, cleared, *_ = entities(linker, size=2).values()
    for words in (("same", b, a), ("different", *apart), ("same", *cleared), ("clear", *cleared)):
        linker.decide(*words)
    listed = list(linker.decisions())
    assert [tuple(row.values()) for row in listed] == [
        (*a, *b, "same"),
        (*apart[0], *apart[1], "different"),
    ]
    (tmp_path / "kept.csv").write_text(run("decide", "--list").stdout)
    linker.decide_all(row | {"decision": "clear"} for row in listed)
    assert len(linker.decisions()) == 0
    assert run("decide", "--file", "kept.csv").returncode == 0
    assert list(linker.decisions()) == listed


def test_what_cannot_be_done_names_its_cause(linker, run):
    for command, cause in [
        ("remove", "name a FILE"),
        ("remove --entity 0", "no entity 0"),
        (f"remove --entity 1 --entity {10**30}", "no entity 1000"),
        ("remove --stale --entity 1", "--stale"),
        ("decide --list --send", "only reads"),
    ]:
        refused = run(*command.split())
        assert (refused.returncode, cause in refused.stderr) == (2, True), refused.stderr
    with pytest.raises(InputError, match="whole number"):
        linker.remove(entity="1")
    assert linker.version == 2
