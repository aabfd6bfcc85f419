"""The levels that say what kind of difference lies between two values."""

import numpy as np
import pytest

from linkstream.compare.normalise import compared_columns
from linkstream.dependence.pairs import compared
from tests.engine.streams import new_engine


def level(field_type, a, b, **model):
    engine = new_engine({"fields": {"value": {"type": field_type}}, "model": model})
    corpus = engine._state.corpus
    corpus.add_file(compared_columns(engine.normalise({"value": [a, b]}).values()))
    there, back = compared(corpus, np.array([0, 1]), np.array([1, 0])).levels[:, 0]
    assert there == back
    return corpus.fields.level_names[0][there].partition(",")[0]


@pytest.mark.parametrize(
    ("field_type", "a", "b", "expected"),
    [
        ("tokens", "Otani Fund II", "Otani Fund III", "another number"),
        ("tokens", "Otani Fund 2", "Otani Fund II", "slips"),
        ("tokens", "Otani Fund 02", "Otani Fund 2", "slips"),
        ("tokens", "Otani Fund", "Otani Fund II", "a number more"),
        ("tokens", "Kestrel phone 16GB", "Kestrel phone 64GB", "another number"),
        ("tokens", "Kestrel phone red 16GB", "Kestrel phone black 16GB", "another word"),
        ("tokens", "Kestrel", "Kestrel Aviation Services", "words more"),
        ("organisation", "Hall Ridge Energy Ltd", "Hall Ridge Foods Ltd", "another word"),
        ("organisation", "Hall Ridge Enrgy", "Hall Ridge Energy Inc", "slips"),
        ("organisation", "Hall Ridge Intl", "Hall Ridge International", "slips"),
        ("address", "Flat 3, 5 Smith St", "Flat 5, 3 Smith Street", "another number"),
        ("address", "12a Smith Rd", "12 Smith Road", "another number"),
        ("address", "Apt 3, 5 N Smith St", "3/5 North Smith Street", "equal"),
        ("address", "Flt 3, 5 Smith St", "5 Smith St #3", "equal"),
        ("address", "9 Fifth Ave", "9 5th Avenue", "equal"),
        ("address", "Hauptstr. 5", "Hauptstraße 5", "equal"),
        ("address", "12 Smith Stret", "12 Smith St", "slips"),
        ("full_name", "John Okafor", "Mary Okafor", "another given name"),
        ("full_name", "Mary Okafor", "Mary Lindqvist", "another family name"),
        ("full_name", "John Okafor Jr", "John Okafor Sr", "another generation"),
        ("full_name", "John Okafor II", "John Okafor III", "another generation"),
        ("full_name", "Bill Okafor", "William Okafor", "short form"),
        ("full_name", "John Okafor", "Mary Lindqvist", "different"),
    ],
)
def test_the_level_names_the_difference(field_type, a, b, expected):
    assert level(field_type, a, b) == expected


@pytest.mark.parametrize("model", [{"kind": "pairwise"}, {"dependence": "none"}])
def test_a_model_without_kin_has_only_the_bins(model):
    assert level("tokens", "Otani Fund II", "Otani Fund III", **model).startswith("within")
