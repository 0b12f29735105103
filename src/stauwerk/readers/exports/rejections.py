"""The list of a file's rejected rows."""

from collections import Counter
from collections.abc import Collection, Sequence

import numpy as np
import pandas as pd
import pyarrow as pa

from stauwerk.errors import UnreadableFileError
from stauwerk.messages import Message
from stauwerk.methods.arrays import Bools
from stauwerk.readers.tables.blocks import Block
from stauwerk.readers.tables.header import headings_of

_LISTED_ONE_BY_ONE = 10_000
"""Past this many rejected rows of a file, those that follow each other for one reason share an entry."""


def check_for_other_headers(block: Block, without_time: Bools, headings: Sequence[str]) -> None:
    """Refuse exports with different columns that were joined into one file. The same header again is harmless."""
    own, rows = [heading.lower() for heading in headings], np.flatnonzero(without_time)[:1000]
    if not len(rows) or any(kind != pa.string() for kind in block.table.schema.types):
        return
    for line, cells in zip(block.lines[rows], block.table.take(rows).to_pylist(), strict=True):
        texts = [text.lower() for text in headings_of([each or "" for each in cells.values()])]
        if len(set(texts) & set(own) - {""}) > max(len(own) // 2, 1) and texts != own:
            raise UnreadableFileError(Message("second_header", line=line))


def rejected_rows(
    block: Block, faults: dict[Message, Bools], so_far: Counter[Message], expected: Collection[Message]
) -> pd.DataFrame:
    """List a block's rejected rows, with the columns `line`, `rows`, `reason` and `content`. Empty rows are ignored.

    Args:
        block: The rows.
        faults: Marks the faulty rows for each reason. A row's first reason counts.
        so_far: The number of the file's rejected rows by reason, to which these are added.
        expected: The reasons whose consecutive rows always share one entry.
    """
    fault = np.select(list(faults.values()), range(len(faults)), -1) if faults else np.zeros(0, int)
    bad = np.flatnonzero(fault >= 0)
    if not len(bad) and not block.broken:
        return pd.DataFrame()
    reasons = pd.array(list(map(str, faults)), "str").take(fault[bad])
    rows = pd.DataFrame({"line": block.lines[bad], "reason": reasons, "content": pd.array(block.contents(bad), "str")})
    rows = rows[rows["content"].str.strip(", \t") != ""]
    texts = {each: str(each) for each in {*faults, *(line.reason for line in block.broken)}}
    if block.broken:
        broken = [(each.line, texts[each.reason], each.content) for each in block.broken]
        rows = pd.concat([rows, pd.DataFrame(broken, columns=rows.columns)]).sort_values("line")
    alone = (so_far.total() + np.arange(len(rows)) < _LISTED_ONE_BY_ONE) & ~rows["reason"].isin(
        list(map(str, expected))
    )
    counts = rows["reason"].value_counts()
    so_far.update({reason: int(counts[text]) for reason, text in texts.items() if text in counts})
    starts = np.flatnonzero(alone | (rows["line"].diff() != 1) | (rows["reason"] != rows["reason"].shift()))
    return rows.iloc[starts].assign(rows=np.diff(starts, append=len(rows)))
