"""The language of a report, with its numbers and dates. English texts are the keys of `data/de.toml`."""

import math
import tomllib
from collections.abc import Mapping
from dataclasses import dataclass, field
from datetime import date
from functools import cache
from importlib.resources import files
from typing import Any

import pandas as pd

from stauwerk.messages import GERMAN_MARKS, Message
from stauwerk.schemas.table import MESSAGE_COLUMNS

MISSING = "\N{EN DASH}"

_WEEKDAYS = ("Mon", "Tue", "Wed", "Thu", "Fri", "Sat", "Sun")
_MONTHS = ("Jan", "Feb", "Mar", "Apr", "May", "Jun", "Jul", "Aug", "Sep", "Oct", "Nov", "Dec")


@cache
def german_texts() -> dict[str, str]:
    """Return the German for each heading, label and sentence of the reports, by its English."""
    return tomllib.loads(files("stauwerk.data").joinpath("de.toml").read_text(encoding="utf-8"))


@dataclass(frozen=True)
class Language:
    """The language of a report, `en` or `de`."""

    code: str
    stored: Mapping[str, Message] = field(default_factory=dict, compare=False, repr=False)
    """The message behind each English text of the result tables. The nightly run gives these from the warehouse."""

    def __call__(self, text: str, *values: object) -> str:
        """Translate one of the report's own texts, and fill its braces with the values."""
        template = german_texts().get(text, text) if self.code == "de" else text
        return template.format(*values) if values else template

    def message(self, text: object) -> str:
        """Put a note, reason or caution from a table into words. A text with no known message stays as it is."""
        text = self.stored.get(text, text) if isinstance(text, str) else text
        if isinstance(text, Message):
            return text.in_words(self.code)
        return text if isinstance(text, str) else ""

    def translated(self, rows: pd.DataFrame) -> pd.DataFrame:
        """Return a table with its notes, reasons and cautions in this language. Empty cells stay empty."""
        names = rows.columns.intersection(list(MESSAGE_COLUMNS))
        return rows.assign(**{name: rows[name].map(self.message, na_action="ignore") for name in names})

    def number(self, value: Any, digits: int = 0, unit: str = "") -> str:
        """Write a number with so many decimals and its unit, or a dash if it is unknown."""
        if value is None or not math.isfinite(value):
            return MISSING
        text = f"{round(float(value), digits) + 0:,.{digits}f}".replace("-", "\N{MINUS SIGN}")
        text = text.translate(GERMAN_MARKS) if self.code == "de" else text
        return f"{text}\N{NO-BREAK SPACE}{self(unit)}" if unit else text

    def percent(self, share: Any) -> str:
        """Write a share in per cent. One that is nearly all or nearly nothing is not rounded to 100 or 0."""
        if share is not None and 1e-6 < share < 1 - 1e-6:
            return self.number(min(max(share * 100, 0.1), 99.9), int(not 0.01 <= share <= 0.99), "%")
        return self.number(None if share is None else share * 100, 0, "%")

    def weekday(self, number: int) -> str:
        """Return the short name of a weekday, where Monday is 0."""
        return self(_WEEKDAYS[number])

    def month(self, day: date) -> str:
        """Write the month and year of a day."""
        return f"{self(_MONTHS[day.month - 1])} {day.year}"

    def day(self, day: date, year: bool = True) -> str:
        """Write a date, with or without its year."""
        if self.code == "de":
            return f"{day:%d.%m.}" + f"{day.year}" * year
        return f"{day.day}\N{NO-BREAK SPACE}{_MONTHS[day.month - 1]}" + f"\N{NO-BREAK SPACE}{day.year}" * year

    def named_day(self, day: date) -> str:
        """Write a date after its weekday."""
        return f"{self.weekday(day.weekday())}\N{NO-BREAK SPACE}{self.day(day)}"

    def period(self, first: date, last: date) -> str:
        """Write a period from its first day to its last, or only the day if they are the same."""
        return self.named_day(first) if first == last else self("{} to {}", self.day(first), self.day(last))
