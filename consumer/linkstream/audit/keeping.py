"""The draws in the store, as `audits/NUMBER-ID` under the stream's prefix."""

import re
from collections.abc import Iterator

from linkstream.audit.draw import Draw, digest
from linkstream.store.folder import StreamFolder
from linkstream.store.parallel import map_ahead

MOST_KEPT = 250
_READ_AHEAD = 8
_KEY = re.compile(r".*/(?P<number>\d{9})-(?P<id>[0-9a-f]{16})")


def keep(folder: StreamFolder, draw: Draw) -> None:
    """As the newest. The oldest give way, and so does an earlier copy."""
    keys = _keys(folder)
    number = int(keys[0]["number"]) + 1 if keys else 1
    folder.objects.put(f"{folder.prefix}/audits/{number:09d}-{draw.id}", draw.encode())
    staying = [key for key in keys if key["id"] != draw.id][: MOST_KEPT - 1]
    folder.objects.delete([key.string for key in keys if key not in staying])


def stored_draws(folder: StreamFolder) -> Iterator[Draw]:
    """Newest first, without any that is damaged."""
    keys = _keys(folder)
    contents = map_ahead(folder.objects.get, [key.string for key in keys], _READ_AHEAD)
    for key, data in zip(keys, contents, strict=True):
        if data and digest(data) == key["id"]:
            yield Draw.decode(data)


def _keys(folder: StreamFolder) -> list[re.Match[str]]:
    listed = sorted(folder.objects.sizes(f"{folder.prefix}/audits"), reverse=True)
    return list(filter(None, map(_KEY.fullmatch, listed)))
