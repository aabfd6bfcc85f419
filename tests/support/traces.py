"""What a store on disk still says, to someone who knows only Zstandard, JSON and Base64."""

import base64
import re

import zstandard

_BASE64_FRAME = re.compile(rb'"(KLUv/[A-Za-z0-9+/=]+)"')


def traces(folder, *texts):
    """The objects that hold any of the texts, in any case, as bytes or as code points."""
    forms = {
        text.casefold().encode(encoding)
        for text in texts
        for encoding in ("utf-8", "utf-16-le", "utf-32-le")
    }
    found = []
    for path in filter(lambda path: path.is_file(), folder.rglob("*")):
        if any(form in text.lower() for text in readings(path.read_bytes()) for form in forms):
            found.append(str(path.relative_to(folder)))
    return found


def readings(data):
    """An object's bytes, and those of each frame in it."""
    frames = list(map(base64.b64decode, _BASE64_FRAME.findall(data)))
    if (start := data.find(zstandard.FRAME_HEADER)) >= 0:
        frames.append(data[start:])
    return [data, *(zstandard.ZstdDecompressor().decompressobj().decompress(one) for one in frames)]
