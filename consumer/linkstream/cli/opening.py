"""Finding the stream that a command reads."""

from pathlib import Path
from typing import TYPE_CHECKING

from linkstream.cli.options import DEFAULT_CONFIG
from linkstream.cli.progress import progress
from linkstream.cli.terminal import count, warn
from linkstream.errors import InputError

if TYPE_CHECKING:
    from linkstream.config import Config
    from linkstream.store import Store
    from linkstream.stream.stream import Stream


def config_if_any(path: Path | None) -> "Config | None":
    from linkstream.config import load_config

    if path is None and not DEFAULT_CONFIG.exists():
        return None
    return load_config(path or DEFAULT_CONFIG)


def no_such_stream(store: "Store", name: str) -> InputError:
    others = ", ".join(map(repr, store.streams()[:20]))
    advice = f"choose one of {others} with --stream" if others else "it is empty or does not exist"
    return InputError(f"the store {store.objects.location} has no stream {name!r}; {advice}")


def stored_stream(config_path: Path | None, url: str | None, name: str | None) -> "Stream":
    """For a command that only reads."""
    stream = load_stream(config_path, url, name)
    from linkstream.stream.answer_queue import AnswerQueue

    if waiting := AnswerQueue(stream.folder).waiting():
        warn(
            f"this leaves out {count(len(waiting), 'answer')} from the review page, saved but not "
            "yet applied; `linkstream review`, the service or the next change applies them"
        )
    return stream


def ready_to_write(stream: "Stream") -> "Stream":
    """Applies any answers that wait, as they are older than what the command is about to do."""
    from linkstream.stream.answer_queue import take_answers

    for warning in take_answers(stream):
        warn(warning)
    return stream


def load_stream(config_path: Path | None, url: str | None, name: str | None) -> "Stream":
    """Without -c, the model is the one that the stream was built with."""
    from linkstream.config import Config, load_config
    from linkstream.store import open_store

    config = config_if_any(config_path)
    store = open_store(config, url)
    if name is None:
        name = config.stream if config else Config.model_fields["stream"].default
    newest = store.stream(name).newest()
    if newest is None:
        raise no_such_stream(store, name)
    if config is None or (config_path is None and url is not None):
        config = load_config(newest.settings)
    with progress(f"loading {name}"):
        from linkstream.stream.stream import Stream

        return Stream(config, store, name)
