"""`linkstream link`: add files to a stream with no broker."""

from collections.abc import Sequence
from pathlib import Path

from linkstream.cli.file_names import (
    FilesArgument,
    NameOption,
    ReplaceOption,
    SourceOption,
    named_files,
)
from linkstream.cli.opening import ready_to_write
from linkstream.cli.options import (
    DEFAULT_CONFIG,
    DEFAULT_OUT,
    ConfigOption,
    MergedOption,
    OutOption,
    StoreOption,
    StreamOption,
    WithColumnsOption,
)
from linkstream.cli.progress import progress
from linkstream.cli.writing import MERGED_FILE, RESULT_FILES, announce, write_result
from linkstream.errors import InputError


def link(
    files: FilesArgument,
    config: ConfigOption = DEFAULT_CONFIG,
    store: StoreOption = None,
    stream: StreamOption = None,
    out: OutOption = DEFAULT_OUT,
    names: NameOption = None,
    source: SourceOption = None,
    replace: ReplaceOption = False,
    with_columns: WithColumnsOption = False,
    merged: MergedOption = False,
) -> None:
    """Add files to a stream, and write its entities and pairs.

    Each FILE is one arrival, after whatever the store already holds.
    """
    from linkstream.config import load_config
    from linkstream.store import open_store

    settings = load_config(config)
    arrivals = named_files(files, names, settings, source)
    if replace and len(files) > 1 and source and settings.source(source).has_lasting_ids:
        raise InputError(f"--replace takes one file, which holds all the records of {source}")
    checkpoints = open_store(settings, store)
    _check_out(out, files, (*RESULT_FILES, *[MERGED_FILE] * merged))
    with progress("loading", len(arrivals)) as shown:
        from linkstream.stream.adding import add_file
        from linkstream.stream.planning import NameTakenError
        from linkstream.stream.stream import Stream

        linked = Stream(settings, checkpoints, settings.stream if stream is None else stream)
        ready_to_write(linked)
        for done, (name, path) in enumerate(arrivals):
            shown.step(name, done)
            try:
                announce(name, add_file(linked, path, name, shown.phase, source, replace))
            except NameTakenError as error:
                raise InputError(
                    f"{path}: {error}; take its place with --replace, or add it too with --name"
                ) from None
    write_result(linked, out, with_columns=with_columns, merged=merged)


def _check_out(out: Path, files: Sequence[Path], results: Sequence[str]) -> None:
    for folder in (out, *out.parents):
        if folder.exists() and not folder.is_dir():
            raise InputError(f"--out: {folder} is a file, not a folder")
    written = {(out / name).resolve() for name in results}
    for path in files:
        if path.resolve() in written:
            raise InputError(f"the result would overwrite {path}; choose another --out")
