"""What an assessment has to say besides its figures."""

from dataclasses import dataclass
from typing import Literal

from stauwerk.messages import Message


@dataclass(frozen=True)
class Finding:
    """A reason for a rating, or something else to know."""

    topic: Literal["traffic", "rules", "input", "model"]
    level: Literal["red", "amber", "unchecked", "warning", "info", "error"]
    message: Message
