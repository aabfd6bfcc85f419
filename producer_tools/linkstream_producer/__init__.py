"""The producer's side of linkstream: reading files, sending them and simulating them."""

from linkstream_producer.readers import file_name, read_table
from linkstream_producer.table import ReadError, Table, table_from
from linkstream_producer.values import to_text

__all__ = ["ReadError", "Table", "file_name", "read_table", "table_from", "to_text"]
