"""The language of a report, with its numbers and dates. English texts are the keys of `data/de.toml`."""

import math
import re
import tomllib
from collections.abc import Mapping
from dataclasses import dataclass, field
from datetime import date
from functools import cache
from importlib.resources import files
from typing import Any

from stauwerk.messages import Message

MISSING = "\N{EN DASH}"

_WEEKDAYS = ("Mon", "Tue", "Wed", "Thu", "Fri", "Sat", "Sun")
_MONTHS = ("Jan", "Feb", "Mar", "Apr", "May", "Jun", "Jul", "Aug", "Sep", "Oct", "Nov", "Dec")
_GERMAN_MARKS = str.maketrans(",.", ".,")
_WILDCARDS = {"#": r"(-?\d+(?:,\d{3})*(?:\.\d+)?%?)", "@": r"([^;]+?)", "~": "s?", "^": "^"}


@cache
def catalogue() -> dict[str, dict[str, str]]:
    """`texts` are those of the reports, and `messages` the phrases of the tables' notes and reasons."""
    return tomllib.loads(files("stauwerk.data").joinpath("de.toml").read_text(encoding="utf-8"))


@dataclass(frozen=True)
class Language:
    """`en` or `de`. Calling it translates a text, and fills in its braces."""

    code: str
    stored: Mapping[str, Message] = field(default_factory=dict, compare=False, repr=False)
    """The message behind each English text of the result tables. The nightly run gives these from the warehouse."""

    def __call__(self, text: str, *values: object) -> str:
        """A text of the report."""
        own = catalogue()["texts"].get(text, text) if self.code == "de" else text
        return own.format(*values) if values else own

    def message(self, text: object) -> str:
        """A note or reason from a table. A phrase that the catalogue lacks stays English."""
        text = self.stored.get(text, text) if isinstance(text, str) else text
        if isinstance(text, Message):
            return text.in_words(self.code)
        return "" if not isinstance(text, str) else _in_german(text) if self.code == "de" else text

    def number(self, value: Any, digits: int = 0, unit: str = "") -> str:
        """A dash if it is unknown."""
        if value is None or not math.isfinite(value):
            return MISSING
        text = f"{round(float(value), digits) + 0:,.{digits}f}".replace("-", "\N{MINUS SIGN}")
        text = text.translate(_GERMAN_MARKS) if self.code == "de" else text
        return f"{text}\N{NO-BREAK SPACE}{self(unit)}" if unit else text

    def percent(self, share: Any) -> str:
        """Only the whole is 100, and only nothing is 0."""
        if share is not None and 1e-6 < share < 1 - 1e-6:
            return self.number(min(max(share * 100, 0.1), 99.9), int(not 0.01 <= share <= 0.99), "%")
        return self.number(None if share is None else share * 100, 0, "%")

    def weekday(self, number: int) -> str:
        """From 0 for Monday."""
        return self(_WEEKDAYS[number])

    def month(self, day: date) -> str:
        """With its year."""
        return f"{self(_MONTHS[day.month - 1])} {day.year}"

    def day(self, day: date, year: bool = True) -> str:
        """A date."""
        if self.code == "de":
            return f"{day:%d.%m.}" + f"{day.year}" * year
        return f"{day.day}\N{NO-BREAK SPACE}{_MONTHS[day.month - 1]}" + f"\N{NO-BREAK SPACE}{day.year}" * year

    def named_day(self, day: date) -> str:
        """With its weekday."""
        return f"{self.weekday(day.weekday())}\N{NO-BREAK SPACE}{self.day(day)}"

    def period(self, first: date, last: date) -> str:
        """Both days are included."""
        return self.named_day(first) if first == last else self("{} to {}", self.day(first), self.day(last))


@cache
def _phrases() -> list[tuple[re.Pattern[str], str]]:
    phrases = sorted(catalogue()["messages"].items(), key=lambda pair: -len(pair[0]))
    return [
        (re.compile("".join(_WILDCARDS.get(mark, re.escape(mark)) for mark in english)), own)
        for english, own in phrases
    ]


@cache
def _in_german(text: str) -> str:
    def filled(match: re.Match[str], german: str) -> str:
        parts = (re.fullmatch(_WILDCARDS["#"], each) for each in match.groups())
        numbers = zip(match.groups(), parts, strict=True)
        return german.format(
            *(each.translate(_GERMAN_MARKS).replace("%", " %") if own else each for each, own in numbers)
        )

    for pattern, german in _phrases():
        text = pattern.sub(lambda match, german=german: filled(match, german), text)  # type: ignore[misc]
    text = re.sub(r"(-\d\d) to (\d{4}-)", r"\1 bis \2", text)
    return re.sub(r"\b(\d{4})-(\d\d)-(\d\d)\b", r"\3.\2.\1", text)
