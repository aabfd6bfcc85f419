import csv
import os
import pty
import shutil
import subprocess
import sys

import pytest

FILES = [f"file{number}.csv" for number in (1, 2, 3, 4)]


def outputs(folder):
    return [(folder / name).read_text() for name in ("entities.csv", "pairs.csv")]


def test_link_writes_the_two_tables(linked_folder):
    entities, pairs = (text.splitlines() for text in outputs(linked_folder / "linkstream-out"))
    assert (entities[0], len(entities)) == ("file,id,entity,probability", 121)
    assert pairs[0] == "file_a,id_a,file_b,id_b,probability"
    assert len(pairs) > 30


def test_two_runs_give_what_one_gives(run, tmp_path, linked_folder):
    run("link", "--store", "s", "--out", "o", *FILES[:2])
    again = run("link", "--store", "s", "--out", "o", *FILES[1:])
    assert again.stdout.startswith("file2: already in the stream, no change\nfile3: 30 records")
    assert outputs(tmp_path / "o") == outputs(linked_folder / "linkstream-out")


def test_link_to_s3_gives_what_a_folder_gives(run, tmp_path, linked_folder, s3, monkeypatch):
    for name, value in s3.environment.items():
        monkeypatch.setenv(name, value)
    assert run("link", "--store", s3.url("link"), *FILES).returncode == 0
    run("export", "--store", s3.url("link"), "--out", "o")
    assert outputs(tmp_path / "o") == outputs(linked_folder / "linkstream-out")


def test_the_same_stem_from_another_folder_is_never_skipped(run, tmp_path):
    for month, file in (("jan", FILES[0]), ("feb", FILES[1])):
        (tmp_path / month).mkdir()
        shutil.copy(tmp_path / file, tmp_path / month / "people.csv")
    together = run("link", "jan/people.csv", "feb/people.csv")
    assert not (tmp_path / "linkstream-store").exists()
    run("link", "jan/people.csv")
    apart = run("link", "feb/people.csv")
    for refused in (together, apart):
        assert refused.returncode == 2
        assert "feb/people.csv" in refused.stderr
        assert "--name" in refused.stderr
    assert "version 2 has 60 records" in run("link", "--name", "feb", "feb/people.csv").stdout


def test_formulas_in_ids_and_file_names_stay_text(run, tmp_path):
    (tmp_path / "linkstream.yaml").write_text("id: id\nfields: {name: {type: text}}")
    (tmp_path / "=2+2.csv").write_text("id,name\n=1+1,Ann\n00417,Bo\n")
    run("link", "=2+2.csv")
    _, *rows = csv.reader(outputs(tmp_path / "linkstream-out")[0].splitlines())
    assert [row[:2] for row in rows] == [["'=2+2", "'=1+1"], ["'=2+2", "00417"]]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ([FILES[0], "absent.csv"], "there is no file absent.csv"),
        (["."], "is a folder"),
        (["truth.csv"], "has no column"),
        (["-c", "absent.yaml", FILES[0]], "no config at absent.yaml"),
        (["--out", "truth.csv/x", FILES[0]], "truth.csv is a file"),
        (["--store", "truth.csv", FILES[0]], "truth.csv is a file"),
        (["--name", "a", *FILES], "once per file"),
        (["--stream", "", FILES[0]], "a stream's name"),
    ],
)
def test_bad_input_exits_2_and_stores_nothing(run, tmp_path, arguments, message):
    refused = run("link", *arguments)
    assert (refused.returncode, refused.stdout) == (2, "")
    assert message in refused.stderr
    assert not (tmp_path / "linkstream-store").exists()


def test_an_input_is_never_overwritten(run, tmp_path):
    shutil.copy(tmp_path / FILES[0], tmp_path / "entities.csv")
    assert "would overwrite entities.csv" in run("link", "--out", ".", "entities.csv").stderr


def test_warnings_go_to_stderr(run, tmp_path):
    text = (tmp_path / FILES[0]).read_text()
    (tmp_path / "twice.csv").write_text(text + text.splitlines()[-1])
    done = run("link", "twice.csv")
    assert "warning: twice.csv: " in done.stderr
    assert all(line.startswith("warning: ") for line in done.stderr.splitlines())
    assert "warning" not in done.stdout


def test_a_changed_model_is_refused_until_the_stream_is_rebuilt(run, tmp_path):
    run("link", *FILES[:2])
    config = tmp_path / "linkstream.yaml"
    config.write_text(config.read_text() + "candidates: {must_agree: [surname]}\n")
    refused = run("link", FILES[2])
    assert refused.returncode == 2
    assert "linkstream rebuild" in refused.stderr
    assert "rebuilt from 2 files; version 3 has 60 records" in run("rebuild").stdout
    assert "version 4 has 90 records" in run("link", FILES[2]).stdout


def test_progress_shows_on_a_terminal_and_leaves_stdout_alone(run, tmp_path):
    screen, terminal = pty.openpty()
    command = [sys.executable, "-m", "linkstream", "link", *FILES[:2]]
    environment = os.environ | {"TERM": "xterm"}
    with subprocess.Popen(
        command, cwd=tmp_path, env=environment, stdout=subprocess.PIPE, stderr=terminal, text=True
    ) as process:
        os.close(terminal)
        shown = b"".join(read_until_closed(screen))
        printed = process.stdout.read()
    assert b"0/2" in shown
    assert printed.startswith("file1: 30 records added")
    assert "\x1b" not in printed


def read_until_closed(descriptor):
    try:
        while data := os.read(descriptor, 4096):
            yield data
    except OSError:  # how Linux says that the other end has closed
        pass
    finally:
        os.close(descriptor)
