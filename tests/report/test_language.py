import ast
import re
from datetime import date

from made_up import ROOT

from stauwerk.report import names
from stauwerk.report.language import Language, catalogue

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
            if called in ("say", "own", "self", "self.say") and isinstance(node.args[0], ast.Constant):
                found.add(node.args[0].value)
    tables = (names.COMPONENTS, names.VEHICLES, names.EVENT_KINDS, names.MODELS, names.RATINGS, names.VERDICTS)
    return found.union(*(each.values() for each in tables))


def test_every_text_has_a_german_one_with_the_same_gaps():
    german = catalogue()["texts"]
    assert sorted(texts() - german.keys()) == []
    assert [text for text, own in german.items() if text.count("{}") != own.count("{}")] == []


def test_every_phrase_fills_its_gaps():
    phrases = catalogue()["messages"]
    assert [text for text, own in phrases.items() if len(re.findall("[#@]", text)) != own.count("{")] == []


def test_numbers_and_dates():
    shown = [
        [say.number(-12345.678, 1), say.number(-0.2), say.percent(0.9996), say.named_day(date(2026, 3, 10))]
        for say in (EN, DE)
    ]
    assert [[each.replace("\N{NO-BREAK SPACE}", " ") for each in own] for own in shown] == [
        ["−12,345.7", "0", "99.9 %", "Tue 10 Mar 2026"],
        ["−12.345,7", "0", "99,9 %", "Di 10.03.2026"],
    ]


def test_a_reason_is_translated_with_its_numbers_and_an_unknown_one_stays():
    assert DE.message("The queue is up to 1,012.8 km long; the most is 5 (rule: assumed).") == (
        "Der Stau wird bis zu 1.012,8 km lang; Obergrenze: 5 (Regel: Annahme)."
    )
    assert DE.message("MQ1.5 is odd") == "MQ1.5 is odd"
