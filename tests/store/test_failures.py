import duckdb
import pytest
from made_up import Site, steady

from stauwerk.store.failures import advice_on
from stauwerk.store.sql import connect


def error_of(statements):
    with connect() as connection, pytest.raises(duckdb.Error) as caught:
        connection.execute(statements).fetchall()
    return caught.value


@pytest.mark.parametrize(
    ("statements", "advice"),
    [
        ("SET memory_limit = '5MB'; SELECT list(range) FROM range(9_000_000)", "raise memory_gb under [limits]"),
        ("SELECT no_such_column FROM range(1)", "a fault of stauwerk"),
        ("SELECT 'a quota, out of memory'::INTEGER", "a fault of stauwerk"),
    ],
)
def test_the_advice_fits_the_cause(statements, advice):
    found = advice_on(error_of(statements))
    assert (advice in found, "free space" in found) == (True, False)


def test_a_full_disk_is_known_within_a_commit_that_failed():
    error = duckdb.TransactionException('Failed to commit: Could not write file "x.wal": No space left on device')
    assert "free space" in advice_on(error)


def test_a_question_mark_in_the_path_is_named_as_the_cause(tmp_path, cli):
    site = Site.new(tmp_path / "why?").deliver("x.csv", steady())
    status, _, errors = cli("run", site.folder, "--direct")
    assert (status, '"?" in it. Rename the folder' in errors, "free space" in errors) == (1, True, False)


@pytest.mark.thorough
def test_other_signs_in_the_path_do_no_harm(tmp_path, cli):
    site = Site.new(tmp_path / "it's [a]*{b} #1 100%").deliver("x.csv", steady())
    assert cli("run", site.folder, "--direct")[0] == 0
    assert cli("backup", site.folder.with_name("[b]*"), "-w", site.folder)[0] == 0
    assert cli("readings", "-w", site.folder, "--format", "csv")[1].count("\n") == 1 + 864
