"""What an assessment has to say besides its figures."""

from dataclasses import dataclass
from typing import Literal

from stauwerk.messages import Message


@dataclass(frozen=True)
class Finding:
    """A reason for a rating, or a remark on the inputs or the model."""

    topic: Literal["traffic", "rules", "input", "model"]
    level: Literal["red", "amber", "unchecked", "warning", "info", "error"]
    """Red and amber set the rating. `unchecked` marks a rule that lacks its figure, and `error` a refused plan."""
    message: Message
