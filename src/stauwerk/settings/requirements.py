"""What pydantic requires of a value, as a message. The English texts are pydantic's own."""

from pydantic_core import ErrorDetails

from stauwerk.errors import alternatives
from stauwerk.messages import Message


def requirement(detail: ErrorDetails) -> Message:
    """Say what a value should have been. A rare kind of error keeps pydantic's English words in every language."""
    context = detail.get("ctx", {})
    match detail["type"]:
        case "greater_than":
            return Message("must_be_above", limit=context["gt"])
        case "greater_than_equal":
            return Message("must_be_at_least", limit=context["ge"])
        case "less_than":
            return Message("must_be_below", limit=context["lt"])
        case "less_than_equal":
            return Message("must_be_at_most", limit=context["le"])
        case "literal_error":
            return Message("must_be_one_of", choices=alternatives(context["expected"].rsplit(" or ", 1)))
        case "float_type":
            return Message("must_be_number")
        case "finite_number":
            return Message("must_be_finite")
        case "int_type":
            return Message("must_be_integer")
        case "string_type":
            return Message("must_be_text")
        case "bool_type":
            return Message("must_be_boolean")
        case "list_type":
            return Message("must_be_list")
        case "too_short" if context["field_type"] == "List":
            return Message("must_be_longer_list", least=context["min_length"], length=context["actual_length"])
        case "too_long" if context["field_type"] == "List":
            return Message("must_be_shorter_list", most=context["max_length"], length=context["actual_length"])
    return Message("verbatim", text=detail["msg"].removeprefix("Input "))
