"""Words in any order, weighed by how rare they are."""

import re
from collections.abc import Mapping, Sequence
from typing import Any, ClassVar, NamedTuple

from linkstream.field_types.base import (
    Difference,
    Distance,
    FieldModel,
    FieldType,
    Learnt,
    Named,
    Parts,
    Reading,
)

_PUNCTUATION = re.compile("[!-/:-@[-`{-~\u00a1\u00ab\u00b7\u00bb\u00bf\u2015-\u2027\u3001\u3002]")
_CHUNK = re.compile(r"(?<![a-z0-9])[a-z0-9]+(?:[-/._]+[a-z0-9]+)+", re.IGNORECASE)
_DIGIT = re.compile("[0-9]")
_JOINER = re.compile("[-/._]")
_JOINER_BESIDE_LETTER = re.compile(r"(?<![-/._0-9])[-/._]+|[-/._]+(?![-/._0-9])")
_SPACE_IN_CODE = re.compile(
    r"(?:(?<=\b[a-z])|(?<=\b[a-z]{2})|(?<=\b[a-z]{3})) "
    r"(?!(?:[0-9]+(?:st|nd|rd|th)|[0-9]{5}|(?:19|20)[0-9]{2})\b)"  # ordinals, ZIP codes and years
    r"(?=[a-z]?[0-9][a-z0-9])|(?<=[0-9]{3})\)? (?=[0-9]{3}(?![a-z]))",
    re.IGNORECASE,
)
_DIGITS_OF_A_CODE = 6  # fewer are numbers, and flat 1/23 is not flat 12/3
# Thai, Lao, Burmese, Khmer, kana and Han
_UNSPACED = "\u0e01-\u0eff\u1000-\u109f\u1780-\u17ff\u3040-\u30fa\u30fc-\u30ff"
_HAN = "\u3400-\u4dbf\u4e00-\u9fff\uf900-\ufaff\U00020000-\U0003134f"
_UNSPACED_RUN = re.compile(f"[{_UNSPACED}{_HAN}](?: ?[{_UNSPACED}{_HAN}])*")
_IDEOGRAPH = re.compile(f"[{_HAN}]")
_BRACKETS = re.compile("[\u3008-\u3011\u3014-\u301f\u30fb]")


class _Band(NamedTuple):
    kind: Difference
    name: str
    low: float
    high: float


_FAR = 0.6  # beyond this distance, how two values differ says less than how much
# A pair that differs in one of these ways, at such a distance, has a level of its own. They are
# part of the stored model.
_BANDS = (
    _Band(Difference.EXTRA_WORD, "words more", 0.3, _FAR),
    _Band(Difference.EXTRA_MARK, "a number more", 0.0, 0.45),
    _Band(Difference.OTHER_WORD, "another word, within 0.3", 0.0, 0.3),
    _Band(Difference.OTHER_WORD, "another word", 0.3, _FAR),
    _Band(Difference.OTHER_MARK, "another number, within 0.3", 0.0, 0.3),
    _Band(Difference.OTHER_MARK, "another number, within 0.45", 0.3, 0.45),
    _Band(Difference.OTHER_MARK, "another number", 0.45, _FAR),
)
_LIKE = 0.3
MOST_BINS_WITH_PARTS = 5  # more would leave no room for those levels


class Tokens(FieldType):
    """A set of words, compared by the rare ones that two values share, and by their parts."""

    name = "tokens"
    names: ClassVar[Named] = "things"
    options: ClassVar[Mapping[str, Any]] = {"bins": None}
    newest: ClassVar[Mapping[str, Any]] = {"rare_words": True}
    has_parts = True

    def distance(self, field: FieldModel) -> Distance:
        return Distance.RARE_WORDS if field.rare_words else Distance.WORDS

    def parts(self, field: FieldModel) -> Parts:
        return Parts.STORED if field.rare_words else Parts.WORDS

    def default_bins(self, field: FieldModel) -> tuple[float, ...]:
        return (0.15, 0.3, 0.45, 0.6, 0.75)

    def level_names(self, field: FieldModel) -> tuple[str, ...]:
        equal, *bins, different = super().level_names(field)
        if not field.by_parts:
            return (equal, *bins, different)
        return (equal, "slips", *bins, *(band.name for band in _bands(field).values()), different)

    def refined(self, field: FieldModel, kind: Difference, level: int) -> int:
        bands = _bands(field)
        if level > len(field.bins):
            return max(bands) + 1
        if kind == Difference.SLIPS:
            return 1
        edge = field.bins[level - 1]
        fitting = (
            at for at, one in bands.items() if one.kind == kind and one.low < edge <= one.high
        )
        return next(fitting, level + 1)

    def contrasts(self, field: FieldModel) -> Mapping[str, Sequence[int]]:
        kinds = {"number": Difference.OTHER_MARK, "word": Difference.OTHER_WORD}
        return {
            part: [level for level, band in _bands(field).items() if band.kind == kind]
            for part, kind in kinds.items()
            if field.by_parts
        }

    def far_levels(self, field: FieldModel) -> list[int]:
        far = (level for level, edge in enumerate(field.bins, 2) if edge > _FAR)
        return list(far) if field.by_parts else []

    def like_levels(self, field: FieldModel) -> Sequence[int]:
        if not field.by_parts:
            return super().like_levels(field)
        close = (level for level, edge in enumerate(field.bins, 2) if edge <= _LIKE)
        more = (Difference.EXTRA_WORD, Difference.EXTRA_MARK)
        return [1, *close, *(level for level, one in _bands(field).items() if one.kind in more)]

    def read(
        self, name: str, counts: Mapping[str, int], field: FieldModel, learnt: Learnt
    ) -> Reading:
        split = words_of if field.rare_words else plain_words
        return Reading({text: in_any_order(split(text)) for text in counts}, learnt, [])


def _bands(field: FieldModel) -> dict[int, _Band]:
    """By level. A field that may be swapped needs the room of the first for that."""
    return dict(enumerate(_BANDS[bool(field.swaps_with) :], len(field.bins) + 2))


def in_any_order(words: list[str]) -> str:
    return " ".join(sorted(set(words)))


def plain_words(text: str) -> list[str]:
    return _PUNCTUATION.sub(" ", text.replace("'", "")).split()


def words_of(text: str) -> list[str]:
    """A code is one word however it is broken up. Text without spaces gives pairs of letters."""
    if _DIGIT.search(text):
        text = _SPACE_IN_CODE.sub("", _CHUNK.sub(_joined, text))
    return plain_words(unspaced_as_pairs(text))


def unspaced_as_pairs(text: str) -> str:
    return text if text.isascii() else _UNSPACED_RUN.sub(_pairs, _BRACKETS.sub(" ", text))


def _joined(chunk: re.Match[str]) -> str:
    digits = len(_DIGIT.findall(chunk[0]))
    if not digits:
        return chunk[0]
    return (_JOINER if digits >= _DIGITS_OF_A_CODE else _JOINER_BESIDE_LETTER).sub("", chunk[0])


def _pairs(run: re.Match[str]) -> str:
    letters = run[0].replace(" ", "")
    pairs = [letters[at : at + 2] for at in range(max(1, len(letters) - 1))]
    return f" {' '.join([*pairs, *_IDEOGRAPH.findall(letters)])} "
