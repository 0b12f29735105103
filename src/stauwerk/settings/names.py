"""The types of names in settings files."""

from typing import Annotated

from pydantic import AfterValidator, BeforeValidator, Field

from stauwerk.messages import Message


def _a_name(text: str) -> str:
    if not 0 < len(text) <= 200 or min(text) < " ":
        raise ValueError(Message("name_invalid"))
    return text


Code = Annotated[str, BeforeValidator(lambda code: str(code) if type(code) in (int, float) else code)]
"""A name or a value, which may be written without quotes if it is a number."""
Name = Annotated[Code, AfterValidator(_a_name)]
FileName = Annotated[str, Field(min_length=1)]
