"""Load a TOML file into a model, or say in the user's terms what is wrong with it."""

import codecs
import json
import re
import tomllib
from collections.abc import Iterator, Mapping
from pathlib import Path
from types import UnionType
from typing import Any, TypeVar, get_args, get_origin

from pydantic import BaseModel, ValidationError
from pydantic.fields import FieldInfo
from pydantic_core import ErrorDetails

from stauwerk.errors import UsageError, alternatives, at_place, nearest_or_all
from stauwerk.messages import Message
from stauwerk.settings.requirements import requirement

_Model = TypeVar("_Model", bound=BaseModel)
_KeyPath = list[tuple[str, int | None]]
"""Keys from the top of a file down, each with the number of its entry if it is a list."""


def load_toml(path: Path, model: type[_Model]) -> _Model:
    """Read a TOML file into a model. Values are not converted, so that `"80"` or `true` is never taken for a number."""
    return validated(read_toml(path), model, path)


def read_toml(path: Path) -> dict[str, Any]:
    """Read a TOML file in any of the usual encodings, without checking its keys."""
    try:
        return tomllib.loads(re.sub("\r\n?", "\n", _decoded(path.read_bytes())))
    except OSError as error:
        raise UsageError(Message("toml_unreadable", cause=error.strerror), file=path) from error
    except tomllib.TOMLDecodeError as error:
        raise UsageError(Message("toml_invalid", cause=str(error)), file=path) from error


def validated(
    content: object, model: type[_Model], place: Path | str, flags: Mapping[str, str] | None = None
) -> _Model:
    """Check values against a model. Raises UsageError with a line for each wrong key, which begins with `place`."""
    try:
        return model.model_validate(content, strict=True)
    except ValidationError as error:
        problems: dict[Message, list[Message]] = {}
        for detail in error.errors():
            key, problem = _explained(detail, model)
            earlier = problems.setdefault(key, [])  # A value that may have several types has a problem for each.
            earlier.append(Message("setting_other_problem", problem=problem) if earlier else problem)
        flags = flags or {}  # A value that was given by a flag is named by that flag, and not by the file's key.
        file = None if all(str(key) in flags for key in problems) else Path(place)
        lines = (at_place(flags.get(str(key), key), Message.joined(each)) for key, each in problems.items())
        raise UsageError(*lines, file=file) from None  # The cause quotes the values, and one may be a password.


def _decoded(raw: bytes) -> str:
    if raw.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        return raw.decode("utf-16", "replace")
    try:
        return raw.decode("utf-8-sig")
    except UnicodeDecodeError:
        return raw.decode("cp1252", "replace")


def _explained(detail: ErrorDetails, model: type[BaseModel]) -> tuple[Message, Message]:
    """Return the key at which pydantic found an error, and the problem in the user's terms."""
    path, section = _locate(detail["loc"], model)
    key = Message.joined((_key_name(*each) for each in path), ".")
    if detail["type"] == "extra_forbidden":
        return key, Message("setting_unknown", hint=_hint_for_unknown(path[-1][0], section, model))
    if detail["type"] == "missing":
        return key, Message("setting_missing")
    if detail["type"] == "value_error":
        return key, Message.of_error(detail["ctx"]["error"])
    given: Message | str = json.dumps(detail["input"], default=str, ensure_ascii=False)
    if path[0][0].startswith("publish") or "://" in str(given):
        given = Message("value_withheld")
    if detail["type"] in ("model_type", "dict_type"):
        return key, Message("must_be_section", key=key, given=given)
    if detail["type"] == "list_type" and isinstance(detail["input"], dict):
        return key, Message("must_be_list_of_sections", key=key)
    if detail["type"] in ("date_type", "datetime_type"):
        return key, Message("must_be_day" if detail["type"] == "date_type" else "must_be_time", given=given)
    return key, Message("setting_invalid", requirement=requirement(detail), given=given)


def _key_name(name: str, entry: int | None) -> Message:
    return Message("verbatim", text=name) if entry is None else Message("setting_entry", key=name, entry=entry)


def _locate(location: tuple[int | str, ...], model: type[BaseModel]) -> tuple[_KeyPath, type[BaseModel]]:
    """Return the keys that lead to an error, without pydantic's names for types, and the model of the last key."""
    path: _KeyPath = []
    parts = iter(location)
    for part in parts:
        path.append((str(part), None))
        field = keys(model).get(str(part))
        annotation = field.annotation if field else None
        if get_origin(annotation) in (dict, list) and (name := next(parts, None)) is not None:
            path.append((path.pop()[0], name + 1) if isinstance(name, int) else (name, None))
        if (section := _section(annotation)) is None:
            break
        model = section
    return path, model


def _section(annotation: object) -> type[BaseModel] | None:
    inner = get_args(annotation)[-1] if get_origin(annotation) in (dict, list) else annotation
    inner = get_args(inner)[0] if get_origin(inner) is UnionType else inner  # A section that may be left out
    return inner if isinstance(inner, type) and issubclass(inner, BaseModel) else None


def keys(model: type[BaseModel]) -> dict[str, FieldInfo]:
    """Return a model's fields by the names that they have in a file."""
    return {field.alias or name: field for name, field in model.model_fields.items()}


def all_sections(model: type[BaseModel], name: str = "") -> Iterator[tuple[str, type[BaseModel]]]:
    """Yield each section's heading, such as `corridors.NAME` or `[exclude]`, and its model. The top's is empty."""
    yield name, model
    for key, field in keys(model).items():
        if section := _section(field.annotation):
            origin = get_origin(field.annotation)
            inner = f"{key}.NAME" if origin is dict else f"[{key}]" if origin is list else key
            yield from all_sections(section, f"{name}.{inner}".lstrip("."))


def _hint_for_unknown(key: str, section: type[BaseModel], root: type[BaseModel]) -> Message:
    homes = [name for name, model in all_sections(root) if key in keys(model)]
    if "" in homes:
        return Message("setting_belongs_at_top")
    if homes:
        return Message("setting_belongs_elsewhere", sections=alternatives([f"[{home}]" for home in homes]))
    return nearest_or_all(key, keys(section))
