"""Columns prepared for Splink, so that it too can weigh words by rarity and block on rare ones."""

import math
import re
from collections import Counter
from collections.abc import Callable, Sequence
from typing import Any

# A part is its number times this, plus its squared weight, so a sum of parts ends in their weights.
WEIGHT_RANGE = 10_000_000
_RARE_WORDS = 3
_JOINER_IN_CODE = re.compile(r"(?<=\w)[-/.](?=\w*\d)|(?<=\d)[-/.](?=\w)|'")


def words(text: str) -> set[str]:
    return set(re.findall(r"\w+", _JOINER_IN_CODE.sub("", text)))


def trigrams(text: str) -> set[str]:
    return {f" {word} "[at : at + 3] for word in words(text) for at in range(len(word))}


def weighed_columns(
    column: str, texts: Sequence[str | None], split: Callable[[str], set[str]]
) -> dict[str, list[Any]]:
    """`_parts` and `_norm` give a TF-IDF cosine. `_rare` and `_rarest` are for blocking."""
    parts = [split(text or "") for text in texts]
    counts = Counter(part for one in parts for part in one)
    weights = {part: 1 + round(10 * math.log(len(texts) / n) ** 2) for part, n in counts.items()}
    codes = {part: n * WEIGHT_RANGE + weights[part] for n, part in enumerate(sorted(weights))}
    rare = _rare_words(texts)
    return {
        f"{column}_parts": [sorted(codes[part] for part in one) or None for one in parts],
        f"{column}_norm": [math.sqrt(sum(weights[part] for part in one)) for one in parts],
        f"{column}_rare": rare,
        f"{column}_rarest": [one[0] if one else None for one in rare],
    }


def _rare_words(texts: Sequence[str | None]) -> list[list[str]]:
    """The rarest of each text's words that some other text has too."""
    sets = [words(text or "") for text in texts]
    counts = Counter(word for one in sets for word in one)
    ranked = (sorted((counts[word], word) for word in one if counts[word] > 1) for one in sets)
    return [[word for _, word in one[:_RARE_WORDS]] for one in ranked]
