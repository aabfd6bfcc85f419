"""Values in several scripts: writing them in Latin letters, and noticing the need to."""

import unicodedata
from collections import Counter
from collections.abc import Collection, Iterable, Mapping
from functools import lru_cache
from itertools import islice

from anyascii import anyascii

from linkstream.field_types import Learnt

_VALUES_JUDGED = 500
_LETTERS_JUDGED = 20
_NOTABLE_SHARE = 0.02
# Japanese is written in three at once.
_SCRIPT_OF_PREFIX = dict.fromkeys(["CJK", "HIRAGANA", "KATAKANA", "IDEOGRAPHIC"], "Han or kana")


def in_latin(texts: Collection[str], learnt: Learnt) -> tuple[list[str], Learnt]:
    """The texts in Latin letters, and `learnt` with the spelling of each letter that was met.

    A stream keeps those spellings, so no release of the library changes what its values equal.
    """
    if (joined := "".join(texts)).isascii():
        return list(texts), learnt
    letters = sorted(one for one in set(joined) if not one.isascii() and _is_written(one))
    spellings = {letter: _spelling(letter) for letter in letters} | learnt.get("latin", {})
    table = {ord(letter): spellings[letter] for letter in letters}
    return [text.translate(table) for text in texts], {**learnt, "latin": spellings}


def _is_written(character: str) -> bool:
    """Letters, their marks and digits. A sign such as the euro's means the same in any script."""
    return character.isalnum() or unicodedata.category(character).startswith("M")


def _spelling(letter: str) -> str:
    """Without the apostrophes that stand for soft signs and stops, which people leave out."""
    return "".join(filter(str.isalnum, anyascii(letter)))


def count_scripts(texts: Collection[str]) -> Counter[str]:
    """About how many of the texts are mostly in each script. One without letters is in none."""
    step = 1 + len(texts) // _VALUES_JUDGED
    found = Counter(filter(None, map(_script_of_text, islice(texts, 0, None, step))))
    return Counter({script: count * step for script, count in found.items()})


def mixed_scripts(counts: Mapping[str, int]) -> list[str]:
    """Those with a notable share, commonest first, if there are several."""
    least = _NOTABLE_SHARE * sum(counts.values())
    notable = [script for script, count in Counter(counts).most_common() if count >= least]
    return notable if len(notable) > 1 else []


def note_scripts(name: str, values: Collection[str], learnt: Learnt) -> tuple[Learnt, list[str]]:
    """Counts a file's distinct values, with a warning if it adds to a mix of scripts."""
    earlier: Counter[str] = Counter(learnt.get("scripts", {}))
    if not (found := count_scripts(values)):
        return learnt, []
    learnt, mixed = {**learnt, "scripts": dict(earlier + found)}, mixed_scripts(earlier + found)
    usual = (earlier or found).most_common(1)[0][0]
    if not any(script != usual and script in found for script in mixed):
        return learnt, []
    return learnt, [
        f"its values mix scripts ({', '.join(mixed)}), and one script never matches another; "
        f"set fields.{name}.transliterate: true and run `linkstream rebuild`"
    ]


def _script_of_text(text: str) -> str | None:
    if text.isascii():
        return "Latin" if text.lower() != text.upper() else None
    letters: Iterable[str] = islice(filter(str.isalpha, text), _LETTERS_JUDGED)
    scripts = Counter(map(_script_of_letter, letters)).most_common(1)
    return scripts[0][0] if scripts else None


@lru_cache(maxsize=8192)
def _script_of_letter(letter: str) -> str:
    prefix = unicodedata.name(letter, "other").replace("-", " ").split()[0]
    return _SCRIPT_OF_PREFIX.get(prefix, prefix.title())
