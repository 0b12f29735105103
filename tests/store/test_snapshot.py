import ast
import re

import pytest
from made_up import ROOT

from stauwerk.store.snapshot import Snapshot
from stauwerk.store.sql import connect

SOURCE = ROOT / "src" / "stauwerk"
SQL = re.compile(r"\b(SELECT|FROM|WHERE|JOIN|GROUP BY|ORDER BY|INSERT INTO|DELETE|CREATE TABLE|LIMIT)\s")


@pytest.fixture
def snapshot():
    with connect() as connection:
        connection.execute("""
            CREATE TABLE t AS
            FROM (VALUES ('it''s', 2, true), ('b', NULL, false), (NULL, 3, true), ('b', 1, true)) v(name, "order", ok)
        """)
        yield Snapshot(connection)


@pytest.mark.parametrize(
    ("order_by", "keywords", "expected"),
    [
        ([], {"name": "it's"}, [2]),
        ([], {"name": "x' OR '1' = '1"}, []),
        ([], {"name": None}, [3]),
        ([], {"name": []}, []),
        ([], {"name": "b", "ok": True}, [1]),
        (["order"], {"name": ["b", "it's"]}, [1, 2, None]),
        (["-order"], {}, [3, 2, 1, None]),
        (["-order"], {"limit": 2}, [3, 2]),
    ],
)
def test_rows_are_picked_by_their_values(snapshot, order_by, keywords, expected):
    assert [row["order"] for row in snapshot.rows("t", *order_by, **keywords)] == expected
    assert len(snapshot.frame("t", *order_by, **keywords)) == len(expected)


def test_all_sql_is_in_the_store():
    def texts(path):
        nodes = list(ast.walk(ast.parse(path.read_text(encoding="utf-8"))))
        docstrings = {node.value for node in nodes if isinstance(node, ast.Expr)}
        return (node for node in nodes if isinstance(node, ast.Constant) and node not in docstrings)

    outside = [path for path in sorted(SOURCE.rglob("*.*")) if SOURCE / "store" not in path.parents]
    places = [str(path.relative_to(SOURCE)) for path in outside if path.suffix == ".sql"] + [
        f"{path.relative_to(SOURCE)}:{node.lineno}"
        for path in outside
        if path.suffix == ".py"
        for node in texts(path)
        if SQL.search(str(node.value))
    ]
    assert places == []
