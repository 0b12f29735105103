from typing import Annotated, Literal

import pytest
from pydantic import Field, TypeAdapter, ValidationError

from stauwerk.settings.requirements import requirement


@pytest.mark.parametrize(
    ("kind", "value", "german"),
    [
        (Annotated[float, Field(gt=0)], 0, "Der Wert muss über 0 liegen"),
        (Annotated[float, Field(ge=0.1)], 0, "Der Wert muss mindestens 0,1 sein"),
        (Annotated[float, Field(lt=1)], 1, "Der Wert muss unter 1 liegen"),
        (Annotated[float, Field(le=5_000_000)], 6e6, "Der Wert darf höchstens 5000000 sein"),
        (Literal["a", "b", "c"], "d", "Der Wert muss 'a', 'b' oder 'c' sein"),
        (Literal["never"], "d", "Der Wert muss 'never' sein"),
        (float, "1", "Der Wert muss eine Zahl sein"),
        (Annotated[float, Field(allow_inf_nan=False)], float("inf"), "Der Wert muss eine endliche Zahl sein"),
        (int, 1.5, "Der Wert muss eine ganze Zahl sein"),
        (str, 1, "Der Wert muss ein Text in Anführungszeichen sein"),
        (bool, 1, "Der Wert muss true oder false sein"),
        (list[int], 1, "Der Wert muss eine Liste in eckigen Klammern sein"),
        (Annotated[list[int], Field(min_length=1)], [], "Die Liste muss mindestens 1 Eintrag haben, nicht 0"),
        (Annotated[list[int], Field(max_length=2)], [1, 2, 3], "Die Liste darf höchstens 2 Einträge haben, nicht 3"),
        (Annotated[str, Field(pattern="a")], "b", "String should match pattern 'a'"),
    ],
)
def test_a_requirement_has_the_english_of_pydantic_and_german_for_the_common_kinds(kind, value, german):
    with pytest.raises(ValidationError) as error:
        TypeAdapter(kind).validate_python(value, strict=True)
    (detail,) = error.value.errors()
    assert str(requirement(detail)) == detail["msg"].removeprefix("Input ")
    assert requirement(detail).in_words("de") == german
