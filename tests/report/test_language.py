import ast
import re
from datetime import UTC, date

import pandas as pd
from made_up import ROOT

from stauwerk.messages import Message
from stauwerk.report import names
from stauwerk.report.language import Language, german_texts
from stauwerk.report.nightly.data import Results

SOURCE = ROOT / "src" / "stauwerk"
EN, DE = Language("en"), Language("de")


def texts():
    """All that is passed to a language."""
    found = set(re.findall(r'say\("([^"]+)"', (SOURCE / "report" / "templates" / "page.html").read_text()))
    for path in [
        *(SOURCE / "report").rglob("*.py"),
        SOURCE / "cli" / "reports.py",
        SOURCE / "tasks/publish/results.py",
    ]:
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
            called = ast.unparse(node.func) if isinstance(node, ast.Call) else ""
            if called in ("say", "words", "self", "self.say") and isinstance(node.args[0], ast.Constant):
                found.add(node.args[0].value)
    tables = (names.COMPONENTS, names.VEHICLES, names.EVENT_KINDS, names.MODELS, names.RATINGS, names.VERDICTS)
    return found.union(*(each.values() for each in tables))


def test_every_text_has_a_german_one_with_the_same_gaps():
    german = german_texts()
    assert sorted(texts() - german.keys()) == []
    assert [text for text, own in german.items() if text.count("{}") != own.count("{}")] == []


def test_numbers_and_dates():
    shown = [
        [say.number(-12345.678, 1), say.number(-0.2), say.percent(0.9996), say.named_day(date(2026, 3, 10))]
        for say in (EN, DE)
    ]
    assert [[each.replace("\N{NO-BREAK SPACE}", " ") for each in own] for own in shown] == [
        ["−12,345.7", "0", "99.9 %", "Tue 10 Mar 2026"],
        ["−12.345,7", "0", "99,9 %", "Di 10.03.2026"],
    ]


def test_a_stored_text_is_worded_by_its_message_and_any_other_stays():
    german = Language("de", {"a and 12 more": Message("and_more", shown="a", more=12)})
    rows = pd.DataFrame({"station": "a and 12 more", "reason": ["a and 12 more", "b and 2 more", None]})
    assert german.translated(rows).fillna("-").to_dict("list") == {
        "station": ["a and 12 more"] * 3,
        "reason": ["a und 12 weitere", "b and 2 more", "-"],
    }


def test_a_page_is_drawn_again_when_only_the_wording_of_its_notes_changes():
    notes = pd.DataFrame({"corridor": ["east", "west"], "message": ["a and 2 more", "other"]})
    results, worded = (
        Results({"notes": notes}, UTC),
        Language("de", {"a and 2 more": Message("and_more", shown="a", more=2)}),
    )
    before, after = (results.digests(["east", "west"], say) for say in (DE, worded))
    assert [name for name in before if before[name] != after[name]] == ["east"]
