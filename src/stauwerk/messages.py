"""Messages for users. Each is a code with values, and is put into English or German only where it is shown.

The words are in `data/messages/`, with a table for each code and a text for each language:

    [days_missing]
    en = "Station {station} lacks {days:# day|# days}, which is {share:.0%} of all."
    de = "Am Messquerschnitt {station} fehlen {days:# Tag|# Tage}, das sind {share:.0%} von allen."

A text is a Python format string. Numbers and dates take the language's notation. A format with `|` gives the singular
and the plural, in which `#` is the number. A list is cut short after five items, or after as many as its format says.
A value may itself be a message.
"""

import json
import tomllib
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from datetime import date
from functools import cache, cached_property
from importlib.resources import files
from string import Formatter
from typing import Any, Self

LANGUAGES = ("en", "de")
GERMAN_MARKS = str.maketrans(",.", ".,")

_JOINED = "joined"
_ITEMS_SHOWN = 5


@dataclass(frozen=True, init=False)
class Message:
    """Something to tell the user. `str` gives it in English."""

    code: str
    values: tuple[tuple[str, Any], ...]

    def __init__(self, code: str, /, **values: object) -> None:
        object.__setattr__(self, "code", code)
        object.__setattr__(self, "values", tuple((name, _plain(value)) for name, value in sorted(values.items())))

    @classmethod
    def joined(cls, parts: Iterable[Self], separator: str = " ") -> Self:
        """Make one message of several, which are shown one after the other."""
        parts = tuple(parts)
        return parts[0] if len(parts) == 1 else cls(_JOINED, parts=parts, separator=separator)

    @classmethod
    def of_error(cls, error: BaseException) -> Self:
        """Return the message that an error was raised with. The words of another library's error stay as they are."""
        first = error.args[0] if error.args else None
        return first if isinstance(first, cls) else cls("verbatim", text=str(error))

    @classmethod
    def from_json(cls, code: str, values: str) -> Self:
        """Read a message back from its code and `values_json`."""
        return cls(code, **{name: _from_json(value) for name, value in json.loads(values).items()})

    @property
    def parts(self) -> tuple[Self, ...]:
        """The messages that `joined` made this one of. Any other message is its own only part."""
        return tuple(dict(self.values)["parts"]) if self.code == _JOINED else (self,)

    @property
    def values_json(self) -> str:
        """The values as a JSON object, in which dates and inner messages are objects too."""
        return json.dumps(dict(self.values), default=_to_json, ensure_ascii=False)

    def in_words(self, language: str) -> str:
        """Return the text in one of `LANGUAGES`."""
        values = dict(self.values)
        if self.code == _JOINED:
            return str(values["separator"].join(part.in_words(language) for part in values["parts"]))
        return _Wording(language).vformat(catalogue()[self.code][language], (), values)

    @cached_property
    def _english(self) -> str:
        return self.in_words("en")

    def __str__(self) -> str:
        return self._english

    def __bool__(self) -> bool:
        return bool(self._english)


@cache
def catalogue() -> Mapping[str, Mapping[str, str]]:
    """Return the texts of all messages, by code and language."""
    sources = sorted(files("stauwerk.data").joinpath("messages").iterdir(), key=lambda source: source.name)
    # Read as one document, so that a code which two files define is an error.
    return tomllib.loads("\n".join(source.read_text(encoding="utf-8") for source in sources))


class _Wording(Formatter):
    def __init__(self, language: str) -> None:
        self.language = language

    def format_field(self, value: Any, format_spec: str) -> str:
        german = self.language == "de"
        if isinstance(value, Message):
            return value.in_words(self.language)
        if isinstance(value, tuple):
            most = int(format_spec or _ITEMS_SHOWN)
            shown = ", ".join(self.format_field(item, "") for item in value[:most])
            more = Message("and_more", shown=shown, more=len(value) - most)
            return more.in_words(self.language) if len(value) > most else shown
        if isinstance(value, date):
            return f"{value:%d.%m.%Y}" if german else f"{value:%Y-%m-%d}"
        if "|" in format_spec:
            return format_spec.split("|")[0 if value == 1 else 1].replace("#", self.format_field(value, ","))
        text = format(value, format_spec)
        return text.translate(GERMAN_MARKS).replace("%", " %") if german and isinstance(value, int | float) else text


def _plain(value: Any) -> Any:
    """Turn a value into one that can be compared, hashed and stored: NumPy's numbers become Python's, and so on."""
    if value is None or isinstance(value, Message):
        return value
    if isinstance(value, date):
        return date(value.year, value.month, value.day)
    if hasattr(value, "tolist"):
        return _plain(value.tolist())
    if isinstance(value, Iterable) and not isinstance(value, str):
        return tuple(map(_plain, value))
    return value if isinstance(value, int | float) else str(value)


def _to_json(value: date | Message) -> dict[str, object]:
    if isinstance(value, Message):
        return {"code": value.code, "values": dict(value.values)}
    return {"date": value.isoformat()}


def _from_json(value: Any) -> Any:
    if isinstance(value, dict) and "code" in value:
        return Message(value["code"], **{name: _from_json(inner) for name, inner in value["values"].items()})
    if isinstance(value, dict):
        return date.fromisoformat(value["date"])
    return tuple(map(_from_json, value)) if isinstance(value, list) else value
