import gzip

import pytest
from exports import parquet, xlsx, zipped
from made_up import HEADER, steady

from stauwerk.errors import UnreadableFileError
from stauwerk.readers import opening
from stauwerk.readers.exports import rejections

DAY = steady().to_csv(index=False).encode()


@pytest.mark.parametrize(
    ("content", "limit"),
    [
        (DAY, "file_gb = 1e-05"),
        (gzip.compress(DAY), "unpacked_gb = 1e-05"),
        (zipped({"x.csv": DAY}), "unpacked_gb = 1e-05"),
        (parquet(steady()), "unpacked_gb = 1e-05"),
        (xlsx([["time"]]), "unpacked_gb = 1e-06"),
        (gzip.compress(DAY), "packing_ratio = 2"),
        (DAY + b"x" * 2000 + b"\n" + DAY, "line_kb = 1"),
        (b"<detector><interval " + b" " * 200_000 + b"/></detector>", "line_kb = 1"),
        (DAY, "columns = 3"),
        (zipped(dict.fromkeys("abc", DAY)), "archive_files = 2"),
        (DAY, "days = 1"),
    ],
    ids=lambda each: each if isinstance(each, str) else "",
)
def test_a_file_past_a_limit_is_refused_by_its_name(read, monkeypatch, content, limit):
    monkeypatch.setattr(opening, "_RATIO_FROM_BYTES", 0)
    with pytest.raises(UnreadableFileError, match=f"past the limit {limit}. .*under \\[limits\\]"):
        read(content, f"limits.{limit}")


def test_a_long_list_of_rejected_rows_is_condensed_and_still_has_them_all(read, monkeypatch):
    monkeypatch.setattr(rejections, "_LISTED_ONE_BY_ONE", 2)
    found = read(HEADER + "".join(f"2026-03-10 10:00,{name},9,80\n" for name in "ZZZZAZZ"))
    assert found.rejected[["line", "rows"]].to_numpy().tolist() == [[2, 1], [3, 3], [7, 2]]
