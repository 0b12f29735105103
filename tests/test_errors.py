import pickle
from pathlib import Path

import pytest

from stauwerk.errors import UsageError, at_place, did_you_mean, nearest_or_all
from stauwerk.messages import Message


def test_a_hint_names_the_nearest_word_and_is_empty_if_none_is_near():
    assert f"{did_you_mean('LANSE', ['lanes', 'km'])}" == ' Did you mean "lanes"?'
    assert did_you_mean("LANSE", ["lanes"]).in_words("de") == " Meinten Sie „lanes“?"
    assert not did_you_mean("x", ["lanes"])
    assert str(nearest_or_all("x", ["lanes", "km"])) == " There are: lanes, km."


@pytest.mark.parametrize(
    ("file", "line", "stored"),
    [
        ("/w/scenarios/a.toml", None, "km: wrong"),
        ("/w/scenarios/counts.csv", 1200, "scenarios/counts.csv, line 1200: km: wrong"),
        ("/elsewhere/rates.toml", None, "/elsewhere/rates.toml: km: wrong"),
    ],
)
def test_a_stored_error_names_only_other_files_and_not_the_workspace(file, line, stored):
    error = UsageError(at_place("km", "wrong"), file=Path(file), line=line)
    assert str(error.message_within(Path("/w"), about=Path("/w/scenarios/a.toml"))) == stored


def test_an_error_gives_each_problem_its_place_also_in_another_process():
    error = pickle.loads(pickle.dumps(UsageError("one", "two", file=Path("/w/a.csv"), line=3)))
    assert str(error) == "/w/a.csv, line 3: one\n/w/a.csv, line 3: two"
    assert Message.of_error(error).in_words("de") == "/w/a.csv, Zeile 3: one\n/w/a.csv, Zeile 3: two"
    assert str(error.message_within(Path("/w"))) == "a.csv, line 3: one\na.csv, line 3: two"
