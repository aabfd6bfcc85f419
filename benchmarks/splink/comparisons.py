"""The comparisons that the Splink models are built from. A condition is DuckDB's SQL."""

from typing import Any

import splink.comparison_level_library as levels
import splink.comparison_library as comparisons

from benchmarks.splink.words import WEIGHT_RANGE


def exact(column: str) -> Any:
    return comparisons.ExactMatch(column).configure(term_frequency_adjustments=True)


def edits(column: str, *distances: int) -> Any:
    comparison = comparisons.DamerauLevenshteinAtThresholds(column, list(distances))
    return comparison.configure(term_frequency_adjustments=True)


def long_text(column: str, *distances: int) -> Any:
    """DuckDB's plain Levenshtein is much quicker than its Damerau form."""
    comparison = comparisons.LevenshteinAtThresholds(column, list(distances))
    return comparison.configure(term_frequency_adjustments=True)


def name(column: str) -> Any:
    return comparisons.NameComparison(column)


def given_name(column: str) -> Any:
    """Knows initials and short forms."""
    left, right = f"{column}_l", f"{column}_r"
    return first_that_holds(
        [column],
        equal_by_frequency(column),
        f"damerau_levenshtein({left}, {right}) <= 1",
        f"starts_with({left}, {right}) OR starts_with({right}, {left})",
        f"damerau_levenshtein({left}, {right}) <= 2",
        similar(column, 0.75),
    )


def shared_words(column: str, *shares: float, or_equal: bool = False) -> Any:
    left, right = (f"list_distinct(regexp_extract_all({column}_{side}, '\\w+'))" for side in "lr")
    share = f"len(list_intersect({left}, {right})) / greatest(len({left}), len({right}))"
    equality = [equal_by_frequency(column)] * or_equal
    return first_that_holds([column], *equality, *(f"{share} >= {edge}" for edge in shares))


def rare_words(column: str, *cosines: float) -> Any:
    """For a column that the model lists as `weighed`."""
    return first_that_holds([f"{column}_parts"], *(cosine(column, edge) for edge in cosines))


def cosine(column: str, least: float) -> str:
    shared = f"list_intersect({column}_parts_l, {column}_parts_r)"
    product = f"list_sum({shared}) % {WEIGHT_RANGE}"
    return f"{product} >= {least} * {column}_norm_l * {column}_norm_r"


def first_that_holds(columns: list[str], *conditions: Any) -> Any:
    """One comparison, missing when all `columns` are. Fields that go together then count once."""
    missing = " AND ".join(f"({column}_l IS NULL OR {column}_r IS NULL)" for column in columns)
    return comparisons.CustomComparison(
        [
            levels.CustomLevel(missing).configure(is_null_level=True),
            *(levels.CustomLevel(one) if isinstance(one, str) else one for one in conditions),
            levels.ElseLevel(),
        ],
        output_column_name="_".join(columns),
    )


def equal_by_frequency(column: str) -> Any:
    return levels.ExactMatchLevel(column, term_frequency_adjustments=True)


def equal(column: str) -> str:
    return f"{column}_l = {column}_r"


def within(column: str, distance: int) -> str:
    return f"levenshtein({column}_l, {column}_r) <= {distance}"


def similar(column: str, least: float = 0.88) -> str:
    return f"jaro_winkler_similarity({column}_l, {column}_r) >= {least}"
