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

from stauwerk.errors import UsageError, at_place, nearest_or_all
from stauwerk.messages import Message

_Model = TypeVar("_Model", bound=BaseModel)


def load_toml(path: Path, model: type[_Model]) -> _Model:
    """The file's content. Values are not converted, so that `"80"` or `true` is never taken for a number."""
    return validated(read_toml(path), model, path)


def read_toml(path: Path) -> dict[str, Any]:
    """The file's content, unchecked."""
    try:
        return tomllib.loads(re.sub("\r\n?", "\n", _decoded(path.read_bytes())))
    except OSError as error:
        raise UsageError(Message("toml_unreadable", cause=error.strerror), file=path) from error
    except tomllib.TOMLDecodeError as error:
        raise UsageError(Message("toml_invalid", cause=str(error)), file=path) from error


def validated(
    content: object, model: type[_Model], place: Path | str, flags: Mapping[str, str] | None = None
) -> _Model:
    """Values as TOML gives them, in a model."""
    try:
        return model.model_validate(content, strict=True)
    except ValidationError as error:
        problems: dict[str, list[str]] = {}
        for detail in error.errors():
            key, problem = _explained(detail, model)
            problems.setdefault(key, []).append(problem)
        flags = flags or {}  # A value that was given by a flag is named by that flag, and not by the file's key.
        file = None if problems.keys() <= flags.keys() else Path(place)
        lines = (at_place(flags.get(key, key), " Or: ".join(each)) for key, each in problems.items())
        raise UsageError(*lines, file=file) from None  # The cause quotes the values, and one may be a password.


def _decoded(raw: bytes) -> str:
    if raw.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        return raw.decode("utf-16", "replace")
    try:
        return raw.decode("utf-8-sig")
    except UnicodeDecodeError:
        return raw.decode("cp1252", "replace")


def _explained(detail: ErrorDetails, model: type[BaseModel]) -> tuple[str, str]:
    path, section = _locate(detail["loc"], model)
    key = ".".join(path)
    if detail["type"] == "extra_forbidden":
        return key, f"there is no such setting.{_cure(path[-1], section, model)}"
    if detail["type"] == "missing":
        return key, "is missing. Add it."
    if detail["type"] == "value_error":
        return key, str(detail["ctx"]["error"])
    given = json.dumps(detail["input"], default=str, ensure_ascii=False)
    if path[0].startswith("publish") or "://" in given:
        given = "something else, which is not shown as it may hold a password"
    if detail["type"] in ("model_type", "dict_type"):
        return key, f"must be a section, [{key}], but is {given}."
    if detail["type"] == "list_type" and isinstance(detail["input"], dict):
        return key, f"must be written with two brackets, [[{key}]], once for each entry."
    if detail["type"] in ("date_type", "datetime_type"):
        example = "a day such as 2026-03-10" if detail["type"] == "date_type" else "a time such as 2026-03-10T06:00:00"
        return key, f"should be {example}, without quotes, but is {given}."
    return key, f"{detail['msg'].removeprefix('Input ')}, but is {given}."


def _locate(location: tuple[int | str, ...], model: type[BaseModel]) -> tuple[list[str], type[BaseModel]]:
    """The keys that lead to an error, without pydantic's names for types, and the model that holds the last key."""
    path: list[str] = []
    parts = iter(location)
    for part in parts:
        path.append(str(part))
        field = keys(model).get(str(part))
        annotation = field.annotation if field else None
        if get_origin(annotation) in (dict, list) and (name := next(parts, None)) is not None:
            path.append(f"{path.pop()} (entry {name + 1})" if isinstance(name, int) else name)
        if (section := _section(annotation)) is None:
            break
        model = section
    return path, model


def _section(annotation: object) -> type[BaseModel] | None:
    inner = get_args(annotation)[-1] if get_origin(annotation) in (dict, list) else annotation
    inner = get_args(inner)[0] if get_origin(inner) is UnionType else inner  # A section that may be left out
    return inner if isinstance(inner, type) and issubclass(inner, BaseModel) else None


def keys(model: type[BaseModel]) -> dict[str, FieldInfo]:
    """The fields by the names that they have in a file."""
    return {field.alias or name: field for name, field in model.model_fields.items()}


def all_sections(model: type[BaseModel], name: str = "") -> Iterator[tuple[str, type[BaseModel]]]:
    """Each section with its heading, such as `corridors.NAME` or `[exclude]`. The top of the file has an empty one."""
    yield name, model
    for key, field in keys(model).items():
        if section := _section(field.annotation):
            origin = get_origin(field.annotation)
            inner = f"{key}.NAME" if origin is dict else f"[{key}]" if origin is list else key
            yield from all_sections(section, f"{name}.{inner}".lstrip("."))


def _cure(key: str, section: type[BaseModel], root: type[BaseModel]) -> Message | str:
    homes = [name for name, model in all_sections(root) if key in keys(model)]
    if "" in homes:
        return " It belongs at the top, above the first section."
    if homes:
        return f" It belongs in {' or '.join(f'[{home}]' for home in homes)}."
    return nearest_or_all(key, keys(section))
