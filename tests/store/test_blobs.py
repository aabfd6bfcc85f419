import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from hypothesis.extra import numpy as arrays

from linkstream.store import blobs
from linkstream.store.blobs import Blob, decode_blob, encode_blob
from linkstream.store.catalog import Catalog
from linkstream.store.catalog_blobs import catalog_blob, catalog_from, index_blob
from linkstream.store.contents import Change, FileRows, StoredBatch, records_blob
from linkstream.store.manifest import BlobRef, FileEntry
from linkstream.store.segments import tables_of
from linkstream.values.batch import Batch

quick = settings(max_examples=60, derandomize=True, deadline=None, database=None)
any_text = st.text(st.characters(), max_size=5)  # lone surrogates and NUL included
any_array = arrays.arrays(
    st.sampled_from(["?", "i1", "u2", "<i4", ">i4", "i8", "f4", "f8"]),
    arrays.array_shapes(min_dims=0, min_side=0, max_side=4),
)


@quick
@given(st.dictionaries(any_text, any_array | any_array.map(np.transpose), max_size=4))
def test_arrays_come_back_exactly_and_writable(original):
    restored = decode_blob(encode_blob(Blob({}, original))).arrays
    assert restored.keys() == original.keys()
    for name, array in original.items():
        np.testing.assert_array_equal(restored[name], array, strict=True)
        assert restored[name].flags.writeable


def test_a_large_array_is_compressed_and_comes_back():
    array = np.arange(3_000_000) // 1000
    data = encode_blob(Blob({"a": 1}, {"array": array}))
    assert len(data) < array.nbytes / 10
    np.testing.assert_array_equal(decode_blob(data).arrays["array"], array)


def test_python_objects_are_never_stored():
    with pytest.raises(ValueError, match="only numeric"):
        encode_blob(Blob({}, {"array": np.array([{}])}))


@quick
@given(st.dictionaries(any_text, st.tuples(st.none() | any_text, st.none() | any_text)))
def test_a_file_comes_back_exactly(rows):
    columns = {"b": [b for b, _ in rows.values()], "a": [a for _, a in rows.values()]}
    batch = Batch("../file", list(rows), columns)
    (table,) = tables_of(decode_blob(encode_blob(records_blob(Change(batch)))), 1)
    assert FileRows(StoredBatch(table), batch.name, 1, None).batch() == batch


@quick
@given(st.lists(st.lists(any_text, unique=True, max_size=4), min_size=1, max_size=4))
def test_the_catalog_names_every_position(ids_by_file):
    catalog = Catalog()
    for version, ids in enumerate(ids_by_file, start=1):
        entry = FileEntry(f"f{version}", len(ids), BlobRef("records", version, "sum", 1))
        catalog.extend(entry, records_blob(Change(Batch(entry.name, ids, {}))))
    expected = [(f"f{n}", one) for n, ids in enumerate(ids_by_file, start=1) for one in ids]
    stored = encode_blob(catalog_blob(catalog, index_blob(catalog, entry.records)))
    for copy in (catalog, catalog_from(decode_blob(stored))):
        assert copy.names(np.arange(len(copy))) == expected
        assert copy.inventory == catalog.inventory


def test_a_large_blob_is_the_same_on_any_number_of_cores(monkeypatch):
    blob = Blob({}, {"array": np.random.default_rng(1).integers(0, 999, 2_500_000)})
    encoded = set()
    for cores in (1, 2, 5):
        monkeypatch.setattr(blobs, "available_cores", lambda cores=cores: cores)
        encoded.add(encode_blob(blob))
    assert len(encoded) == 1
    np.testing.assert_array_equal(decode_blob(encoded.pop()).arrays["array"], blob.arrays["array"])
