"""What a store on disk still says, to someone who knows only Zstandard, JSON and Base64."""

import base64
import re

import zstandard

_BASE64_FRAME = re.compile(rb'"(KLUv/[A-Za-z0-9+/=]+)"')


def traces(folder, *texts):
    """The objects that hold any of the texts, in any case, as bytes or as code points."""
    paths = filter(lambda path: path.is_file(), folder.rglob("*"))
    return _holding({str(path.relative_to(folder)): path.read_bytes() for path in paths}, texts)


def traces_in(folder, *texts):
    """The same of a stream's folder in any store."""
    keys = folder.objects.sizes(folder.prefix)
    return _holding({key: folder.objects.get(key) for key in keys}, texts)


def _holding(objects, texts):
    forms = {
        text.casefold().encode(encoding)
        for text in texts
        for encoding in ("utf-8", "utf-16-le", "utf-32-le")
    }
    return [
        key
        for key, data in objects.items()
        if any(form in text for text in map(bytes.lower, _readings(data)) for form in forms)
    ]


def _readings(data):
    """An object's bytes, and those of each frame in it."""
    frames = list(map(base64.b64decode, _BASE64_FRAME.findall(data)))
    if (start := data.find(zstandard.FRAME_HEADER)) >= 0:
        frames.append(data[start:])
    return [data, *(zstandard.ZstdDecompressor().decompressobj().decompress(one) for one in frames)]
