"""Parquet files."""

from collections.abc import Iterator, Sequence
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.parquet

from stauwerk.readers.blocks import Block, check_columns, column_name
from stauwerk.readers.opening import damaged, open_unpacked

_BLOCK_ROWS = 400_000


def is_parquet(path: Path) -> bool:
    """By its first bytes, whatever its name."""
    with open_unpacked(path) as stream:
        return stream.read(4) == b"PAR1"


def read_parquet_table(path: Path, required: Sequence[str], cure: str) -> Iterator[Block]:
    """As `read_text_table`, with the columns in their own types. Rows are numbered from 1."""
    try:
        with open_unpacked(path) as stream, pyarrow.parquet.ParquetFile(stream) as file:
            names = [column_name(name) for name in file.schema_arrow.names]
            check_columns(names, required, cure)
            first = 1
            for batch in file.iter_batches(_BLOCK_ROWS):
                batch.validate(full=True)
                yield Block(first + np.arange(batch.num_rows), pa.table(batch.columns, names=names))
                first += batch.num_rows
    except pa.ArrowException as error:
        raise damaged(error) from error
