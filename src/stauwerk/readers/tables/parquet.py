"""Read Parquet files."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import IO

import numpy as np
import pyarrow as pa
import pyarrow.parquet

from stauwerk.readers.opening import check_unpacked, damaged
from stauwerk.readers.tables.blocks import BLOCK_CELLS, Block, Table
from stauwerk.readers.tables.header import TableHints, headings_of


def is_parquet(start: bytes) -> bool:
    return start.startswith(b"PAR1")


def read_parquet(stream: IO[bytes], hints: TableHints) -> Table:
    """Read a Parquet file with its columns in their own types. Rows are numbered from 1."""
    with _refusing_damage():
        file = pyarrow.parquet.ParquetFile(stream, pre_buffer=False, buffer_size=1 << 20)
        headings = headings_of(file.schema_arrow.names)
    names = hints.names(headings)
    # A column of one value packs into nothing, so the ratio says nothing here.
    check_unpacked(size := file.metadata.num_rows * len(names) * 8, size, hints.limits)

    def blocks() -> Iterator[Block]:
        first = 1
        with _refusing_damage():
            for batch in file.iter_batches(BLOCK_CELLS // max(len(names), 5)):
                batch.validate(full=True)
                yield Block(first + np.arange(batch.num_rows), pa.table(batch.columns, names=names))
                first += batch.num_rows

    return Table("Parquet", headings, names, blocks())


@contextmanager
def _refusing_damage() -> Iterator[None]:
    try:
        yield
    except (pa.ArrowException, OSError, UnicodeError) as error:
        raise damaged(error) from error
