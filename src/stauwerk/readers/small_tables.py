"""The small tables that describe a workspace. One wrong line in them would bend every result, so it stops the run."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np
import pandas as pd

from stauwerk.errors import UnreadableFileError, UsageError
from stauwerk.readers.numbers import NumberReader
from stauwerk.readers.text_table import read_text_table


def read_small_table(
    path: Path, texts: Sequence[str], numbers: Sequence[str], optional_numbers: Sequence[str] = ()
) -> pd.DataFrame:
    """These columns, indexed by line. All but the optional ones have a value in every row."""
    required = [*texts, *numbers]
    frames = [pd.DataFrame(columns=[*required, *optional_numbers])]
    try:
        for block in read_text_table(path, required, f"It needs the columns {', '.join(required)}."):
            for broken in block.broken:
                raise UsageError(f"{path}, line {broken.line}: {broken.reason}. Mend or remove that line.")
            present = [name for name in (*numbers, *optional_numbers) if name in block.table.column_names]
            frame = pd.DataFrame(index=block.lines, columns=list(optional_numbers), dtype=float)
            for name in texts:
                names, index = block.names(name)
                frame[name] = np.array([text or None for text in names], object)[index]
            for name, column in NumberReader().read(block, present).items():
                if column.garbled.any():
                    where = block.first_line(coded := block.coded(name), coded.index[column.garbled])
                    raise UsageError(f"{path}, {where} is not a number. Give {name} as a plain number.")
                frame[name] = column.values
            frames.append(frame.dropna(how="all"))
    except UnreadableFileError as error:
        raise UsageError(f"{path}: {error}") from error
    table = pd.concat(frames[1:] or frames)
    for name in required:
        if (empty := table[name].isna()).any():
            raise UsageError(f"{path}, line {empty.idxmax()}: {name} is empty. Fill it in, or remove that line.")
    return table
