"""Parquet, with the `parquet` extra."""

from collections.abc import Iterator
from typing import Any

from linkstream_producer.arrow import python_values
from linkstream_producer.paths import NO_PATHS, Paths
from linkstream_producer.readers.room import Room
from linkstream_producer.table import ReadError, Sheet, path_columns, table_of_columns
from linkstream_producer.values import to_text

_BATCH_ROWS = 65_536


def read_parquet(data: bytes, room: Room, paths: Paths = NO_PATHS) -> Sheet:
    try:
        import pyarrow as pa
        import pyarrow.parquet as pq
    except ImportError:
        raise ReadError("reading Parquet needs: pip install 'linkstream[parquet]'") from None
    try:
        file = pq.ParquetFile(pa.BufferReader(data))
        arrow = pa.Table.from_batches(_batches(file, room), file.schema_arrow)
        while any(pa.types.is_struct(column.type) for column in arrow.columns):
            arrow = arrow.flatten()
        columns = []
        for name, column in zip(arrow.column_names, arrow.columns, strict=True):
            # As a Python float, a float32 would gain digits that nobody wrote.
            is_float32 = pa.types.is_float32(column.type)
            values = column.to_numpy() if is_float32 else python_values(column)
            columns.append((name, list(map(to_text, values))))
            if column.type.num_fields:
                columns += path_columns(name, values, paths, room.check_cells)
    except MemoryError:  # Arrow's is an ArrowException too
        raise
    except (pa.ArrowException, OSError, ValueError, OverflowError) as error:
        raise ReadError(f"it is not readable Parquet ({error})") from None
    return table_of_columns(columns, arrow.num_rows)


def _batches(file: Any, room: Room) -> Iterator[Any]:
    """A value may be stored once for many rows, so what it comes to shows only on reading."""
    groups = [file.metadata.row_group(number) for number in range(file.num_row_groups)]
    chunks = [group.column(number) for group in groups for number in range(group.num_columns)]
    room.check_cells(sum(chunk.num_values for chunk in chunks), file.metadata.num_rows)
    room.check_bytes(sum(chunk.total_uncompressed_size for chunk in chunks))
    longest_row = max((group.total_byte_size for group in groups), default=0)
    rows = min(_BATCH_ROWS, max(1, room.most_bytes // 4 // max(1, longest_row)))
    size = 0
    for batch in file.iter_batches(rows, use_threads=False):
        size += sum(map(_unpacked_size, batch.columns))
        room.check_bytes(size)
        yield batch


def _unpacked_size(array: Any) -> int:
    is_dictionary = hasattr(array, "dictionary_decode")
    return int((array.dictionary_decode() if is_dictionary else array).nbytes)
