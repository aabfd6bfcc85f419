"""When two spellings name one column."""

import unicodedata
from functools import lru_cache


@lru_cache(maxsize=4096)
def column_key(name: str) -> str:
    """What is left of a column's name without case, spaces, hyphens and underscores."""
    folded = unicodedata.normalize("NFKC", name).casefold()
    return "".join(folded.replace("_", " ").replace("-", " ").replace("\ufeff", " ").split())
