import ast
from datetime import date
from string import Formatter

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from made_up import ROOT

from stauwerk import messages
from stauwerk.messages import LANGUAGES, Message, catalogue


def named_in(text):
    return {name for _, name, _, _ in Formatter().parse(text) if name is not None}


def calls():
    """Each place in the source that makes a message, with the codes that it may have and the names of its values."""
    for path in sorted((ROOT / "src" / "stauwerk").rglob("*.py")):
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
            if isinstance(node, ast.Call) and ast.unparse(node.func) == "Message" and path.name != "messages.py":
                yield f"{path.name}:{node.lineno}", codes_of(node.args[0]), {each.arg for each in node.keywords}


def codes_of(node):
    if isinstance(node, ast.IfExp):
        return codes_of(node.body) | codes_of(node.orelse)
    return {node.value if isinstance(node, ast.Constant) else "(a code must be written out)"}


def test_every_message_has_every_language_with_the_same_values():
    assert [code for code, texts in catalogue().items() if tuple(texts) != LANGUAGES or not all(texts.values())] == []
    assert [code for code, texts in catalogue().items() if named_in(texts["en"]) != named_in(texts["de"])] == []


def test_every_message_in_the_source_has_its_words_and_gives_their_values():
    assert [(place, code) for place, codes, _ in calls() for code in codes if code not in catalogue()] == []
    assert [
        (place, code)
        for place, codes, given in calls()
        for code in codes
        if None not in given and not named_in(catalogue()[code]["en"]) <= given
    ] == []


def test_no_words_are_left_over():
    used = {"and_more", "verbatim"}.union(*(codes for _, codes, _ in calls()))
    assert sorted(catalogue().keys() - used) == []


@pytest.mark.parametrize(
    ("template", "value", "english", "german"),
    [
        ("{x:,.1f}", np.float32(1234.5), "1,234.5", "1.234,5"),
        ("{x:.1%}", 0.125, "12.5%", "12,5 %"),
        ("{x:# day|# days}", 1, "1 day", "1 day"),
        ("{x:# day|# days}", np.int64(1200), "1,200 days", "1.200 days"),
        ("{x}", date(2026, 3, 9), "2026-03-09", "09.03.2026"),
        ("{x}", "MQ1.5, {odd} 10%", "MQ1.5, {odd} 10%", "MQ1.5, {odd} 10%"),
        ("{x}", list("abcdefg"), "a, b, c, d, e and 2 more", "a, b, c, d, e und 2 weitere"),
        ("{x:7}", list("abcdefg"), "a, b, c, d, e, f, g", "a, b, c, d, e, f, g"),
    ],
)
def test_values_take_the_notation_of_the_language(monkeypatch, template, value, english, german):
    known = catalogue() | {"trial": dict.fromkeys(LANGUAGES, template)}
    monkeypatch.setattr(messages, "catalogue", lambda: known)
    message = Message("trial", x=value)
    assert (str(message), message.in_words("de")) == (english, german)


VALUES = st.recursive(
    st.text() | st.integers() | st.floats(allow_nan=False) | st.dates(),
    lambda inner: st.lists(inner, max_size=3) | inner.map(lambda value: Message("verbatim", text=value)),
    max_leaves=6,
)


@given(VALUES)
def test_a_stored_message_is_read_back_the_same(value):
    message = Message("verbatim", text=value)
    assert Message.from_json(message.code, message.values_json) == message


def test_a_joined_message_gives_its_parts_back():
    first, second = Message("verbatim", text="a; b"), Message("verbatim", text="c")
    assert (Message.joined([first, second], "; ").parts, first.parts) == ((first, second), (first,))
